"""Of the MW that given prices support, take the least reluctant, and among those the most even."""

import numpy as np
from scipy.linalg import orth

from gridclear.arrays import Bools, Floats
from gridclear.errors import SolverError
from gridclear.solver.equilibrium.margin import Margin
from gridclear.solver.equilibrium.pivots import Moves, pivot
from gridclear.solver.equilibrium.problem import DUST_MW, TIED_USD, Equilibrium, Problem

_EVEN_USD = 100.0  # any figure would do: it scales the prices of the last problem


def settle_ties(problem: Problem, found: Equilibrium) -> Floats:
    x, loss = found.x, problem.loss(found.x, found.y)
    flat = np.bincount(problem.offer, problem.rise)[problem.offer] == 0
    tied = flat & ((loss <= loss[problem.least(loss)] + TIED_USD) | (x > DUST_MW))
    margin = Margin(problem, x, problem.least(-1.0 * tied), tied, problem.reluctance, 0 * problem.rise)
    if not len(margin.options):
        return x
    moved_mw, size, counts = margin.narrow(x), margin.moves.size, margin.moves.counts
    exact, spare_mw = margin.by_row(found.y) > TIED_USD, (moved_mw @ counts - margin.moves.target).clip(0)
    free, even = np.ones(len(size), dtype=bool), np.where(problem.pro_rata[margin.options], _EVEN_USD, 0.0)
    # The least sum of size × (share − ½)² gives equal moves equal shares, whichever way each runs.
    for cost, rise in ((margin.moves.cost, 0 * size), (-even / 2, even)):
        free[free] = _undetermined(counts[free][:, exact])
        if not free.any():
            break
        # The rows are asked for no more than they have now, so rounding cannot put them out of reach.
        rows = counts[free].any(axis=0)
        own = counts[free][:, rows]
        target = moved_mw[free] @ own - (spare_mw * ~exact)[rows]
        moves = Moves(own, own, target, cost[free], rise[free], size[free], exact[rows])
        moved_mw[free], y = _solved(moves)
        spare_mw[rows], exact[rows] = (moved_mw[free] @ own - target).clip(0), exact[rows] | (y > 1e-8)
        free[free] = np.abs(moves.loss(moved_mw[free], y)) < 1e-8
    return margin.widen(moved_mw)


def _undetermined(counts: Floats) -> Bools:
    """The moves that can change while these rows stay as they are."""
    if not counts.size:
        return np.ones(len(counts), dtype=bool)
    return np.asarray((orth(counts, rcond=1e-10) ** 2).sum(axis=1) < 1 - 1e-12)


def _solved(moves: Moves) -> tuple[Floats, Floats]:
    x, y = pivot(moves, np.zeros(len(moves.target)))
    if x is None:
        raise SolverError("the offers that tie at the clearing prices could not be shared out")
    return x, y
