"""Units as arrays: a row for each of a unit's schedules, and a column for each period.

Both markets read a unit here, so each limit has one meaning, and so has an empty one.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.inputs import Inputs, figures
from gridclear.energy.offers import Curves
from gridclear.errors import InputError

_ON = ["must_run", "self_committed"]


@dataclass(frozen=True)
class Storage:
    """By row of the fleet. The figures mean nothing for a unit of another kind."""

    size_mwh: Floats
    least_mwh: Floats
    initial_mwh: Floats
    final_mwh: Floats
    charge_mw: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats

    def gain_mw(self, net_mw: Floats) -> Floats:
        """How fast the store fills at an output, which is negative while it charges."""
        return np.where(net_mw < 0, -net_mw * self.charge_efficiency, -net_mw / self.discharge_efficiency)


@dataclass(frozen=True)
class Fleet:
    table: pl.DataFrame  # the unit's columns, with `unit`, its row in units, and `schedule`
    hours: float
    bus: Ints
    curves: Curves
    no_load_usd: Floats
    min_mw: Floats
    max_mw: Floats
    must_run: Bools
    outage: Bools
    min_run_hours: Floats
    min_down_hours: Floats
    start_lag: Floats  # in periods, by row and kind of start, from the hottest; infinite past the coldest
    start_usd: Floats
    excused: Bools  # bound to run, but its energy, starts or plant rule that out

    def __len__(self) -> int:
        return len(self.bus)

    def only(self, rows: Ints) -> "Fleet":
        parts: dict[str, Any] = {
            field.name: getattr(self, field.name)[rows] for field in fields(self) if field.name != "hours"
        }
        return replace(self, **parts)

    def figure(self, column: str, default: float) -> Floats:
        return figures(self.table, column, default)

    def is_kind(self, kind: str) -> Bools:
        return (self.table["kind"] == kind).to_numpy()

    def _whole_periods(self, hours: Floats) -> Ints:
        return np.asarray(np.ceil(hours / self.hours - 1e-9).clip(1).astype(np.intp))

    @cached_property
    def min_run(self) -> Ints:
        """The periods that it takes to cover the minimum run time."""
        return self._whole_periods(self.min_run_hours)

    @cached_property
    def min_down(self) -> Ints:
        return self._whole_periods(self.min_down_hours)

    @cached_property
    def lead_hours(self) -> Floats:
        """How long after the run begins it can first be on."""
        return np.asarray(
            (self.figure("startup_hours", 0) - self.figure("notice_hours", 0)).clip(0) * (self.initial < 0)
        )

    @cached_property
    def startup_mw(self) -> Floats:
        """The most output and reserve as it starts. Its minimum comes first, here and in the next."""
        return self.figure("startup_mw", np.inf)

    @cached_property
    def shutdown_mw(self) -> Floats:
        return self.figure("shutdown_mw", np.inf)

    @cached_property
    def hourly_ramps_mw(self) -> tuple[Floats, Floats]:
        """Up, and down."""
        return self.figure("ramp_up_mw", np.inf), self.figure("ramp_down_mw", np.inf)

    @cached_property
    def most_reserve_mw(self) -> Floats:
        stated_mw = self.figure("reserve_mw", np.nan)
        return np.where(np.isnan(stated_mw), np.where(self.is_kind("renewable"), 0, np.inf), stated_mw)

    @cached_property
    def storage(self) -> Storage:
        least_mwh, final_mwh, charge_mw = (
            self.figure("min_storage_mwh", 0),
            self.figure("final_mwh", np.nan),
            self.figure("charge_mw", np.nan),
        )
        initial_mwh = np.maximum(self.figure("initial_mwh", 0), least_mwh)
        return Storage(
            self.figure("storage_mwh", 0),
            least_mwh,
            initial_mwh,
            np.maximum(least_mwh, np.where(np.isnan(final_mwh), initial_mwh, final_mwh)),
            np.where(np.isnan(charge_mw), self.figure("max_mw", 0), charge_mw),
            self.figure("charge_efficiency", 1),
            self.figure("discharge_efficiency", 1),
        )

    @cached_property
    def initial(self) -> Floats:
        """The periods for which it has been on, or if negative off. With no figure, long: on if it must run."""
        unstated = np.where(self.must_run[:, 0] | (self.figure("initial_mw", 0) > 0), 1e6, -1e6)
        return np.where(np.isnan(hours := self.figure("initial_hours", np.nan)), unstated, hours / self.hours)

    @cached_property
    def initial_mw(self) -> Floats:
        """Above its minimum; NaN where it is on at an output that is not stated."""
        return np.where(self.initial > 0, (self.figure("initial_mw", np.nan) - self.min_mw[:, 0]).clip(0), 0)

    @cached_property
    def range_mw(self) -> Floats:
        return self.max_mw - self.min_mw

    def above_minimum_mw(self, limit: str) -> Floats:
        return np.clip(self.figure(limit, np.inf)[:, None] - self.min_mw, 0, self.range_mw)

    @cached_property
    def last_mw(self) -> Floats:
        """The most above its minimum in a period after which it stops. An outage stops it at any output."""
        return np.where(
            np.append(self.outage[:, 1:], self.outage[:, :1] & False, axis=1),
            self.range_mw,
            self.above_minimum_mw("shutdown_mw"),
        )

    @cached_property
    def ramps_mw(self) -> tuple[Floats, Floats]:
        """How far output above the minimum may rise and fall into each period. Limits that move faster come first."""
        up_mw, down_mw = (mw[:, None] * self.hours for mw in self.hourly_ramps_mw)
        shift_mw, range_before = (
            np.diff(self.min_mw, prepend=self.min_mw[:, :1]),
            np.append(np.nan_to_num(self.initial_mw)[:, None], self.range_mw[:, :-1], axis=1),
        )
        return (up_mw - shift_mw).clip(0), np.maximum(down_mw + shift_mw, range_before - self.range_mw).clip(0)

    @cached_property
    def forced(self) -> tuple[Bools, Bools]:
        """Where it is surely on, and surely off. An outage comes first, then a down time, then all else."""
        period, initial = np.arange(self.outage.shape[1]), self.initial[:, None]
        waiting = np.maximum(self.min_down_hours / self.hours + self.initial, self.lead_hours / self.hours)[:, None]
        off = self.outage | ((initial < 0) & (period < waiting - 1e-9))
        began = np.where(self.outage & ~np.append(initial < 0, self.outage[:, :-1], axis=1), period, -np.inf)
        resting = period < np.maximum.accumulate(began, axis=1) + self.min_down[:, None]
        running = (initial > 0) & (period < self.min_run_hours[:, None] / self.hours - initial - 1e-9)
        running[:, 0] |= self.initial_mw > (self.shutdown_mw - self.min_mw[:, 0]).clip(0) + 1e-6
        return ((self.must_run & ~resting) | (running & (self.outage.cumsum(axis=1) == 0))) & ~off & ~self.excused, off

    def start_cost_usd(self, periods_off: Floats) -> Floats:
        """By row and any second axis: the entry with the largest lag not over the time off."""
        kind = ((self.start_lag[:, None] <= periods_off[..., None] + 1e-9).sum(axis=-1) - 1).clip(0)
        return np.take_along_axis(self.start_usd, kind, axis=1)

    def running_cost_usd(self, on: Bools, mw: Floats) -> Floats:
        return (self.no_load_usd + self.curves.cost_usd(mw)) * on * self.hours

    def starts(self, on: Bools) -> tuple[Bools, Floats]:
        """Where it starts, and for how many periods it has then been off."""
        period, was_on = np.arange(on.shape[1]), np.append((self.initial > 0)[:, None], on[:, :-1], axis=1)
        stopped = np.where(was_on, period, np.minimum(self.initial, 0)[:, None])
        return on & ~was_on, np.asarray(period - np.maximum.accumulate(stopped, axis=1))


def read_fleet(inputs: Inputs, rebidding: pl.Series | None = None) -> Fleet:
    """Every schedule of every unit that takes part. Those in `rebidding` take their rebids, where they have any."""
    offers = inputs["energy_offers"].with_columns(
        pl.col("schedule").fill_null("price"), pl.col("is_rebid").fill_null(False)
    )
    rebids = pl.col("is_rebid").any().over("unit_id", "schedule") & pl.col("unit_id").is_in(
        [] if rebidding is None else rebidding.to_list()
    )
    offers, periods = offers.filter(pl.col("is_rebid") == rebids), inputs["unit_periods"]
    inputs.number(offers["unit_id"], "units")
    scheduled = periods.filter(pl.col("self_mw").is_not_null() | pl.col("status").is_in(_ON))["unit_id"]
    units = inputs["units"].with_row_index("unit").with_columns(pl.col("kind").fill_null("thermal"))
    table = units.join(offers.select("unit_id", "schedule").unique(), on="unit_id", how="left").sort("unit", "schedule")
    takes_part = (
        pl.col("schedule").is_not_null()
        | (pl.col("kind") != "thermal")
        | pl.col("must_run")
        | pl.col("unit_id").is_in(scheduled.implode())
    )
    table = table.filter(takes_part).with_columns(pl.col("schedule").fill_null("price")).with_row_index("row")
    if table.is_empty():
        raise InputError("units: no unit offers, is self-scheduled, or is renewable or storage")
    keys = table["unit_id", "schedule", "row"]
    own, timed = inputs["unit_schedules"].join(keys, on=["unit_id", "schedule"]), periods.join(keys, on="unit_id")
    timed = timed.with_columns(
        min_mw=pl.coalesce("self_mw", "min_mw"),
        max_mw=pl.coalesce("self_mw", "max_mw"),
        must_run=pl.coalesce(pl.col("self_mw") != 0, pl.col("status").is_in(_ON)),
        outage=pl.coalesce(pl.col("self_mw") == 0, pl.col("status") == "outage"),
    )

    def hourly(column: str, usual: Floats, *sources: pl.DataFrame) -> Floats:
        for source in sources or (own, timed):
            usual = inputs.by_period(source, source["row"].to_numpy().astype(np.intp), column, usual)
        return usual

    def length_hours(column: str) -> Floats:
        return np.asarray(hourly(column, figures(table, column, 0), own).max(axis=1))

    min_mw, max_mw = (hourly(name, figures(table, name, 0)) for name in ("min_mw", "max_mw"))
    outage = hourly("outage", np.zeros(len(table)), timed) > 0
    if (crossed := (min_mw > max_mw + 1e-9) & ~outage).any():
        row, period = np.argwhere(crossed)[0].tolist()
        raise InputError(
            f"{table['unit_id'][row]} has a minimum of {min_mw[row, period]:g} MW over its maximum of "
            f"{max_mw[row, period]:g} in period {period + inputs.first}"
        )
    always = (figures(table, "must_run", 0) > 0) | (table["kind"] == "renewable").to_numpy()
    return Fleet(
        table,
        inputs.hours,
        inputs.number(table["bus"], "buses"),
        Curves.read(inputs, offers.join(keys, on=["unit_id", "schedule"]), len(table)),
        hourly("no_load_usd", figures(table, "no_load_usd", 0), own),
        min_mw,
        np.maximum(max_mw, min_mw),
        hourly("must_run", 1.0 * always, timed) > 0,
        outage,
        length_hours("min_run_hours"),
        length_hours("min_down_hours"),
        *_start_costs(inputs, keys),
        outage & False,
    )


def _start_costs(inputs: Inputs, keys: pl.DataFrame) -> tuple[Floats, Floats]:
    """A schedule's own rows replace those with no schedule."""
    rows = (
        inputs["start_costs"]
        .join(keys, on="unit_id", suffix="_of")
        .filter(pl.col("schedule").fill_null(pl.col("schedule_of")) == pl.col("schedule_of"))
    )
    rows = rows.filter(pl.col("schedule").is_not_null() == pl.col("schedule").is_not_null().any().over("row")).sort(
        "row", "hours_off"
    )
    rows = rows.with_columns(kind=pl.int_range(pl.len()).over("row"))
    if len(cheaper := rows.filter(pl.col("cost_usd").diff().over("row") < 0)):
        raise InputError(f"start_costs: a colder start of {cheaper['unit_id'][0]} costs less than a hotter one")
    place, shape = (
        (rows["row"].to_numpy(), rows["kind"].to_numpy()),
        (len(keys), int(figures(rows, "kind", 0).max(initial=0)) + 1),
    )
    lag, cost_usd = np.full(shape, np.inf), np.zeros(shape)
    lag[place], cost_usd[place] = figures(rows, "hours_off", 0) / inputs.hours, rows["cost_usd"].to_numpy()
    return lag, np.maximum.accumulate(cost_usd, axis=1)
