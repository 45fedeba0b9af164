"""A case as read: its tables, its settings, and all that went wrong in reading them."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from gridclear.capacity.delivery_year import AUCTIONS
from gridclear.errors import InputError
from gridclear_pipelines.cases.earlier import cleared_auctions, find_earlier, inherited_settings, take_over
from gridclear_pipelines.cases.folder import FORMATS, read_folder
from gridclear_pipelines.cases.names import reconcile_names
from gridclear_pipelines.cases.pjm_areas import SPELLINGS, area_key
from gridclear_pipelines.cases.reader import Reading, read_table
from gridclear_pipelines.cases.settings import Settings
from gridclear_pipelines.cases.settings_file import SETTINGS_FILE, SettingsReading, read_settings
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.findings import Finding, Problem
from gridclear_pipelines.tables.frames import empty

# A case needs one of these for a run to have something to work out.
_SUBJECTS = ("offers", "buy_bids", "gads_events", "gads_performance", "hourly_load", "seasonal_offers", "units")


@dataclass
class Case:
    path: Path
    contents: dict[str, bytes]
    file_names: dict[str, str]  # by table, for every table that the case holds
    places: dict[str, str]  # the same, with the sheet
    settings_reading: SettingsReading
    readings: dict[str, Reading] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    earlier: StoredRun | None = None
    default_name: str | None = None

    @property
    def settings(self) -> Settings:
        return self.settings_reading.settings

    @property
    def name(self) -> str:
        return self.settings.name or self.default_name or (self.path.name if self.path.is_dir() else self.path.stem)

    @cached_property
    def earlier_auctions(self) -> list[str]:
        return cleared_auctions(self.earlier) if self.earlier else []

    @cached_property
    def auctions_to_clear(self) -> list[str]:
        named = {*self.table("offers")["auction"].unique(), *self.table("buy_bids")["auction"].unique()}
        named |= set(self.table("ldas").filter(pl.col("conditional_mw") > 0)["auction"])
        first = max((AUCTIONS.index(auction) + 1 for auction in self.earlier_auctions), default=0)
        due = AUCTIONS[first : AUCTIONS.index(self.settings.capacity.through or "CIA") + 1]
        # With no offers at all, the BRA is still priced off its curves.
        return [auction for auction in due if auction in (named or ["BRA"] * self.has("offers"))]

    @property
    def auctions(self) -> list[str]:
        return self.earlier_auctions + self.auctions_to_clear

    def has(self, table: str) -> bool:
        return table in self.readings and self.readings[table].frame is not None

    def table(self, name: str) -> pl.DataFrame:
        """With no rows, if the case does not hold it."""
        frame = self.readings[name].frame if name in self.readings else None
        return empty(INPUTS[name]) if frame is None else frame

    def is_unsound(self, table: str) -> bool:
        """Is the table unreadable, short of a column, or lacking though it is needed? Rules on it would mislead."""
        if table in self.file_names:
            return not self.has(table) or bool(self.readings[table].absent_columns)
        return not self.has(table) and any(table in INPUTS[other].needs for other in self.file_names)

    def inputs(self) -> list[tuple[str, str, str, int | None]]:
        """The rows of run_inputs."""
        files = {"settings": SETTINGS_FILE, **self.file_names}
        return [
            (table, name, hashlib.sha256(self.contents[name]).hexdigest(), self._row_count(table))
            for table, name in files.items()
            if name in self.contents
        ]

    def _row_count(self, table: str) -> int | None:
        return self.table(table)["source_row"].count() if self.has(table) else None


def read_case(path: Path, overrides: Mapping[str, str] | None = None, home: Home | None = None) -> Case:
    """`home` is where an earlier run is looked for."""
    folder = read_folder(path, overrides or {})
    case = Case(
        path,
        folder.contents,
        {table: source.file_name for table, source in folder.sources.items()},
        {"settings": SETTINGS_FILE} | {table: str(source) for table, source in folder.sources.items()},
        folder.settings,
        {table: read_table(source.grid, INPUTS[table]) for table, source in folder.sources.items() if source.grid},
    )
    reconcile_names(case.readings)
    _spell_areas_alike(case)
    continuing = _continue_earlier(case, overrides or {}, home or Home.find())
    continuing += _pin_energy_run(case, overrides or {}, home or Home.find())
    case.findings = [
        *continuing,
        Finding("files", "case", "reader", "The case holds the tables it needs.", folder.errors + _lacking(case)),
        Finding(
            "files_all_read",
            "case",
            "reader",
            "Every data file is a table.",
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


def _continue_earlier(case: Case, overrides: Mapping[str, str], home: Home) -> list[Finding]:
    if not (name := case.settings.capacity.earlier_run):
        return []
    try:
        case.earlier = find_earlier(home, name)
        pinned = {**overrides, "capacity.earlier_run": case.earlier.run_id}
        case.settings_reading = read_settings(
            case.contents.get(SETTINGS_FILE, b""), pinned, inherited_settings(case.earlier)
        )
        _spell_areas_alike(case, case.earlier.read("ldas")["lda"].to_list())
        problems = take_over(case, case.earlier)
    except InputError as error:
        problems = [Problem(str(error))]
    return [Finding("earlier_run", "settings", "reader", "The case continues the run that it names.", problems)]


def _pin_energy_run(case: Case, overrides: Mapping[str, str], home: Home) -> list[Finding]:
    """The run is recorded by its whole id, so that a rerun finds the same one."""
    if not (name := case.settings.energy.earlier_run):
        return []
    problems = []
    try:
        if case.earlier:
            raise InputError("a run continues one earlier run: give capacity.earlier_run or energy.earlier_run")
        pinned = {**overrides, "energy.earlier_run": StoredRun.find(home, name).run_id}
        case.settings_reading = read_settings(case.contents.get(SETTINGS_FILE, b""), pinned)
    except InputError as error:
        problems = [Problem(str(error))]
    return [Finding("earlier_run", "settings", "reader", "The case continues the run that it names.", problems)]


def _lacking(case: Case) -> list[Problem]:
    held = [*case.file_names, *case.readings]
    needed = {need: f"{table} needs it" for table in held for need in INPUTS[table].needs}
    if not any(subject in held or subject in needed for subject in _SUBJECTS):
        needed[_SUBJECTS[0]] = f"with none of {', '.join(_SUBJECTS)} there is nothing to run"
    formats = ", ".join(FORMATS[1:])
    return [
        Problem(f"the table {table} is missing, and {reason}: add it (or {formats})", file_name=f"{table}.csv")
        for table, reason in needed.items()
        if table not in held
    ]


def _spell_areas_alike(case: Case, known: Sequence[str] = ()) -> None:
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
