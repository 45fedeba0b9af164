-- An interval of an emergency starts on a multiple of five minutes, within the delivery year.
-- @table emergency_intervals

select source_row, 'interval_start', interval_start, 'must start on a multiple of five minutes, such as 07:00 or 07:05'
from emergency_intervals
where epoch_us(interval_start) % 300000000 <> 0
union all
select source_row, 'interval_start', interval_start, 'lies outside ' || setting('delivery_year') || ', which runs from 1 June to 31 May'
from emergency_intervals
where eastern_month(interval_start) not between make_date(start_year(), 6, 1) and make_date(start_year() + 1, 5, 1)
