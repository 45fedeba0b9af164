"""Find the offers near the margin: estimate the prices from a sample, and again from the offers near those."""

import numpy as np

from gridclear.arrays import Bools, Floats
from gridclear.solver.equilibrium.interior import estimate_prices
from gridclear.solver.equilibrium.problem import Problem, first_least

FEW_MOVES = 150  # so many are quicker to pivot through than to estimate
_MANY_MOVES = 1400  # for so many, an estimate takes little longer than for a few
_OF_EACH_KIND = 2
_ROUGH_USD, _CLOSE_USD = 0.5, 0.005


class Standing:
    """Where the offers stand at prices y. Each is whole in its best option, `home`, and the others lose `distance`."""

    def __init__(self, problem: Problem, y: Floats) -> None:
        self._problem, self.y = problem, y
        loss = problem.loss(0.0, y)
        self.home = problem.least(loss + problem.rise / 2)
        self.x = problem.size * (self.home == np.arange(len(loss)))
        self.distance = loss - (loss + problem.rise)[self.home]

    def nearest(self, count: int) -> Bools:
        """So many options, and the nearest of each kind: where offers are few, the next may be dollars away."""
        problem, away = self._problem, (self.x == 0).nonzero()[0]
        goods = len(problem.counts) + 1
        kind = problem.lead_good[away] * goods + problem.lead_good[self.home[away]]
        near, distance = nearest(self.distance, self.x == 0, count), self.distance[away]
        for _ in range(_OF_EACH_KIND):
            first = first_least(distance, kind, goods**2)
            first = first[first < len(away)]
            near[away[first]], distance[first] = True, np.inf
        return near


def estimated(problem: Problem, earlier: Standing | None = None) -> Standing:
    moves = len(problem.size) - problem.offer_count
    if moves <= FEW_MOVES:
        return Standing(problem, np.zeros(len(problem.target)))
    if moves <= 2 * _MANY_MOVES:
        return Standing(problem, estimate_prices(problem, _CLOSE_USD))
    earlier = earlier or Standing(problem, estimate_prices(_sample(problem, None), _ROUGH_USD))
    return Standing(problem, estimate_prices(_sample(problem, earlier), _CLOSE_USD))


def nearest(distance: Floats, among: Bools, count: int) -> Bools:
    if np.count_nonzero(among) <= count:
        return among
    return np.asarray(among & (distance <= np.partition(distance[among], count)[count]))


def _sample(problem: Problem, earlier: Standing | None) -> Problem:
    """Offers of a kind are put in order and cut into runs, and the middle one of each run stands for it.

    With `earlier` prices, the offers nearest to them stand for themselves, and the runs grow longer from there.
    """
    offer, goods = problem.offer, problem.lead_good
    alone = np.bincount(offer, problem.rise + (problem.demand_row >= 0)) > 0
    if earlier is None:
        marks, place = np.sqrt(goods * np.pi + 1), np.bincount(offer, problem.cost).astype(np.float64)
    else:
        marks, away = np.sqrt(goods * np.pi + 1 + (earlier.x > 0)), np.where(earlier.x > 0, np.inf, earlier.distance)
        place = away[first_least(away, offer, len(alone))]
        alone |= nearest(place, ~alone, _MANY_MOVES)
    _, kind, counts = np.unique(np.bincount(offer, marks)[~alone], return_inverse=True, return_counts=True)
    order = np.argsort(kind + np.arctan(place[~alone] / 100) / 4)
    kind, order = kind[order], (~alone).nonzero()[0][order]
    rank = np.arange(len(order)) - (counts.cumsum() - counts)[kind]
    run = np.log(rank / 3 + 1) if earlier else rank / (np.sqrt(counts) * np.sqrt(counts).sum() / _MANY_MOVES)[kind]
    starts = ((rank == 0) | (np.diff(np.floor(run), prepend=0) > 0)).nonzero()[0]
    size = problem.size[-len(alone) :]
    sampled_mw = size * alone
    sampled_mw[order[(starts + np.append(starts[1:], len(order))) // 2]] = np.add.reduceat(size[order], starts)
    return problem.resized(sampled_mw[offer])
