-- Each capacity, seasonal and sweep setting has something in the case to act on.
-- @table settings
-- @severity warning

with facts as (
    select
        (select max(posted_installed_reserve_margin) from vrr_points) as posted_margin,
        (select max(posted_forecast_pool_requirement) from vrr_points) as posted_fpr,
        exists (from ldas anti join vrr_points using (auction, lda)) as has_formula,
        exists (from held_auctions) as has_auction,
        exists (from seasonal_offers) as has_seasons,
        exists (from hourly_load) as has_adequacy,
        (select count(distinct season) from seasonal_demand
            where coalesce(lda, '') not in (select lda from ldas where parent is not null and lda is not null)) = 2 as has_demand
), stated as (
    select name, value, try_cast(value as double) as figure from settings where source <> 'default' and value is not null
)
select null, name, value, reason
from (
    select name, value, case
        when name = 'capacity.installed_reserve_margin' and figure is distinct from posted_margin
            and (start_year() > 2024 or (posted_margin is null and not has_formula))
            then 'is not used: it shapes only curves made by the formula, through 2024/2025. For another margin, edit reliability_requirement_mw in ldas'
        when name = 'capacity.forecast_pool_requirement' and figure <> posted_fpr
            then 'does not move reliability_requirement_mw in ldas: it converts only demand, efficiency and changes in load to UCAP'
        when name = 'capacity.forecast_pool_requirement' and posted_fpr is null and not exists (from ldas where prd_mw > 0)
            and not exists (from resources where kind <> 'generation') and not exists (from zones)
            and not exists (from scenarios where change like 'load%') and setting('sweep.question') is null
            then 'is not used: the case has no demand, efficiency or load to convert to UCAP'
        when name = 'capacity.balancing_ratio' and not exists (from offer_caps where cap_type = 'default_cp')
            and coalesce(start_year(), 0) not in (2018, 2019)
            then 'is not used: offer_caps has no cap of the type default_cp'
        when name like 'capacity.price_%' and not has_auction and setting('seasonal.fit_to_annual_vrr') not ilike 'true'
            then 'does not limit the prices of this case: it clips the VRR curves of the annual auctions'
        when name like 'seasonal.%' and not has_seasons and (name not like '%requirement_mw' or not has_adequacy)
            then 'is not used: the case has no seasonal_offers'
        when name like 'seasonal.%requirement_mw' and not has_adequacy
            then 'is not used: the case has no hourly_load to build demand curves from'
        when name in ('seasonal.net_cone_icap', 'seasonal.reference_class') and has_demand
            then 'is not used: seasonal_demand gives the curves'
        when name = 'seasonal.reference_class' and setting('seasonal.net_cone_icap') is null
            then 'is not used without seasonal.net_cone_icap'
        when name = 'seasonal.summer_risk_weight' and has_demand and not exists (from ldas)
            then 'is not used: seasonal_demand gives the curves, and there is no annual curve to fit them to'
        when name in ('sweep.draws', 'sweep.seed') and not exists (from scenarios where low is not null)
            then 'is not used: no row of scenarios has low and high'
    end as reason
    from stated, facts
)
where reason is not null
