"""What comes of reading one table."""

from dataclasses import dataclass, field

import polars as pl

from gridclear_pipelines.tables.findings import Problem


@dataclass
class Reading:
    """A cell that cannot be read is null, so that the checks that follow can still report on all the others."""

    frame: pl.DataFrame | None = None
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    absent_columns: set[str] = field(default_factory=set)
    # By column, the words such as NA that were taken for empty, beside source_row. Another table may show one a name.
    blanked: dict[str, pl.DataFrame] = field(default_factory=dict)
