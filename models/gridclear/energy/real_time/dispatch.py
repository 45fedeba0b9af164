"""The unit dispatch system: ex-ante and security-constrained, for a low, an expected and a high load."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats
from gridclear.energy.day_ahead.results import long_form
from gridclear.energy.inputs import figures
from gridclear.energy.network import Limit
from gridclear.energy.nodal_prices import Priced
from gridclear.energy.offers import Curves
from gridclear.energy.real_time.day import Interval
from gridclear.energy.real_time.events import CASES
from gridclear.energy.real_time.forecast import MINUTES
from gridclear.energy.real_time.reach import ramps_mw, reach_mw, running_units
from gridclear.energy.real_time.state import State
from gridclear.energy.transmission import Transmission
from gridclear.solver import Model

LOAD_CASES = np.array([0.99, 1, 1.01])


@dataclass(frozen=True)
class Dispatch:
    """Arrays by unit or bid hold the first step of the look-ahead. The model's periods are the cases, step by step."""

    interval: Interval
    grid: Transmission
    priced: Priced
    approved: int
    on: Bools
    low_mw: Floats
    high_mw: Floats
    case_mw: Floats  # by unit and case
    bid_mw: Floats

    @property
    def desired_mw(self) -> Floats:
        return self.case_mw[:, self.approved]

    @property
    def lmp(self) -> Floats:
        return self.priced.lmp[:, self.approved]

    @property
    def unserved_mw(self) -> Floats:
        return self.priced.unserved_mw[:, self.approved]

    @property
    def binding(self) -> list[tuple[Limit, float, float]]:
        """With the MW over each, and its shadow price."""
        return [(limit, over_mw, price) for limit, case, over_mw, price in self.priced.binding if case == self.approved]

    @cached_property
    def curves(self) -> Curves:
        return self.interval.day.fleet.curves[:, self.interval.period : self.interval.period + 1]

    @cached_property
    def zone_rates(self) -> Floats:
        day = self.interval.day
        weight = (day.zone_of == np.arange(len(day.zones))[:, None]) * (self.grid.load_mw[:, 0].clip(0) + 1e-9)
        return np.asarray(weight @ self.priced.lmp[:, : len(CASES)] / weight.sum(axis=1, keepdims=True))

    @cached_property
    def exceptions(self) -> Bools:
        """By unit and case: whether a constraint holds it away from where its zone's rate would put it."""
        day, mw = self.interval.day, self.case_mw
        rate, own = self.zone_rates[day.zone_of[day.fleet.bus]], self.priced.lmp[day.fleet.bus, : len(CASES)]
        raised = (mw > self.low_mw[:, None] + 1e-4) & (self.curves.price_at(mw - 1e-5) > rate + 0.01) & (own > rate)
        return np.asarray(
            raised
            | ((mw < self.high_mw[:, None] - 1e-4) & (self.curves.price_at(mw + 1e-5) < rate - 0.01) & (own < rate))
        )

    def tables(self) -> dict[str, pl.DataFrame]:
        day, on, case = self.interval.day, self.on, pl.col("period") - 1
        rates = self.priced.lmp[day.fleet.bus, : len(CASES)].round(7)
        tables = {
            "dispatch_signals": long_form(
                day.fleet.table["unit_id",].filter(on),
                desired_mw=self.case_mw[on],
                dispatch_rate=rates[on],
                is_exception=self.exceptions[on],
            ),
            "zone_dispatch_rates": long_form(day.zones.to_frame(), dispatch_rate=self.zone_rates.round(7)),
            "dispatch_constraints": self.priced.constraints(self.grid.network).filter(case < len(CASES)),
        }
        labels = {
            "load_case": pl.lit(pl.Series(CASES)).gather(case),
            "approved": case == self.approved,
            "period": pl.lit(self.interval.number, pl.Int64),
        }
        bids = self.interval.bids.with_columns(period=labels["period"], scheduled_mw="mw", mw=self.bid_mw)
        bids = bids.select(
            "period",
            "bid_id",
            "kind",
            "source_bus",
            "sink_bus",
            "mw",
            curtailed_mw=(pl.col("scheduled_mw") - pl.col("mw")) * pl.col("yields"),
        )
        return {name: table.with_columns(**labels) for name, table in tables.items()} | {"real_time_transactions": bids}


def dispatch_units(
    interval: Interval, state: State | None = None, *, solver: str = "highs", last: Dispatch | None = None
) -> Dispatch:
    """From `state`, by default the commitment's. The `last` dispatch lends its limits, basis and prices."""
    day, fleet, network, bids = interval.day, interval.day.fleet, interval.ac.network, interval.bids
    state, cases = state or State.before(day, interval.number), len(CASES)
    steps = np.minimum(
        interval.number - 1 + np.arange(max(day.inputs.settings.look_ahead_minutes // MINUTES, 1)), day.count - 1
    )
    signal_mw = sum(event.value or 0 for event in interval.of_kind("regulation") if not event.target)
    extra_mw = state.losses_mw + signal_mw - sum(event.value or 0 for event in interval.of_kind("area_control_error"))
    load_mw = day.load_mw[:, steps].repeat(cases, axis=1) * np.tile(LOAD_CASES, len(steps))
    load_mw += extra_mw * load_mw.clip(0) / np.maximum(load_mw.clip(0).sum(axis=0), 1e-9)

    worth, most_mw = figures(bids, "worth", 0), bids["mw"].to_numpy()
    least_mw = most_mw * bids["worth"].is_null().to_numpy()
    need_mw = np.bincount(network.island, load_mw[:, cases - 1] - interval.bid_injection_mw(least_mw)).astype(
        np.float64
    )
    overloaded = last and any(over_mw > 1e-6 for _, over_mw, _ in last.binding)
    on = running_units(interval, steps, state, need_mw, last.lmp if last and overloaded else None)
    low_mw, high_mw = (mw.repeat(cases, axis=1) for mw in reach_mw(day, steps, on, state))
    width, price, slope = fleet.curves[:, (steps // day.per_period).repeat(cases)].pieces(low_mw, high_mw)

    # Every unit has its columns, running or not, so that one interval's basis fits the next.
    model, period = Model(), np.arange(load_mw.shape[1])
    floors = model.columns_where("floor_mw", np.isfinite(low_mw), lower=low_mw, upper=low_mw)
    pieces = model.columns_where("step_mw", np.isfinite(width), cost=price, curvature=slope, upper=width.clip(0))
    deals = model.columns_where(
        "bid_mw",
        np.ones((len(bids), len(period)), dtype=bool),
        cost=-worth[:, None],
        lower=least_mw[:, None],
        upper=most_mw[:, None],
    )
    both, rise_mw = (on[:, 1:] & on[:, :-1]).repeat(cases, axis=1), low_mw[:, cases:] - low_mw[:, :-cases]
    up_mw, down_mw = (np.where(both, mw[:, None], np.inf) for mw in ramps_mw(day))
    ramps = model.rows_where(
        "ramp", both | True, lower=np.minimum(-down_mw - rise_mw, 0), upper=np.maximum(up_mw - rise_mw, 0)
    )
    model.add_terms(ramps[..., None], pieces[:, cases:])
    model.add_terms(ramps[..., None], pieces[:, :-cases], -1)
    firm_mw = day.inputs.locations.at_buses(bids["sink"].to_numpy(), least_mw)[:, None] + np.zeros(load_mw.shape)
    np.add.at(firm_mw, fleet.bus, (-high_mw).clip(0))
    grid = Transmission(model, network, load_mw, 1, firm_mw=firm_mw)
    grid.inject(fleet.bus[:, None], period, floors)
    grid.inject(fleet.bus[:, None, None], period[:, None], pieces)
    for end, sign in (("source", 1.0), ("sink", -1.0)):
        grid.inject(bids[end].to_numpy()[:, None], period, deals, sign)
    basis = None
    if last and last.grid.network is network and last.interval.bids["source", "sink"].equals(bids["source", "sink"]):
        grid.add_limits(last.grid.limits)
        basis = last.priced.solution.basis
    priced = grid.price(np.empty(0, dtype=np.intp), [], solver, basis)
    values, approved = priced.solution.values, [1, *(event.row for event in interval.of_kind("approve_case"))][-1]
    case_mw = (low_mw + values[pieces].sum(axis=-1))[:, :cases].round(9) + 0.0
    return Dispatch(
        interval,
        grid,
        priced,
        approved,
        on[:, 0],
        low_mw[:, 0],
        high_mw[:, 0],
        case_mw,
        values[deals[:, approved]].round(9) + 0.0,
    )
