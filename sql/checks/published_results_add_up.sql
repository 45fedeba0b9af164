-- Every area has its published result, and the results agree with how the areas nest.
-- @table published_results

with areas as (select published_results.*, parent from published_results join first_ldas using (lda))
select null, 'lda', lda, 'needs a row: it is an area of ldas'
from first_ldas
anti join published_results using (lda)
where lda is not null
union all
select area.source_row, 'cleared_mw', shown(area.cleared_mw),
    'must include the ' || shown(sum(nested.cleared_mw)) || ' MW that cleared in the areas inside ' || area.lda
from areas as area
join areas as nested on nested.parent = area.lda
group by area.source_row, area.lda, area.cleared_mw
having sum(nested.cleared_mw) > area.cleared_mw + 1e-6
union all
select area.source_row, 'price', shown(area.price), 'is under the price of ' || above.lda || ', which holds ' || area.lda
from areas as area
join areas as above on area.parent = above.lda
where area.price < above.price - 1e-6
union all
select source_row, 'offered_mw', shown(offered_mw),
    if(parent is null, 'must be at least cleared_mw', 'must be empty: only the MW offered in all are used')
from areas
where offered_mw < cleared_mw - 1e-6 or (offered_mw is not null and parent is not null)
