"""Which run follows which."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from gridclear.errors import GridclearError, InputError
from gridclear_pipelines.cases.case_reading import CaseReading, cleared_auctions
from gridclear_pipelines.cases.days import midnight
from gridclear_pipelines.cases.times import EASTERN
from gridclear_pipelines.steps.engine.execution import Execution
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.store.version import code_version


def settings_to_continue(home: Home, name: str, read: Callable[[dict[str, str]], CaseReading]) -> dict[str, str]:
    """What `--after` means: later auctions, the next energy day, or both. `read` reads the case with more settings."""
    auctions, day = {"capacity.earlier_run": name}, {"energy.after": name}
    try:
        run = StoredRun.find(home, name)
    except InputError:
        return auctions  # the case is refused with this and all its other problems
    if not cleared_auctions(run):
        return day
    case = read(auctions)
    if "units" not in case.file_names:
        return auctions
    if not case.auctions_to_clear:
        return day
    # A later auction in a case that also holds an energy day: that day follows on only if its date says so.
    energy, periods = case.settings.energy, run.read("energy_periods")["interval_start"].drop_nulls()
    begins = midnight(energy.day) if energy.day else energy.start
    return auctions | (day if begins and len(periods) and begins > periods[-1] else {})


def days_held(case: CaseReading) -> list[date]:
    """The whole Eastern days from energy.start to the last period that a table names."""
    energy = case.settings.energy
    if energy.start is None:
        return []
    tables = (case.table(name) for name in ("demand", "unit_periods", "energy_offers", "energy_bids"))
    periods = max(int(table["period"].drop_nulls().to_numpy().max(initial=0)) for table in tables)
    start = energy.start.astimezone(UTC)
    end = start + timedelta(minutes=periods * energy.period_minutes)
    days = (start.astimezone(EASTERN).date() + timedelta(number) for number in range((end - start).days + 2))
    return [day for day in days if start <= midnight(day) and midnight(day + timedelta(1)) <= end]


@lru_cache(maxsize=100_000)  # a published run never changes
def _day_of(home: Home, run_id: str) -> tuple[str, date | None, datetime]:
    """Its case, the energy day that it published if any, and when it started."""
    run = StoredRun(home, run_id)
    day = run.has_results and run.has("dispatch") and run.stated_settings().get("energy.day")
    return run.record["case_name"], date.fromisoformat(day) if day else None, run.record["started_at"]


def runs_by_day(home: Home, case_name: str | None) -> dict[date, list[StoredRun]]:
    """The runs that published an energy day, of one case or of all, newest first."""
    found = defaultdict(list)
    for run_id in home.run_ids():
        with suppress(GridclearError):  # `gridclear verify` reports a damaged run
            name, day, started_at = _day_of(home, run_id)
            if day and case_name in (None, name):
                found[day].append((started_at, run_id))
    return {day: [StoredRun(home, run_id) for _, run_id in sorted(own, reverse=True)] for day, own in found.items()}


def run_before(home: Home, name: str, day: date | None) -> StoredRun:
    """The run that `day` is to follow.

    Once a range has begun, `latest` or a case's name would be one of its own days, and it could not resume.
    """
    run = StoredRun.find(home, name)
    if day and name in ("latest", run.record["case_name"]):
        return runs_by_day(home, None if name == "latest" else name).get(day - timedelta(1), [run])[0]
    return run


def day_after(run: StoredRun) -> date | None:
    last = run.read("energy_periods")["interval_start"].last()
    return last.astimezone(EASTERN).date() + timedelta(1) if isinstance(last, datetime) else None


def published_already(run: Execution, others: list[StoredRun]) -> StoredRun | None:
    """The first of `others` with the same files, settings, solver and code."""
    settings = {name: value for name, value, _ in run.case.settings_reading.rows()}
    files = {(name, digest) for _, name, digest, _ in run.case.inputs()}
    for other in others:
        if (
            (other.record["code_version"], other.record["solver"]) == (code_version(), run.solver)
            and dict(other.read("run_settings")["name", "value"].rows()) == settings
            and set(other.read("run_inputs")["file_name", "sha256"].rows()) == files
        ):
            return other
    return None
