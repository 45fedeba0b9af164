"""The locational price algorithm: an incremental LP at the estimated state."""

from dataclasses import dataclass

import numpy as np

from gridclear.arrays import Bools, Floats
from gridclear.energy.real_time.dispatch import Dispatch, constraint_rows
from gridclear.energy.real_time.estimate import Estimate
from gridclear.energy.real_time.preprocessor import BAND_MW, Screening
from gridclear.energy.real_time.rows import Rows, rows
from gridclear.solver import Model, solve

_HAIR_MW = 5e-7  # over all buses. With losses, two units' bands can differ by as little as 1e-5.
_LESS = -0.382  # of a hair. Unlike -1, it does not cancel the hair more at another bus.


@dataclass(frozen=True)
class Prices:
    """By bus, and by the dispatch's binding constraint."""

    energy: Floats
    lmp: Floats
    shadow_prices: Floats
    is_ex_ante: bool = False  # where the eligible units could not move load either way
    loss: Floats | float = 0.0

    def constraints(self, dispatch: Dispatch, estimate: Estimate) -> Rows:
        network = dispatch.grid.network
        binding = [
            (limit, float(network.flow_on(limit, estimate.flow_mw)) - network.limit_mw(limit), price)
            for (limit, _, _), price in zip(dispatch.binding, self.shadow_prices, strict=True)
            if price > 1e-7
        ]
        return rows(len(binding), period=dispatch.interval.number, **constraint_rows(network, binding))


def ex_post_prices(dispatch: Dispatch, screening: Screening, *, solver: str = "highs") -> Prices:
    """For a hair more load at every bus; or a hair less, where more would cost a penalty with nothing short."""
    problem, island = _Incremental(dispatch, screening, solver), dispatch.grid.network.island
    less, stuck = np.zeros(len(island), dtype=bool), np.zeros(problem.islands, dtype=bool)
    while True:
        duals, penalised = problem.solve(less, stuck)
        if not penalised:
            break
        # A price that moves when the unused penalties are doubled is set by one.
        rise = (problem.solve(less, stuck, dearer=2)[0] - duals) @ problem.factors
        if (flips := (rise > 1e-3) & ~less).any():
            less |= flips
        elif (idle := (np.bincount(island, np.abs(rise) > 1e-3) > 0) & ~stuck).any():
            stuck |= idle
        elif np.abs(rise).max() > 1e-3:
            priced, case, shadow = dispatch.priced, dispatch.approved, np.array([row[2] for row in dispatch.binding])
            return Prices(priced.energy[:, case], dispatch.lmp, shadow, True, priced.loss[:, case])
        else:
            break
    limits, energy = problem.factors[problem.islands :], duals[island]
    # Identical limits share their price.
    alike = np.unique(limits.round(7) + 0.0, axis=0, return_inverse=True)[1].ravel()
    shadow = (np.bincount(alike, -duals[problem.islands :]) / np.bincount(alike).clip(1))[alike]
    loss = energy * (dispatch.grid.delivery[:, dispatch.approved] - 1)
    is_ex_ante = bool(stuck[island[dispatch.interval.day.fleet.bus[dispatch.on]]].any())
    return Prices(energy, energy + loss - shadow @ limits, shadow, is_ex_ante, loss)


class _Incremental:
    """Its rows are each island's balance, and then each binding limit. A hair is 1, so no tolerance hides it."""

    def __init__(self, dispatch: Dispatch, screening: Screening, solver: str) -> None:
        self.dispatch, self.screening, self.solver = dispatch, screening, solver
        interval, grid, case = dispatch.interval, dispatch.grid, dispatch.approved
        island, self.islands = grid.network.island, len(grid.network.references)
        self.factors = np.zeros((self.islands + len(dispatch.binding), len(island)))  # by row and bus
        self.factors[island, np.arange(len(island))] = grid.delivery[:, case]
        for row, (limit, _, _) in enumerate(dispatch.binding):
            self.factors[self.islands + row] = grid.factors(limit, case)
        self.moves = np.hstack([self.factors[:, interval.day.fleet.bus], interval.bid_spread(self.factors.T).T])

    def solve(self, less: Bools, stuck: Bools, dearer: float = 1) -> tuple[Floats, bool]:
        """The duals, and whether a penalty that the dispatch does not pay was needed."""
        dispatch, screening, factors, moves = self.dispatch, self.screening, self.factors, self.moves
        settings, model, hair = dispatch.interval.day.inputs.settings, Model(), np.where(less, _LESS, 1) / len(less)
        need, is_balance = factors @ hair, np.arange(len(factors)) < self.islands
        sides = model.add_rows("sides", len(factors), lower=np.where(is_balance, need, -np.inf), upper=need)[:, None]
        up = model.add_columns("up", moves.shape[1], cost=screening.next_price, upper=screening.up_mw / _HAIR_MW)
        down = model.add_columns("down", moves.shape[1], cost=-screening.price, upper=screening.down_mw / _HAIR_MW)

        mw, over_mw = dispatch.unserved_mw, np.array([over_mw for _, over_mw, _ in dispatch.binding])
        used_mw = np.concatenate([mw, -mw, over_mw]).clip(0, BAND_MW)
        in_use, left_mw = used_mw > 1e-6, (dispatch.grid.sheddable_mw[:, dispatch.approved] - mw).clip(0, BAND_MW)
        penalty = np.repeat([settings.load_penalty, settings.line_penalty], [2 * len(mw), len(over_mw)])
        slack = model.add_columns(
            "slack",
            len(penalty),
            cost=penalty * np.where(in_use, 1, dearer),
            lower=-used_mw * in_use / _HAIR_MW,
            upper=np.append(
                left_mw * (left_mw > 1e-6) / _HAIR_MW + hair.clip(0), np.full(len(penalty) - len(mw), np.inf)
            ),
        )
        price = dispatch.priced.energy[dispatch.grid.network.references, dispatch.approved]
        model.add_terms(sides[: self.islands, 0], model.columns_where("idle", stuck, cost=price, lower=-2, upper=2))
        slacks = np.hstack([factors, -factors, -np.eye(len(factors))[:, self.islands :]])
        for columns, terms in ((up, moves), (down, -moves), (slack, slacks)):
            model.add_terms(sides, columns, terms * (np.abs(terms) > 1e-9))
        solution = solve(model, self.solver)
        return solution.duals, bool((solution.values[slack][~in_use] > 1e-9).any())
