"""The parts of a report."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl
from markupsafe import Markup

from gridclear_pipelines.reports.words import usd


@dataclass(frozen=True)
class Grid:
    titles: list[str]
    rows: list[list[str]]
    numeric: list[bool]


@dataclass(frozen=True)
class Figure:
    title: str
    note: str
    chart: Markup
    wide: bool = False


@dataclass
class Section:
    title: str
    lead: str
    headlines: dict[str, str] = field(default_factory=dict)
    tree: list[tuple[int, str, float, str, bool]] = field(default_factory=list)  # depth, name, share, text, marked
    figures: list[Figure] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)
    answer: list[str] = field(default_factory=list)  # sentences that come first, in larger type


def grid(frame: pl.DataFrame, titles: Mapping[str, str] | None = None) -> Grid:
    """With `titles`, only those columns. Dollars are whole, MW have one decimal, and other figures two."""
    frame = frame.select(list(titles or frame.columns))

    def shown(name: str, value: object) -> str:
        if isinstance(value, float):
            decimals = {"usd": 0, "mw": 1, "mwh": 1, "days": 4, "lolh": 4, "factor": 4}.get(name.rpartition("_")[2], 2)
            return f"{value:z,.{decimals}f}"
        return "" if value is None else f"{value:,}" if type(value) is int else str(value)

    cells = [[shown(name, value) for name, value in row.items()] for row in frame.iter_rows(named=True)]
    return Grid(list((titles or {}).values()) or frame.columns, cells, [dtype.is_numeric() for dtype in frame.dtypes])


def dollars(amount: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(amount) >= size:
            return f"{usd(amount / size, 2)} {word}"
    return usd(amount)
