-- The run that each case's latest_ views show, subject by subject. A run replaces only what its job sets out to make.
-- A sweep's BRA stands in until the case has one of its own. A what-if's never does.
-- @subject capacity, outages, seasonal, scenarios or energy.

with makes (job, subjects, stands_in) as (
    values
        ('run_case', ['capacity', 'outages', 'seasonal', 'scenarios', 'energy'], false),
        ('base_residual_auction', ['capacity', 'outages'], false),
        ('incremental_auction', ['capacity', 'outages'], false),
        ('seasonal_market', ['seasonal', 'outages'], false),
        ('energy_market', ['energy'], false),
        ('sweep', ['scenarios'], false),
        ('sweep', ['capacity', 'outages'], true),
        ('whatif', ['scenarios'], false)
)
select case_name, subject, run_id
from runs
join (select job, unnest(subjects) as subject, stands_in from makes) using (job)
where status = 'succeeded'
qualify row_number() over (partition by case_name, subject order by stands_in, started_at desc, run_id) = 1
