-- No figure of a resource gives way to another without a word.
-- @table resources
-- @severity warning

with sources as (
    select *,
        exists (from hourly_load) as has_adequacy,
        case when ucap_factor is not null then 'ucap_factor' when elcc_class is not null then 'elcc_class' end as rated_by,
        resource_id in (select resource_id from eford_values where auction = 'BRA') as has_values,
        resource_id in (select resource_id from gads_performance) as has_records,
        resource_id in (select resource_id from offers group by all having count(eford) = count(*)) as offers_own
    from resources
)
select min(source_row), unused.name, null, unused.text || and_other_rows(count(*)) || ': ' || unused.reason
from sources, lateral (
    values
    ('eford', 'is not used', rated_by || ' comes first', eford is not null and not has_adequacy and rated_by is not null),
    ('eford', 'is not used', if(has_values, 'eford_values', 'the outage records') || ' come first',
        eford is not null and rated_by is null and (has_values or has_records)),
    ('eford', 'is not used', 'a variable resource has an EFORd of 0', eford > 0 and variable and not has_adequacy and rated_by is null),
    ('elcc_class', 'is not used', 'ucap_factor comes first', elcc_class is not null and ucap_factor is not null),
    (rated_by, 'overrides its eford_values', 'empty it to use those',
        rated_by is not null and resource_id in (select resource_id from eford_values) and not has_adequacy),
    (rated_by, 'overrides its outage records', 'empty it to use those', rated_by is not null and has_records and not has_adequacy),
    (rated_by, 'does not convert its offers to UCAP', 'their own eford comes first', rated_by is not null and offers_own),
    ('profile', 'is not used', 'the case has no hourly_load', profile is not null and not has_adequacy),
    ('storage_mwh', 'is not used', 'the case has no hourly_load', storage_mwh is not null and not has_adequacy),
    ('round_trip_efficiency', 'is not used', 'there is no storage_mwh', round_trip_efficiency is not null and storage_mwh is null)
) as unused (name, text, reason, applies)
where unused.applies and exists (from held_auctions)
group by unused.name, unused.text, unused.reason
