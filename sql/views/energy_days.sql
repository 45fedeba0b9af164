-- Each case's energy days, as the newest run of each has them. Join on run_id to see many days as one table.
-- @day The Eastern day.
-- @after_run_id The run from whose last states its day-ahead market started.
-- @day_ahead_cost_usd The day-ahead cost as offered. [$]
-- @real_time_cost_usd The real-time cost as offered, over the intervals that have run. [$]
-- @real_time_intervals How many have.
-- @unserved_mwh The load not served: in real time where that ran, else day-ahead. [MWh]

with newest as (
    select run_id, case_name, try_cast(value as date) as day
    from runs
    join run_settings using (run_id)
    where name = 'energy.day' and value is not null and run_id in (select run_id from energy_runs)
    qualify row_number() over (partition by case_name, value order by started_at desc, run_id) = 1
),
starts as (select distinct run_id, from_run_id as after_run_id from initial_states where market = 'day_ahead')
select case_name, day, run_id, after_run_id,
    sum(cost_usd) filter (market = 'day_ahead') as day_ahead_cost_usd,
    sum(cost_usd) filter (market = 'real_time') as real_time_cost_usd,
    max(periods) filter (market = 'real_time') as real_time_intervals,
    arg_max(unserved_mwh, market) as unserved_mwh
from newest
join energy_runs using (run_id)
left join starts using (run_id)
group by all
order by case_name, day
