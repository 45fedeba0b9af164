-- A technology stands in for the avoidable cost of an acr cap, in a year for which PJM gives its default.
-- @table offer_caps

select source_row, 'technology', technology, 'is for an acr cap with no avoidable_cost and no price: empty one or the other'
from offer_caps
where technology is not null and (cap_type <> 'acr' or avoidable_cost is not null or price is not null)
union all
select source_row, 'technology', technology, 'has no default before 2026/2027: give avoidable_cost in its place'
from offer_caps
where technology = 'steam_oil_and_gas' and start_year() < 2026
