"""The baseline: PJM's BRA formulation as one HiGHS model, with every VRR curve in $1 steps.

It is built from arrays, so that nearly all its time is the solver's own.
"""

from itertools import pairwise

import highspy
import numpy as np
import polars as pl
from scipy import sparse

from benchmarks.tuning import Options

SEASONS = {"summer": 184 / 366, "winter": 182 / 366}  # of 2027/28
LIMITS = {"base_limit_mw": ["base_generation", "base_dr_ee"], "base_dr_ee_limit_mw": ["base_dr_ee"]}


def dollar_steps(points: list[tuple[float, float]]) -> tuple[np.ndarray, np.ndarray]:
    """The width and price of each step."""
    widths, prices = [np.array([points[0][0]])], [np.array([points[0][1]])]
    for (left_mw, high), (right_mw, low) in pairwise(points):
        count = max(int(np.ceil(high - low)), 1)
        widths.append(np.full(count, (right_mw - left_mw) / count))
        prices.append(high - (np.arange(count) + 0.5) * (high - low) / count)
    return np.concatenate(widths), np.concatenate(prices)


def run_highs(cost, upper, matrix, row_lower, options: Options, integers=0) -> highspy.HighsSolution | None:
    """Minimise over columns from 0 to `upper`, of which the last `integers` are whole. None at the time limit."""
    highs, matrix = highspy.Highs(), sparse.csc_array(matrix)
    for name, value in ({"output_flag": False, "mip_rel_gap": 0.0} | options).items():
        assert highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
    whole = (np.arange(len(cost)) >= len(cost) - integers).astype(np.int32)
    sizes = len(cost), len(row_lower), matrix.nnz, int(highspy.MatrixFormat.kColwise), 1, 0.0
    bounds = cost, np.zeros(len(cost)), upper, row_lower, np.full(len(row_lower), np.inf)
    highs.passModel(*sizes, *bounds, matrix.indptr, matrix.indices, matrix.data, whole)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getSolution()


def solve_paper_model(ldas, vrr_points, offers, upgrades, options: Options, lowered_by=None) -> tuple | None:
    """The offers with their cleared MW, and each area's price if there are no blocks.

    `lowered_by` gives the dollars to take off each area's curve.
    """
    names, parent = ldas["lda"].to_list(), dict(zip(ldas["lda"], ldas["parent"], strict=True))
    holds = np.zeros((len(names), len(names)))
    for inner, lda in enumerate(names):
        while lda:
            holds[names.index(lda), inner], lda = 1, parent[lda]
    area, sink = (s.cast(pl.Enum(names)).to_physical().to_numpy() for s in (offers["lda"], upgrades["sink_lda"]))
    steps = [dollar_steps(vrr_points.filter(lda=lda).select("mw", "price").rows()) for lda in names]
    step_area = np.repeat(np.arange(len(names)), [len(width) for width, _ in steps])
    values = [price - (lowered_by[lda] if lowered_by else 0) for lda, (_, price) in zip(names, steps, strict=True)]
    one, inside = sparse.eye_array(len(names), format="csc"), sparse.csc_array(holds)[:, area]

    # The columns are the offers, the upgrades, the steps, each area's matched MW if there are seasons, and the blocks.
    cost, max_mw, min_mw = (offers[name].to_numpy() for name in ("price", "max_mw", "min_mw"))
    rows, row_lower = [[inside, one[:, sink], -one[:, step_area], one[:, :0]]], [-ldas["cetl_mw"].fill_null(0)]
    segments = sparse.eye_array(len(offers), format="csr")
    if "base_limit_mw" in ldas.columns:

        def of(*products: str) -> sparse.sparray:
            return inside @ sparse.diags_array(offers["product"].is_in(products).to_numpy().astype(float))

        cost = cost * offers["product"].replace_strict(SEASONS, default=1.0).to_numpy()
        rows[0][0], rows[0][3] = inside - of(*SEASONS), one
        rows += [[of(season), None, None, -one] for season in SEASONS]
        rows += [[-of(*products), None, None, None] for products in LIMITS.values()]
        row_lower += [np.zeros(2 * len(names)), *(-ldas[name] for name in LIMITS)]
        segment = offers.select(pl.struct("resource_id", "segment").rank("dense") - 1).to_series().to_numpy()
        first = np.unique(segment, return_index=True)[1]
        segments = sparse.csr_array((np.ones(len(offers)), (segment, np.arange(len(offers)))))
        max_mw, min_mw = max_mw[first], min_mw[first]
        couples = np.flatnonzero((np.bincount(segment) > 1) & (min_mw == 0))
        rows.append([-segments[couples], None, None, None])
        row_lower.append(-max_mw[couples])
    blocks, matched = np.flatnonzero(min_mw > 0), rows[0][3].shape[1]
    if len(blocks):
        rows = [[*row, None] for row in rows]
        for sign, mw in ((1, min_mw), (-1, max_mw)):
            rows.append([sign * segments[blocks], None, None, None, sparse.diags_array(-sign * mw[blocks])])
        row_lower.append(np.zeros(2 * len(blocks)))
    cost = np.concatenate([cost, upgrades["price"], -np.concatenate(values), np.zeros(matched + len(blocks))])
    widths = [offers["max_mw"], upgrades["max_mw"], *(width for width, _ in steps)]
    upper = np.concatenate([*widths, np.full(matched, np.inf), np.ones(len(blocks))])
    solution = run_highs(cost, upper, sparse.block_array(rows), np.concatenate(row_lower), options, len(blocks))
    if solution is None:
        return None
    prices = dict(zip(names, solution.row_dual[: len(names)] @ holds, strict=True))
    return offers.with_columns(cleared_mw=np.array(solution.col_value)[: len(offers)]), prices
