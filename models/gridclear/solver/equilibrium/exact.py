"""Find an equilibrium, and from it the one that the rules name."""

import numpy as np

from gridclear.arrays import Floats
from gridclear.errors import SolverError
from gridclear.solver.equilibrium.estimate import FEW_MOVES, Standing, estimated
from gridclear.solver.equilibrium.margin import Margin
from gridclear.solver.equilibrium.pivots import Nudge, pivot
from gridclear.solver.equilibrium.prices import lowest_prices
from gridclear.solver.equilibrium.problem import DUST_MW, TIED_USD, Equilibrium, Problem
from gridclear.solver.equilibrium.ties import settle_ties

_FREE_MW = 1e-5
_BONUS_USD = 5e-8
_MOST_ROUNDS = 20


def any_equilibrium(problem: Problem, guess: Floats | None = None, spare_mw: Floats | None = None) -> Equilibrium:
    """Pivot on the options near an estimate of the prices. Any other that pays at the result joins them.

    A `guess` at the prices saves time. With `spare_mw`, which is by row, a range of equilibria gives its low end.
    """
    rows, count = len(problem.target), 2 * FEW_MOVES
    if not problem.offer_count:
        return Equilibrium(np.zeros(0), np.zeros(rows))
    near = estimated(problem) if guess is None else Standing(problem, guess)
    # A flat stretch of a curve takes all the offers that tie with it, even if that lowers the price outside its area.
    bonus_usd = _BONUS_USD * ((problem.demand_row >= 0) & (problem.rise == 0) & (spare_mw is not None))
    is_open = near.nearest(count)
    while True:
        margin = Margin(problem, near.x, near.home, is_open, problem.cost, problem.rise)
        nudge = None if spare_mw is None else Nudge(margin.by_row(spare_mw), margin.by_move(bonus_usd))
        moved_mw, y = pivot(margin.moves, margin.by_row(near.y), nudge)
        x, y = near.x if moved_mw is None else margin.widen(moved_mw), y[:rows]
        loss = problem.loss(x, y) - bonus_usd
        missed = ~is_open & (loss < loss[problem.least(-x)] - 1e-9) & (near.x == 0)
        if moved_mw is not None and not missed.any():
            return Equilibrium(x, y)
        if (is_open | (near.x > 0)).all():
            raise SolverError("no prices clear the market")
        count += count // 2
        if np.count_nonzero(missed) > count:
            near = estimated(problem, near)
            is_open = near.nearest(count)
        else:
            is_open |= missed | near.nearest(count)


def ruled_equilibrium(problem: Problem, price_weights: Floats, guess: Floats | None = None) -> Equilibrium:
    """Ties are settled, and of the prices that support the MW, these have the least `price_weights` @ y."""
    if not problem.offer_count:
        return any_equilibrium(problem)
    # A little free supply leads to the low end of a range of equilibria, even where the MW change along it.
    found = lowest_prices(problem, any_equilibrium(problem, guess, _FREE_MW * price_weights), price_weights)
    # Lower prices can bring other offers into a tie, and other MW can allow lower prices.
    for _ in range(_MOST_ROUNDS):
        last, found = found, Equilibrium(settle_ties(problem, found), found.y)
        if np.abs(found.x - last.x).max() > DUST_MW:
            found = lowest_prices(problem, found, price_weights)
        if np.abs(found.y - last.y).max() <= TIED_USD:
            break
    x, size = found.x, problem.size
    return Equilibrium(np.where(x < DUST_MW, 0, np.where(x > size - DUST_MW, size, x)), found.y)
