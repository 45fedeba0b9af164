"""Estimate the prices by a primal-dual interior point method, with Mehrotra's corrector.

It is only an estimate: a poor one costs pivots, and cannot change the result.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from gridclear.arrays import Floats
from gridclear.solver.equilibrium.problem import Problem

_MOST_STEPS = 60
_CLOSE_USD = 1e-4  # a MW of a typical offer
_SPARE_MW = 0.01  # given to every row, so that one which can only just be met has a finite price


def estimate_prices(problem: Problem) -> Floats:
    """Each offer's own equation is eliminated, so the Newton system has only the problem's rows."""
    count, typical_mw = len(problem.size), float(np.median(problem.size))
    x = problem.size / np.bincount(problem.offer)[problem.offer]
    scale_usd = float(np.abs(problem.cost).mean()) + 1
    # `amounts` are the options' MW and the rows' surpluses. `duals` are the options' losses and the rows' prices.
    amounts = np.append(x, np.abs(problem.excess(x)) + typical_mw)
    duals = np.full(len(amounts), scale_usd)
    for _ in range(_MOST_STEPS):
        products = amounts * duals
        if (gap := products.mean()) < _CLOSE_USD * typical_mw:
            break
        try:
            direction = _newton(problem, amounts, duals)
            more, dearer = direction(-products)
            reach = _reach(amounts, more, duals, dearer)
            hoped = (amounts + reach * more) @ (duals + reach * dearer) / len(amounts)
            more, dearer = direction(gap * max(hoped / gap, 0.1) ** 2 - products - reach * more * dearer)
        except np.linalg.LinAlgError:
            break
        reach = 0.99 * _reach(amounts, more, duals, dearer)
        amounts, duals = amounts + reach * more, duals + reach * dearer
    return np.where(duals[count:] * typical_mw > amounts[count:], duals[count:], 0.0)


def _newton(problem: Problem, amounts: Floats, duals: Floats) -> Callable[[Floats], tuple[Floats, Floats]]:
    count, offer, goods = len(problem.size), problem.offer, problem.goods
    x, spare_mw, y = amounts[:count], amounts[count:], duals[count:]
    ease = 1 / (duals[:count] / x + problem.rise / problem.size)
    total = np.bincount(offer, ease)
    option = np.repeat(np.arange(count), np.diff(goods.indptr))
    eased = sparse.csr_array((goods.data * ease[option], goods.indices, goods.indptr), shape=goods.shape)
    by_offer = sparse.csr_array(
        (eased.data / np.sqrt(total[offer[option]]), (offer[option], goods.indices)), shape=(len(total), goods.shape[1])
    )
    response = (goods.T @ eased - by_offer.T @ by_offer).toarray()
    system = problem.counts.T @ response @ problem.earns + np.diag(spare_mw / y)
    unpaid, unmet_mw = problem.loss(x, y) - duals[:count], spare_mw - problem.excess(x) - _SPARE_MW

    def moved(push: Floats) -> Floats:
        return np.asarray(ease * (push - (np.bincount(offer, ease * push) / total)[offer]))

    def direction(wanted: Floats) -> tuple[Floats, Floats]:
        push = wanted[:count] / x - unpaid
        dy = np.linalg.solve(system, unmet_mw + wanted[count:] / y - (goods.T @ moved(push)) @ problem.counts)
        dx = moved(push + goods @ (problem.earns @ dy))
        more = np.append(dx, (wanted[count:] - spare_mw * dy) / y)
        return more, (wanted - duals * more) / amounts

    return direction


def _reach(amounts: Floats, more: Floats, duals: Floats, dearer: Floats) -> float:
    return float(1 / max(1.0, -(more / amounts).min(), -(dearer / duals).min()))
