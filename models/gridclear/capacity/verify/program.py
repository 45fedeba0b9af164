"""The verifier's own optimiser: a linear program with rising costs, and a search over its blocks.

Each solve gives a surplus that a real choice earns, and a ceiling from the dual prices that no choice exceeds.
Both hold however rough the program is, so a right result is never refused.
"""

import heapq
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from gridclear.arrays import MW_TOLERANCE, Bools, Floats, Ints
from gridclear.errors import SolverError

_CLOSE_USD = 1e-3
_PARTS = 16  # into which a column is split
_MOST_NODES = 200


@dataclass(frozen=True)
class Pieces:
    """Stretches of MW. Those of one stack count alike in every row, and are taken cheapest first."""

    stack: Ints
    mw: Floats
    cost: Floats  # of the first MW; negative for demand
    rise: Floats  # how much more the last MW costs

    def __getitem__(self, which: Ints | Bools) -> "Pieces":
        return Pieces(self.stack[which], self.mw[which], self.cost[which], self.rise[which])


@dataclass(frozen=True)
class Choice:
    surplus_usd: float
    ceiling_usd: float
    mw: Floats  # by block
    margin: Floats  # what a MW of each block gains at the dual prices


class Program:
    """The first stacks are the blocks, each of one piece. `terms` has a column for each stack.

    The solver sees runs of pieces as one column at their mean cost. A run is split when a price falls inside it,
    so a real auction needs a few hundred columns.
    """

    def __init__(self, pieces: Pieces, min_mw: Floats, terms: "sparse.csc_array[np.float64]", sides_mw: Floats) -> None:
        self.min_mw, self._sides_mw, self._terms, self._by_stack = min_mw, sides_mw, terms, terms.T
        pieces = pieces[pieces.mw > 0]
        self._pieces = pieces = pieces[np.lexsort((pieces.cost, pieces.rise > 0, pieces.stack))]
        self.max_mw = pieces.mw[: len(min_mw)]
        self._head = np.zeros(len(pieces.mw), dtype=bool)  # the first piece of each run
        self._column = np.zeros(len(pieces.mw), dtype=np.intp)
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in (("output_flag", False), ("presolve", "off"), ("dual_feasibility_tolerance", 1e-9)):
            self._highs.setOptionValue(name, value)
        none, (low_mw, high_mw) = np.empty(0, dtype=np.int32), sides_mw.T.copy()
        self._highs.addRows(len(sides_mw), low_mw, high_mw, 0, none, none, np.empty(0))
        self._begin_runs((np.diff(pieces.stack, prepend=-1) > 0) | (pieces.rise > 0))

    def bound_row(self, row: int, low_mw: float, high_mw: float) -> None:
        self._sides_mw[row] = low_mw, high_mw
        self._highs.changeRowBounds(row, low_mw, high_mw)

    def _begin_runs(self, head: Bools) -> None:
        new, known = np.flatnonzero(head & ~self._head), int(self._head.sum())
        self._head |= head
        self._column[new] = known + np.arange(len(new))
        self._column = self._column[self._head][self._head.cumsum() - 1]
        pieces, terms, zero = self._pieces, self._terms[:, self._pieces.stack[new]], np.zeros(len(new))
        self._highs.addCols(len(new), zero, zero, zero, terms.nnz, terms.indptr, terms.indices, terms.data)
        self._width_mw = np.bincount(self._column, pieces.mw).astype(np.float64)
        mean_cost = np.bincount(self._column, pieces.mw * (pieces.cost + pieces.rise / 2)) / self._width_mw
        self._highs.changeColsCost(len(mean_cost), np.arange(len(mean_cost), dtype=np.int32), mean_cost)

    def _split(self, margin: Floats) -> bool:
        """Split each run of which a part gains at these prices and a part loses."""
        pieces, starts = self._pieces, np.flatnonzero(self._head)
        sizes, run = np.diff(starts, append=len(margin)), self._head.cumsum() - 1
        mixed = ((margin[starts] > 1e-9) & ((margin - pieces.rise)[starts + sizes - 1] < -1e-9))[run]
        mixed &= (pieces.rise == 0) | (pieces.rise * pieces.mw > 1e-6)
        if not mixed.any():
            return False
        head = mixed & ((np.arange(len(run)) - starts[run]) % (sizes[run] // _PARTS + 1) == 0)
        parts = np.where(mixed & (pieces.rise > 0), _PARTS, 1)
        source = np.repeat(np.arange(len(parts)), parts)
        place, pieces = np.arange(len(source)) - (parts.cumsum() - parts)[source], pieces[source]
        rise = pieces.rise / parts[source]
        self._pieces = replace(pieces, mw=pieces.mw / parts[source], cost=pieces.cost + place * rise, rise=rise)
        self._head, self._column = self._head[source] & (place == 0), self._column[source]
        self._begin_runs(head[source])
        return True

    def solve(self, on: Bools, off: Bools, over_usd: float = -np.inf) -> Choice | None:
        """Other blocks are flexible. None if the rows cannot be met. It stops early at a ceiling under `over_usd`."""
        highs, blocks, (low_side, high_side) = self._highs, len(on), self._sides_mw.T
        least_mw, most_mw = self.min_mw * on, self.max_mw * ~off
        while True:
            low_mw, high_mw = np.zeros(len(self._width_mw)), self._width_mw.copy()
            low_mw[:blocks], high_mw[:blocks] = least_mw, most_mw
            highs.changeColsBounds(len(low_mw), np.arange(len(low_mw), dtype=np.int32), low_mw, high_mw)
            if not self._run():
                return None
            solution, pieces = highs.getSolution(), self._pieces
            dual = np.array(solution.row_dual)
            side_mw = np.where(dual > 0, low_side, high_side)
            dual, side_mw = dual * np.isfinite(side_mw), np.where(np.isfinite(side_mw), side_mw, 0)
            margin = (self._by_stack @ dual)[pieces.stack] - pieces.cost
            share = np.where(pieces.rise > 0, margin / np.maximum(pieces.rise, 1e-200), margin > 0).clip(0, 1)
            gain_usd = pieces.mw * share * (margin - pieces.rise * share / 2)
            gain_usd[:blocks] = margin[:blocks] * np.where(margin[:blocks] > 0, most_mw, least_mw)
            surplus_usd, ceiling_usd = -highs.getObjectiveValue(), float(gain_usd.sum() - dual @ side_mw)
            if ceiling_usd <= max(surplus_usd + _CLOSE_USD, over_usd) or not self._split(margin):
                return Choice(surplus_usd, ceiling_usd, np.array(solution.col_value[:blocks]), margin[:blocks])

    def _run(self) -> bool:
        for _ in range(2):
            self._highs.run()
            status = self._highs.getModelStatus()
            if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
                return bool(status == highspy.HighsModelStatus.kOptimal)
            self._highs.clearSolver()  # the last basis may be a bad start
        raise SolverError(f"the verifier's check of the blocks stopped: {self._highs.modelStatusToString(status)}")

    def search(self, on: Bools, off: Bools, over_usd: float = -np.inf) -> tuple[Choice | None, float]:
        """Branch and bound: the best choice found that earns more than `over_usd`, and a ceiling on all choices."""
        best, ceiling_usd, number = None, -np.inf, count()
        waiting: list[tuple[float, int, Bools, Bools]] = [(-np.inf, next(number), on, off)]
        for _ in range(_MOST_NODES):
            if not waiting or -waiting[0][0] <= over_usd + _CLOSE_USD:
                break
            _, _, on, off = heapq.heappop(waiting)
            if (node := self.solve(on, off, over_usd)) is None:
                continue
            cut_mw = np.minimum(node.mw, self.min_mw - node.mw)
            if cut_mw.max(initial=0) > MW_TOLERANCE:
                block = np.arange(len(on)) == cut_mw.argmax()
                heapq.heappush(waiting, (-node.ceiling_usd, next(number), on | block, off))
                heapq.heappush(waiting, (-node.ceiling_usd, next(number), on, off | block))
                continue
            ceiling_usd = max(ceiling_usd, node.ceiling_usd)
            if node.surplus_usd > over_usd:
                best, over_usd = node, node.surplus_usd
        return best, max([ceiling_usd, *(-node[0] for node in waiting)])

    def better_than(self, known: Choice | None, over_usd: float) -> Choice | None:
        """A choice that earns more than `over_usd`. The search may give up, but each single switch is tried."""
        none = np.zeros(len(self.min_mw), dtype=bool)
        found, ceiling_usd = self.search(none, none, over_usd)
        if found or known is None or ceiling_usd <= over_usd + _CLOSE_USD:
            return found
        on = known.mw > MW_TOLERANCE
        if (base := self.solve(on, ~on)) is None:
            return None
        worth_usd = base.margin * np.where(base.margin > 0, self.max_mw, self.min_mw)
        for block in np.flatnonzero(base.ceiling_usd + np.where(on, -worth_usd, worth_usd) > over_usd):
            switched = on ^ (np.arange(len(on)) == block)
            if (found := self.solve(switched, ~switched, over_usd)) and found.surplus_usd > over_usd:
                return found
        return None
