-- An owner that names a share of load has a flexible self-schedule to cover it.
-- @table self_schedules
-- @severity warning

select source_row, 'owner', owner, 'has no offer whose schedule is flexible_self, so this share is not used'
from self_schedules
anti join (from offers join resources using (resource_id) where schedule = 'flexible_self') using (owner)
