-- The catalog knows each view's columns, so no view need be bound again to find them.

select table_name, list(column_name order by column_index)
from duckdb_columns()
where not internal and schema_name = 'main'
group by table_name
