"""A primal-dual interior point method, with Mehrotra's corrector."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridclear.arrays import Floats
from gridclear.errors import SolverError
from gridclear.solver.equilibrium.problem import Arrays

Step = tuple[Floats, Floats, Floats]  # in shares, duals and y

_MOST_STEPS = 400
_CORRECTORS = 3
_SETTLED = 1e-13  # the mean product of a share and its shadow price, in dollars
_PROXIMAL = 1e-7  # keeps the Newton system well conditioned, and leaves the solution where it is


def solve_nearly(problem: Arrays, *, pro_rata: bool = False) -> tuple[Floats, Floats]:
    """x and y, within about 1e-8. Where several y support x, this one lies in the middle of them.

    `pro_rata` weights each barrier by its column's size, so that tied columns take equal shares. It is slower.
    """
    for caution in (0.995, 0.9, 0.6):
        if found := _Path(problem, caution, pro_rata).follow():
            return found
    raise SolverError("the search for prices that clear the market did not converge")


class _Path:
    """`shares` are x / size and then, for capped columns, 1 − x / size. `duals` are their shadow prices."""

    def __init__(self, problem: Arrays, caution: float, pro_rata: bool) -> None:
        self.problem, self.caution, self.count = problem, caution, len(problem.size)
        self.counts, self.earns = problem.counts.tocsr(), problem.earns.T.tocsr()
        self.capped = np.flatnonzero(problem.capped)
        size = np.concatenate([problem.size, problem.size[self.capped]])
        # On the central path, share × dual = gap × aim.
        shared = np.append(problem.shares, problem.shares[self.capped]) & pro_rata
        self.aim = np.where(shared, 1, np.median(size) / size)
        self.weight = 1 / (self.aim * len(size))
        self.shares = np.full(len(size), 0.5)
        self.duals = (np.abs(problem.cost).max() + 1) * self.aim / self.aim.min()
        self.y = np.zeros(len(problem.target))
        self.row_size = np.asarray(abs(self.counts) @ problem.size) + 1e-6

    def follow(self) -> tuple[Floats, Floats] | None:
        problem, count, waited = self.problem, self.count, 0
        for _ in range(_MOST_STEPS):
            products = self.shares * self.duals
            gap, x = float(self.weight @ products), self.shares[:count] * problem.size
            excess = self.counts @ x - problem.target
            loss = problem.cost + problem.rise * self.shares[:count] - self.earns @ self.y - self._net(self.duals)
            if gap < _SETTLED and np.abs(loss).max() < 1e-8:
                # A row that only just cannot balance would take thousands of steps to reach its penalty.
                waited += 1
                if (np.abs(excess) < (1e-9 + 1e-13 * self.row_size if waited < 12 else 1e-5)).all():
                    return x, self.y
            try:
                direction = self._newton(excess, loss)
            except RuntimeError:  # singular
                return None
            shares, duals, _ = direction(-products)
            reach = self._reach(shares, duals, 1.0)
            hoped = self.weight @ ((self.shares + reach * shares) * (self.duals + reach * duals))
            centre = max(gap * min(max(hoped / gap, 0.1) ** 3, 1), _SETTLED / 10)
            shares, duals, y = self._centred(direction, centre * self.aim, -products - reach * shares * duals)
            reach = self._reach(shares, duals, self.caution)
            self.shares, self.duals = self.shares + reach * shares, self.duals + reach * duals
            self.y = self.y + reach * y
        return None

    def _centred(self, direction: Callable[[Floats], Step], aim: Floats, push: Floats) -> Step:
        """Gondzio's correctors: lift the few products that would cut the step short."""
        wanted = aim + push
        step = direction(wanted)
        reach = self._reach(*step[:2], 1.0)
        for _ in range(_CORRECTORS if reach < 0.9 else 0):
            further = min(1.5 * reach + 0.2, 1)
            products = (self.shares + further * step[0]) * (self.duals + further * step[1])
            wanted = wanted + np.maximum(np.clip(products, 0.1 * aim, 10 * aim) - products, -10 * aim)
            trial = direction(wanted)
            if (longer := self._reach(*trial[:2], 1.0)) < 1.01 * reach:
                break
            step, reach = trial, longer
        return step

    def _net(self, values: Floats, sign: float = -1) -> Floats:
        net = values[: self.count].copy()
        net[self.capped] += sign * values[self.count :]
        return net

    def _newton(self, excess: Floats, loss: Floats) -> Callable[[Floats], Step]:
        size = self.problem.size
        ease = 1 / (self.problem.rise + self._net(self.duals / self.shares, 1) + _PROXIMAL)
        scaled = self.counts.copy()
        scaled.data *= (size * ease)[scaled.indices]
        system = scaled @ self.earns
        system = system + sparse.diags_array(1e-14 * np.abs(system.diagonal()) + 1e-12 * self.row_size)
        factors = splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.001)

        def direction(wanted: Floats) -> Step:
            push = self._net(wanted / self.shares) - loss
            y = factors.solve(-excess - scaled @ push)
            step = ease * (push + self.earns @ y)
            shares = np.concatenate([step, -step[self.capped]])
            return shares, (wanted - self.duals * shares) / self.shares, y

        return direction

    def _reach(self, shares: Floats, duals: Floats, caution: float) -> float:
        steepest = max((-shares / self.shares).max(), (-duals / self.duals).max(), 1e-12)
        return float(min(1.0, caution / steepest))
