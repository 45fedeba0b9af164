"""Each unit's limits, its cost, and whether the price agrees with its offer."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats
from gridclear.energy.fleet import Fleet
from gridclear.energy.inputs import Inputs
from gridclear.energy.verify.cells import MW, PRICE, as_array, cells, shifted
from gridclear.violations import Violation


class UnitChecks:
    def __init__(self, inputs: Inputs, fleet: Fleet, dispatch: pl.DataFrame) -> None:
        self.inputs, self.fleet, self.names = inputs, fleet, fleet.table["unit_id"]
        columns = ("committed", "mw", "reserve_mw", "storage_mwh", "cost_usd")
        on, self.net_mw, self.reserve_mw, self.level_mwh, self.cost_usd = (
            as_array(dispatch, self.names, name, inputs.periods) for name in columns
        )
        self.on: Bools = on > 0
        self.was_on = shifted(self.on, fleet.initial > 0)
        self.stores = fleet.is_kind("storage")[:, None]
        self.charge_mw = np.where(self.stores & ~self.on, -self.net_mw, 0)
        self.mw = self.net_mw + self.charge_mw

    def _figure(self, column: str, default: float = np.inf) -> Floats:
        return self.fleet.figure(column, default)[:, None]

    def _cells(self, rule: str, broken: Bools, detail: str) -> list[Violation]:
        return cells(rule, self.names, broken, detail)

    def _room_mw(self) -> tuple[Floats, Floats, Floats]:
        """How much further output could have risen into each period, fallen into it, and stood higher in it."""
        fleet, mw, both = self.fleet, self.mw, self.on & self.was_on
        first_mw = np.maximum(fleet.figure("initial_mw", np.nan), fleet.min_mw[:, 0])
        rise_mw, floor_rise_mw = mw - shifted(mw, first_mw), fleet.min_mw - shifted(fleet.min_mw, fleet.min_mw[:, 0])
        up_mw = np.maximum(self._figure("ramp_up_mw") * fleet.hours, floor_rise_mw) - rise_mw - self.reserve_mw
        down_mw = (
            np.fmax(
                np.maximum(self._figure("ramp_down_mw") * fleet.hours, -floor_rise_mw),
                shifted(fleet.max_mw, first_mw) - fleet.max_mw,
            )
            + rise_mw
        )
        stops = np.column_stack([(self.was_on & ~self.on & ~fleet.outage)[:, 1:], mw[:, 0] * 0 > 0])
        top_mw = np.minimum(
            np.where(self.was_on, np.inf, self._figure("startup_mw")),
            np.where(stops, self._figure("shutdown_mw"), np.inf),
        )
        up_mw, down_mw = (np.where(both & ~np.isnan(room), room, np.inf) for room in (up_mw, down_mw))
        return up_mw, down_mw, np.clip(top_mw, fleet.min_mw, fleet.max_mw) * self.on - mw - self.reserve_mw

    def limits(self) -> Iterator[Violation]:
        fleet, (up_mw, down_mw, top_mw) = self.fleet, self._room_mw()
        most_reserve_mw = np.where(
            fleet.is_kind("renewable")[:, None], self._figure("reserve_mw", 0), self._figure("reserve_mw")
        )
        yield from self._cells("unit_limits", (top_mw < -MW), "is over its maximum, start-up or shut-down limit")
        yield from self._cells("unit_limits", self.mw < fleet.min_mw * self.on - MW, "is under its minimum")
        yield from self._cells(
            "unit_limits",
            (self.reserve_mw < -MW) | (self.reserve_mw > most_reserve_mw + MW),
            "holds reserve that it cannot",
        )
        yield from self._cells("unit_limits", fleet.outage & (self.on | (self.charge_mw > MW)), "runs during an outage")
        yield from self._cells("ramps", (up_mw < -MW) | (down_mw < -MW), "moves faster than its ramp")
        periods = self.on.shape[1]
        day = self.inputs.day_of_period
        for column, used in (("max_energy_mwh", self.mw * fleet.hours), ("max_starts", 1.0 * (self.on & ~self.was_on))):
            for number in np.unique(day):
                so_far = (used * (day == number)).cumsum(axis=1)
                yield from self._cells(
                    "unit_limits", (so_far > self._figure(column) + MW * periods) & (used > 0), f"is over its {column}"
                )

    def times_and_costs(self) -> Iterator[Violation]:
        fleet, start_usd = self.fleet, np.zeros(self.on.shape)
        lead = fleet.figure("startup_hours", 0) / fleet.hours
        min_run, min_down = fleet.min_run_hours / fleet.hours, fleet.min_down_hours / fleet.hours
        for row, name in enumerate(self.names):
            state, length, period = bool(fleet.initial[row] > 0), abs(fleet.initial[row]), 0
            for now_on, run in groupby(self.on[row].tolist()):
                count = len(list(run))
                if now_on != state:
                    least = min_down[row] if now_on else min_run[row] * (not fleet.outage[row, period])
                    if length < least - 1e-9 or (now_on and period < lead[row] - 1e-9 and fleet.initial[row] < 0):
                        yield (
                            "minimum_times",
                            name,
                            f"{'starts' if now_on else 'stops'} too soon in period {period + 1}",
                        )
                    start_usd[row, period] = (
                        now_on * fleet.start_usd[row, max((fleet.start_lag[row] <= length + 1e-9).sum() - 1, 0)]
                    )
                    state, length = now_on, 0
                if not now_on and fleet.must_run[row].any():
                    rested = length + np.arange(count) >= min_down[row] - 1e-9
                    due = (fleet.must_run[row] & ~fleet.outage[row] & (np.arange(len(self.on[row])) >= lead[row]))[
                        period : period + count
                    ]
                    if (due & rested).any():
                        yield (
                            "minimum_times",
                            name,
                            f"must run, and is off in period {period + int((due & rested).argmax()) + 1}",
                        )
                length, period = length + count, period + count
        yield from self._plants(start_usd)
        hourly_usd = (fleet.no_load_usd + fleet.curves.cost_usd(self.mw)) * self.on - self.charge_mw * self._figure(
            "charge_price", 0
        )
        yield from self._cells(
            "cost",
            ~np.isclose(hourly_usd * fleet.hours + start_usd, self.cost_usd, atol=0.01),
            "has a cost that is not its offer's",
        )

    def _plants(self, start_usd: Floats) -> Iterator[Violation]:
        """Puts a transition's cost in place of a start's."""
        moves = {(old, new): usd or 0 for old, new, usd in self.inputs["transitions"].rows()}
        for plant, kind, max_mw, from_grid in self.inputs["plants"].rows():
            rows = np.flatnonzero(self.fleet.table["plant"].eq_missing(plant))
            net_mw = self.net_mw[rows].sum(axis=0, keepdims=True)
            over = net_mw + self.reserve_mw[rows].sum(axis=0) > (np.inf if max_mw is None else max_mw) + MW
            yield from cells(
                "plants", [plant], over | ((net_mw < -MW) & (from_grid is False)), "breaks its connection's limits"
            )
            if kind == "combined_cycle":
                yield from cells(
                    "plants", [plant], self.on[rows].sum(axis=0, keepdims=True) > 1, "is in two configurations"
                )
                for place, period in np.argwhere((self.on & ~self.was_on)[rows]).tolist():
                    row, before = int(rows[place]), self.names.gather(rows[self.was_on[rows, period]]).to_list()
                    if before and (before[0], self.names[row]) in moves:
                        start_usd[row, period] = moves[before[0], self.names[row]]
                    elif before or self.fleet.table["starts_from_off"][row] is False:
                        yield "plants", plant, f"has no way to reach {self.names[row]} in period {period + 1}"

    def storage(self) -> Iterator[Violation]:
        least_mwh = self._figure("min_storage_mwh", 0)
        first_mwh = np.maximum(self._figure("initial_mwh", 0), least_mwh)
        flow_mw = self.charge_mw * self._figure("charge_efficiency", 1) - self.mw / self._figure(
            "discharge_efficiency", 1
        )
        level_mwh, floor_mwh = first_mwh + flow_mw.cumsum(axis=1) * self.fleet.hours, least_mwh + 0 * flow_mw
        floor_mwh[:, -1:] = np.maximum(
            least_mwh, np.where(np.isnan(final := self._figure("final_mwh", np.nan)), first_mwh, final)
        )
        most_mw = np.where(np.isnan(own := self._figure("charge_mw", np.nan)), self._figure("max_mw"), own)
        broken = (
            ~(np.abs(level_mwh - self.level_mwh) < MW)
            | (level_mwh < floor_mwh - MW)
            | (level_mwh > self._figure("storage_mwh", 0) + MW)
        )
        yield from self._cells(
            "storage", self.stores & (broken | (self.charge_mw > most_mw + MW)), "breaks its limits on charge"
        )

    def prices(self, lmp: Floats) -> Iterator[Violation]:
        """Where nothing but its offer holds a unit back, it must not gain by moving."""
        fleet, (up_mw, down_mw, top_mw) = self.fleet, self._room_mw()
        up_next, down_next = (np.column_stack([room[:, 1:], np.full(len(room), np.inf)]) for room in (up_mw, down_mw))
        free = (
            self.on
            & ~self.stores
            & np.isinf(self._figure("max_energy_mwh"))
            & fleet.table["plant"].is_null().to_numpy()[:, None]
        )
        rises = free & (np.minimum.reduce([up_mw, down_next, top_mw]) > 10 * MW)
        falls = free & (np.minimum.reduce([down_mw, up_next, self.mw - fleet.min_mw]) > 10 * MW)
        yield from self._cells(
            "prices",
            rises & (lmp[fleet.bus] > fleet.curves.price_at(self.mw + MW) + PRICE),
            "could sell more under the price",
        )
        yield from self._cells(
            "prices",
            falls & (lmp[fleet.bus] < fleet.curves.price_at(self.mw - MW) - PRICE),
            "sells output that it offers over the price",
        )
