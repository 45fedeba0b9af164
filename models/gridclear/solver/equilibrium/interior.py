"""Estimate the prices by a primal-dual interior point method, with Mehrotra's corrector.

It is only an estimate: a poor one costs pivots, and cannot change the result.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgetrs

from gridclear.arrays import Floats
from gridclear.solver.equilibrium.problem import Problem

_MOST_STEPS = 40
_SPARE_MW = 0.01  # given to every row, so that one which can only just be met has a finite price


def estimate_prices(problem: Problem, within_usd: float) -> Floats:
    """`amounts` are the options' MW and the rows' surpluses. `duals` are the options' losses and the rows' prices."""
    count, newton = len(problem.size), _Newton(problem)
    x = problem.size / np.bincount(problem.offer)[problem.offer]
    typical_mw = float(np.median(x))
    amounts = np.append(x, np.abs(problem.excess(x)) + typical_mw)
    duals = np.full(len(amounts), float(np.abs(problem.cost).mean()) + 1)
    weights = np.sqrt(amounts * typical_mw)  # on the central path, amount × dual = gap × weight
    for _ in range(_MOST_STEPS):
        products = amounts * duals
        if (gap := products.sum() / weights.sum()) < within_usd or (direction := newton.at(amounts, duals)) is None:
            break
        more, dearer = direction(-products)
        reach = _reach(amounts, more, duals, dearer)
        hoped = (amounts + reach * more) @ (duals + reach * dearer) / weights.sum()
        more, dearer = direction(weights * gap * max(hoped / gap, 0.1) ** 2 - products - reach * more * dearer)
        reach = 0.99 * _reach(amounts, more, duals, dearer)
        amounts, duals = amounts + reach * more, duals + reach * dearer
    return np.where(duals[count:] * typical_mw > 10 * amounts[count:], duals[count:], 0.0)


def _reach(amounts: Floats, more: Floats, duals: Floats, dearer: Floats) -> float:
    return float(1 / max(1.0, -(more / amounts).min(), -(dearer / duals).min()))


class _Newton:
    """Each offer's own equation is eliminated, so the system has only the problem's rows."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.by_good, terms = problem, problem.goods.T, problem.goods.tocoo()
        own = sparse.csr_array((np.ones(terms.nnz), (np.arange(terms.nnz), problem.offer[terms.row])))
        pairs = (own @ own.T).tocoo()  # of terms in one offer
        self.first, self.second = terms.row[pairs.row], terms.row[pairs.col]
        self.cell = terms.col[pairs.row] * len(problem.counts) + terms.col[pairs.col]
        self.product = terms.data[pairs.row] * terms.data[pairs.col]
        self.is_own, self.slope = self.first == self.second, problem.rise / problem.size
        # Dense products would wake BLAS's threads, which on so small a matrix can double the auction's time.
        self.counts_by_row, self.earns_by_row = sparse.csr_array(problem.counts.T), sparse.csr_array(problem.earns.T)

    def at(self, amounts: Floats, duals: Floats) -> Callable[[Floats], tuple[Floats, Floats]] | None:
        """The step that changes each amount × dual by so much."""
        problem, count, offer, goods = self.problem, len(self.slope), self.problem.offer, len(self.problem.counts)
        x, spare_mw, y = amounts[:count], amounts[count:], duals[count:]
        ease = 1 / (duals[:count] / x + self.slope)
        share = ease / np.bincount(offer, ease)[offer]
        response = np.bincount(
            self.cell, self.product * ease[self.first] * (self.is_own - share[self.second]), goods**2
        )
        system = self.counts_by_row @ (self.earns_by_row @ response.reshape(goods, goods).T).T + np.diag(spare_mw / y)
        *factors, singular = dgetrf(system)
        unpaid = problem.loss(x, y) - duals[:count]
        unmet_mw = spare_mw + problem.target - (self.by_good @ x) @ problem.counts - _SPARE_MW

        def moved(push: Floats) -> Floats:
            return np.asarray(ease * (push - np.bincount(offer, share * push)[offer]))

        def direction(wanted: Floats) -> tuple[Floats, Floats]:
            push = wanted[:count] / x - unpaid
            dy, _ = dgetrs(*factors, unmet_mw + wanted[count:] / y - (self.by_good @ moved(push)) @ problem.counts)
            dx = moved(push + problem.goods @ (problem.earns @ dy))
            more = np.concatenate([dx, (wanted[count:] - spare_mw * dy) / y])
            return more, (wanted - duals * more) / amounts

        return None if singular else direction
