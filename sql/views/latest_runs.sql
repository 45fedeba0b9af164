-- Each case's newest run that succeeded and has results. A what-if is not one.

select *
from runs
where status = 'succeeded' and kind not in ('check', 'whatif')
qualify row_number() over (partition by case_name order by started_at desc, run_id) = 1
