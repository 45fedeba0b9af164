"""The energy markets' tables and settings, and the periods that a run covers."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from gridclear import declarations
from gridclear.arrays import Floats, Ints
from gridclear.energy.locations import Locations
from gridclear.errors import InputError
from gridclear.frames import EASTERN, conform

Tables = Mapping[str, pl.DataFrame]

BASE_MVA = 100
MOST_CELLS = 100_000_000  # in any one array, such as that of offer steps by period

_TYPES: dict[str, pl.DataType] = {
    "text": pl.String(),
    "integer": pl.Int64(),
    "number": pl.Float64(),
    "boolean": pl.Boolean(),
    "time": pl.Datetime("us", "UTC"),
}
_SORTED = ("buses", "branches", "units", "interfaces", "contingencies", "plants")


@dataclass(frozen=True, kw_only=True)
class EnergySettings:
    """As the energy section of case.toml: docs/tables.md says what each means."""

    contingencies: Literal["none", "all", "listed"] = "none"
    rating_scale: float = 1.0
    start: datetime | None = None
    day: date | None = None
    period_minutes: int = 60
    schedule_selection: Literal["package_a", "package_b", "status_quo"] = "package_a"
    emergency: bool = False
    mip_gap: float = 0.001
    time_limit_s: float = 600
    load_penalty: float = 10_000
    line_penalty: float = 2_000
    reserve_penalty: float = 850
    real_time: bool = False
    look_ahead_minutes: int = 5
    seed: int = 0
    first_interval: int = 1
    last_interval: int | None = None
    losses: bool = False
    look_ahead_hours: int = 0


class Inputs:
    """Every table in its types and in key order, so that no result depends on the order of rows."""

    def __init__(self, tables: Tables, settings: EnergySettings, *, looking_ahead: bool = False) -> None:
        """With `looking_ahead`, the periods run on into the hours that are cleared but not kept."""
        self.settings, self.hours = settings, settings.period_minutes / 60  # of one period
        self._tables = {}
        self._names: dict[str, pl.Enum] = {}
        for declared in declarations.TABLES:
            name, (required, optional) = (
                declared.name,
                (
                    {column.name: _TYPES[column.kind] for column in declared.columns if column.required == wanted}
                    for wanted in (True, False)
                ),
            )
            table = conform(tables.get(name), name, required, optional)
            self._tables[name] = (
                table.sort(table.columns[0], maintain_order=True) if len(table) > 1 and name in _SORTED else table
            )
        last = max(
            int(figures(table, "period", 1).max(initial=1))
            for table in self._tables.values()
            if "period" in table.columns
        )
        self.first, self.kept, self.start = _window(settings, last)
        ahead = settings.look_ahead_hours * 60 // settings.period_minutes * (settings.day is not None)
        self.ahead = ahead if last == 1 else min(ahead, last - (self.first + self.kept - 1))  # periods
        self.periods = self.kept + self.ahead * looking_ahead
        timeless = sum(table["period"].null_count() for table in self._tables.values() if "period" in table.columns)
        require_size(
            "the tables by period",
            5
            * self.periods
            * (timeless + sum(len(self[name]) for name in ("buses", "branches", "units")))
            * (1 + 11 * settings.real_time),
        )

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self._tables[name]

    def number(self, names: pl.Series, table: str) -> Ints:
        """Each name's row in `table`, and -1 for none."""
        if not names.count():
            return np.full(len(names), -1)
        if table not in self._names:
            self._names[table] = pl.Enum(self[table].to_series().unique(maintain_order=True))
        rows = places(names, self._names[table])
        if (rows < 0).sum() > names.null_count():
            raise InputError(f"{names.name} {names.filter(rows < 0).drop_nulls()[0]!r} is not in {table}")
        return rows

    def by_period(self, table: pl.DataFrame, rows: Ints, column: str, usual: Floats) -> Floats:
        """`usual` for each row and period, replaced by the table's figures: first those with no period."""
        found = (
            np.broadcast_to(usual.reshape(len(usual), -1), (len(usual), self.periods)).astype(np.float64)
            if len(usual)
            else np.zeros((0, self.periods))
        )
        if table.is_empty():
            return found
        values, period = table[column].to_numpy().astype(np.float64), table["period"].fill_null(0).to_numpy()
        stated, place = ~np.isnan(values) & (rows >= 0), period - self.first
        always, own = stated & (period == 0), stated & (period > 0) & (place >= 0) & (place < self.periods)
        found[rows[always]] = values[always, None]
        found[rows[own], place[own]] = values[own]
        return found

    def each_period(self, table: pl.DataFrame) -> pl.DataFrame:
        """A row for each period of the run, numbered from 1. A row with no period is repeated in each."""
        if table.is_empty():
            return table
        if self.periods == 1 and not table["period"].count():
            return table.with_columns(pl.col("period").fill_null(1))
        periods = pl.DataFrame({"period": np.arange(self.periods) + self.first})
        always = table.filter(pl.col("period").is_null()).drop("period").join(periods, how="cross")
        rows = pl.concat(
            [
                always.select(table.columns),
                table.filter(pl.col("period").is_between(self.first, self.first + self.periods - 1)),
            ]
        )
        return rows.with_columns(pl.col("period") - self.first + 1)

    @cached_property
    def bus_count(self) -> int:
        return len(self["buses"])

    @cached_property
    def locations(self) -> Locations:
        """A zone weighs its buses by their fixed demand over the periods that are kept."""
        rows = self.each_period(self["demand"]).filter(pl.col("period") <= self.kept)
        load_mw = np.bincount(self.number(rows["bus"], "buses"), rows["mw"].to_numpy(), self.bus_count)
        return Locations(self["buses"], self["hubs"], load_mw.astype(np.float64))

    @cached_property
    def day_of_period(self) -> Ints:
        """The Eastern calendar day in which each period begins, from 0. With no date, a day is 24 hours."""
        if self.start is None:
            hours = np.arange(self.periods) * self.settings.period_minutes // 60
            return hours // (24 if hours[-1] >= 25 else 25)  # a run of 25 hours is the day the clocks go back
        zone, length = ZoneInfo(EASTERN), timedelta(minutes=self.settings.period_minutes)
        days = np.array([(self.start + period * length).astimezone(zone).toordinal() for period in range(self.periods)])
        return np.asarray(days - days[0])

    def times(self, period: pl.Expr, minutes: int) -> pl.Expr:
        start = pl.lit(self.start, pl.Datetime("us", "UTC"))
        return (start + pl.duration(minutes=(period - 1) * minutes)).alias("interval_start")


def _window(settings: EnergySettings, last: int) -> tuple[int, int, datetime | None]:
    """The first period, the number of periods, and when they begin."""
    zone, length = ZoneInfo(EASTERN), timedelta(minutes=settings.period_minutes)
    start = settings.start and settings.start.replace(tzinfo=settings.start.tzinfo or zone).astimezone(UTC)
    if settings.day is None:
        return 1, last, start
    begins, ends = (datetime.combine(settings.day + timedelta(days), time(), zone).astimezone(UTC) for days in (0, 1))
    first, count = (begins - (start or begins)) // length + 1, (ends - begins) // length
    if start and (first < 1 or first + count - 1 > last or (begins - start) % length):
        raise InputError(
            f"energy.day is {settings.day}, and the tables' {last} periods from {start.astimezone(zone)} do not hold it"
        )
    if not start and last != 1 and not count <= last <= count + timedelta(hours=settings.look_ahead_hours) // length:
        raise InputError(
            f"{settings.day} has {count} periods, and the tables hold {last}: a period is missing, or energy.start is"
        )
    return first, count, begins


def places(names: pl.Series, among: pl.Enum) -> Ints:
    """-1 for a name that is empty or unknown."""
    return np.asarray(np.nan_to_num(names.cast(among, strict=False).to_physical().to_numpy(), nan=-1), dtype=np.intp)


def figures(table: pl.DataFrame, column: str, default: float) -> Floats:
    values = (
        table[column].to_numpy() if table[column].dtype == pl.Float64 else table[column].cast(pl.Float64).to_numpy()
    )
    return np.where(np.isnan(values), default, values)


def require_size(what: str, cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"{what} would fill {cells:,} cells, and the most is {MOST_CELLS:,}: run fewer periods, or a smaller system"
        )
