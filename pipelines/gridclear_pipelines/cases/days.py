"""Join an energy case to published runs: the day before it, and the earlier intervals of its own day."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from datetime import UTC, date, datetime, time, timedelta

import polars as pl

from gridclear.errors import InputError
from gridclear_pipelines.cases.case_reading import CaseReading
from gridclear_pipelines.cases.settings_file import read_settings
from gridclear_pipelines.cases.times import EASTERN
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import ENERGY_INPUTS
from gridclear_pipelines.tables.days import INITIAL_STATES
from gridclear_pipelines.tables.findings import Finding, Problem
from gridclear_pipelines.tables.frames import as_declared, empty


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), EASTERN).astimezone(UTC)


def states_for(initial_states: pl.DataFrame, market: str) -> pl.DataFrame:
    own = initial_states.filter(market=market)
    return own if len(own) else initial_states.filter(market="day_ahead")


def join_energy_runs(case: CaseReading, home: Home) -> list[Finding]:
    """Set the case's earlier run and its initial states."""
    energy, findings = case.settings.energy, []
    if energy.earlier_run:
        problems = []
        try:
            if case.earlier:
                raise InputError("a run continues one earlier run: give capacity.earlier_run or energy.earlier_run")
            case.earlier_run = StoredRun.find(home, energy.earlier_run)
            _pin(case, "earlier_run", case.earlier_run.run_id)
            case.initial_states = case.earlier_run.read("initial_states")
        except InputError as error:
            problems = [Problem(str(error))]
        findings += [
            Finding("earlier_run", "settings", "reader", "The case continues the run that it names.", problems)
        ]
    if energy.after:
        try:
            problems, warnings = _follow(case, home, energy.after)
        except InputError as error:
            problems, warnings = [Problem(str(error))], []
        findings += [
            Finding("follows_on", "settings", "reader", "The case begins as the run before it ends.", problems),
            Finding(
                "all_carried", "settings", "reader", "Every state was carried over as it was.", warnings, "warning"
            ),
        ]
    return findings


def _pin(case: CaseReading, setting: str, run_id: str) -> None:
    """The run is recorded by its whole id, so that a rerun finds the same one."""
    reading = case.settings_reading
    energy = reading.settings.energy.model_copy(update={setting: run_id})
    reading.settings = reading.settings.model_copy(update={"energy": energy})
    reading.sources[f"energy.{setting}"] = "--set"


def _follow(case: CaseReading, home: Home, name: str) -> tuple[list[Problem], list[Problem]]:
    """Its errors, and its warnings."""
    try:
        before = StoredRun.find(home, name)
    except InputError:
        if (states := _as_once_carried(home, name)).is_empty():
            raise
    else:
        states = _last_states(before.with_results())
        case.earlier_run = case.earlier_run or before
    run_id, ended = states["from_run_id", "interval_start"].row(0)
    _pin(case, "after", run_id)
    if "units" not in case.file_names:
        raise InputError(f"run {run_id} published no capacity auction to continue from, and this case has no units")
    # A day-ahead market that is taken over keeps the states from which it was cleared.
    kept = case.initial_states.filter(market="day_ahead") if case.initial_states is not None else empty(INITIAL_STATES)
    market = "real_time" if case.settings.energy.earlier_run else "day_ahead"
    case.initial_states = pl.concat([kept, as_declared(INITIAL_STATES, states.with_columns(market=pl.lit(market)))])

    energy = case.settings.energy
    begins = midnight(energy.day) if energy.day else energy.start
    found = [*_in_time(run_id, ended, begins), *(_of_units(case, states, run_id) if case.has("units") else ())]
    return [problem for problem, stops in found if stops], [problem for problem, stops in found if not stops]


def _last_states(run: StoredRun) -> pl.DataFrame:
    from gridclear.energy import days  # the markets are slow to load, and most cases never need them here
    from gridclear.energy.inputs import EnergySettings

    if not run.has("dispatch"):
        raise InputError(f"run {run.run_id} published no energy market to follow")
    stated = {name: value for name, value in run.stated_settings().items() if name.startswith("energy.")}
    energy = read_settings(b"", stated).settings.energy
    settings = EnergySettings(**{own.name: getattr(energy, own.name) for own in fields(EnergySettings)})
    results: Mapping[str, pl.DataFrame] = {name: run.read(name) for name in ("dispatch", "reserve_adequacy")}
    real = days.reaches_the_end(results, len(run.read("energy_periods")) * energy.period_minutes)
    first = states_for(run.read("initial_states"), "real_time" if real else "day_ahead")
    tables = days.start_from({name: run.read(name) for name in ENERGY_INPUTS}, first)
    return days.last_states(tables, results, results, settings).with_columns(from_run_id=pl.lit(run.run_id))


def _as_once_carried(home: Home, run_id: str) -> pl.DataFrame:
    """A run that was pruned lives on in the initial states of one that followed it, which can so be run again."""
    for other in home.run_ids():
        if len(states := StoredRun(home, other).read("initial_states").filter(from_run_id=run_id)):
            return states.unique("unit_id", maintain_order=True)
    return empty(INITIAL_STATES)


def _in_time(run_id: str, ended: datetime | None, begins: datetime | None) -> Iterator[tuple[Problem, bool]]:
    """Each problem, and whether it stops the run."""
    if not ended or not begins:
        if ended or begins:
            undated = "this case" if ended else f"run {run_id}"
            yield Problem(f"{undated} has no date, so a gap or an overlap would go unseen: energy.day gives one"), False
    elif apart := begins - ended:
        ended, begins = ended.astimezone(EASTERN), (ended + apart).astimezone(EASTERN)
        hours = f"{abs(apart) / timedelta(hours=1):g} hour{'s' * (abs(apart) != timedelta(hours=1))}"
        fault = f"a gap of {hours}" if apart > timedelta() else f"an overlap of {hours}"
        setting = f"energy.day={ended.date()}" if ended.time() == time() else f'energy.start="{ended:%Y-%m-%d %H:%M}"'
        rule = (
            f"run {run_id} ends at {ended:%Y-%m-%d %H:%M %Z}, and this case begins at {begins:%Y-%m-%d %H:%M %Z}: "
            f"that is {fault}. Name the run that ends as this one begins, or run what comes next with --set {setting}"
        )
        yield Problem(rule), True


def _of_units(case: CaseReading, states: pl.DataFrame, run_id: str) -> Iterator[tuple[Problem, bool]]:
    units = case.table("units").drop_nulls("unit_id")

    def at(unit: dict[str, object], column: str, rule: str) -> Problem:
        row = unit["source_row"]
        return Problem(rule, row if isinstance(row, int) else None, column, str(unit[column]), "units")

    for unit in units.join(states, on="unit_id", how="anti").iter_rows(named=True):
        needed = {"storage": "initial_mwh", "renewable": None}.get(unit["kind"], "initial_hours")
        if needed and unit[needed] is None:
            rule = f"is not a unit of run {run_id}, so its state is unknown: check its name, or give it {needed}"
            yield at(unit, "unit_id", rule), True
        else:
            yield at(unit, "unit_id", f"is not a unit of run {run_id}, so it starts as this row says"), False
    for name in states.join(units, on="unit_id", how="anti")["unit_id"]:
        yield Problem(f"lacks {name}, a unit of run {run_id}, so its state is dropped", file_name="units"), False
    for unit in units.join(states.select("unit_id", held="initial_mwh"), on="unit_id").iter_rows(named=True):
        if (held := unit["held"]) is not None and unit["storage_mwh"] is not None:
            rule = f"cannot be met by the {held:g} MWh that run {run_id} left in {unit['unit_id']}, so it starts there"
            if held > unit["storage_mwh"] + 1e-6:
                yield at(unit, "storage_mwh", rule), False
            elif held < (unit["min_storage_mwh"] or 0) - 1e-6:
                yield at(unit, "min_storage_mwh", rule), False
