"""The real-time results as arrays by name and step, and whether they are whole."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gridclear.arrays import Bools, Floats
from gridclear.energy.inputs import Tables
from gridclear.energy.real_time.day import Interval, OperatingDay
from gridclear.energy.real_time.events import CASES
from gridclear.energy.real_time.forecast import MINUTES
from gridclear.violations import Violation

_MOST = 100  # violations of each kind


class Record:
    """`ran` marks the steps of this run. Rows of earlier intervals, here or in `earlier`, only say how it began."""

    def __init__(self, day: OperatingDay, results: Tables, earlier: Tables) -> None:
        self.day, self._results, self._earlier = day, results, earlier
        self._first = day.inputs.settings.first_interval
        self.summary = self["real_time_intervals"].sort("period")
        self.continues = len(self.summary) < len(results["real_time_intervals"])
        self.numbers: list[int] = self.summary["period"].to_list()
        self.count = min(max(self.numbers, default=1), day.count)
        self.ran: Bools = np.isin(np.arange(self.count) + 1, self.numbers)

    def __getitem__(self, name: str) -> pl.DataFrame:
        """A table that was left out has no rows."""
        table = self._results.get(name, pl.DataFrame(schema={"period": pl.Int64}))
        table = table.filter(market="real_time") if "market" in table.columns else table
        return table.filter(pl.col("period") >= self._first) if self._first > 1 and "period" in table.columns else table

    def with_earlier(self, name: str) -> pl.DataFrame:
        before = (self._results if self.continues else self._earlier)[name]
        return pl.concat(
            [self[name], before.filter(pl.col("period") < self._first, market="real_time")], how="diagonal_relaxed"
        )

    def by_period(self, name: str) -> dict[int, list[dict[str, Any]]]:
        return {int(number): own for number, own in self[name].rows_by_key("period", named=True).items()}

    def arrays(self, table: pl.DataFrame, key: str, names: Sequence[str | None] | np.ndarray, *columns: str) -> Floats:
        """By column, name and step. NaN where there is no row."""
        found = np.full((len(columns), len(names), self.count), np.nan)
        if len(table):
            places = pl.DataFrame({key: list(names)}, {key: pl.String}).with_row_index("place")
            rows = table.join(places, on=key, nulls_equal=True).filter(pl.col("period").is_between(1, self.count))
            values = rows.select(pl.col(columns).cast(pl.Float64)).to_numpy().T
            found[:, rows["place"].to_numpy(), rows["period"].to_numpy() - 1] = values
        return found

    def flag(self, column: str) -> Bools:
        """Of real_time_intervals, by step."""
        return np.isin(np.arange(self.count) + 1, self.summary.filter(column)["period"].to_numpy())

    def cells(self, rule: str, names: Sequence[str] | np.ndarray, broken: ArrayLike, detail: str) -> list[Violation]:
        return [
            (rule, names[row], f"{detail} in interval {step + 1}")
            for row, step in np.argwhere(np.logical_and(broken, self.ran))[:_MOST].tolist()
        ]

    @cached_property
    def intervals(self) -> list[Interval]:
        return [self.day.interval(number) for number in self.numbers]

    def gaps(self) -> Iterator[Violation]:
        """Each table must have exactly the keys that the inputs call for."""
        day, settings, known = self.day, self.day.inputs.settings, self.numbers
        wanted = range(settings.first_interval, (settings.last_interval or day.count) + 1)
        if known != list(wanted):
            yield "intervals_complete", "real_time_intervals", "does not hold the run's intervals, once each"
            return
        times = pl.DataFrame({"period": known}).with_columns(day.inputs.times(pl.col("period"), MINUTES))
        buses, units = day.inputs["buses"].select("bus"), day.fleet.table.select("unit_id", "bus")
        cases = pl.DataFrame(
            [
                (own.number, name, case == own.approved_case)
                for own in self.intervals
                for case, name in enumerate(CASES)
            ],
            ["period", "load_case", "approved"],
            orient="row",
        )
        zones, needs = (
            pl.DataFrame({"zone": list(own)}, {"zone": pl.String}) for own in (day.zones, day.reserve_zones)
        )
        periods, stores = times.select("period"), day.labels["unit"][day.stores].tolist()
        dispatch = self["dispatch"].join(periods.join(units, how="cross"), on=["period", "unit_id"])
        out = day.outage[
            dispatch["unit_id"].cast(day.names["unit"]).to_physical().to_numpy(), dispatch["period"].to_numpy() - 1
        ]
        active = dispatch.filter(pl.col("committed") | (pl.col("unit_id").is_in(stores) & pl.Series(~out)))
        keys = {
            "real_time_intervals": times.with_columns(meters=pl.lit("given" if day.readings else "simulated")),
            "lmps": times.join(buses, how="cross"),
            "aggregate_lmps": times.join(day.inputs.locations.aggregates, how="cross"),
            "state_estimates": periods.join(buses, how="cross"),
            "dispatch": periods.join(units, how="cross"),
            "branch_flows": periods.join(day.inputs["branches"].select("branch_id"), how="cross"),
            "zone_estimates": periods.join(zones, how="cross"),
            "zone_dispatch_rates": cases.join(zones, how="cross"),
            "dispatch_signals": cases.join(active.select("period", "unit_id"), on="period"),
            "real_time_reserves": periods.join(needs, how="cross"),
            "real_time_transactions": pl.concat(
                own.bids.select("bid_id", "kind", "source_bus", "sink_bus", period=pl.lit(own.number, pl.Int64))
                for own in self.intervals
                if len(own.bids) or own is self.intervals[0]
            ),
        }
        for name, expected in keys.items():
            table = self[name]
            if len(table) != len(expected) or (
                len(table) and not table[expected.columns].sort(pl.all()).equals(expected.sort(pl.all()))
            ):
                yield "intervals_complete", name, "has rows missing, or too many"
        for name, among in (("shortages", keys["state_estimates"]), ("dispatch_constraints", cases)):
            if len(self[name]) and len(self[name].join(among, on=among.columns, how="anti")):
                yield "intervals_complete", name, "has rows that belong to no interval"


def apart(one: ArrayLike, other: ArrayLike, margin: Floats | float) -> Bools:
    """A missing figure is apart from every other."""
    return np.asarray(~(np.abs(np.subtract(one, other)) <= margin))
