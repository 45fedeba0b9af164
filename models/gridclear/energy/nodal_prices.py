"""A dispatch's prices: those for a hair more load at every bus, or a hair less where more would cost a penalty."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.losses import OperatingPoint
from gridclear.energy.network import Limit, Network
from gridclear.energy.sharing import share_shortage, spare_mw
from gridclear.energy.transmission import Transmission
from gridclear.errors import SolverError
from gridclear.solver import Limits, Model, Solution, solve

_TIGHT = 1e-6  # MW from a bound
_NEAR_MW = 1e-3  # from a limit, whose row leaves out the smallest shift factors
_FAR = 1e4  # hairs
_LESS = -0.382  # of a hair. Unlike -1, it does not cancel the hair more at another bus.
_EARLIER = 1e-4  # of a hair, on top of the first period's
_EASED = 1e-3  # of a hair, off the first reserve requirement. Later ones lose more, which settles their ties.

CONSTRAINTS = {
    "period": pl.Int64,
    **dict.fromkeys(("kind", "monitored", "contingency_id"), pl.String),
    "direction": pl.Int64,
    **dict.fromkeys(("flow_mw", "limit_mw", "overload_mw", "shadow_price"), pl.Float64),
}


@dataclass(frozen=True)
class Priced:
    """Arrays are by bus or branch, and period."""

    solution: Solution
    duals: Floats
    flow_mw: Floats
    unserved_mw: Floats  # negative where output had nowhere to go
    energy: Floats
    lmp: Floats
    binding: list[tuple[Limit, int, float, float]]  # with the period, the MW over it and the shadow price
    loss: Floats  # that part of the price
    loss_mw: Floats

    def constraints(self, network: Network) -> pl.DataFrame:
        rows = [
            (
                period + 1,
                limit.kind,
                *network.names(limit),
                limit.sign,
                network.limit_mw(limit) + over_mw,
                network.limit_mw(limit),
                max(round(over_mw, 6), 0) + 0.0,
                price,
            )
            for limit, period, over_mw, price in self.binding
        ]
        return pl.DataFrame(rows, CONSTRAINTS, orient="row")


def price_dispatch(
    grid: Transmission, solution: Solution, held: tuple[Ints, ArrayLike], solver: str, idle_price: Floats | None = None
) -> Priced:
    """`idle_price`, by island and period, is the price where load could neither rise nor fall; by default 0."""
    network, point = grid.network, OperatingPoint.at(grid.network, grid.injection_mw(solution.values))
    tight = network.over(point.flow_mw, -_NEAR_MW)
    grid.add_limits([(limit, period) for _, limit, period in tight if (limit, period) not in grid.rows])
    while True:
        moves = _Moves(grid, grid.variant(*held), grid.completed(solution.values), solver, solution.basis)
        duals = moves.duals(idle_price)
        if not grid.shed_by_bus(grid.would_shed(duals)):
            break

    alike = defaultdict(list)  # identical limits share their shadow price
    for over_mw, limit, period in tight:
        key = period, (grid.factors(limit, period).round(7) + 0.0).tobytes(), round(over_mw, 4)
        alike[key].append((limit, period, over_mw, -duals[grid.rows[limit, period]] / grid.hours))
    binding = sorted((*row[:3], float(np.mean([own[3] for own in rows]))) for rows in alike.values() for row in rows)
    binding = [row for row in binding if row[3] > 1e-7]
    energy = duals[grid.balance][network.island] / grid.hours
    lmp = energy * grid.delivery
    for limit, period, _, price in binding:
        lmp[:, period] -= price * grid.factors(limit, period)
    solution = replace(solution, values=grid.completed(solution.values))
    priced = [(limit, period, price) for limit, period, _, price in binding]
    unserved_mw, shared = share_shortage(grid, grid.unserved_mw(solution.values), point, priced)
    if shared is not point:
        point = shared
        binding = [(limit, at, -spare_mw(network, limit, point.flow_mw[:, at]), price) for limit, at, price in priced]
    loss = -energy * grid.point.loss_factors
    return Priced(solution, duals / grid.hours, point.flow_mw, unserved_mw, energy, lmp, binding, loss, point.loss_mw)


class _Moves:
    """The LP of small moves from a dispatch, magnified so that a hair is 1 over all buses.

    Each column has its marginal cost, and only the bounds that it stands at. So no hair is lost in a solver's
    tolerance, and none reaches past the end of an offer step.
    """

    def __init__(self, grid: Transmission, model: Model, values: Floats, solver: str, basis: object) -> None:
        self.grid, self.model, self.solver, self.basis = grid, model, solver, basis
        activity, equal = model.matrix() @ values, model.row_lower == model.row_upper
        model.cost += model.curvature * values
        model.curvature[:] = 0
        model.lower = np.where(values - model.lower < _TIGHT, 0, -_FAR)
        model.upper = np.where(model.upper - values < _TIGHT, 0, _FAR)
        model.row_lower = np.where(equal | (activity - model.row_lower < 10 * _TIGHT), 0, -np.inf)
        model.row_upper = np.where(equal | (model.row_upper - activity < 10 * _TIGHT), 0, np.inf)
        model.row_lower[grid.requirements] -= _EASED * np.geomspace(1, 1.5, len(grid.requirements))
        penalised = np.concatenate(grid.penalised)
        self.unused = penalised[values[penalised] < _TIGHT]

    def duals(self, idle_price: Floats | None) -> Floats:
        """A price that moves when the unused penalties are doubled is set by one. Its bus then takes the other hair."""
        grid = self.grid
        less, stuck = np.zeros(grid.load_mw.shape, dtype=bool), np.zeros(grid.balance.shape, dtype=bool)
        while True:
            model = self._with_hair(less, stuck, idle_price)
            found = self._solve(model)
            if not (found.values[self.unused] > 1e-9).any():
                return found.duals
            model.cost[self.unused] *= 2
            rise = grid.lmp(self._solve(model).duals) - grid.lmp(found.duals)
            if (flips := (rise > 1e-3) & ~less).any():
                less |= flips
            elif (idle := (grid.by_island(np.where(np.abs(rise) > 1e-3, 1.0, 0.0)) > 0) & ~stuck).any():
                stuck |= idle
            else:
                return found.duals

    def _with_hair(self, less: Bools, stuck: Bools, idle_price: Floats | None) -> Model:
        grid, model = self.grid, self.model.copy()
        # Ramps and storage can leave only a sum of periods' prices fixed. The earlier period then gets the higher.
        hair = np.where(less, _LESS, 1) / len(less) * (1 + _EARLIER * np.linspace(1, 0, less.shape[1]) ** 2)
        model.row_lower[grid.balance] = model.row_upper[grid.balance] = grid.by_island(hair * grid.delivery)
        for (limit, period), row in grid.rows.items():
            model.row_upper[row] += grid.factors(limit, period) @ hair[:, period]
        by_bus = grid.shed >= 0  # the hair itself can be shed
        model.upper[grid.shed[by_bus]] += hair[by_bus].clip(0)
        model.upper[grid.unserved[:, ~by_bus[0]]] += 2
        if stuck.any():
            price = 0 if idle_price is None else idle_price * grid.hours
            model.add_terms(grid.balance, model.columns_where("idle", stuck, cost=price, lower=-2, upper=2))
        return model

    def _solve(self, model: Model) -> Solution:
        found = solve(model, self.solver, Limits(basis=self.basis))
        if found.status != "optimal":
            raise SolverError("the dispatch could not be priced")
        self.basis = found.basis
        return found
