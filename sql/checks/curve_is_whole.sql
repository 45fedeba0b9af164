-- Given points go on above the cap, so that they say what would clear without it.
-- @table vrr_points
-- @severity warning

with curves as (
    select lda, min(source_row) as first_row
    from vrr_points
    where lda is not null
    group by auction, lda
    having abs(max(price) - coalesce(max(posted_price_cap), setting('capacity.price_cap')::double)) < 0.011
        and max(posted_price_cap + posted_reliability_requirement_mw + posted_gross_cone + posted_net_cone) is null
)
select min(first_row), 'price', null,
    'stops at the cap for ' || arg_min(lda, coalesce(first_row, 0)) || and_others(count(*))
    || ', so no price can rise above it without the collar: give the whole curve, or import the workbook again'
from curves
having count(*) > 0
