"""From a near equilibrium to the one that the rules name: ties are settled, and then prices."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridclear.arrays import Floats
from gridclear.errors import SolverError
from gridclear.solver.equilibrium.interior import solve_nearly
from gridclear.solver.equilibrium.prices import lowest_prices
from gridclear.solver.equilibrium.problem import Arrays

_TIED_USD = (
    1e-4,
    1e-6,
    1e-5,
    1e-3,
    1e-7,
    1e-8,
)  # a wrong guess at which columns tie fails the checks, and the next is tried
_DUST_MW = 1e-7


@dataclass(frozen=True)
class Equilibrium:
    x: Floats
    y: Floats


def solve_exactly(problem: Arrays, price_weights: Floats) -> Equilibrium:
    """Of the shadow prices that support the MW, those with the least `price_weights` @ y."""
    near_x, near_y = solve_nearly(problem)
    loss = problem.loss(near_x, near_y)
    for tied_usd in _TIED_USD:
        tied = np.abs(loss) <= tied_usd
        x = np.where(tied, near_x, np.where(loss > 0, 0, problem.size))
        if tied.any():
            x[tied] = _polished(problem.only(tied, x), x[tied], near_y)
        x = _snapped(problem, x)
        if (flat := tied & (problem.rise == 0)).any():
            x[flat] = _least_reluctant(problem.only(flat, x))
        x = _snapped(problem, x)
        if np.abs(problem.counts @ x - problem.target).max() < 1e-6:
            y = lowest_prices(problem, x, price_weights)
            if y is not None:
                return Equilibrium(x, y)
    raise SolverError("no prices were found that support the MW that cleared")


def _snapped(problem: Arrays, x: Floats) -> Floats:
    return np.where(x < _DUST_MW, 0, np.where(problem.capped & (x > problem.size - _DUST_MW), problem.size, x))


def _polished(ties: Arrays, x: Floats, y: Floats) -> Floats:
    """Solve the tied columns' equations. At a kink, an interior point has only half the digits."""
    ease = ties.size / (ties.rise + 1e-4)
    system = ties.counts @ sparse.diags_array(ease) @ ties.earns.T
    factors = splu((system + sparse.diags_array(1e-13 * np.abs(system.diagonal()) + 1e-6)).tocsc())
    for _ in range(6):
        push = -ease * ties.loss(x, y)
        step = factors.solve(ties.target - ties.counts @ (x + push))
        x, y = x + push + ease * (ties.earns.T @ step), y + step
    return x


def _least_reluctant(ties: Arrays) -> Floats:
    """An LP over the tied columns. Each row may miss its target, at a cost, by the error of the first solve."""
    count, rows = len(ties.size), np.flatnonzero(abs(ties.counts).sum(axis=1))
    counts = ties.counts[rows]
    ties = replace(ties, counts=counts, earns=counts, target=ties.target[rows], cost=ties.reluctance)
    for sign in (1, -1):
        ties = ties.with_columns(sparse.csc_array(sign * sparse.eye_array(len(rows))), 1000.0, np.ones(len(rows)))
    return solve_nearly(ties, pro_rata=True)[0][:count]
