"""The lowest prices that support given MW."""

import numpy as np

from gridclear.arrays import MW_TOLERANCE, Bools, Floats
from gridclear.errors import SolverError
from gridclear.solver import Limits, Model, solve
from gridclear.solver.equilibrium.problem import DUST_MW, TIED_USD, Equilibrium, Problem, first_least


def lowest_prices(problem: Problem, found: Equilibrium, weights: Floats) -> Equilibrium:
    """The prices with the least `weights` @ y. Only demand's MW change.

    An area with a surplus follows its parent's price down, until that meets its own curve. It then stays there.
    """
    x, y, excess = found.x.copy(), found.y, problem.excess(found.x)
    pieces = np.flatnonzero(problem.demand_row >= 0)
    row, size = problem.demand_row[pieces], problem.size[pieces]
    for own in np.unique(row[excess[row] > DUST_MW]):
        curve = pieces[row == own]
        width = problem.size[curve]
        x[curve] = np.clip(x[curve].sum() + excess[own] - (np.cumsum(width) - width), 0, width)
    x = problem.with_rest_out(x)
    spare = problem.excess(x) > MW_TOLERANCE

    def above_curve() -> Bools:
        losing = (x[pieces] > DUST_MW) & (problem.loss(x, y)[pieces] > TIED_USD)
        return np.asarray((np.bincount(row, losing, len(y)) > 0) & (excess > DUST_MW))

    following = above_curve()
    while True:
        held = x > DUST_MW
        held[pieces[following[row]]] = False
        y = _least(problem, x, y, held, spare | following, weights)
        if not (met := following & ~above_curve()).any():
            break
        following &= ~met
    gain = -problem.loss(0.0, y)[pieces]
    rise = problem.rise[pieces]
    wanted_mw = size * np.divide(gain, rise, out=1.0 * (gain > -TIED_USD), where=rise > 0)
    x[pieces] = np.where(following[row], wanted_mw.clip(0, x[pieces]), x[pieces])
    return Equilibrium(problem.with_rest_out(x), y)


def _least(problem: Problem, x: Floats, y: Floats, held: Bools, unpriced: Bools, weights: Floats) -> Floats:
    """No option that is `held` may fall behind another of its offer. The LP is in the change of y, so 0 is feasible."""
    main, loss = problem.least(-x), problem.loss(x, y)
    other = np.flatnonzero(main != np.arange(len(x)))
    ahead, behind = np.append(main[other], other), np.append(other, main[other])
    ahead, behind = ahead[held[ahead]], behind[held[ahead]]
    lead_usd = (loss[behind] - loss[ahead]).clip(0)
    kinds, kind = np.unique(problem.signature[ahead] - problem.signature[behind], return_inverse=True)
    closest = first_least(lead_usd, kind, len(kinds))
    terms = np.asarray(problem.more_goods(ahead[closest], behind[closest]) @ problem.earns)

    model = Model()
    change = model.add_columns("change", len(y), cost=weights, lower=-y, upper=np.where(unpriced, 0, np.inf))
    model.add_terms(model.add_rows("ahead", len(closest), lower=-lead_usd[closest])[:, None], change, terms)
    # Always HiGHS: the prices then cannot depend on which solver chose the blocks.
    solution = solve(model, "highs", Limits(presolve=False))
    if solution.status != "optimal":
        raise SolverError("no prices were found that support the MW that cleared")
    return np.asarray((y + solution.values).clip(0))
