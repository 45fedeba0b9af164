"""Declared tables as Polars frames."""

import polars as pl

from gridclear.declarations.columns import Table

_TYPES: dict[str, pl.DataType] = {
    "VARCHAR": pl.String(),
    "BIGINT": pl.Int64(),
    "DOUBLE": pl.Float64(),
    "BOOLEAN": pl.Boolean(),
    "DATE": pl.Date(),
    "TIMESTAMPTZ": pl.Datetime("us", "UTC"),
}


def schema_of(table: Table) -> pl.Schema:
    return pl.Schema({column.name: _TYPES[column.sql_type] for column in table.stored_columns})


def empty(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema=schema_of(table))


def as_declared(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """The declared columns, in order and in their types. A missing one is a fault in the code, and raises."""
    schema = schema_of(table)
    return frame.select(schema.names()).cast(schema)
