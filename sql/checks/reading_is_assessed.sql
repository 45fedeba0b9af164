-- A reading lies in the time and the area of an emergency.
-- @table interval_performance
-- @severity warning

with recursive holders as (
    select lda, lda as holder from ldas
    union
    select holders.lda, parent from holders join ldas on ldas.lda = holder where parent is not null
), roots as (
    select min(lda) as root from first_ldas where parent is null
), covered as (
    select interval_start, holders.lda
    from emergency_intervals, roots
    join holders on holder = coalesce(emergency_intervals.lda, root)
), readings as (
    select interval_performance.source_row, interval_start, resource_id, coalesce(lda, root) as lda,
        interval_start in (select interval_start from emergency_intervals) as in_time
    from interval_performance
    join resources using (resource_id)
    cross join roots
)
select min(source_row), if(in_time, 'resource_id', 'interval_start'), null,
    if(in_time, 'lies outside the area of the emergency', 'is not in emergency_intervals') || ', so it is not assessed'
    || if(count(*) > 1, format(' ({:,} rows in all)', count(*)), '')
from readings
anti join covered using (interval_start, lda)
where in_time is not null
group by in_time
