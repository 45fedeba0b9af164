-- Each participant's whole statement for the run: energy_settlements and energy_credits, by kind.

select run_id, participant, kind, sum(day_ahead_mwh) as day_ahead_mwh, sum(real_time_mwh) as real_time_mwh,
    sum(day_ahead_usd) as day_ahead_usd, sum(balancing_usd) as balancing_usd, sum(total_usd) as total_usd
from (select * from energy_settlements union all by name select * from energy_credits)
group by all
