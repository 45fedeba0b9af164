"""A case's verified results, in memory."""

import html
from pathlib import Path

import polars as pl

from gridclear_pipelines.reports.summary import sections, title
from gridclear_pipelines.steps.engine.execution import Execution
from gridclear_pipelines.steps.engine.needs import TABLES
from gridclear_pipelines.steps.engine.record import lineage, publish
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.tables import LINEAGE, RESULTS
from gridclear_pipelines.tables.findings import describe, nearest


class Run:
    """What `Case.run` returns."""

    def __init__(self, execution: Execution) -> None:
        self._execution = execution

    @property
    def tables(self) -> list[str]:
        """The names of the result tables that have rows."""
        return [name for name, frame in self._execution.tables(RESULTS).items() if len(frame)]

    def __getitem__(self, name: str) -> pl.DataFrame:
        """A result, an input as it was read, or a table of the run's record such as check_results."""
        if name in LINEAGE:
            return lineage(self._execution)[name]
        if name not in TABLES:
            raise KeyError(f"there is no table {name!r}{nearest(name, TABLES)}")
        return self._execution.read(name).clone()

    def publish(self, home: str | Path | None = None) -> str:
        """Put the run into the warehouse, and return its id."""
        publish(self._execution, Home.find(home))
        return self._execution.run_id

    def __repr__(self) -> str:
        warnings = "".join(f"{line}\n" for line in describe(self._execution.findings, most_warnings=3))
        parts = [title(self._execution), *(text for text, _ in sections(self._execution)), warnings]
        return "\n".join([*filter(None, parts), f"Tables: {', '.join(self.tables)}"])

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
