"""Find an equilibrium, and from it the one that the rules name."""

import numpy as np

from gridclear.arrays import Bools, Floats, Ints
from gridclear.errors import SolverError
from gridclear.solver.equilibrium.interior import estimate_prices
from gridclear.solver.equilibrium.margin import Margin
from gridclear.solver.equilibrium.pivots import pivot
from gridclear.solver.equilibrium.prices import lowest_prices
from gridclear.solver.equilibrium.problem import DUST_MW, TIED_USD, Equilibrium, Problem, first_least
from gridclear.solver.equilibrium.ties import settle_ties

_FEW_MOVES = 150  # so many are quicker to pivot through than to estimate
_MOST_ROUNDS = 20


def any_equilibrium(problem: Problem) -> Equilibrium:
    """Pivot on the options near an estimate of the prices. Any other that pays at the result joins them."""
    rows, count = len(problem.target), _FEW_MOVES
    if not problem.offer_count:
        return Equilibrium(np.zeros(0), np.zeros(rows))
    guess = estimate_prices(problem) if len(problem.size) - problem.offer_count > count else np.zeros(rows)
    home = problem.least(problem.loss(problem.size / 2, guess))
    start = problem.size * (home == np.arange(len(home)))
    loss = problem.loss(start, guess)
    distance = loss - loss[home]
    is_open = (start > 0) | _nearest(distance, start == 0, count)
    is_open[_nearest_of_each_kind(problem, home, distance)] = True
    while True:
        margin = Margin(problem, start, home, is_open, problem.cost, problem.rise)
        moved_mw, y = pivot(margin.moves, np.append(guess, np.zeros(len(margin.moves.target) - rows)))
        x, y = start if moved_mw is None else margin.widen(moved_mw), y[:rows]
        loss = problem.loss(x, y)
        missed = ~is_open & (loss < loss[problem.least(-x)] - 1e-9)
        if moved_mw is not None and not missed.any():
            return Equilibrium(x, y)
        if is_open.all():
            raise SolverError("no prices clear the market")
        is_open |= _nearest(distance, missed, count) | _nearest(distance, ~is_open, count)
        count *= 2


def ruled_equilibrium(problem: Problem, price_weights: Floats) -> Equilibrium:
    """Ties are settled, and of the prices that support the MW, these have the least `price_weights` @ y."""
    if not problem.offer_count:
        return any_equilibrium(problem)
    found = lowest_prices(problem, any_equilibrium(problem), price_weights)
    # Lower prices can bring other offers into a tie, and other MW can allow lower prices.
    for _ in range(_MOST_ROUNDS):
        last, found = found, Equilibrium(settle_ties(problem, found), found.y)
        if np.abs(found.x - last.x).max() > DUST_MW:
            found = lowest_prices(problem, found, price_weights)
        if np.abs(found.y - last.y).max() <= TIED_USD:
            break
    x, size = found.x, problem.size
    return Equilibrium(np.where(x < DUST_MW, 0, np.where(x > size - DUST_MW, size, x)), found.y)


def _nearest(distance: Floats, among: Bools, count: int) -> Bools:
    if np.count_nonzero(among) <= count:
        return among
    return np.asarray(among & (distance <= np.partition(distance[among], count)[count]))


def _nearest_of_each_kind(problem: Problem, home: Ints, distance: Floats) -> Ints:
    """Where offers are few, the next one may be dollars away. A kind is the goods that a move leaves and goes to."""
    starts, goods = problem.goods.indptr, len(problem.counts) + 1
    good = np.where(np.diff(starts) > 0, np.append(problem.goods.indices, 0)[starts[:-1]] + 1, 0)
    away = np.flatnonzero(home != np.arange(len(home)))
    nearest = first_least(distance[away], (good * goods + good[home])[away], goods**2)
    return away[nearest[nearest < len(away)]]
