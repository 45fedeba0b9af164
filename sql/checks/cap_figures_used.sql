-- Each figure of an offer cap goes into its price.
-- @table offer_caps
-- @severity warning

select min(source_row), unused.name, null, 'is not used' || and_other_rows(count(*)) || ': ' || unused.reason
from offer_caps, lateral (
    values
    ('price', 'the cap is avoidable_cost less net_revenue', price is not null and cap_type = 'acr' and avoidable_cost is not null),
    ('price', 'the cap is Net CONE times capacity.balancing_ratio', price is not null and cap_type = 'default_cp'
        and setting('capacity.balancing_ratio') is not null and exists (from ldas where net_cone is not null)),
    ('price', 'the cap is 110% of the BRA''s price', price is not null and cap_type = 'bra_110' and 'BRA' in (from held_auctions)),
    ('avoidable_cost', 'it is for the cap_type acr', avoidable_cost is not null and cap_type <> 'acr'),
    ('net_revenue', 'it is taken off the avoidable_cost of an acr cap', net_revenue is not null and (cap_type <> 'acr' or avoidable_cost is null)),
    ('auction', 'a cap holds for its own auction, and this one has no offers', auction not in (from held_auctions))
) as unused (name, reason, applies)
where unused.applies
group by unused.name, unused.reason
