"""Result tables as arrays by name and period, and the cells of such arrays as violations."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats
from gridclear.violations import Violation

MW = 2e-3
PRICE = 5e-3

_MOST = 100  # of each kind


def as_array(table: pl.DataFrame, names: pl.Series, column: str, periods: int, absent: float = np.nan) -> Floats:
    """`names` is called what the table's key is."""
    rows = table.join(names.to_frame().with_row_index("place"), on=names.name).filter(
        pl.col("period").is_between(1, periods)
    )
    found = np.full((len(names), periods), absent, dtype=np.float64)
    found[rows["place"].to_numpy(), rows["period"].to_numpy() - 1] = rows[column].cast(pl.Float64).to_numpy()
    return found


def cells(rule: str, names: pl.Series | Sequence[str], broken: Bools, detail: str) -> list[Violation]:
    return [
        (rule, names[row], f"{detail} in period {period + 1}") for row, period in np.argwhere(broken)[:_MOST].tolist()
    ]


def shifted(values: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Each cell's value a period before."""
    return np.column_stack([first, values[:, :-1]])


def differences(
    rule: str, name: str, published: pl.DataFrame, due: pl.DataFrame, by: Sequence[str] = (), within: float = PRICE
) -> list[Violation]:
    """Where a table is not what it should be, in the columns of `due`. Rows are matched in order, or by `by`."""
    if len(published) != len(due):
        return [("complete", name, f"has {len(published)} rows, and should have {len(due)}")]
    published, due = (table.sort(by) if by else table for table in (published, due))
    found: list[Violation] = []
    for column in due:
        told = published[column.name]
        if column.dtype.is_float():
            same = np.isclose(told.cast(pl.Float64).to_numpy(), column.to_numpy(), 1e-7, within, equal_nan=True)
        else:
            same = told.eq_missing(column).to_numpy()
        for row in np.flatnonzero(~same)[:_MOST].tolist():
            subject = " ".join(str(due[key][row]) for key in by) or f"row {row + 1}"
            found.append((rule, subject, f"has {column.name} {told[row]} in {name}, and should have {column[row]}"))
    return found
