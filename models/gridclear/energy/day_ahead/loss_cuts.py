"""More tangents to each island's losses, for the commitment.

With one alone, a search runs the units that are cheap by it, and falls short of what their flows then lose.
"""

import numpy as np

from gridclear.arrays import Floats
from gridclear.energy.losses import OperatingPoint
from gridclear.energy.transmission import Transmission
from gridclear.solver import Solution

_LEAST_MW = 0.01


class LossCuts:
    """A column withdraws what the losses exceed the grid's own tangent by. Each cut is a floor under it."""

    def __init__(self, grid: Transmission, gap: float) -> None:
        self.grid, self._cuts = grid, np.empty(0, dtype=np.intp)
        self._extra = grid.model.columns_where("extra_loss_mw", grid.balance >= 0, upper=0)
        grid.inject(grid.network.references[:, None], np.arange(grid.balance.shape[1]), self._extra, -1.0)
        self._allowed_mw = np.maximum(gap / 10 * grid.by_island(grid.sheddable_mw), _LEAST_MW)

    def add(self, values: Floats) -> bool:
        """Cuts where this solution, which sheds nothing there, understates the losses. Says whether there were any."""
        grid, model, first = self.grid, self.grid.model, self.grid.point
        point = OperatingPoint.at(grid.network, grid.injection_mw(values))
        tangent_mw = first.drawn_mw + first.loss_factors * (point.injection_mw - first.injection_mw)
        extra_mw, shed_mw = (
            grid.by_island(point.drawn_mw - tangent_mw),
            grid.by_island(np.abs(grid.unserved_mw(values))),
        )
        if not (wanted := (extra_mw > values[self._extra] + self._allowed_mw) & (shed_mw < extra_mw)).any():
            return False
        steeper, name = point.loss_factors - first.loss_factors, len(self._cuts)
        floor_mw = extra_mw - grid.by_island(steeper * (point.injection_mw + grid.load_mw - grid.unserved_mw(values)))
        net, penalty = grid.net_injections(), grid.network.inputs.settings.load_penalty * grid.hours
        rows = model.rows_where(f"loss_cut_{name}", wanted, lower=floor_mw)
        model.add_terms(rows, self._extra)
        model.add_terms(rows[grid.network.island], net, -steeper)
        # The column is capped, so that it is no free sink for surplus. What it cannot cover is a shortage.
        model.add_terms(rows, model.columns_where(f"uncovered_loss_mw_{name}", wanted, cost=penalty, upper=1e7))
        model.upper[self._extra] = np.maximum(model.upper[self._extra], 2 * extra_mw * wanted)
        self._cuts = np.append(self._cuts, rows[wanted])
        return True

    def retire(self, best: Solution) -> None:
        """Before the dispatch, which takes the losses exactly, and begins at the best schedule."""
        grid = self.grid
        grid.model.upper[self._extra], grid.model.row_lower[self._cuts] = 0, -np.inf
        grid.last_lmp = grid.lmp(np.append(best.duals, np.zeros(len(grid.model.row_lower))))
        grid.linearise(grid.completed(best.values))
