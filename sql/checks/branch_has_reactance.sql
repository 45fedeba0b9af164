-- A branch joins two buses, and has a reactance if it shifts phase.
-- @table branches

select source_row, 'x_pu', x_pu::varchar, branch_id || ' shifts phase, and has no reactance'
from branches
where x_pu = 0 and shift_deg <> 0 and in_service is not false
union all
select source_row, 'to_bus', to_bus, 'is its from_bus too'
from branches
where from_bus = to_bus
