"""The energy markets by the clock: a partition for each day, and one for each five minutes.

Each runs the job energy_market for every standing case in the inbox: one with energy.start and no energy.day.
"""

import os
import uuid
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import chain
from pathlib import Path

import dagster as dg

from gridclear.energy.real_time.forecast import MINUTES
from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.cases.times import EASTERN
from gridclear_pipelines.orchestration.partitions import inbox_cases, is_standing, runs_of
from gridclear_pipelines.orchestration.recorded import dagster_history, run_and_publish
from gridclear_pipelines.steps.engine.execution import Execution
from gridclear_pipelines.steps.engine.scopes import ENERGY
from gridclear_pipelines.store.home import Home

_FIRST_DAY = date.fromisoformat(os.environ.get("GRIDCLEAR_FIRST_DAY", "2026-01-01"))
_STEP = timedelta(minutes=MINUTES)
_RUNNING = dg.DefaultScheduleStatus.RUNNING


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), EASTERN).astimezone(UTC)


# Tomorrow's market clears today, so the days run two ahead. The intervals are in UTC, where no hour comes twice.
DAYS = dg.DailyPartitionsDefinition(start_date=str(_FIRST_DAY), timezone=EASTERN.key, end_offset=2)
INTERVALS = dg.TimeWindowPartitionsDefinition(
    cron_schedule=f"*/{MINUTES} * * * *", start=f"{_FIRST_DAY}-00:00", fmt="%Y-%m-%d-%H:%M"
)


def _cases_of(day: date, *, real_time: bool) -> Iterator[tuple[str, Path]]:
    home = Home.find()
    for key, path in inbox_cases(home).items():
        case = read_case(path, home=home)
        if is_standing(case) and (case.settings.energy.real_time or not real_time):
            start, minutes = case.settings.energy.start or datetime.now(UTC), case.settings.energy.period_minutes
            periods = case.table("demand")["period"].drop_nulls().to_numpy().max(initial=0)
            if start <= _midnight(day) < start + timedelta(minutes=int(periods) * minutes):
                yield key, path


def _earlier_run(key: str, day: date, first_interval: int) -> str:
    """The newest run of that day that stops short of the interval, or failing that any."""
    runs = [
        run
        for run in runs_of(Home.find(), key)
        if run.has("lmps") and run.stated_settings().get("energy.day") == str(day)
    ]
    short = (run for run in runs if (run.read("real_time_intervals")["period"].last() or 0) in range(first_interval))
    return next((run.run_id for run in chain(short, runs)), "")


def _run_all(work: list[tuple[Path, dict[str, str]]]) -> dg.MaterializeResult[None]:
    home, run_ids, failed = Home.find(), [], []
    for path, overrides in work:
        run = Execution.at(home, read_case(path, overrides, home), ENERGY, "auto", str(uuid.uuid4()))
        with dagster_history(dg.get_dagster_logger().warning) as tell:
            run_and_publish(run, home, tell)
        run_ids.append(run.run_id)
        failed += [f"run {run.run_id} of {path.name} {run.status}: {run.message}"] * (run.status != "succeeded")
    if failed:
        raise dg.Failure("; ".join(failed), allow_retries=False)
    return dg.MaterializeResult(metadata={"run_ids": ", ".join(run_ids) or "no case holds this time"})


@dg.asset(partitions_def=DAYS, group_name="energy_calendar")
def day_ahead_days(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    """The day-ahead market of one operating day, for each standing case."""
    day = date.fromisoformat(context.partition_key)
    return _run_all(
        [(path, {"energy.day": str(day), "energy.real_time": "false"}) for _, path in _cases_of(day, real_time=False)]
    )


@dg.asset(partitions_def=INTERVALS, group_name="energy_calendar", backfill_policy=dg.BackfillPolicy.single_run())
def five_minute_intervals(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    """The real-time market of one interval, or of a range in one run for each day, on top of that day's latest run."""
    (start, end), work = context.partition_time_window, []
    while start < end:
        day = start.astimezone(EASTERN).date()
        until = min(end, _midnight(day + timedelta(days=1)))
        first, last = (start - _midnight(day)) // _STEP + 1, (until - _midnight(day)) // _STEP
        for key, path in _cases_of(day, real_time=True):
            settings = {
                "day": day,
                "first_interval": first,
                "last_interval": last,
                "earlier_run": _earlier_run(key, day, first),
            }
            work.append((path, {f"energy.{name}": str(value) for name, value in settings.items()}))
        start = until
    return _run_all(work)


DAY_JOB = dg.define_asset_job("day_ahead_day", [day_ahead_days], description="Clear one day's day-ahead market.")
INTERVAL_JOB = dg.define_asset_job(
    "real_time_interval", [five_minute_intervals], description="Price real-time intervals."
)


@dg.schedule(job=DAY_JOB, cron_schedule="0 12 * * *", execution_timezone=EASTERN.key, default_status=_RUNNING)
def day_ahead_at_noon(context: dg.ScheduleEvaluationContext) -> list[dg.RunRequest]:
    """Offers lock at noon Eastern, for the next day."""
    day = context.scheduled_execution_time.date() + timedelta(days=1)
    return [dg.RunRequest(partition_key=str(day))] * any(_cases_of(day, real_time=False))


@dg.schedule(job=INTERVAL_JOB, cron_schedule=f"*/{MINUTES} * * * *", execution_timezone="UTC", default_status=_RUNNING)
def every_five_minutes(context: dg.ScheduleEvaluationContext) -> list[dg.RunRequest]:
    """Price the interval that has just ended."""
    start = context.scheduled_execution_time.astimezone(UTC) - _STEP
    return [dg.RunRequest(partition_key=f"{start:%Y-%m-%d-%H:%M}")] * any(
        _cases_of(start.astimezone(EASTERN).date(), real_time=True)
    )
