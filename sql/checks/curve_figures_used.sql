-- An area's requirement, CONE and shifts move its curve.
-- @table ldas
-- @severity warning

with curves as (
    select auction, lda, max(columns('^posted_')) from vrr_points group by auction, lda
), figures as (
    select source_row, coalesce(source_row, 0) as place, lda, figure.*,
        start_year() >= 2021 and posted_reliability_requirement_mw + posted_gross_cone + posted_net_cone is not null as by_formula
    from ldas
    join curves using (auction, lda), lateral (
        values
        ('reliability_requirement_mw', reliability_requirement_mw, posted_reliability_requirement_mw, true),
        ('net_cone', net_cone, posted_net_cone, true),
        ('gross_cone', gross_cone, posted_gross_cone, false),
        ('ee_addback_mw', nullif(ee_addback_mw, 0), posted_ee_addback_mw, false),
        ('prd_mw', nullif(prd_mw, 0), posted_prd_mw, false)
    ) as figure (name, stated, posted, scales)
)
select min(source_row), name, shown(arg_min(stated, place)),
    'does not move the curve of ' || arg_min(lda, place) || and_others(count(*))
    || ', which vrr_points gives: edit those points, or delete them to have the formula''s'
from figures
where stated is not null and not coalesce(by_formula or stated = posted or (scales and posted is not null), false)
group by name
