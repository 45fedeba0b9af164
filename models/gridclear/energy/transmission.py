"""Each island's balance, and transmission limits added as they are broken. Both markets use it."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.losses import OperatingPoint
from gridclear.energy.network import Limit, Network
from gridclear.errors import SolverError
from gridclear.solver import Limits, Model, Solution, solve

_BROKEN_MW = 1e-6
_NEW_PER_PERIOD = 40
_LOSS_ROUNDS = 40
_STILL = 2e-5  # $/MWh: the most that a round may still change a loss part


class Transmission:
    """Shortage and surplus begin as one column each for an island, shared pro rata. A period gets a pair for each bus
    once its prices show that the place matters.
    """

    def __init__(
        self,
        model: Model,
        network: Network,
        load_mw: Floats,
        hours: float,
        *,
        firm_mw: ArrayLike = 0.0,
        around_mw: Floats | None = None,
    ) -> None:
        """Load can be shed, and so can `firm_mw`: what columns withdraw at each bus and cannot give up.

        With losses, `around_mw` is a first guess at each bus's net injection.
        """
        self.model, self.network, self.load_mw, self.hours = model, network, load_mw, hours
        self.sheddable_mw = load_mw.clip(0) + np.asarray(firm_mw)
        if network.has_losses and network.shift.any():  # what the shifters drive round a loop loses power, as load does
            idle_mw = np.zeros((len(load_mw), 1))
            self.sheddable_mw += OperatingPoint(network, idle_mw, network.flows(idle_mw)).drawn_mw
        weight = self.sheddable_mw.copy()
        weight[network.references] += 1e-9
        self.share = weight / self.by_island(weight)[network.island]
        self.point = OperatingPoint.at(network, 0 * load_mw if around_mw is None else around_mw * network.has_losses)
        self.penalty_usd = network.inputs.settings.load_penalty * hours
        every = np.ones((len(network.references), load_mw.shape[1]), dtype=bool)
        self.balance = model.rows_where("balance", every)
        self.unserved = model.columns_where("unserved_mw", every, cost=self.penalty_usd, upper=self.by_island(weight))
        self._surplus = model.columns_where("surplus_mw", every, cost=self.penalty_usd, upper=1e7)
        self.shed, self.dumped = np.full((2, *load_mw.shape), -1)
        self.penalised = [self.unserved.ravel(), self._surplus.ravel()]
        self.requirements = np.empty(0, dtype=np.intp)
        self._terms: list[list[np.ndarray]] = []
        self._net: Ints | None = None
        self.rows: dict[tuple[Limit, int], int] = {}
        self._overloads: list[int] = []
        self._factors: dict[tuple[Limit, int], Floats] = {}
        self.lifted: set[Limit] = set()
        self.last_lmp: Floats | None = None  # with losses, the prices at `point`, which save a round
        self._write_balance()

    @property
    def limits(self) -> list[tuple[Limit, int]]:
        """Those in the model, with their periods, in the order in which they came."""
        return list(self.rows)

    @property
    def delivery(self) -> Floats:
        """By bus and period: how much of a MW there reaches the reference bus."""
        return 1 - self.point.loss_factors

    def factors(self, limit: Limit, period: int) -> Floats:
        """The limit's shift factors, which losses make differ by period."""
        return np.asarray(self._factors_of([(limit, period)])[0])

    def _factors_of(self, wanted: list[tuple[Limit, int]]) -> Floats:
        if not self.network.has_losses:
            return np.array([self.network.shift_factors(limit) for limit, _ in wanted])
        if new := [key for key in wanted if key not in self._factors]:
            weights = np.column_stack([self.network.weights(limit) for limit, _ in new])
            self._factors |= zip(new, self.point.factors(weights, np.array([key[1] for key in new])).T, strict=True)
        return np.array([self._factors[key] for key in wanted])

    def by_island(self, values: Floats) -> Floats:
        if len(self.network.references) == 1:
            return np.asarray(values.sum(axis=0, keepdims=True))
        sums = np.zeros((len(self.network.references), values.shape[1]))
        np.add.at(sums, self.network.island, values)
        return sums

    def inject(self, location: ArrayLike, period: ArrayLike, columns: ArrayLike, mw: ArrayLike = 1.0) -> None:
        """At buses, zones or hubs. All injections come before the first limit."""
        parts = np.broadcast_arrays(location, period, columns, mw)
        kept = (parts[0] >= 0) & (parts[2] >= 0) & (parts[3] != 0)
        bus, period, columns, mw = (part[kept] for part in parts)
        if (bus >= len(self.load_mw)).any():
            place, bus, weight = self.network.inputs.locations.shares(bus)
            period, columns, mw = period[place], columns[place], mw[place] * weight
        self._terms.append([bus, period, columns, mw])
        self._deliver(bus, period, columns, mw)

    def add_penalty(self, columns: Ints, rows: Ints | None = None) -> None:
        """Name more columns that are shortages, which set no price unless they are used, and the requirements (rows
        with a lower limit) that they relieve.
        """
        self.penalised.append(columns[columns >= 0])
        if rows is not None:
            self.requirements = np.append(self.requirements, rows[rows >= 0])

    def _deliver(self, bus: Ints, period: Ints, columns: Ints, mw: ArrayLike) -> None:
        rows = self.balance[self.network.island[bus], period]
        self.model.add_terms(rows, columns, np.asarray(mw) * (1 - self.point.loss_factors[bus, period]))

    def _slack_terms(self) -> list[list[np.ndarray]]:
        """Shortage and surplus as injections, in the form of the others."""
        bus, period = np.nonzero(self.share)
        cells, share, own = (self.network.island[bus], period), self.share[bus, period], np.nonzero(self.shed >= 0)
        return [
            [bus, period, self.unserved[cells], share],
            [bus, period, self._surplus[cells], -share],
            [*own, self.shed[own], np.ones(len(own[0]))],
            [*own, self.dumped[own], -np.ones(len(own[0]))],
        ]

    def _write_balance(self) -> None:
        point, model, delivery = self.point, self.model, self.delivery
        need_mw = delivery * self.load_mw
        if self.network.has_losses:
            need_mw += point.drawn_mw - point.loss_factors * point.injection_mw
        model.row_lower[self.balance] = model.row_upper[self.balance] = self.by_island(need_mw)
        for columns, sign in ((self.unserved, 1), (self._surplus, -1)):
            model.add_terms(self.balance, columns, sign * self.by_island(self.share * delivery))
        for columns, sign in ((self.shed, 1), (self.dumped, -1)):
            model.add_terms(self.balance[self.network.island], columns, sign * delivery)
        for terms in self._terms:
            self._deliver(*terms)

    def _write_limits(self, wanted: list[tuple[Limit, int]], overloads: ArrayLike) -> None:
        model, network, point, factors = self.model, self.network, self.point, self._factors_of(wanted)
        rows, periods = np.array([self.rows[key] for key in wanted]), np.array([period for _, period in wanted])
        room_mw = [network.limit_mw(limit) - network.flow_on(limit, point.flow_mw[:, at]) for limit, at in wanted]
        model.row_upper[rows] = room_mw + (factors * (self.load_mw + point.injection_mw).T[periods]).sum(axis=1)
        relief, factors = self.by_island(factors.T * self.share[:, periods]), factors * (np.abs(factors) > 1e-9)
        model.add_terms(rows, overloads, -1)
        model.add_terms(rows[:, None], self.net_injections().T[periods], factors)
        for pro_rata, by_bus, sign in ((self.unserved, self.shed, 1), (self._surplus, self.dumped, -1)):
            model.add_terms(rows, pro_rata[:, periods], sign * relief * (np.abs(relief) > 1e-9))
            if by_bus.max() >= 0:
                model.add_terms(rows[:, None], by_bus.T[periods], sign * factors)

    def _rewrite(self) -> None:
        self.model.drop_terms(np.append(self.balance, list(self.rows.values())).astype(np.intp))
        self._write_balance()
        if self.rows:
            self._write_limits(self.limits, self._overloads)

    def linearise(self, values: Floats) -> Floats:
        """Take the losses' slopes at this solution. Returns how far each loss factor moved."""
        last, self.point = self.point, OperatingPoint.at(self.network, self.injection_mw(values))
        self._factors = {}
        self._rewrite()
        return np.abs(self.point.loss_factors - last.loss_factors)

    def shed_by_bus(self, periods: Bools) -> bool:
        """Give each bus its own shortage and surplus in these periods. Says whether any lacked them."""
        if not (new := periods & (self.shed[0] < 0)).any():
            return False
        cells, name = np.broadcast_to(new, self.shed.shape), len(self.model.cost)
        shed = self.model.columns_where(f"shed_mw_{name}", cells, cost=self.penalty_usd, upper=self.sheddable_mw)
        dumped = self.model.columns_where(f"dumped_mw_{name}", cells, cost=self.penalty_usd, upper=1e7)
        self.shed, self.dumped = np.maximum(self.shed, shed), np.maximum(self.dumped, dumped)
        self.model.upper[self.unserved[:, new]] = self.model.upper[self._surplus[:, new]] = 0
        self.penalised += [shed[cells], dumped[cells]]
        self._rewrite()
        return True

    def would_shed(self, duals: Floats) -> Bools:
        """The periods in which some bus's price is beyond the penalty."""
        lmp = self.lmp(duals) * self.hours / self.penalty_usd
        return np.asarray((((lmp > 1 + 1e-8) & (self.sheddable_mw > 0)) | (lmp < -1 - 1e-8)).any(axis=0))

    def lmp(self, duals: Floats) -> Floats:
        found = duals[self.balance][self.network.island] * self.delivery
        for (limit, period), row in self.rows.items():
            if duals[row]:
                found[:, period] += duals[row] * self.factors(limit, period)
        return np.asarray(found / self.hours)

    def unserved_mw(self, values: Floats) -> Floats:
        """By bus and period; negative where output has nowhere to go."""
        mw = (values[self.unserved] - values[self._surplus])[self.network.island] * self.share
        return np.asarray(mw + np.where(self.shed >= 0, values[self.shed] - values[self.dumped], 0))

    def injection_mw(self, values: Floats) -> Floats:
        mw = self.unserved_mw(values) - self.load_mw
        for bus, period, columns, each_mw in self._terms:
            np.add.at(mw, (bus, period), values[columns] * each_mw)
        return mw

    def flows(self, values: Floats) -> Floats:
        return OperatingPoint.at(self.network, self.injection_mw(values)).flow_mw

    def add_broken(self, values: Floats) -> bool:
        """The worst few in each period. Says whether there were any."""
        if not self.network.has_limits:
            return False
        lifted = [(limit, period) for limit in self.lifted for period in range(self.load_mw.shape[1])]
        held, wanted = Counter(period for _, period in self.rows), []
        room = [max(_NEW_PER_PERIOD, held[period] // 2) for period in range(self.load_mw.shape[1])]
        for _, limit, period in self.network.over(self.flows(values), _BROKEN_MW, beyond={*self.rows, *lifted}):
            if room[period]:
                room[period] -= 1
                wanted.append((limit, period))
        self.add_limits(wanted)
        return bool(wanted)

    def add_limits(self, wanted: list[tuple[Limit, int]]) -> None:
        if not wanted:
            return
        self.net_injections()
        model, name, penalty = self.model, len(self.rows), self.network.inputs.settings.line_penalty * self.hours
        overloads = model.add_columns(f"overload_mw_{name}", len(wanted), cost=penalty, upper=1e7)
        self.rows |= zip(wanted, model.add_rows(f"limits_{name}", len(wanted)).tolist(), strict=True)
        self._overloads += overloads.tolist()
        self.penalised.append(overloads)
        self._write_limits(wanted, overloads)

    def net_injections(self) -> Ints:
        """A column for each bus and period, which keeps a limit's row short."""
        if self._net is None:
            active = np.zeros(self.load_mw.shape, dtype=bool)
            for bus, period, _, _ in self._terms:
                active[bus, period] = True
            self._net = self.model.columns_where("injection_mw", active, lower=-1e7, upper=1e7)
            rows = self.model.rows_where("injection", active, lower=0, upper=0)
            self.model.add_terms(rows, self._net, -1)
            for bus, period, columns, mw in self._terms:
                self.model.add_terms(rows[bus, period], columns, mw)
        return self._net

    def completed(self, values: Floats) -> Floats:
        """A solution of the model before it grew, with the columns that came since."""
        if len(values) == len(self.model.cost):
            return values
        whole = np.append(values, np.zeros(len(self.model.cost) - len(values)))
        unserved_mw, by_bus = self.unserved_mw(whole), self.shed >= 0
        if self._net is not None:
            whole[self._net[self._net >= 0]] = (self.injection_mw(whole) + self.load_mw - unserved_mw)[self._net >= 0]
        whole[self.shed[by_bus]], whole[self.dumped[by_bus]] = (
            unserved_mw[by_bus].clip(0),
            (-unserved_mw[by_bus]).clip(0),
        )
        whole[self.unserved[:, by_bus[0]]] = whole[self._surplus[:, by_bus[0]]] = 0
        return whole

    def variant(self, fixed: Ints, values: ArrayLike, *, integer: bool = False) -> Model:
        model = self.model.copy()
        model.integer &= integer
        model.lower[fixed] = model.upper[fixed] = values
        for (limit, _), row in self.rows.items() if self.lifted else ():
            model.row_upper[row] += np.inf if limit in self.lifted else 0
        return model

    def solve(
        self, fixed: Ints, values: ArrayLike, solver: str, limits: Limits | None = None, lmp: Floats | None = None
    ) -> Solution:
        """The LP, with every limit that it would break. With `lmp`, a move from the last point pays for its losses."""
        limits = limits or Limits()
        while True:
            model = self.variant(fixed, values)
            if lmp is not None:
                rows = self.point.add_curvature(model, lmp * self.hours, -self.load_mw)
                for bus, period, columns, mw in self._terms + self._slack_terms():
                    model.add_terms(rows[bus, period], columns, mw)
            solution = solve(model, solver, limits)
            if solution.status != "optimal":
                return solution
            solution = replace(solution, values=solution.values[: len(self.model.cost)])
            would_shed = self.would_shed(solution.duals)
            if not self.add_broken(solution.values) and not self.shed_by_bus(would_shed):
                return solution
            limits = replace(limits, basis=solution.basis)

    def dispatch(self, fixed: Ints, values: ArrayLike, solver: str, basis: object = None) -> Solution:
        """As `solve`, with the loss factors taken again until the dispatch stands still."""
        solution = self.solve(fixed, values, solver, Limits(basis=basis), self.last_lmp)
        if solution.status != "optimal":
            raise SolverError("the dispatch has no solution")
        if not self.network.has_losses:
            return solution
        damping, change = 1.0, np.inf
        for number in range(_LOSS_ROUNDS):
            lmp = self.last_lmp = self.lmp(solution.duals)
            dearest = np.full(self.balance.shape, 20.0)
            np.maximum.at(dearest, self.network.island, np.abs(lmp))
            last, change = change, (self.linearise(solution.values) * dearest[self.network.island]).max()
            if change < _STILL * (1 if number < _LOSS_ROUNDS // 2 else 50):
                cost_usd = self.model.cost @ solution.values + self.model.curvature @ solution.values**2 / 2
                return replace(solution, objective=float(cost_usd))
            damping = damping * 2 if change > 0.9 * last and number > 3 else max(damping / 2, 1)
            solution = self.solve(fixed, values, solver, lmp=lmp * damping)
        raise SolverError("the loss factors did not settle: see that r_pu is per unit on 100 MVA")
