"""A case that can be loaded, changed and run."""

import html
import io
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

import polars as pl

from gridclear.errors import GridclearError, InputError
from gridclear_pipelines.cases.case import case_path, read_case
from gridclear_pipelines.cases.case_reading import CaseReading
from gridclear_pipelines.cases.file_names import resembles
from gridclear_pipelines.cases.question import QUESTION, as_question
from gridclear_pipelines.cases.settings_file import SETTINGS_FILE, declared_settings
from gridclear_pipelines.cases.writing import with_settings, write_case
from gridclear_pipelines.examples import EXAMPLES, write_example
from gridclear_pipelines.notebook.run import Run
from gridclear_pipelines.reports.text import as_table, printable
from gridclear_pipelines.steps.engine.execution import Execution
from gridclear_pipelines.steps.engine.scopes import WHAT_IF, WHOLE_CASE, Scope
from gridclear_pipelines.store.cache import MemoryCache
from gridclear_pipelines.store.publishing import write_files
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.findings import Finding, Problem, describe, nearest

_CACHE = MemoryCache()


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """Tables and settings. It never changes: each `with_` method returns a new case."""

    _files: Mapping[str, bytes]
    _name: str
    _loaded: CaseReading | None = None  # while it is still the case on disk
    _about_folder: list[Finding] = field(default_factory=list)  # what was wrong with the files that were not kept
    _changed: frozenset[str] = frozenset()

    @classmethod
    def load(cls, path: str | Path) -> "Case":
        """Read a case folder, or one workbook. Its problems are reported when it is run."""
        read = read_case(case_path(Path(path).expanduser()))
        others = {file.name for file in (read.path.iterdir() if read.path and read.path.is_dir() else ())}
        others -= {name.partition("/")[0] for name in read.contents}
        about = [replace(own, problems=[p for p in own.problems if _is_about(p, others)]) for own in read.findings]
        return cls(read.contents, read.default_name, read, [own for own in about if own.problems])

    @classmethod
    def example(cls, name: str) -> "Case":
        if name not in EXAMPLES:
            raise InputError(f"there is no example {name!r}: choose from {', '.join(EXAMPLES)}")
        with tempfile.TemporaryDirectory() as folder:
            write_example(name, Path(folder, name))
            return replace(cls.load(Path(folder, name)), _loaded=None)

    @cached_property
    def _reading(self) -> CaseReading:
        if self._loaded:
            return self._loaded
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder), self._files)
            read = read_case(Path(folder))
        return replace(read, path=None, default_name=self._name, findings=[*read.findings, *self._about_folder])

    @property
    def name(self) -> str:
        return self._reading.name

    @property
    def tables(self) -> list[str]:
        return [name for name in INPUTS if name in self._reading.file_names]

    @property
    def settings(self) -> dict[str, Any]:
        """By their dotted names, defaults included."""
        settings = self._reading.settings
        return {name: attrgetter(name)(settings) for name, _ in declared_settings()}

    def __getitem__(self, name: str) -> pl.DataFrame:
        """With every declared column. A table that the case lacks has no rows."""
        if name not in INPUTS:
            raise KeyError(f"a case has no table {name!r}{nearest(name, INPUTS)}")
        read = self._reading
        # A cell that could not be read is empty here, and a change built on that would lose it without a word.
        if name in read.file_names and (not read.has(name) or read.readings[name].errors):
            raise InputError("\n".join(describe(read.placed(found) for found in read.findings if found.blocks)))
        return read.table(name).drop("source_row")

    def with_tables(self, **tables: Any) -> "Case":
        """Add or replace tables, given as Polars or pandas frames. None removes one."""
        for name in tables.keys() - INPUTS.keys():
            raise InputError(f"a case has no table {name!r}{nearest(name, INPUTS)}")
        held = self._reading.file_names
        dropped = {held[name] for name in tables if name in held}
        # A workbook's other sheets become files of their own.
        tables = {name: self[name] for name, file in held.items() if file in dropped and name not in tables} | tables
        files = {name: own for name, own in self._files.items() if name.partition("/")[0] not in dropped}
        files |= {f"{name}.parquet": _parquet(name, frame) for name, frame in tables.items() if frame is not None}
        still = [
            replace(own, problems=[p for p in own.problems if resembles(str(p.file_name)) not in tables])
            for own in self._about_folder
        ]
        return Case(files, self._name, None, still, self._changed.union(tables))

    def with_settings(self, settings: Mapping[str, Any]) -> "Case":
        """Such as {"capacity.price_cap": 400}. None unsets one."""
        known = dict(declared_settings())
        for name in settings.keys() - known.keys():
            raise InputError(f"the setting {name} is unknown{nearest(name, known)}")
        text = with_settings(self._files.get(SETTINGS_FILE, b""), settings)
        return replace(self, _files={**self._files, SETTINGS_FILE: text}, _loaded=None)

    def run(self, solver: str = "auto") -> Run:
        """Check, clear and verify. Nothing is stored. A refusal raises InputError, with every problem."""
        return self._run(WHOLE_CASE, solver)

    def whatif(
        self,
        *,
        load: Mapping[str, float | str] | None = None,
        add: Mapping[str, float | str] | None = None,
        remove: Mapping[str, float] | None = None,
        retire: str | Iterable[str] = (),
        cetl: Mapping[str, float] | None = None,
        no_collar: bool = False,
        solver: str = "auto",
    ) -> Run:
        """Clear the BRA as it is and as changed, as `gridclear whatif` does. The results are the scenario_ tables.

        Amounts are MW by zone or area. A load may be a share, "3%", and added MW may have a price, "500@120".
        """
        amounts = {"load": load, "add": add, "remove": remove, "cetl": cetl}
        flags = [(flag, f"{place}={mw}") for flag, own in amounts.items() for place, mw in (own or {}).items()]
        flags += [("retire", name) for name in ([retire] if isinstance(retire, str) else retire)]
        asked = self.with_settings({QUESTION: as_question(flags, no_collar=no_collar), **WHAT_IF.settings})
        return asked._run(WHAT_IF, solver)

    def _run(self, scope: Scope, solver: str) -> Run:
        execution = Execution(self._reading, _CACHE, scope, solver)
        execution.run_all()
        lines = describe(execution.findings, most_warnings=10)
        if execution.status != "succeeded":
            kind = InputError if execution.status == "rejected" else GridclearError
            raise kind("\n".join([f"{self.name}: {execution.message}", *lines]))
        if lines:
            warnings.warn("\n".join(lines), stacklevel=3)
        return Run(execution)

    def save(self, path: str | Path) -> None:
        """Write a new case folder. Tables that were changed become CSV, and the other files are as they were."""
        folder = Path(path).expanduser()
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} is not empty, so nothing was written: name a new folder")
        read = self._reading
        plain = [n for n in self._changed if read.has(n) and not read.readings[n].errors + read.readings[n].warnings]
        write_files(folder, {n: own for n, own in self._files.items() if n.removesuffix(".parquet") not in plain})
        write_case(folder, {name: _filled(name, self[name]) for name in plain}, {})

    def __repr__(self) -> str:
        read = self._reading
        stated = [f"{name} = {value}\n" for name, value, source in read.settings_reading.rows() if source != "default"]
        sizes = as_table(["table", "rows"], [(name, len(read.table(name))) for name in self.tables])
        errors = describe(read.placed(finding) for finding in read.findings if finding.blocks)
        return printable("\n".join([f"Case {self.name}\n", "".join(stated), sizes, *errors]).rstrip())

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


def _is_about(problem: Problem, files: set[str]) -> bool:
    return str(problem.file_name).partition(" (sheet ")[0].removesuffix("/") in files


def _parquet(name: str, frame: Any) -> bytes:
    buffer = io.BytesIO()
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        frame = frame.lazy().collect()
    elif hasattr(frame, "reset_index"):
        try:
            frame = pl.from_pandas(frame.reset_index(drop=not any(frame.index.names)))
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} has a column of mixed types: {error}") from error
    else:
        raise InputError(f"{name} must be a Polars or pandas table, not {type(frame).__name__}")
    frame.drop("source_row", strict=False).write_parquet(buffer, compression="lz4")
    return buffer.getvalue()


def _filled(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(column.name for column in INPUTS[name].columns if column.required or frame[column.name].count())
