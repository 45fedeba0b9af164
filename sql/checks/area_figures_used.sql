-- Each figure in ldas has something in the case to act on.
-- @table ldas
-- @severity warning

with facts as (
    select
        (select max(place(auction)) from (from held_auctions union all select auction from ldas where conditional_mw > 0)) as last_place,
        exists (from offers where product = 'base') or exists (from buy_bids where product like 'base%') as has_base,
        exists (from seasonal_offers) as has_seasons
)
select min(source_row), unused.name, null, 'is not used' || and_other_rows(count(*)) || ': ' || unused.reason
from ldas, facts, lateral (
    values
    ('auction', 'the case holds no auction so late', place(auction) > last_place),
    ('prd_price', 'there is no prd_mw', prd_price is not null and lda not in (select lda from ldas where prd_mw is not null and lda is not null)),
    ('remaining_cetl_mw', 'the case holds no incremental auction', remaining_cetl_mw is not null and coalesce(last_place, 1) = 1),
    ('cetl_mw', 'remaining_cetl_mw sets this auction''s imports', auction <> 'BRA' and cetl_mw + remaining_cetl_mw is not null and place(auction) = last_place),
    ('base_limit_mw', 'no Base capacity is offered', base_limit_mw is not null and not has_base),
    ('base_dr_ee_limit_mw', 'no Base capacity is offered', base_dr_ee_limit_mw is not null and not has_base),
    ('summer_cetl_mw', 'it is for the BRA row of a nested area, in a case with seasonal_offers', summer_cetl_mw is not null and not (has_seasons and auction = 'BRA' and parent is not null)),
    ('winter_cetl_mw', 'it is for the BRA row of a nested area, in a case with seasonal_offers', winter_cetl_mw is not null and not (has_seasons and auction = 'BRA' and parent is not null)),
    ('zone', 'the area holds a whole zone, so it is not a part of one', zone is not null and lda in (select lda from zones where peak_load_mw > 0))
) as unused (name, reason, applies)
where unused.applies
group by unused.name, unused.reason
