"""The HiGHS adapter."""

import threading
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np

from gridclear.errors import SolverError
from gridclear.solver.model import Limits, Model, Solution

_Status = highspy.HighsModelStatus
_QUICK_COLUMNS = 20_000
_HUGE_COLUMNS = 1_000_000
_UNCHANGED = ("cost", "integer", "row_lower", "row_upper")


@dataclass(frozen=True)
class _Kept:
    """A solver that still has its LP loaded and factored. It goes on from wherever it last stopped."""

    highs: highspy.Highs
    model: Model

    def fits(self, other: Model) -> bool:
        """Whether the two differ only in their columns' bounds."""
        same = (np.array_equal(getattr(self.model, name), getattr(other, name)) for name in _UNCHANGED)
        return self.model.matrix() is other.matrix() and all(same)


def solve(model: Model, limits: Limits) -> Solution:
    if model.curvature.any():  # HiGHS's own QP method can cycle, and is slow on a large model
        from gridclear.solver.quadratic import solve_curved

        return solve_curved(model, limits, solve)
    highs = _loaded(model, limits.basis)
    options: dict[str, bool | float | str] = {
        "mip_rel_gap": float(limits.relative_gap),
        "mip_abs_gap": limits.absolute_gap,
        "mip_feasibility_tolerance": limits.integrality,
        "objective_target": float(limits.target),
        "time_limit": highs.getRunTime() + float(limits.time_limit_s),
        "presolve": "choose" if limits.presolve else "off",
    }
    for name, value in options.items():
        _require(highs.setOptionValue(name, value), f"the option {name}")
    if limits.start is not None:
        highs.setSolution(len(limits.start), np.arange(len(limits.start), dtype=np.int32), limits.start)
    _run(highs, limits, is_long=bool(model.integer.any()) or len(model.cost) > _QUICK_COLUMNS)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kInfeasible:
        return Solution("infeasible")
    if status not in (_Status.kOptimal, _Status.kObjectiveTarget, _Status.kTimeLimit):
        raise SolverError(f"HiGHS stopped with the status: {highs.modelStatusToString(status)}")
    solution, objective = highs.getSolution(), info.objective_function_value
    ending: Literal["optimal", "time_limit"] = "time_limit" if status == _Status.kTimeLimit else "optimal"
    if model.integer.any() and info.primal_solution_status == int(highspy.kSolutionStatusFeasible):
        return Solution(ending, objective, info.mip_dual_bound, np.array(solution.col_value))
    if ending == "time_limit":
        return Solution(ending, bound=-np.inf)
    basis = _Kept(highs, model.copy()) if limits.keep else highs.getBasis()
    return Solution(ending, objective, objective, np.array(solution.col_value), np.array(solution.row_dual), basis)


def _loaded(model: Model, basis: object) -> highspy.Highs:
    if isinstance(basis, _Kept) and basis.fits(model):
        columns = np.arange(len(model.cost), dtype=np.int32)
        _require(basis.highs.changeColsBounds(len(columns), columns, model.lower, model.upper), "the bounds")
        return basis.highs
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    _load(highs, model)
    if isinstance(basis := basis.highs.getBasis() if isinstance(basis, _Kept) else basis, highspy.HighsBasis):
        _start_from(highs, basis, model)
    return highs


def _start_from(highs: highspy.Highs, basis: highspy.HighsBasis, model: Model) -> None:
    """Rows that were added since are basic, and columns at their lower bounds."""
    columns, rows = basis.col_status, basis.row_status
    more_columns, more_rows = len(model.cost) - len(columns), len(model.row_lower) - len(rows)
    # A start skips presolve. With new rows to meet, that made a grid of 13,659 buses over ten times as slow.
    if min(more_columns, more_rows) >= 0 and not (more_rows and len(model.cost) > _HUGE_COLUMNS):
        wider = highspy.HighsBasis()
        wider.col_status = columns + [highspy.HighsBasisStatus.kLower] * more_columns
        wider.row_status = rows + [highspy.HighsBasisStatus.kBasic] * more_rows
        wider.alien = False
        highs.setBasis(wider)  # if it is refused, the solve starts afresh


def _run(highs: Any, limits: Limits, *, is_long: bool) -> None:
    """A long solve runs in a thread, since Python sees no Ctrl-C while HiGHS has this one."""
    if not is_long:
        highs.run()
        return
    figures, stopping = [np.inf, -np.inf], threading.Event()

    def look(event: Any) -> None:
        figures[:] = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
        if stopping.is_set():
            event.interrupt()

    highs.cbMipInterrupt.subscribe(look)
    solving = threading.Thread(target=highs.run, daemon=True)
    solving.start()
    try:
        while solving.is_alive():
            solving.join(1)
            if limits.watch and solving.is_alive():
                limits.watch(*figures)
    finally:
        stopping.set()
        solving.join(3)


def _load(highs: highspy.Highs, model: Model) -> None:
    matrix = model.matrix()
    status = highs.passModel(
        len(model.cost),
        len(model.row_lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        model.cost,
        model.lower,
        model.upper,
        model.row_lower,
        model.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        model.integer.astype(np.int32),
    )
    _require(status, "the model")


def _require(status: highspy.HighsStatus, what: str) -> None:
    # HiGHS reports errors as return values.
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}")
