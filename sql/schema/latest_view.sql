-- The template for each table's rows from every case's newest good run of the table's subject.

create or replace view {name} as
select {case_name}own.*
from {table} as own
join (select run_id, case_name from latest_sources where subject = {subject}) as latest using (run_id)
