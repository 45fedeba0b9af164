"""The lowest prices that support given MW."""

import numpy as np

from gridclear.arrays import MW_TOLERANCE, Bools, Floats, Ints
from gridclear.solver import Model, solve
from gridclear.solver.equilibrium.problem import Arrays


def lowest_prices(problem: Arrays, x: Floats, weights: Floats) -> Floats | None:
    """None if there are none.

    An area with a surplus follows its parent's price down, until that meets its own curve. It then stays there.
    """
    x, loose = x.copy(), []
    rows = problem.counts.tocsr()
    for row in np.unique(problem.counts[:, problem.reluctance < 0].tocoo().row):
        own = slice(rows.indptr[row], rows.indptr[row + 1])
        takers: Ints = np.sort(rows.indices[own][rows.data[own] < 0]).astype(np.intp)
        pieces, surplus = takers[problem.reluctance[takers] < 0], takers[~problem.capped[takers]][0]
        if x[surplus] > 0:
            size, supply_mw = problem.size[pieces], x[pieces].sum() + x[surplus]
            wanted_mw = supply_mw - np.cumsum(size) + size
            x[pieces] = np.where(
                wanted_mw < MW_TOLERANCE, 0, np.where(wanted_mw > size - MW_TOLERANCE, size, wanted_mw)
            )
            loose.append((pieces, surplus, supply_mw <= size.sum() + MW_TOLERANCE))
    taken = x > 0
    for pieces, _, _ in loose:
        taken[pieces] = False
    while (y := _least(problem, x, taken, weights)) is not None:
        pays = problem.loss(x, y) < 1e-7
        met = [area for area in loose if area[2] and taken[area[1]] and (pays | (x == 0))[area[0]].all()]
        if not met:
            break
        for pieces, surplus, _ in met:
            taken[pieces], taken[surplus] = x[pieces] > 0, False
    return y


def _least(problem: Arrays, x: Floats, taken: Bools, weights: Floats) -> Floats | None:
    """A column that is taken must pay, and one with room left must not. `error` absorbs the rounding in x."""
    model, cost = Model(), problem.cost + problem.rise * x / problem.size
    y = model.add_columns("shadow_price", len(weights), cost=weights, lower=-np.inf)
    error = model.add_columns("error", 1, cost=1e3 * (np.abs(weights).sum() + 1))
    for name, sign, which in (("pays", 1, taken), ("does_not", -1, ~problem.capped | (x < problem.size))):
        terms = problem.earns[:, which].tocoo()
        rows = model.add_rows(name, int(which.sum()), lower=sign * cost[which])
        model.add_terms(rows[terms.col], y[terms.row], sign * terms.data)
        model.add_terms(rows, error)
    # Always HiGHS: the prices then cannot depend on which solver chose the blocks.
    solution = solve(model, "highs")
    return solution.values[y] if solution.status == "optimal" and solution.values[error[0]] < 2e-6 else None
