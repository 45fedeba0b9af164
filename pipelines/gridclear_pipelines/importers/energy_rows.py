"""What the energy importers share."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import polars as pl

from gridclear.errors import InputError
from gridclear_pipelines.cases.limits import MOST_PERIODS, MOST_ROWS
from gridclear_pipelines.importers.imported import Imported
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.frames import schema_of


class EnergyRows:
    def __init__(self, title: str, periods: float = 1) -> None:
        if not 1 <= periods <= MOST_PERIODS or periods % 1:
            raise InputError(f"has {periods:g} periods, and a case has a whole number from 1 to {MOST_PERIODS:,}")
        self.out, self.periods = Imported(title), int(periods)
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.left_out: set[str] = set()

    def add(self, table: str, **row: Any) -> None:
        if len(self.rows[table]) >= MOST_ROWS:
            raise InputError(f"would give more than {MOST_ROWS:,} rows of {table}")
        self.rows[table].append(row)

    def series(self, values: Any, name: str) -> list[Any]:
        if not isinstance(values, list):
            return [values] * self.periods
        if len(values) != self.periods:
            raise InputError(f"gives {name} for {len(values)} periods, and not {self.periods}")
        return values

    def add_series(self, table: str, keys: dict[str, Any], **columns: Any) -> None:
        """A row for each period, or one for all where no column is a list."""
        if not any(isinstance(values, list) for values in columns.values()):
            self.add(table, **keys, **columns)
            return
        full = {
            name: self.series(values, f"{name} of {next(iter(keys.values()), table)}")
            for name, values in columns.items()
        }
        for period in range(self.periods):
            self.add(table, **keys, period=period + 1, **{name: values[period] for name, values in full.items()})

    def add_cost_points(self, unit_id: str, points: Sequence[tuple[float, float]], period: int | None = None) -> float:
        """Offer steps from points of MW and hourly cost. Returns the no-load cost that makes the first point exact."""
        steps = [
            (right, (high - low) / (right - left))
            for (left, low), (right, high) in pairwise(points)
            if right > left + 1e-9
        ]
        steps, last = steps or [(points[0][0], 0.0)], -float("inf")
        for mw, price in steps:
            # Rounding in a file can make a straight curve dip. A real dip is kept, for the checks to refuse.
            last = max(price, last) if price > last - 1e-4 * max(abs(last), 1e-3) or last == -float("inf") else price
            self.add("energy_offers", unit_id=unit_id, period=period, mw=mw, price=last)
        return points[0][1] - steps[0][1] * points[0][0]

    def note_unread(self, fields: Iterable[str], read: Iterable[str], where: str) -> None:
        self.left_out |= {f"{field} ({where})" for field in set(fields) - set(read)}

    def finish(self) -> Imported:
        for name, rows in self.rows.items():
            table, used = INPUTS[name], {key for row in rows for key, value in row.items() if value is not None}
            kept = {
                key: dtype
                for key, dtype in schema_of(table).items()
                if key in used or any(c.name == key and c.required for c in table.columns)
            }
            self.out.tables[name] = pl.DataFrame(
                [_column(key, dtype, [row.get(key) for row in rows]) for key, dtype in kept.items()]
            )
        if self.left_out:
            self.out.warnings.append(f"not modelled, and left out: {'; '.join(sorted(self.left_out))}")
        return self.out


def _column(name: str, dtype: pl.DataType, values: list[Any]) -> pl.Series:
    return pl.Series(
        name, [None if value is None else float(value) for value in values] if dtype == pl.Float64 else values, dtype
    )
