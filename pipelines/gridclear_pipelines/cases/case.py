"""Read a case: its files, its tables, and the earlier run that it continues."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from gridclear.errors import GridclearError, InputError
from gridclear_pipelines.cases.case_reading import CaseReading, needs_of
from gridclear_pipelines.cases.days import join_energy_runs
from gridclear_pipelines.cases.earlier import find_earlier, inherited_settings, take_over
from gridclear_pipelines.cases.file_names import is_settings
from gridclear_pipelines.cases.folder import FORMATS, read_folder
from gridclear_pipelines.cases.names import reconcile_names
from gridclear_pipelines.cases.pjm_areas import SPELLINGS, area_key
from gridclear_pipelines.cases.reader import read_table
from gridclear_pipelines.cases.settings_file import SETTINGS_FILE, read_settings
from gridclear_pipelines.cases.workbooks import WORKBOOKS
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.findings import Finding, Problem

# A case needs one of these for a run to have something to work out.
_SUBJECTS = (
    "offers",
    "published_results",
    "buy_bids",
    "gads_events",
    "gads_performance",
    "hourly_load",
    "seasonal_offers",
    "units",
)


def case_path(given: Path) -> Path:
    if not given.exists():
        raise InputError(f"there is no case at {given}: `gridclear example demo --to {given}` writes one")
    if is_settings(given.name):
        return given.resolve().parent
    if not given.is_dir() and given.suffix.lower() not in WORKBOOKS:
        raise InputError(f"{given} is not a case: name its folder, or one workbook with a sheet for each table")
    return given.resolve()


def _default_name(path: Path, home: Home) -> str:
    if path.parent.parent == home.runs:  # a run's own copy
        return str(StoredRun(home, path.parent.name.partition("=")[2]).record["case_name"])
    return path.name if path.is_dir() else path.stem


def read_case(path: Path, overrides: Mapping[str, str] | None = None, home: Home | None = None) -> CaseReading:
    """`home` is where an earlier run is looked for."""
    overrides, home = overrides or {}, home or Home.find()
    try:
        folder = read_folder(path, overrides)
    except OSError as error:
        raise GridclearError(f"cannot read the case {path}: {error.strerror}") from error
    case = CaseReading(
        path,
        _default_name(path, home),
        folder.contents,
        {table: source.file_name for table, source in folder.sources.items()},
        {"settings": SETTINGS_FILE} | {table: str(source) for table, source in folder.sources.items()},
        folder.settings,
        {table: read_table(source.grid, INPUTS[table]) for table, source in folder.sources.items() if source.grid},
    )
    reconcile_names(case.readings)
    _spell_areas_alike(case)
    continuing = _continue_earlier(case, overrides, home)
    continuing += join_energy_runs(case, home)
    case.findings = [
        *continuing,
        Finding("files", "case", "reader", "The case holds the tables it needs.", folder.errors + _lacking(case)),
        Finding(
            "files_all_read",
            "case",
            "reader",
            "Every file in the folder was used.",
            folder.warnings + case.settings_reading.warnings,
            "warning",
        ),
        Finding("settings", "settings", "reader", "Every setting is known and valid.", case.settings_reading.errors),
    ]
    for table, reading in case.readings.items():
        case.findings += [
            Finding("readable", table, "reader", "It has its columns, and each cell has its type.", reading.errors),
            Finding("all_read", table, "reader", "Nothing was passed over or assumed.", reading.warnings, "warning"),
        ]
    return case


def _continue_earlier(case: CaseReading, overrides: Mapping[str, str], home: Home) -> list[Finding]:
    if not (name := case.settings.capacity.earlier_run):
        return []
    try:
        case.earlier = case.earlier_run = find_earlier(home, name)
        pinned = {**overrides, "capacity.earlier_run": case.earlier.run_id}
        case.settings_reading = read_settings(
            case.contents.get(SETTINGS_FILE, b""), pinned, inherited_settings(case.earlier)
        )
        _spell_areas_alike(case, case.earlier.read("ldas")["lda"].to_list())
        problems = take_over(case, case.earlier)
    except InputError as error:
        problems = [Problem(str(error))]
    return [Finding("earlier_run", "settings", "reader", "The case continues the run that it names.", problems)]


def missing_tables(held: Sequence[str]) -> dict[str, str]:
    """Each with the reason why it is needed."""
    needed = {need: f"{table} needs it" for table in held for need in needs_of(table, held)}
    if not any(subject in held or subject in needed for subject in _SUBJECTS):
        needed[_SUBJECTS[0]] = f"with none of {', '.join(_SUBJECTS)} there is nothing to run"
    return {table: reason for table, reason in needed.items() if table not in held}


def _lacking(case: CaseReading) -> list[Problem]:
    formats = ", ".join(FORMATS[1:])
    return [
        Problem(f"the table {table} is missing, and {reason}: add it (or {formats})", file_name=f"{table}.csv")
        for table, reason in missing_tables([*case.file_names, *case.readings]).items()
    ]


def _spell_areas_alike(case: CaseReading, known: Sequence[str] = ()) -> None:
    """PJM's areas get PJM's spelling, and any other the spelling that ldas first gives it."""
    spellings = {
        area_key(name): name for name in [*case.table("ldas")["lda"].drop_nulls().reverse(), *known]
    } | SPELLINGS
    for table, reading in case.readings.items():
        if (frame := reading.frame) is not None:
            for column in (column.name for column in INPUTS[table].columns if column.kind == "area"):
                names = {name: spellings.get(area_key(name), name) for name in frame[column].drop_nulls().unique()}
                frame = frame.with_columns(pl.col(column).replace(names))
            case.readings[table] = replace(reading, frame=frame)
