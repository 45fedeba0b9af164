-- Each owner's year, a row for each resource: what it earns, what it pays, and the net.
-- @resource_id The resource; empty for what the owner bought and did not put in place of a commitment.
-- @credit_usd What it earns in the auctions. [$]
-- @make_whole_usd Make-whole, and the top-up of a seasonal offer. [$]
-- @buy_back_usd What it pays for cleared buy bids, their share of make-whole included. [$]
-- @deficiency_usd What it pays for days on which it is short. [$]
-- @performance_usd What it pays for shortfalls in emergencies. [$]
-- @bonus_usd What it earns by doing more than it owed in emergencies. [$]
-- @net_usd The credits, make-whole and bonus, less the other three. [$]

with bids as (
    select run_id, bid_id, owner, sum(charge_usd + make_whole_usd) as usd,
        sum(cleared_mw) * any_value(337 + day(last_day(make_date(right(delivery_year, 4)::integer, 2, 1)))) as mw_days
    from buy_bid_charges
    join runs using (run_id)
    group by run_id, bid_id, owner
), replacements as (
    -- A resource bears a bid's cost by the share of its MW-days that replace that resource's commitment.
    select bids.run_id, bid_id, owner, to_resource_id as resource_id, usd * mw * (last_day - first_day + 1) / mw_days as usd
    from transaction_results as deals
    join bids on (bids.run_id, bid_id) = (deals.run_id, from_bid_id)
    where kind = 'replacement' and status = 'approved'
), entries as (
    select run_id, resource_id, credit_usd, make_whole_usd from resource_credits
    union all by name
    select run_id, resource_id, usd as buy_back_usd from replacements
    union all by name
    select run_id, resource_id, charge_usd as deficiency_usd from deficiency_charges
    union all by name
    select run_id, resource_id, charge_usd as performance_usd, bonus_usd from performance_charges
), owned as (
    select entries.*, owner from entries left join resources using (run_id, resource_id) where resource_id <> '(imports)'
    union all by name
    select run_id, owner, sum(usd) as buy_back_usd
    from (select run_id, owner, usd from bids union all select run_id, owner, -usd from replacements)
    group by run_id, owner
    having abs(sum(usd)) >= 0.005
), totals as (
    select run_id, owner, resource_id,
        coalesce(sum(credit_usd), 0) as credit_usd, coalesce(sum(make_whole_usd), 0) as make_whole_usd,
        coalesce(sum(buy_back_usd), 0) as buy_back_usd, coalesce(sum(deficiency_usd), 0) as deficiency_usd,
        coalesce(sum(performance_usd), 0) as performance_usd, coalesce(sum(bonus_usd), 0) as bonus_usd
    from owned
    group by run_id, owner, resource_id
)
select *, credit_usd + make_whole_usd + bonus_usd - buy_back_usd - deficiency_usd - performance_usd as net_usd
from totals
