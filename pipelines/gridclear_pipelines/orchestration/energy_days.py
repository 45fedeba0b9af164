"""The energy markets by the clock: a partition for each day, and one for each five minutes.

Each runs the job energy_market for every standing case in the inbox: one with energy.start and no energy.day.
"""

import os
import uuid
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import dagster as dg

from gridclear.energy.real_time.forecast import MINUTES
from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.cases.case_reading import CaseReading
from gridclear_pipelines.cases.days import midnight
from gridclear_pipelines.cases.times import EASTERN
from gridclear_pipelines.orchestration.chain import days_held, runs_by_day
from gridclear_pipelines.orchestration.partitions import inbox_cases, is_standing
from gridclear_pipelines.orchestration.recorded import dagster_history, run_and_publish
from gridclear_pipelines.steps.engine.execution import Execution
from gridclear_pipelines.steps.engine.scopes import ENERGY
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun

_FIRST_DAY = date.fromisoformat(os.environ.get("GRIDCLEAR_FIRST_DAY", "2026-01-01"))
_STEP = timedelta(minutes=MINUTES)
_MOST_MISSED = 7  # days that are made up for. After a longer break the chain begins anew.
_RUNNING = dg.DefaultScheduleStatus.RUNNING


# Tomorrow's market clears today, so the days run two ahead. The intervals are in UTC, where no hour comes twice.
DAYS = dg.DailyPartitionsDefinition(start_date=str(_FIRST_DAY), timezone=EASTERN.key, end_offset=2)
INTERVALS = dg.TimeWindowPartitionsDefinition(
    cron_schedule=f"*/{MINUTES} * * * *", start=f"{_FIRST_DAY}-00:00", fmt="%Y-%m-%d-%H:%M"
)


Work = Iterator[tuple[Path, dict[str, str]]]  # lazy: each run's settings name the run before it


def _cases_of(day: date, *, real_time: bool) -> Iterator[tuple[Path, CaseReading]]:
    home = Home.find()
    for path in inbox_cases(home).values():
        case = read_case(path, home=home)
        if is_standing(case) and (case.settings.energy.real_time or not real_time) and day in days_held(case):
            yield path, case


def _day_ahead(path: Path, case: CaseReading, day: date) -> Work:
    """The day, after any that were missed just before it."""
    home, held = Home.find(), days_held(case)
    recent = [before for back in range(1, _MOST_MISSED + 2) if (before := day - timedelta(back)) in held]
    runs = runs_by_day(home, case.name)
    last = next((before for before in recent if before in runs), None)
    if last is None and recent:
        dg.get_dagster_logger().warning(f"{case.name} has no run of {recent[0]}: {day} starts as the case says")
    for own in [before for before in reversed(recent) if last and before > last] + [day]:
        yield path, {"energy.day": str(own), "energy.real_time": "false", **_after(case, own)}


def _after(case: CaseReading, day: date) -> dict[str, str]:
    runs = runs_by_day(Home.find(), case.name).get(day - timedelta(1))
    return {"energy.after": runs[0].run_id if runs else ""}


def _intervals(path: Path, case: CaseReading, day: date, first: int, last: int) -> Work:
    """On top of the day's newest run that stops short of the interval, or failing that any."""
    if day not in runs_by_day(Home.find(), case.name):
        yield from _day_ahead(path, case, day)
    runs = runs_by_day(Home.find(), case.name)[day]
    short = (run for run in runs if _last_interval(run) < first)
    earlier = next(short, runs[0])
    settings = {"day": day, "first_interval": first, "last_interval": last, "earlier_run": earlier.run_id}
    goes_on = 0 < _last_interval(earlier) < first
    after = {"energy.after": ""} if goes_on else _after(case, day)
    yield path, {f"energy.{name}": str(value) for name, value in settings.items()} | after


def _last_interval(run: StoredRun) -> int:
    return int(run.read("real_time_intervals")["period"].to_numpy().max(initial=0))


def _run_all(chains: Iterable[Work]) -> dg.MaterializeResult[None]:
    """A failure ends its own case's chain, and no other."""
    home, run_ids = Home.find(), []
    failed: dict[Path, str] = {}
    for work in chains:
        for path, overrides in work:
            if path not in failed:
                run = Execution.at(home, read_case(path, overrides, home), ENERGY, "auto", str(uuid.uuid4()))
                with dagster_history(dg.get_dagster_logger().warning) as tell:
                    run_and_publish(run, home, tell)
                run_ids.append(run.run_id)
                if run.status != "succeeded":
                    failed[path] = f"run {run.run_id} of {path.name} {run.status}: {run.message}"
            if path in failed:
                break
    if failed:
        raise dg.Failure("; ".join(failed.values()), allow_retries=False)
    return dg.MaterializeResult(metadata={"run_ids": ", ".join(run_ids) or "no case holds this time"})


# A backfill is one run, which takes its days in order.
@dg.asset(partitions_def=DAYS, group_name="energy_calendar", backfill_policy=dg.BackfillPolicy.single_run())
def day_ahead_days(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    """The day-ahead market of each standing case, from the last states of the day before."""
    days = sorted(map(date.fromisoformat, context.partition_keys))
    return _run_all(_day_ahead(path, case, day) for day in days for path, case in _cases_of(day, real_time=False))


@dg.asset(partitions_def=INTERVALS, group_name="energy_calendar", backfill_policy=dg.BackfillPolicy.single_run())
def five_minute_intervals(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    """The real-time market of one interval, or of a range in one run for each day, on top of that day's latest run."""

    def chains(start: datetime, end: datetime) -> Iterator[Work]:
        while start < end:
            day = start.astimezone(EASTERN).date()
            until = min(end, midnight(day + timedelta(days=1)))
            first, last = (start - midnight(day)) // _STEP + 1, (until - midnight(day)) // _STEP
            yield from (_intervals(path, case, day, first, last) for path, case in _cases_of(day, real_time=True))
            start = until

    return _run_all(chains(*context.partition_time_window))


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
