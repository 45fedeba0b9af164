"""Curved costs: Clarabel finds the optimum, and one LP makes a vertex of it.

An interior-point answer leaves every variable a little off its bound, and shares ties out by its own lights.
"""

from collections.abc import Callable
from dataclasses import replace

import clarabel  # type: ignore[import-untyped]
import numpy as np
from scipy import sparse

from gridclear.arrays import Bools, Floats
from gridclear.errors import SolverError
from gridclear.solver.model import Limits, Model, Solution

_ENDLESS = 1e7  # a bound this far off only spoils the scaling
_REACH = 1e-3  # how far the LP may move a curved column
_FRICTION = 1e-5  # for each unit of that move: more than Clarabel's error, so that only a real gain moves it
_UNIT = 100  # in MW, Clarabel stalls on large networks; in hundreds, it does not
_ATTEMPTS = ((1e-12, True), (1e-12, False), (1e-10, True), (1e-8, True))  # a tolerance, and whether it rescales


def solve_curved(model: Model, limits: Limits, solve_lp: Callable[[Model, Limits], Solution]) -> Solution:
    """The duals are right to about 1e-5. For exact ones, solve the LP that has each column at its marginal cost."""
    for attempt in _ATTEMPTS:
        if (values := _interior(model, *attempt)) is None:
            continue
        curved, straight = np.flatnonzero(model.curvature), model.copy()
        at, price = values[curved], (model.cost + model.curvature * values)[curved]
        straight.curvature[:], straight.cost[curved] = 0, price + _FRICTION
        straight.lower[curved], straight.upper[curved] = at, np.minimum(at + _REACH, model.upper[curved])
        less = straight.add_columns(
            "less", len(curved), cost=_FRICTION - price, upper=np.minimum(at - model.lower[curved], _REACH)
        )
        terms = model.matrix()[:, curved].tocoo()
        straight.add_terms(terms.row, less[terms.col], -terms.data)
        if (vertex := solve_lp(straight, replace(limits, basis=None))).status == "time_limit":
            return vertex
        if vertex.status == "optimal":
            values = vertex.values[: len(values)]
            values[curved] -= vertex.values[less]
            objective = float(model.cost @ values + model.curvature @ values**2 / 2)
            return Solution("optimal", objective, objective, values, vertex.duals)
    straight = model.copy()
    straight.curvature[:] = 0
    if (solution := solve_lp(straight, limits)).status == "optimal":
        raise SolverError("Clarabel could not solve the dispatch: look for figures that are far too large or small")
    return solution


def _interior(model: Model, tolerance: float, rescales: bool) -> Floats | None:
    lower, upper, rows = _reduced(model)
    free, values = lower < upper, np.where(lower < upper, 0, lower)
    if not (count := int(free.sum())):
        return values
    matrix = model.matrix()[np.flatnonzero(rows)]
    fixed = matrix @ values
    matrix = sparse.vstack([matrix[:, np.flatnonzero(free)], sparse.eye_array(count)], format="csr")
    least, most = (
        np.append(side[rows] - fixed, bound[free])
        for side, bound in ((model.row_lower, lower), (model.row_upper, upper))
    )
    equal = least == most
    under, over = ~equal & (most < _ENDLESS), ~equal & (least > -_ENDLESS)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method, settings.equilibrate_enable = False, "qdldl", rescales
    settings.tol_gap_rel = settings.tol_feas = settings.tol_gap_abs = tolerance
    settings.reduced_tol_gap_rel = settings.reduced_tol_feas = settings.reduced_tol_gap_abs = 100 * tolerance
    found = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(model.curvature[free] * _UNIT)),
        model.cost[free],
        sparse.csc_matrix(sparse.vstack([matrix[equal], matrix[under], -matrix[over]])),
        np.concatenate([most[equal], most[under], -least[over]]) / _UNIT,
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(under.sum() + over.sum()))],
        settings,
    ).solve()
    if found.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    values[free] = np.clip(np.array(found.x) * _UNIT, lower[free], upper[free])
    return values


def _reduced(model: Model) -> tuple[Floats, Floats, Bools]:
    """The bounds, with the columns fixed that a row leaves no room, and the rows that can still bind.

    A unit that is off has such rows, and a model with no inside is solved slowly and roughly.
    """
    lower, upper, matrix = model.lower.copy(), model.upper.copy(), model.matrix()
    plus, minus = matrix.maximum(0), (-matrix).maximum(0)
    while True:
        low, high = lower.clip(-1e15), upper.clip(None, 1e15)
        least, most = plus @ low - minus @ high, plus @ high - minus @ low
        at_least, at_most = 1.0 * (least > model.row_upper - 1e-9), 1.0 * (most < model.row_lower + 1e-9)
        down, up = at_least @ plus + at_most @ minus > 0, at_least @ minus + at_most @ plus > 0
        if not ((down | up) & (lower < upper)).any():
            return lower, upper, (least < model.row_lower - 1e-9) | (most > model.row_upper + 1e-9)
        upper[down] = lower[down]
        lower[up] = upper[up]
