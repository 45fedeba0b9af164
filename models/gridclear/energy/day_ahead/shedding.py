"""Shortage and surplus in a MIP, which has no prices to show at which buses they would pay.

A column for every bus would swamp the model. So only the buses whose prices are near the penalty keep their own. All
others share one, which relieves each limit as much as the best of them could. The MIP's bound then still holds.
"""

import numpy as np

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.transmission import Transmission
from gridclear.solver import Model

_NEAR = 0.5  # of the penalty


class Shedding:
    def __init__(self, grid: Transmission) -> None:
        self.grid = grid
        self._own = np.zeros(grid.load_mw.shape, dtype=bool)
        self._shared: list[Ints] = []

    def make_bound_hold(self) -> None:
        """With losses a MW is worth more at some buses than at others, so none can stand for the rest."""
        self._own |= self.grid.network.has_losses

    def model(self, fixed: tuple[Ints, Floats], duals: Floats, start: Floats | None) -> tuple[Model, Floats | None]:
        """The MIP, and `start` as a solution of it. `duals` are those of its relaxation, if that was solved."""
        grid = self.grid
        if len(duals):
            duals = np.append(duals, np.zeros(len(grid.model.row_lower)))
            self._own |= np.abs(grid.lmp(duals)) * grid.hours > _NEAR * grid.penalty_usd
        if start is not None:
            self._own |= np.abs(grid.unserved_mw(grid.completed(start))) > 0
        limited = np.isin(np.arange(grid.load_mw.shape[1]), [period for _, period in grid.rows])
        grid.shed_by_bus(self._own.any(axis=0) & (limited | grid.network.has_losses))
        model, others = grid.variant(*fixed, integer=True), ~self._own & (limited | (grid.shed[0] >= 0))
        self._shared = [
            self._share(model, grid.shed, others & (grid.sheddable_mw > 0), grid.sheddable_mw, 1),
            self._share(model, grid.dumped, others, np.full(others.shape, np.inf), -1),
        ]
        if start is None:
            return model, None
        return model, np.append(grid.completed(start), np.zeros(len(model.cost) - len(grid.model.cost)))

    def _share(self, model: Model, by_bus: Ints, cells: Bools, most_mw: Floats, sign: int) -> Ints:
        grid = self.grid
        model.upper[by_bus[cells & (by_bus >= 0)]] = 0
        total_mw = grid.by_island(np.where(cells, most_mw, 0)).clip(None, 1e7)
        shared = model.columns_where(f"shared_{sign}_mw", total_mw > 0, cost=grid.penalty_usd, upper=total_mw)
        model.add_terms(grid.balance, shared, sign)
        if grid.rows and cells.any():
            best = np.full((len(grid.rows), len(shared)), np.inf)
            for place, (limit, period) in enumerate(grid.rows):
                own = cells[:, period]
                np.minimum.at(best[place], grid.network.island[own], sign * grid.factors(limit, period)[own])
            rows, periods = np.array([(row, period) for (_, period), row in grid.rows.items()]).T
            model.add_terms(rows[:, None], shared.T[periods], np.where(np.abs(best) > 1e-9, best, 0))
        return shared

    def was_shared(self, values: Floats) -> bool:
        """Whether this solution used a shared column. Every bus of such a period has its own from then on."""
        used = np.any([(columns >= 0) & (values[columns] > 1e-6) for columns in self._shared], axis=(0, 1))
        self._own |= used
        return bool(used.any())
