"""Of the MW that given prices support, take the least reluctant, and among those the most even."""

from dataclasses import replace

import numpy as np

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
    moves, rows = margin.moves, len(found.y)
    if not len(moves.size):
        return x
    # The rows are asked for just what they have now, so rounding cannot put them out of reach.
    exact, target = moves.exact.copy(), moves.target.copy()
    exact[:rows], excess = found.y > TIED_USD, problem.excess(x)
    target[:rows] += np.where(exact[:rows], excess, excess.clip(max=0))
    moves = replace(moves, earns=moves.counts, target=target, exact=exact)
    moved_mw, y = _solved(moves)
    still = np.abs(moves.loss(moved_mw, y)) < 1e-8
    exact, excess = exact | (y > 1e-8), moved_mw @ moves.counts - target
    target = moved_mw[still] @ moves.counts[still] - np.where(exact, 0, excess.clip(0))
    moved_mw[still] = _most_even(
        moves.counts[still], target, exact, moves.size[still], problem.pro_rata[margin.options[still]]
    )
    return margin.widen(moved_mw)


def _most_even(counts: Floats, target: Floats, exact: Bools, size: Floats, pro_rata: Bools) -> Floats:
    """The least sum of size × (share − ½)², which gives equal moves equal shares, whichever way each runs."""
    rise = np.where(pro_rata, _EVEN_USD, 0.0)
    return _solved(Moves(counts, counts, target, -rise / 2, rise, size, exact))[0]


def _solved(moves: Moves) -> tuple[Floats, Floats]:
    x, y = pivot(moves, np.zeros(len(moves.target)))
    if x is None:
        raise SolverError("the offers that tie at the clearing prices could not be shared out")
    return x, y
