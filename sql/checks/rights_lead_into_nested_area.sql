-- Incremental transfer rights lead into a nested area.
-- @table incremental_ctrs
-- @severity warning

select source_row, 'lda', lda, 'imports nothing, so these rights are not used'
from incremental_ctrs
semi join (from first_ldas where parent is null) using (lda)
