"""Each unit's limits and cost, day-ahead."""

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats
from gridclear.energy.day_ahead.model.storage import TARGET_PENALTY
from gridclear.energy.day_ahead.results import MISSED
from gridclear.energy.fleet import Fleet
from gridclear.energy.inputs import Inputs
from gridclear.energy.verify.cells import MW, as_array, cells, differences, shifted
from gridclear.violations import Violation


class UnitChecks:
    def __init__(self, inputs: Inputs, fleet: Fleet, dispatch: pl.DataFrame, missed: pl.DataFrame | None) -> None:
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
        self.missed = pl.DataFrame(schema=MISSED) if missed is None else missed
        own = fleet.storage
        reach_mwh = own.initial_mwh + own.charge_mw * own.charge_efficiency * fleet.hours * (~fleet.outage).sum(axis=1)
        self.target_mwh = np.minimum(own.final_mwh, reach_mwh)
        self.target_price = TARGET_PENALTY * inputs.settings.load_penalty * own.discharge_efficiency

    def figure(self, column: str, default: float = np.inf) -> Floats:
        return self.fleet.figure(column, default)[:, None]

    def _cells(self, rule: str, broken: Bools, detail: str) -> list[Violation]:
        return cells(rule, self.names, broken, detail)

    @cached_property
    def room_mw(self) -> tuple[Floats, Floats, Floats]:
        """How much further output could have risen into each period, fallen into it, and stood higher in it."""
        fleet, mw, both = self.fleet, self.mw, self.on & self.was_on
        first_mw = np.maximum(fleet.figure("initial_mw", np.nan), fleet.min_mw[:, 0])
        rise_mw, floor_rise_mw = mw - shifted(mw, first_mw), fleet.min_mw - shifted(fleet.min_mw, fleet.min_mw[:, 0])
        up_mw = np.maximum(self.figure("ramp_up_mw") * fleet.hours, floor_rise_mw) - rise_mw - self.reserve_mw
        down_mw = (
            np.fmax(
                np.maximum(self.figure("ramp_down_mw") * fleet.hours, -floor_rise_mw),
                shifted(fleet.max_mw, first_mw) - fleet.max_mw,
            )
            + rise_mw
        )
        stops = np.column_stack([(self.was_on & ~self.on & ~fleet.outage)[:, 1:], mw[:, 0] * 0 > 0])
        top_mw = np.minimum(
            np.where(self.was_on, np.inf, self.figure("startup_mw")),
            np.where(stops, self.figure("shutdown_mw"), np.inf),
        )
        up_mw, down_mw = (np.where(both & ~np.isnan(room), room, np.inf) for room in (up_mw, down_mw))
        return up_mw, down_mw, np.clip(top_mw, fleet.min_mw, fleet.max_mw) * self.on - mw - self.reserve_mw

    def limits(self) -> Iterator[Violation]:
        fleet, (up_mw, down_mw, top_mw) = self.fleet, self.room_mw
        yield from self._cells("unit_limits", (top_mw < -MW), "is over its maximum, start-up or shut-down limit")
        yield from self._cells("unit_limits", self.mw < fleet.min_mw * self.on - MW, "is under its minimum")
        yield from self._cells(
            "unit_limits",
            (self.reserve_mw < -MW) | (self.reserve_mw > fleet.most_reserve_mw[:, None] + MW),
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
                    "unit_limits", (so_far > self.figure(column) + MW * periods) & (used > 0), f"is over its {column}"
                )

    def times_and_costs(self) -> Iterator[Violation]:
        fleet, start_usd = self.fleet, np.zeros(self.on.shape)
        limited = np.isfinite(np.minimum(self.figure("max_energy_mwh"), self.figure("max_starts")))
        limited |= self.stores | fleet.table["plant"].is_not_null().to_numpy()[:, None]
        told, idle = self.missed.filter(limit_name="must_run").with_columns(on=1), fleet.forced[0] & ~self.on
        excused = (as_array(told, self.names, "on", self.inputs.periods, 0) > 0) & limited & idle
        yield from self._cells("minimum_times", idle & ~excused, "must run, and is off")
        if excused.sum() != len(self.missed.filter(pl.col("limit_name").ne_missing("final_mwh"))):
            yield "minimum_times", "missed_limits", "excuses a unit that needs no excuse, or has none"
        for row, name in enumerate(self.names):
            state, length, period = bool(fleet.initial[row] > 0), abs(fleet.initial[row]), 0
            for now_on, run in groupby(self.on[row].tolist()):
                if now_on != state:
                    if now_on:
                        early_hours = max(
                            fleet.min_down_hours[row] - length * fleet.hours,
                            fleet.lead_hours[row] - period * fleet.hours,
                        )
                        kind = max((fleet.start_lag[row] <= length + 1e-9).sum() - 1, 0)
                        start_usd[row, period] = fleet.start_usd[row, kind]
                    else:
                        stopped = fleet.outage[row, period] or excused[row, period]
                        early_hours = (fleet.min_run_hours[row] - length * fleet.hours) * (not stopped)
                    if early_hours > 1e-9:
                        yield (
                            "minimum_times",
                            name,
                            f"{'starts' if now_on else 'stops'} too soon in period {period + 1}",
                        )
                    state, length = now_on, 0
                count = len(list(run))
                length, period = length + count, period + count
        yield from self._plants(start_usd)
        hourly_usd = (fleet.no_load_usd + fleet.curves.cost_usd(self.mw)) * self.on - self.charge_mw * self.figure(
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
        own, hours, drain = self.fleet.storage, self.fleet.hours, 1 / self.figure("discharge_efficiency", 1)
        flow_mw = self.charge_mw * own.charge_efficiency[:, None] - self.mw * drain
        level_mwh = own.initial_mwh[:, None] + flow_mw.cumsum(axis=1) * hours
        sound = (
            (np.abs(level_mwh - self.level_mwh) < MW)
            & (level_mwh - self.reserve_mw * drain * hours > own.least_mwh[:, None] - MW)
            & (level_mwh < own.size_mwh[:, None] + MW)
            & (self.charge_mw < own.charge_mw[:, None] + MW)
            & (self.charge_mw > -MW)
        )
        yield from self._cells(
            "storage", np.where(self.stores, ~sound, ~np.isnan(self.level_mwh)), "breaks its limits on charge"
        )
        short_mwh = (own.final_mwh - level_mwh[:, -1]) * self.stores[:, 0] * (not self.inputs.ahead)
        due = pl.DataFrame({"unit_id": self.names, "period": self.inputs.periods, "short_mwh": short_mwh})
        told = self.missed.filter(limit_name="final_mwh")
        due = due.filter((pl.col("short_mwh") > MW) | pl.col("unit_id").is_in(told["unit_id"].implode()))
        yield from differences("storage", "missed_limits", told, due, by=("unit_id",))
