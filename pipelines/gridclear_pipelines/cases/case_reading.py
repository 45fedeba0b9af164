"""A case as read: its tables, its settings, and all that went wrong in reading them."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from gridclear.capacity.delivery_year import AUCTIONS
from gridclear_pipelines.cases.reader import Reading
from gridclear_pipelines.cases.settings import Settings
from gridclear_pipelines.cases.settings_file import SETTINGS_FILE, SettingsReading
from gridclear_pipelines.store.digests import digest
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.findings import Finding
from gridclear_pipelines.tables.frames import empty


@dataclass
class CaseReading:
    path: Path | None  # None for a case that was made in memory
    default_name: str
    contents: dict[str, bytes]
    file_names: dict[str, str]  # by table, for every table that the case holds
    places: dict[str, str]  # the same, with the sheet
    settings_reading: SettingsReading
    readings: dict[str, Reading] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    earlier: StoredRun | None = None  # the run whose auctions it continues
    earlier_run: StoredRun | None = None  # that, or the run whose energy market it continues or follows
    initial_states: pl.DataFrame | None = None

    @property
    def settings(self) -> Settings:
        return self.settings_reading.settings

    @property
    def name(self) -> str:
        return self.settings.name or self.default_name

    @cached_property
    def earlier_auctions(self) -> list[str]:
        return cleared_auctions(self.earlier) if self.earlier else []

    @cached_property
    def auctions_to_clear(self) -> list[str]:
        named = {*self.table("offers")["auction"].unique(), *self.table("buy_bids")["auction"].unique()}
        named |= set(self.table("ldas").filter(pl.col("conditional_mw") > 0)["auction"])
        named |= {"BRA"} if len(self.table("published_results")) else set()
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
        held = [*self.file_names, *self.readings]
        return not self.has(table) and any(table in needs_of(other, held) for other in self.file_names)

    def inputs(self) -> list[tuple[str, str, str, int | None]]:
        """The rows of run_inputs."""
        files = {"settings": SETTINGS_FILE, **self.file_names}
        return [
            (table, name, sha256, self._row_count(table))
            for table, name in files.items()
            if (sha256 := digest(self.contents, name))
        ]

    def placed(self, finding: Finding) -> Finding:
        """Name each problem's file. A cell that could not be read is not reported again for being empty."""
        reading = self.readings.get(finding.table_name)
        unread = {(p.row, p.column) for p in reading.errors} if reading and finding.source != "reader" else set()
        problems = [
            replace(p, file_name=self.places.get(p.file_name or finding.table_name, p.file_name))
            for p in finding.problems
            if (p.row, p.column) not in unread
        ]
        return replace(finding, problems=problems)

    def _row_count(self, table: str) -> int | None:
        return self.table(table)["source_row"].count() if self.has(table) else None


def needs_of(table: str, held: Collection[str]) -> list[str]:
    """published_results stands in for offers."""
    return [need for need in INPUTS[table].needs if need != "offers" or "published_results" not in held]


def cleared_auctions(run: StoredRun) -> list[str]:
    return [auction for auction in AUCTIONS if auction in run.read("capacity_prices")["auction"]]
