"""How a table is declared. Readers, expectations, DuckDB schemas, templates and docs all derive from these."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Kind = Literal["text", "area", "integer", "number", "boolean", "date", "month", "time"]

_SQL_TYPES: dict[Kind, str] = {
    "text": "VARCHAR",
    "area": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "month": "DATE",
    "time": "TIMESTAMPTZ",
}


@dataclass(frozen=True)
class Column:
    """A `required` column must be present, and filled unless it is `nullable`. `default` fills an empty cell."""

    name: str
    kind: Kind
    description: str
    unit: str = ""
    required: bool = False
    nullable: bool = False
    default: str | float | bool | None = None
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict)  # other ways to write a choice
    at_most: str = ""  # another column of the row
    references: str = ""  # table.column

    @property
    def sql_type(self) -> str:
        return _SQL_TYPES[self.kind]

    @property
    def comment(self) -> str:
        return f"{self.description} [{self.unit}]" if self.unit else self.description


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()  # the tables that a case must hold beside this one
    is_input: bool = False

    @property
    def stored_columns(self) -> tuple[Column, ...]:
        return (*self.columns, SOURCE_ROW) if self.is_input else self.columns


def text(name: str, description: str, **rules: Any) -> Column:
    return Column(name, "text", description, **rules)


def area(name: str, description: str, **rules: Any) -> Column:
    return Column(name, "area", description, **{"references": "ldas.lda", **rules})


def integer(name: str, description: str, **rules: Any) -> Column:
    return Column(name, "integer", description, **rules)


def number(name: str, description: str, unit: str = "", **rules: Any) -> Column:
    return Column(name, "number", description, unit, **rules)


def flag(name: str, description: str, **rules: Any) -> Column:
    return Column(name, "boolean", description, **rules)


def day(name: str, description: str, **rules: Any) -> Column:
    return Column(name, "date", description, **rules)


def time(name: str, description: str, **rules: Any) -> Column:
    return Column(name, "time", description, **rules)


# The upper limits are far above any real figure. They keep the arithmetic exact to the stated tolerances.
def mw(name: str, description: str, unit: str = "MW", **rules: Any) -> Column:
    return number(name, description, unit, **{"low": 0, "high": 10_000_000, **rules})


def price(name: str, description: str, **rules: Any) -> Column:
    return number(name, description, "$/MW-day", **{"low": 0, "high": 1_000_000, **rules})


def usd(name: str, description: str, **rules: Any) -> Column:
    return number(name, description, "$", **rules)


def hours(name: str, description: str, **rules: Any) -> Column:
    return number(name, description, "hours", **{"low": 0, **rules})


def fraction(name: str, description: str, **rules: Any) -> Column:
    return number(name, description, "fraction", **{"low": 0, "high": 1, **rules})


RUN_ID = text("run_id", "The run that this row belongs to.")
SOURCE_ROW = integer("source_row", "The row's number in its file, as a spreadsheet shows it.")
