"""The unit dispatch system: energy and reserve, ex-ante and security-constrained, for three cases of load."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.inputs import figures
from gridclear.energy.network import Limit, Network
from gridclear.energy.nodal_prices import Priced, price_dispatch
from gridclear.energy.offers import Curves
from gridclear.energy.real_time.commitment import Standing
from gridclear.energy.real_time.day import Interval
from gridclear.energy.real_time.events import CASES
from gridclear.energy.real_time.forecast import MINUTES
from gridclear.energy.real_time.reach import Reach, reach_of
from gridclear.energy.real_time.reserves import Reserves, add_reserves, share_reserves
from gridclear.energy.real_time.roster import Roster
from gridclear.energy.real_time.rows import Rows, as_frame, rows, texts
from gridclear.energy.transmission import Transmission
from gridclear.solver import Model, Solution

LOAD_CASES = np.array([0.99, 1, 1.01])

_NONE = np.empty(0, dtype=np.intp)
_TIE_BREAK = 1e-5  # $/MWh, from one unit to the next


@dataclass(frozen=True)
class Plan:
    """What is decided before the dispatch is solved."""

    standing: Standing
    on: Bools
    schedules: Ints
    hourly_load: bool = False  # the hour's own load, in place of the interpolated
    on_the_hour: bool = False  # no ramp keeps a unit from its day-ahead output
    uncharged_mw: Floats | None = None  # by unit: scheduled charging that is given up
    selection: dict[str, pl.DataFrame] = field(default_factory=dict)  # why started units have their schedules

    @property
    def roster(self) -> Roster:
        return self.standing.day.roster(self.schedules)


@dataclass(frozen=True)
class Dispatch:
    """Arrays by unit or bid hold the first step of the look-ahead. The model's periods are the cases, step by step."""

    interval: Interval
    plan: Plan
    reach: Reach
    grid: Transmission
    priced: Priced
    approved: int
    case_mw: Floats  # by unit and case
    bid_mw: Floats
    reserves: Reserves

    @cached_property
    def on(self) -> Bools:
        """Storage counts while it charges or stands by, too."""
        day = self.interval.day
        return np.asarray(self.plan.on | (day.stores & ~day.outage[:, self.interval.number - 1]))

    @property
    def forecast_mw(self) -> Floats:
        """The expected load by bus, without losses."""
        day = self.interval.day
        return (
            day.hourly_mw[:, self.interval.period]
            if self.plan.hourly_load
            else day.load_mw[:, self.interval.number - 1]
        )

    @property
    def low_mw(self) -> Floats:
        return self.reach.low_mw[:, 0]

    @property
    def high_mw(self) -> Floats:
        return self.reach.high_mw[:, 0]

    @property
    def desired_mw(self) -> Floats:
        return self.case_mw[:, self.approved]

    @property
    def lmp(self) -> Floats:
        return self.priced.lmp[:, self.approved]

    @property
    def unserved_mw(self) -> Floats:
        return self.priced.unserved_mw[:, self.approved]

    @cached_property
    def binding(self) -> list[tuple[Limit, float, float]]:
        """With the MW over each, and its shadow price."""
        return [(limit, over_mw, price) for limit, case, over_mw, price in self.priced.binding if case == self.approved]

    @cached_property
    def shortfalls_mw(self) -> Floats:
        """Unserved load, surplus output, overload and missing reserve."""
        mw, over_mw = self.unserved_mw, sum(max(over_mw, 0) for _, over_mw, _ in self.binding)
        return np.array([mw.clip(0).sum(), (-mw).clip(0).sum(), over_mw, self.reserves.short_mw.sum()])

    @cached_property
    def curves(self) -> Curves:
        return self.plan.roster.fleet.curves[:, self.interval.period : self.interval.period + 1]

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
        raised = (mw > self.low_mw[:, None] + 1e-4) & (self.curves.price_at(mw - 1e-5) > rate + 0.01)
        lowered = (mw < self.high_mw[:, None] - 1e-4) & (self.curves.price_at(mw + 1e-5) < rate - 0.01)
        return np.asarray((raised & (own > rate + 1e-6)) | (lowered & (own < rate - 1e-6)))

    def rows(self) -> dict[str, Rows]:
        day, on, number, cases = self.interval.day, self.on, self.interval.number, len(CASES)

        def by_case(case: Ints, **columns: np.ndarray) -> Rows:
            return (
                rows(len(case), period=number, load_case=texts(CASES)[case], approved=case == self.approved) | columns
            )

        binding = [row for row in self.priced.binding if row[1] < cases]
        limits = constraint_rows(self.grid.network, [(limit, over_mw, price) for limit, _, over_mw, price in binding])
        bids = self.interval.bids
        return {
            "dispatch_signals": by_case(
                np.arange(cases).repeat(on.sum()),
                unit_id=np.tile(day.labels["unit"][on], cases),
                desired_mw=self.case_mw[on].T.ravel(),
                dispatch_rate=self.priced.lmp[day.fleet.bus[on], :cases].round(7).T.ravel(),
                is_exception=self.exceptions[on].T.ravel(),
            ),
            "zone_dispatch_rates": by_case(
                np.arange(cases).repeat(len(day.zones)),
                zone=np.tile(day.zones, cases),
                dispatch_rate=self.zone_rates.round(7).T.ravel(),
            ),
            "dispatch_constraints": by_case(np.array([row[1] for row in binding], dtype=np.intp), **limits),
            "real_time_transactions": rows(
                len(bids),
                period=number,
                **{name: texts(bids[name]) for name in ("bid_id", "kind", "source_bus", "sink_bus")},
                mw=self.bid_mw,
                curtailed_mw=(bids["mw"].to_numpy() - self.bid_mw) * bids["yields"].to_numpy(),
            ),
            "real_time_reserves": self.reserves.rows(number),
        }

    def tables(self) -> dict[str, pl.DataFrame]:
        return {name: as_frame([own]) for name, own in self.rows().items()} | self.plan.selection


def constraint_rows(network: Network, binding: list[tuple[Limit, float, float]]) -> Rows:
    """From each limit, with the MW over it and its shadow price."""
    limits, names = [row[0] for row in binding], [network.names(row[0]) for row in binding]
    limit_mw, over_mw = np.array([network.limit_mw(limit) for limit in limits]), np.array([row[1] for row in binding])
    return {
        "kind": texts([limit.kind for limit in limits]),
        "monitored": texts([monitored for monitored, _ in names]),
        "contingency_id": texts([contingency for _, contingency in names]),
        "direction": np.array([limit.sign for limit in limits], dtype=np.int64),
        "flow_mw": limit_mw + over_mw,
        "limit_mw": limit_mw,
        "overload_mw": over_mw.round(6).clip(0) + 0.0,
        "shadow_price": np.array([row[2] for row in binding], dtype=np.float64),
    }


class Program:
    """A plan as a linear program. Every unit has its columns, on or not, so that one interval's basis fits the next."""

    def __init__(
        self, interval: Interval, plan: Plan, last: Dispatch | None = None, network: Network | None = None
    ) -> None:
        """The `last` dispatch lends its limits, its basis and its losses' slopes."""
        network = network or interval.ac.network
        self.interval, self.plan, self._last = interval, plan, last if last and last.grid.network is network else None
        day, fleet, bids, cases = interval.day, plan.roster.fleet, interval.bids, len(CASES)
        ahead = np.arange(max(day.inputs.settings.look_ahead_minutes // MINUTES, 1))
        steps = np.minimum(interval.number - 1 + ahead, day.count - 1)
        on, hours = plan.standing.on_ahead(plan.on, steps), (steps // day.per_period).repeat(cases)
        self.reach = reach_of(plan.standing, plan.roster, steps, on, plan.uncharged_mw, on_the_hour=plan.on_the_hour)
        reach = Reach(*(mw.repeat(cases, axis=1) for mw in vars(self.reach).values()))
        self._curves = fleet.curves[:, hours]
        width, price, slope = self._curves.pieces(reach.low_mw, reach.high_mw)

        model, period, self.need_mw = Model(), np.arange(len(hours)), day.reserve_need_mw[:, hours]
        self.floors = model.columns_where("floor_mw", np.isfinite(reach.low_mw), lower=reach.low_mw, upper=reach.low_mw)
        self.pieces = model.columns_where(
            "step_mw", np.isfinite(width), cost=price, curvature=slope, upper=width.clip(0)
        )
        most_mw = bids["mw"].to_numpy()
        least_mw = most_mw * np.isnan(figures(bids, "worth", np.nan))
        self.deals = model.columns_where(
            "bid_mw",
            np.ones((len(bids), len(period)), dtype=bool),
            cost=-figures(bids, "worth", 0)[:, None],
            lower=least_mw[:, None],
            upper=most_mw[:, None],
        )
        held, self.needs, short = add_reserves(model, day, reach, self.pieces, self.need_mw)
        self._add_ramps(model, on, reach)
        for number, plant in enumerate(day.plants):
            own, floor_mw = self.pieces[plant.rows], reach.low_mw[plant.rows].sum(axis=0)
            room_mw = (plant.max_mw - floor_mw).clip(0)
            top = model.add_rows(f"plant_maximum_{number}", len(period), upper=room_mw)
            owed_mw = np.minimum(plant.min_mw, reach.high_mw[plant.rows].sum(axis=0)) - floor_mw
            for row in (top, model.add_rows(f"plant_minimum_{number}", len(period), lower=owed_mw)):
                model.add_terms(row[:, None], own)
            model.add_terms(top, held[plant.rows])

        load_mw = self._load_mw(steps)
        firm_mw = day.inputs.locations.at_buses(bids["sink"].to_numpy(), least_mw)[:, None] + 0 * load_mw
        np.add.at(firm_mw, fleet.bus, (-reach.high_mw).clip(0))
        around_mw = self._last.grid.point.injection_mw if self._last else None
        grid = self.grid = Transmission(model, network, load_mw, 1, firm_mw=firm_mw, around_mw=around_mw)
        grid.last_lmp = self._last.grid.last_lmp if self._last else None
        grid.add_penalty(short, self.needs)
        grid.inject(fleet.bus[:, None], period, self.floors)
        grid.inject(fleet.bus[:, None, None], period[:, None], self.pieces)
        for end, sign in (("source", 1.0), ("sink", -1.0)):
            grid.inject(bids[end].to_numpy()[:, None], period, self.deals, sign)

    def _load_mw(self, steps: Ints) -> Floats:
        interval, day = self.interval, self.interval.day
        load_mw = day.hourly_mw[:, steps // day.per_period] if self.plan.hourly_load else day.load_mw[:, steps]
        load_mw = load_mw.repeat(len(CASES), axis=1) * np.tile(LOAD_CASES, len(steps))
        extra_mw = self.plan.standing.state.losses_mw * (not day.inputs.settings.losses) + interval.correction_mw
        return np.asarray(load_mw + extra_mw * load_mw.clip(0) / np.maximum(load_mw.clip(0).sum(axis=0), 1e-9))

    def _add_ramps(self, model: Model, on: Bools, reach: Reach) -> None:
        """From each step of the look-ahead to the next. Limits that move faster come first."""
        cases = len(CASES)
        both, rise_mw = (
            (on[:, 1:] & on[:, :-1]).repeat(cases, axis=1),
            reach.low_mw[:, cases:] - reach.low_mw[:, :-cases],
        )
        up_mw, down_mw = (
            np.where(both & (not self.plan.on_the_hour), mw[:, None] * MINUTES / 60, np.inf)
            for mw in self.plan.roster.fleet.hourly_ramps_mw
        )
        fall_mw = np.maximum(down_mw, reach.high_mw[:, :-cases] - reach.high_mw[:, cases:])
        ramps = model.rows_where(
            "ramp", both | True, lower=np.minimum(-fall_mw - rise_mw, 0), upper=np.maximum(up_mw - rise_mw, 0)
        )
        model.add_terms(ramps[..., None], self.pieces[:, cases:])
        model.add_terms(ramps[..., None], self.pieces[:, :-cases], -1)

    def output_mw(self, values: Floats) -> Floats:
        """By unit and case."""
        cases = len(CASES)
        return np.asarray((values[self.floors[:, :cases]] + values[self.pieces[:, :cases]].sum(axis=-1)).round(9) + 0.0)

    def solve(self, solver: str) -> Dispatch:
        interval, grid, last, basis, approved = self.interval, self.grid, self._last, None, self.interval.approved_case
        if last and last.interval.bids["source"].equals(interval.bids["source"]):
            grid.add_limits(last.grid.limits)
            basis = last.priced.solution.basis
        solution = self._in_order(solver, basis)
        priced = price_dispatch(grid, solution, (_NONE, []), solver, self._idle_price(solution.values))
        values, case_mw = priced.solution.values, self.output_mw(priced.solution.values)
        price = priced.duals[self.needs[:, approved]]
        reserves = share_reserves(interval.day, self.reach, case_mw[:, approved], self.need_mw[:, approved], price)
        bid_mw = values[self.deals[:, approved]].round(9) + 0.0
        return Dispatch(interval, self.plan, self.reach, grid, priced, approved, case_mw, bid_mw, reserves)

    def _in_order(self, solver: str, basis: object) -> Solution:
        """Among offers that tie, units go in the order of their names, and then transactions, whatever the basis."""
        model, units, count = self.grid.model, len(self.pieces), len(self.pieces) + len(self.deals)
        step = 0 if self.grid.network.has_losses else min(_TIE_BREAK, 1e-3 / count)  # losses break ties themselves
        # In even steps, a trade between two pairs of units along a ramp would tie again.
        order, cost = (np.arange(count) + np.random.default_rng(0).random(count) / 2) * step, model.cost.copy()
        model.cost[self.pieces] += order[:units, None, None]
        model.cost[self.deals] += order[units:, None]
        solution = self.grid.dispatch(_NONE, [], solver, basis)
        model.cost[: len(cost)] = cost
        return solution

    def _idle_price(self, values: Floats) -> Floats:
        """Where load can neither rise nor fall: the highest offer that is used, as day-ahead."""
        fleet, price = self.plan.roster.fleet, np.zeros(self.grid.balance.shape)
        mw = values[self.floors] + values[self.pieces].sum(axis=-1)
        np.maximum.at(price, self.grid.network.island[fleet.bus], self._curves.price_at(mw) * (mw > 1e-6))
        return price
