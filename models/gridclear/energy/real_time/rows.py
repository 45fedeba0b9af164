"""One interval's rows of a table, kept as arrays. Making a frame of each would take a quarter of a day's time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

Rows = dict[str, np.ndarray]


def rows(count: int, /, **columns: Any) -> Rows:
    """A single value fills its column."""
    return {
        name: values if isinstance(values, np.ndarray) else np.full(count, values, _kind(values))
        for name, values in columns.items()
    }


def _kind(value: object) -> type | None:
    return object if isinstance(value, str) else None


def texts(values: Sequence[str | None] | pl.Series) -> np.ndarray:
    return np.array(list(values), dtype=object)


def as_frame(parts: Sequence[Rows]) -> pl.DataFrame:
    """NaN becomes an empty cell."""
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return pl.DataFrame(
        pl.Series(name, values.tolist(), pl.String)
        if values.dtype == object
        else pl.Series(name, values, nan_to_null=True)
        for name, values in columns.items()
    )
