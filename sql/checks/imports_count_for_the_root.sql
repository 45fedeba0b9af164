-- Net imports are given only for an emergency in the root.
-- @table emergency_intervals
-- @severity warning

select min(source_row), 'net_imports_mw', null, 'does not count in ' || lda || ': net imports count only in an emergency of the whole region'
from emergency_intervals
where net_imports_mw <> 0 and lda in (select lda from first_ldas where parent is not null)
group by lda
