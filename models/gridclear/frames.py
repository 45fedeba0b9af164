"""Guards for the tables that callers hand to a market function."""

from collections.abc import Mapping
from functools import lru_cache

import polars as pl

from gridclear.errors import InputError

EASTERN = "America/New_York"  # the zone of a time that names none

Types = Mapping[str, pl.DataType | type[pl.DataType]]


def conform(frame: pl.DataFrame | None, name: str, required: Types, optional: Types | None = None) -> pl.DataFrame:
    """Just the named columns, in their types. An absent optional column is null; an absent table has no rows."""
    types = {**required, **(optional or {})}
    if frame is None:
        return _no_rows(tuple(types.items())).clone()
    schema = frame.schema
    if missing := [column for column in required if column not in schema]:
        raise InputError(f"{name} lacks the column {', '.join(missing)}")
    columns = []
    for column, dtype in types.items():
        series = frame[column] if column in schema else _nulls(dtype, len(frame)).alias(column)
        try:
            if isinstance(series.dtype, pl.Datetime) and series.dtype.time_zone is None:
                series = series.dt.replace_time_zone(EASTERN)
            columns.append(series if series.dtype == dtype else series.cast(dtype))
        except pl.exceptions.PolarsError as error:
            raise InputError(f"{name}: column {column} holds {series.dtype} that cannot be read as {dtype}") from error
        if column in required and series.null_count():
            raise InputError(f"{name}: column {column} has an empty cell")
    return pl.DataFrame(columns)


@lru_cache(maxsize=64)
def _no_rows(types: tuple[tuple[str, pl.DataType], ...]) -> pl.DataFrame:
    return pl.DataFrame(schema=dict(types))


@lru_cache(maxsize=32)
def _nulls(dtype: pl.DataType, count: int) -> pl.Series:
    return pl.Series(dtype=dtype).extend_constant(None, count)


def refuse(frame: pl.DataFrame, name: str, rules: Mapping[str, pl.Expr], shown: pl.DataFrame | None = None) -> None:
    """Raise for the first rule that a row breaks. Each expression is true where its rule is broken."""
    broken = frame.select(where.any().alias(rule) for rule, where in rules.items()).row(0, named=True)
    for rule, where in rules.items():
        if broken[rule]:
            row = (frame if shown is None else shown).row(frame.select(where.arg_true().first()).item(), named=True)
            cells = ", ".join(f"{column}={value!r}" for column, value in row.items() if value is not None)
            raise InputError(f"{name}: {rule} ({cells})")


def not_amount(*columns: str) -> pl.Expr:
    """True where a column is negative, infinite or not a number."""
    return pl.any_horizontal((pl.col(column) < 0) | ~pl.col(column).is_finite() for column in columns)


def repeated(*key: str) -> pl.Expr:
    """True where the key equals that of the row above: for tables sorted by it."""
    return pl.all_horizontal(pl.col(column) == pl.col(column).shift() for column in key)
