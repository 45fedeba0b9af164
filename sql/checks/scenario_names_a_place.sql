-- A change is in an area, or for load and supply in a zone.
-- @table scenarios

with places as (
    select lda as name, false as is_zone from ldas where lda is not null
    union select zone, true from zones where zone is not null
)
select source_row, 'lda', lda, 'is not an area' || if(takes_zone, ' or a zone', '') || coalesce(
    '; did you mean ' || (
        select string_agg(name, ' or ' order by name) from (
            select distinct name, jaro_winkler_similarity(upper(name), upper(lda)) as likeness
            from places where (takes_zone or not is_zone) and likeness > 0.7 order by likeness desc, name limit 2
        )
    ) || '?', ''
)
from (select *, change in ('load_mw', 'load_share', 'add', 'remove') as takes_zone from scenarios)
where lda is not null and not exists (
    from places where regexp_replace(upper(name), '[\s_–-]', '', 'g') = regexp_replace(upper(lda), '[\s_–-]', '', 'g')
        and (takes_zone or not is_zone)
)
