-- An emergency has the figures that its charges and its stop-loss need.
-- @table emergency_intervals

with recursive rated as (
    select lda from ldas where net_cone_icap is not null
    union
    select ldas.lda from ldas join rated on ldas.parent = rated.lda
), charged as (
    select source_row, if(start_year() >= 2026, root, coalesce(lda, root)) as lda
    from emergency_intervals, (select min(lda) as root from first_ldas where parent is null)
)
select min(source_row), null, null, 'needs net_cone_icap for ' || lda || ' in ldas: Net CONE in ICAP terms sets the charge for a shortfall'
from charged
where lda in (select lda from ldas) and lda not in (select lda from rated)
group by lda
union all
select min(source_row), null, null, 'needs offers in the BRA: from 2025/2026 its prices set the stop-loss'
from emergency_intervals
having count(*) > 0 and start_year() >= 2025 and 'BRA' not in (select auction from held_auctions) and exists (from held_auctions)
union all
select min(source_row), null, null, 'cannot be settled in a case with Base offers: only Capacity Performance charges are modelled'
from emergency_intervals
having count(*) > 0 and exists (from offers where product = 'base')
union all
select min(source_row), null, null, 'cannot be settled in a case with published_results: their stand-in offers have no readings'
from emergency_intervals
having count(*) > 0 and exists (from published_results)
