"""The units' columns. Each array is by row of the fleet and period, with -1 where there is no column."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.fleet import Fleet
from gridclear.solver import Model


def earlier(columns: Ints, periods: int = 1) -> Ints:
    """Each cell's column so many periods before, or if negative after."""
    moved, count = np.full_like(columns, -1), max(columns.shape[1] - abs(periods), 0)
    if periods >= 0:
        moved[:, columns.shape[1] - count :] = columns[:, :count]
    else:
        moved[:, :count] = columns[:, columns.shape[1] - count :]
    return moved


def read(values: Floats, columns: Ints) -> Floats:
    return np.where(columns >= 0, values[columns], 0)


@dataclass(frozen=True)
class Units:
    model: Model
    fleet: Fleet
    chosen: Ints  # 1 for the unit's schedule. The state before the day is multiplied by it.
    on: Ints
    start: Ints
    stop: Ints
    steps: Ints  # output above the minimum, with a third axis
    step_mw: Floats
    reserve: Ints
    settled: Bools  # on, whatever is decided

    @classmethod
    def add(
        cls, model: Model, fleet: Fleet, *, flat: bool, with_reserve: bool, touch_mw: Sequence[Floats] = ()
    ) -> "Units":
        (forced_on, forced_off), sole = fleet.forced, fleet.table["unit"].is_unique().to_numpy()
        settled, was_on = forced_on & sole[:, None], fleet.initial[:, None] > 0
        stays_on, stays_off = (
            np.append(was_on & sole[:, None], settled[:, :-1], axis=1),
            np.append(~was_on, forced_off[:, :-1], axis=1),
        )
        ends_mw = fleet.min_mw, fleet.max_mw
        width, price, slope = fleet.curves.tangents(*ends_mw, touch_mw) if flat else fleet.curves.pieces(*ends_mw)
        most_reserve_mw = np.minimum(fleet.most_reserve_mw[:, None], fleet.range_mw)
        return cls(
            model,
            fleet,
            model.columns_where("chosen", sole | True, lower=sole, upper=1, integer=True),
            model.columns_where(
                "on",
                ~forced_off,
                cost=fleet.running_cost_usd(~forced_off, fleet.min_mw),
                lower=settled,
                upper=1,
                integer=True,
            ),
            model.columns_where("start", ~forced_off & ~stays_on, cost=fleet.start_usd[:, -1:], upper=1),
            model.columns_where("stop", ~settled & ~stays_off, upper=1),
            model.columns_where(
                "step_mw",
                (width > 1e-9) & ~forced_off[..., None],
                cost=price * fleet.hours,
                curvature=slope * fleet.hours,
                upper=width,
            ),
            width,
            model.columns_where(
                "reserve_mw", (most_reserve_mw > 0) & ~forced_off & with_reserve, upper=most_reserve_mw
            ),
            settled,
        )

    def add_output(self, rows: Ints, factor: ArrayLike = 1.0, *, before: bool = False) -> None:
        """Output above the minimum, in this period or the one before."""
        self.model.add_terms(
            rows[..., None], earlier(self.steps) if before else self.steps, np.asarray(factor)[..., None]
        )

    def add_total(self, rows: Ints, factor: ArrayLike = 1.0) -> None:
        self.add_output(rows, factor)
        self.model.add_terms(rows, self.on, self.fleet.min_mw * np.asarray(factor))

    def output_mw(self, values: Floats) -> Floats:
        return np.asarray(read(values, self.steps).sum(axis=-1) + read(values, self.on) * self.fleet.min_mw)
