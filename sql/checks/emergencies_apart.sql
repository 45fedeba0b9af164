-- No area is in two emergencies at once, or its resources would be charged twice.
-- @table emergency_intervals

with recursive holders as (
    select lda, lda as holder from ldas
    union
    select holders.lda, parent from holders join ldas on ldas.lda = holder where parent is not null
), located as (
    select source_row, interval_start, lda as stated, coalesce(lda, root) as lda
    from emergency_intervals, (select min(lda) as root from first_ldas where parent is null)
)
select own.source_row, 'lda', own.lda, 'is already covered at that time by the emergency in ' || other.lda || ': keep one of the two rows'
from located as own
join holders using (lda)
join located as other on (other.interval_start, other.lda) = (own.interval_start, holder)
where other.lda <> own.lda or (other.stated is null and own.stated is not null)
