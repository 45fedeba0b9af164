"""Read one published run back from its folder."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from gridclear.errors import GridclearError, InputError
from gridclear_pipelines.store.digests import stored_digest
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.tables import PARAMETERS, RUN_TABLES, SHARED_TABLES
from gridclear_pipelines.tables.findings import nearest
from gridclear_pipelines.tables.frames import as_declared, empty

_HOW = ": `gridclear runs` lists them, and `gridclear run CASE` makes one"

CASE = "case"  # the folder in which a run keeps its case's files


@dataclass(frozen=True)
class StoredRun:
    home: Home
    run_id: str

    @classmethod
    def find(cls, home: Home, name: str, *, any_status: bool = False) -> "StoredRun":
        """By its id, its case's name, a unique prefix of its id, or `latest`.

        A case's name and `latest` mean the newest run with results, or failing that the newest. A what-if is not
        its case's own result, so the name means one only if the case has no other.
        """
        home.check_format()
        if name in home.run_ids():
            return cls(home, name)
        runs = cls.newest_first(home, None if name == "latest" else name)
        runs = runs or [cls(home, run_id) for run_id in home.run_ids() if name and run_id.startswith(name)]
        if not runs:
            hint = nearest(name, (run.record["case_name"] for run in cls.newest_first(home)))
            raise InputError(f"there is no run {name!r} in {home.path}{hint or _HOW}")
        if name not in ("latest", runs[0].record["case_name"]) and len(runs) > 1:
            raise InputError(f"{name!r} is the start of {len(runs)} run ids: give more of it")
        runs.sort(key=lambda run: name != "latest" and run.is_whatif)
        return next((run for run in runs if any_status or run.has_results), runs[0])

    @classmethod
    def newest_first(cls, home: Home, case_name: str | None = None) -> list["StoredRun"]:
        """All the runs, or one case's. One whose record is damaged is left for `gridclear verify` to report."""
        runs = []
        for run in (cls(home, run_id) for run_id in home.run_ids()):
            with suppress(GridclearError):
                runs += [run] * (case_name in (None, run.record["case_name"]))
        return sorted(runs, key=lambda run: run.record["started_at"], reverse=True)

    def previous(self) -> "StoredRun":
        """Its case's last run with results before this one."""
        name = self.record["case_name"]
        runs = [run for run in self.newest_first(self.home, name) if run.is_whatif == self.is_whatif]
        if earlier := next((run for run in runs[runs.index(self) + 1 :] if run.has_results), None):
            return earlier
        raise InputError(f"{name} has no run with results before {self.run_id}: name two runs from `gridclear runs`")

    def has(self, table: str) -> bool:
        return bool(self.holders(table))

    def holders(self, table: str) -> list[str]:
        """The runs whose folders hold its rows, in order. `CASE` names the case's files."""
        earlier = self.parts.get(table, []) if table in SHARED_TABLES or table == CASE else []
        stores = not earlier if table == CASE else self._file(self.run_id, table).exists()
        return earlier + [self.run_id] * stores

    @cached_property
    def parts(self) -> dict[str, list[str]]:
        """By table, the earlier runs that store its first rows."""
        return dict(self.read("run_parts").group_by("table_name").agg("stored_in_run_id").iter_rows())

    def read(self, table: str) -> pl.DataFrame:
        """A column that was declared after the run is null."""
        declared = (RUN_TABLES | PARAMETERS)[table]
        frames = [empty(declared)]
        for file in (self._file(run_id, table) for run_id in self.holders(table)):
            try:
                frames.append(pl.read_parquet(file.read_bytes()))
            except FileNotFoundError as error:
                raise GridclearError(f"run {self.run_id} needs {file}, which is missing") from error
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
                raise GridclearError(f"{file} is damaged: {error}") from error
        try:
            return as_declared(declared, pl.concat(frames, how="diagonal")) if frames[1:] else frames[0]
        except pl.exceptions.PolarsError as error:
            raise GridclearError(f"{self._file(self.run_id, table)} is damaged: {error}") from error

    def _file(self, run_id: str, table: str) -> Path:
        return self.home.run_folder(run_id) / f"{table}.parquet"

    @cached_property
    def record(self) -> dict[str, Any]:
        """Its row of runs."""
        if not self.has("runs"):
            raise GridclearError(f"{self.home.run_folder(self.run_id)} is damaged: it has no runs.parquet")
        return self.read("runs").row(0, named=True)

    @property
    def has_results(self) -> bool:
        return bool(self.record["status"] == "succeeded" and self.record["kind"] != "check")

    @property
    def is_whatif(self) -> bool:
        return bool(self.record["kind"] == "whatif")

    def with_results(self) -> "StoredRun":
        if not self.has_results:
            raise InputError(
                f"run {self.run_id} has no results: {self.record['message'] or 'it only checked its case'}"
            )
        return self

    @property
    def case_folder(self) -> Path:
        return self.home.run_folder(self.holders(CASE)[0]) / CASE

    def require_sound_inputs(self) -> None:
        for name, digest in self.read("run_inputs")["file_name", "sha256"].rows():
            file = self.case_folder / name
            if stored_digest(self.case_folder, name) != digest:
                raise GridclearError(f"{file} is not the file that run {self.run_id} read")

    def overrides(self) -> dict[str, str]:
        """What it was given with --set."""
        return self.stated_settings("--set")

    def stated_settings(self, source: str | None = None) -> dict[str, str]:
        """Those that were not left at their defaults, as --set takes them."""
        rows = self.read("run_settings").filter(pl.col("source") == source if source else pl.col("source") != "default")
        return {name: value or "" for name, value in rows["name", "value"].iter_rows()}
