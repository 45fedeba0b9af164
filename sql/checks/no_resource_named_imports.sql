-- The name (imports) is kept for the bonus of net imports.
-- @table resources

select source_row, 'resource_id', resource_id, 'is the name of net imports in performance_charges: rename the resource, or give net_imports_mw in emergency_intervals'
from resources
where resource_id = '(imports)'
