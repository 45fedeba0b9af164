"""The Gurobi adapter."""

from functools import cache

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy import sparse

from gridclear.errors import SolverError
from gridclear.solver.model import Limits, Model, Solution

_PIP_LICENCE_SIZE = 2000
_PIP_LICENCE_CURVED_SIZE = 200


@cache
def environment() -> gp.Env:
    try:
        return gp.Env(params={"OutputFlag": 0})
    except gp.GurobiError as error:
        raise SolverError(f"Gurobi has no usable licence ({error}): use the solver highs") from error


@cache
def has_full_licence() -> bool:
    """Gurobi tells a restricted licence from a full one only when it is asked to solve."""
    probe = Model()
    probe.add_columns("probe", _PIP_LICENCE_SIZE + 1)
    try:
        solve(probe, Limits())
    except SolverError:
        return False
    return True


def solve(model: Model, limits: Limits) -> Solution:
    try:
        with gp.Model(env=environment()) as gurobi:
            return _solve(gurobi, model, limits)
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            size = _PIP_LICENCE_CURVED_SIZE if model.curvature.any() else _PIP_LICENCE_SIZE
            raise SolverError(
                f"this Gurobi licence stops at {size:,} variables or constraints, and the model has "
                f"{len(model.cost):,} and {len(model.row_lower):,}: use a full licence, or the solver highs"
            ) from error
        raise SolverError(f"Gurobi failed: {error}") from error


def _solve(gurobi: gp.Model, model: Model, limits: Limits) -> Solution:
    gurobi.Params.MIPGap = limits.relative_gap
    gurobi.Params.BestObjStop = limits.target
    gurobi.Params.MIPGapAbs = limits.absolute_gap
    gurobi.Params.IntFeasTol = gurobi.Params.FeasibilityTol = limits.integrality
    gurobi.Params.DualReductions = 0  # so that infeasible is told from unbounded
    gurobi.Params.TimeLimit = limits.time_limit_s
    kinds = np.where(model.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = gurobi.addMVar(len(model.cost), lb=model.lower, ub=model.upper, obj=model.cost, vtype=kinds)
    matrix, equal = model.matrix(), model.row_lower == model.row_upper
    sides = [
        (rows, gurobi.addMConstr(matrix[rows], x, sense, side[rows]))  # type: ignore[call-overload]
        for sense, side, rows in (
            ("=", model.row_lower, np.flatnonzero(equal)),
            (">", model.row_lower, np.flatnonzero(~equal & np.isfinite(model.row_lower))),
            ("<", model.row_upper, np.flatnonzero(~equal & np.isfinite(model.row_upper))),
        )
        if len(rows)
    ]
    if model.curvature.any():
        gurobi.Params.Method = 1  # the barrier's duals are not exact enough for prices
        squares = sparse.csr_array(sparse.diags_array(model.curvature / 2))
        gurobi.setMObjective(squares, model.cost, 0.0, x, x, x)  # type: ignore[call-overload]
    if limits.start is not None:
        x.setAttr("Start", limits.start)

    def look(solving: gp.Model, where: int) -> None:
        if limits.watch and where == GRB.Callback.MIP:
            best = solving.cbGet(GRB.Callback.MIP_OBJBST)
            limits.watch(best if best < GRB.INFINITY else np.inf, solving.cbGet(GRB.Callback.MIP_OBJBND))

    gurobi.optimize(look if limits.watch else None)
    if gurobi.Status == GRB.INFEASIBLE:
        return Solution("infeasible")
    if gurobi.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    if gurobi.Status not in (GRB.OPTIMAL, GRB.USER_OBJ_LIMIT, GRB.TIME_LIMIT):
        raise SolverError(f"Gurobi stopped with status {gurobi.Status}")
    if model.integer.any() and gurobi.SolCount:
        return Solution(
            "time_limit" if gurobi.Status == GRB.TIME_LIMIT else "optimal",
            gurobi.ObjVal,
            gurobi.ObjBound,
            np.array(x.X),
        )
    if gurobi.Status == GRB.TIME_LIMIT:
        return Solution("time_limit", bound=-np.inf)
    duals = np.zeros(len(equal))
    for rows, constraints in sides:
        duals[rows] += constraints.Pi
    return Solution("optimal", gurobi.ObjVal, gurobi.ObjVal, np.array(x.X), duals)
