"""The part of a problem that is in play, as moves of MW from one option of an offer to another."""

import numpy as np

from gridclear.arrays import Bools, Floats, Ints
from gridclear.solver.equilibrium.pivots import Moves
from gridclear.solver.equilibrium.problem import Problem


class Margin:
    """An offer in play starts whole in its option `home`, and may move to the open ones. The rest stay at `x`.

    Offers with the same moves at the same cost are merged, and share pro rata. An offer with several moves gets a row
    of its own, which holds their sum within its size.
    """

    def __init__(self, problem: Problem, x: Floats, home: Ints, is_open: Bools, cost: Floats, rise: Floats) -> None:
        self._to = to = np.flatnonzero(is_open & (home != np.arange(len(home))))
        self._home = home = home[to]
        self._start = x.copy()
        self._start[to], self._start[home] = 0, problem.size[home]
        cost, rise = cost[to] - cost[home] - rise[home], rise[to] + rise[home]

        delivers = problem.signature[to] - problem.signature[home]
        kind = np.unique(delivers + 1j * (cost.round(10) + np.pi * rise), return_inverse=True)[1]
        offer = np.unique(problem.offer[to], return_inverse=True)[1]
        mark = np.random.default_rng(0).integers(2**40, size=len(to))[kind]
        group = np.unique(np.bincount(offer, mark), return_inverse=True)[1][offer]
        _, first, self._move = np.unique(group * len(to) + kind, return_index=True, return_inverse=True)
        size = np.bincount(self._move, problem.size[to]).astype(np.float64)
        self._share = problem.size[to] / size[self._move]
        self.options, self._left = to[first], home[first]  # one that each move leads to, and the one that it leaves

        group = group[first]
        shared = np.flatnonzero(np.bincount(group) > 1)
        within = -1.0 * (group[:, None] == shared)
        goods = problem.more_goods(to[first], home[first])
        counts, earns = (np.hstack([np.asarray(goods @ rows), within]) for rows in (problem.counts, problem.earns))
        target = np.append(-problem.excess(self._start), -size[group.searchsorted(shared)])
        self.moves = Moves(counts, earns, target, cost[first], rise[first], size, np.zeros(len(target), dtype=bool))

    def by_row(self, values: Floats) -> Floats:
        """A figure for each of the problem's rows, and 0 for the offers' own."""
        return np.append(values, np.zeros(len(self.moves.target) - len(values)))

    def by_move(self, values: Floats) -> Floats:
        """What each move changes a figure by, from that figure by option."""
        return values[self.options] - values[self._left]

    def narrow(self, x: Floats) -> Floats:
        return np.bincount(self._move, x[self._to]).astype(np.float64)

    def widen(self, moved_mw: Floats) -> Floats:
        """The MW of all the problem's options."""
        x = self._start.copy()
        x[self._to] = moved_mw[self._move] * self._share
        np.subtract.at(x, self._home, x[self._to])
        return x
