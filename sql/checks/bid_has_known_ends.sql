-- A bid's ends are buses, zones or hubs.
-- @table energy_bids

with places as (select bus as name from buses union select zone from buses union select hub from hubs),
ends as (
    select source_row, 'source_bus' as side, source_bus as name from energy_bids
    union all
    select source_row, 'sink_bus', sink_bus from energy_bids
)
select source_row, side, name, 'is not in buses, and is no zone or hub'
from ends
anti join places using (name)
where name is not null
