-- As run_view, for a table of which a run may have left its first rows in an earlier run's folder.

create or replace view {name} as
with stored as not materialized (
    select {columns}
    from read_parquet({files}, union_by_name = true, hive_partitioning = {by_folder}, hive_types_autocast = false)
)
select stored.* replace (part.run_id as run_id)
from stored
join run_parts as part on part.stored_in_run_id = stored.run_id and part.table_name = {table_name}
union all
from stored
