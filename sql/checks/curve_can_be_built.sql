-- An area with no VRR points has all that the delivery year's formula needs.
-- @table ldas

with unbuilt as (
    select *
    from ldas
    anti join vrr_points using (auction, lda)
    where auction = 'BRA' and exists (from held_auctions where auction = 'BRA')
)
select source_row, needed, null, 'must be filled to build the curve of ' || lda || ', which has no rows in vrr_points'
from unbuilt, (values ('reliability_requirement_mw'), ('gross_cone'), ('net_cone')) as columns (needed)
where lda is not null and case needed
    when 'gross_cone' then gross_cone
    when 'net_cone' then net_cone
    else reliability_requirement_mw
end is null
union all
select source_row, 'lda', lda, 'needs rows in vrr_points: there is no VRR formula before 2021/2022'
from unbuilt
where start_year() < 2021
union all
select min(source_row), null, null, 'the VRR formula needs the setting capacity.installed_reserve_margin through 2024/2025'
from unbuilt
where start_year() between 2021 and 2024 and setting('capacity.installed_reserve_margin') is null
having count(*) > 0
union all
select source_row, 'prd_mw', shown(prd_mw), 'needs the setting capacity.forecast_pool_requirement'
from unbuilt
where prd_mw > 0 and setting('capacity.forecast_pool_requirement') is null
union all
select source_row, 'ee_addback_mw', shown(ee_addback_mw), 'must be empty: the addback ended with 2025/2026'
from unbuilt
where ee_addback_mw > 0 and start_year() > 2025
