-- A curve built by formula in a year for which PJM had a collar has one too.
-- @table ldas
-- @severity warning

select null, null, null,
    'PJM collared ' || setting('delivery_year')
    || ', but these curves are built with no collar: set capacity.price_cap and capacity.price_floor to apply one'
where start_year() between 2026 and 2028
    and coalesce(setting('capacity.price_cap'), setting('capacity.price_floor')) is null
    and exists (from ldas anti join vrr_points using (auction, lda) where auction = 'BRA')
    and exists (from held_auctions where auction = 'BRA')
