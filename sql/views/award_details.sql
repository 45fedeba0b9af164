-- Each segment's award, with its case, its owner, its offer and what it earns.
-- @is_marginal Whether it cleared at exactly its offer price.
-- @revenue_usd What it earns in the year, make-whole included. [$]

select run_id, case_name, delivery_year, auction, resource_id, segment, product, awards.lda, owner, offered.kind,
    awards.min_mw, awards.max_mw, submitted_price, offer_price, mitigated, awards.cleared_mw, make_whole_mw, awards.price,
    awards.cleared_mw > 0 and abs(awards.price - offer_price) < 1e-6 as is_marginal,
    ((awards.cleared_mw + make_whole_mw) * awards.price + awards.cleared_mw * top_up_price) * case product
        when 'summer' then 184 when 'winter' then year_days - 184 else year_days
    end as revenue_usd
from capacity_awards as awards
join ucap_offers as offered using (run_id, auction, resource_id, segment, product)
join (
    select run_id, case_name, delivery_year,
        337 + day(last_day(make_date(right(delivery_year, 4)::integer, 2, 1))) as year_days
    from runs
) using (run_id)
