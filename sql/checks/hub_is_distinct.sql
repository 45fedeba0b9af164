-- A hub has a name that no bus has, and some weight.
-- @table hubs

select min(source_row), 'hub', hub, 'is also the name of a bus'
from hubs
where hub in (select bus from buses)
group by hub
union all
select min(source_row), 'weight', '0', 'leaves ' || hub || ' with no weight at any bus'
from hubs
group by hub
having sum(coalesce(weight, 1)) = 0
