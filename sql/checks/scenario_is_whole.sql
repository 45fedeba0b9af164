-- Each change has what it needs, and nothing that it would pass over.
-- @table scenarios

select source_row, broken.name, null, broken.rule
from scenarios, lateral (
    values
    ('value', 'must be filled, or else low and high', value is null and low is null and change not in ('retire', 'lift_collar', 'none')),
    ('low', 'needs high, and high needs low', (low is null) <> (high is null)),
    ('low', 'is for a random draw, which has no scenario name or value', low is not null and (scenario is not null or value is not null)),
    ('resource_id', 'must be filled to retire', change = 'retire' and resource_id is null),
    ('resource_id', 'is for retire and scale_offers alone', resource_id is not null and change not in ('retire', 'scale_offers')),
    ('lda', 'must name a nested area', change = 'cetl_mw' and coalesce(lda, '') not in (select lda from ldas where parent is not null)),
    ('lda', 'must be empty for this change', lda is not null and (resource_id is not null or change in ('lift_collar', 'none'))),
    ('value', 'must not be negative for this change', least(value, low) < 0 and change in ('add', 'remove', 'scale_offers')),
    ('value', 'is a fraction, such as 0.03 for 3%, from -1 to 1', greatest(abs(value), abs(low), abs(high)) > 1 and change = 'load_share'),
    ('price', 'is for add alone', price is not null and change <> 'add')
) as broken (name, rule, applies)
where broken.applies
