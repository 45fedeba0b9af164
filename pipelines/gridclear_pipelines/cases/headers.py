"""Match what people write above a column to the declared columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from gridclear_pipelines.cases.clocks import Clock, clock_of
from gridclear_pipelines.cases.units import is_percent, is_power, is_unit, unit_fits
from gridclear_pipelines.tables import Column, Table

BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
NUMERIC = ("number", "integer")
DATED = ("time", "date", "month")

_UNIT_ENDINGS = ("mw", "mwh", "usd", "hours", "f", "pu", "deg")


def squash(name: str) -> str:
    """A name without its case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Header:
    column: Column
    unit: str = ""  # for a time, its zone and whether it ends an hour
    loose: bool = False  # it gives way to a header that spells the column's name

    def with_unit(self, unit: str) -> "Header":
        return replace(self, unit=f"{self.unit} {unit}".strip())

    @property
    def in_percent(self) -> bool:
        return self.column.unit == "fraction" and is_percent(self.unit)

    @property
    def clock(self) -> Clock:
        return clock_of(self.unit) or Clock()

    @property
    def fault(self) -> str | None:
        if self.column.kind == "time" and clock_of(self.unit) is None:
            return "must be in Eastern time (EPT, EST or EDT) or UTC, and may say hour ending"
        if self.column.kind == "number" and not unit_fits(self.unit, self.column.unit):
            due = self.column.unit if self.column.unit[:2] not in ("va", "as", "") else "the market's own units"
            return f"must be in {due}: convert the figures, and change the unit"
        return None


@cache
def _places(names: tuple[str, ...]) -> dict[str, int]:
    return {squash(name): place for place, name in enumerate(names)}


def match_header(text: str, table: Table) -> Header | None:
    text, places = text[:200], _places(tuple(column.name for column in table.columns))
    plain = squash(text)
    if not any(name[:2] == plain[:2] for name in places):  # most cells that are tried are data
        return None
    columns = {name: table.columns[place] for name, place in places.items()}
    if plain in columns and not re.search("[%€£¢]", text):
        return Header(columns[plain])
    bracketed, name = " ".join(BRACKETED.findall(text)), BRACKETED.sub(" ", text)
    # The name may run on into its unit, as in Price $/MW-day or interval_start_utc.
    for end in reversed([word.end() for word in re.finditer(r"[^\W_]+", name)][:6]):
        start, rest = squash(name[:end]), name[end:]
        unit, loose = f"{rest} {bracketed}".strip(" _"), bool(squash(rest))
        if column := columns.get(start):
            timed = column.kind in DATED and clock_of(rest) is not None
            if not loose or timed or (column.kind in NUMERIC and is_unit(rest)):
                return Header(column, unit, loose)
        elif is_unit(unit):
            named = [columns[start + ending] for ending in _UNIT_ENDINGS if start + ending in columns]
            fitting = [column for column in named if unit_fits(unit, column.unit)]
            if found := fitting or [column for column in named if is_power(unit) and is_power(column.unit)]:
                return Header(found[0], unit, loose=True)
    return None


def known_headers(cells: Sequence[str | None], table: Table) -> int:
    return len({header.column.name for cell in cells[:200] if cell and (header := match_header(cell, table))})
