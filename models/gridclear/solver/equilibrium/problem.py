"""Find MW x and shadow prices y ≥ 0 such that every row is met, and each offer takes the option that pays best.

A row that is met with MW to spare has no price.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gridclear.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    Matrix = sparse.csr_array[np.float64]

DUST_MW = 1e-7
TIED_USD = 2e-7


@dataclass(frozen=True)
class Equilibrium:
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Problem:
    """An offer divides its size among its options. The last options, one for each offer, are to stay out."""

    counts: Floats  # by good and row: what a MW adds to the row
    earns: Floats  # by good and row: what a MW earns of the row's price. Only for demand does it differ.
    target: Floats  # by row
    goods: "Matrix"  # by option and good: what a MW delivers
    offer: Ints  # this and the rest are by option
    size: Floats
    cost: Floats
    rise: Floats  # how much dearer the last MW is than the first, in an offer with one way to clear
    reluctance: Floats  # among tied options, the least reluctant are taken
    pro_rata: Bools  # whether it takes its part of a tie in proportion to its size
    demand_row: Ints  # the row in which a piece of a demand curve stands, else -1

    @cached_property
    def offer_count(self) -> int:
        return int(self.offer.max(initial=-1)) + 1

    @cached_property
    def signature(self) -> Floats:
        """Equal for options that deliver the same."""
        return np.asarray(self.goods @ np.random.default_rng(0).random(len(self.counts)))

    @cached_property
    def lead_good(self) -> Ints:
        """One more than the first good that each option delivers, or 0."""
        starts = self.goods.indptr
        return np.where(starts[1:] > starts[:-1], np.append(self.goods.indices, 0)[starts[:-1]] + 1, 0)

    def loss(self, x: Floats | float, y: Floats) -> Floats:
        """What each option loses on its last MW."""
        return np.asarray(self.cost + self.rise * x / self.size - self.goods @ (self.earns @ y))

    def excess(self, x: Floats) -> Floats:
        return np.asarray((self.goods.T @ x) @ self.counts - self.target)

    def more_goods(self, options: Ints, others: Ints) -> "Matrix":
        """By pair and good, what a MW of the option delivers more than one of the other."""
        return self.goods[options] - self.goods[others]

    def least(self, values: Floats) -> Ints:
        """For each option, the first of its offer's options with the least value."""
        return first_least(values, self.offer, self.offer_count)[self.offer]

    def resized(self, size: Floats) -> "Problem":
        """The offers to which `size` gives any, at that size."""
        kept = size.nonzero()[0]
        offer = renumbered(self.offer[kept])
        figures = self.cost[kept], self.rise[kept], self.reluctance[kept], self.pro_rata[kept], self.demand_row[kept]
        return Problem(self.counts, self.earns, self.target, self.goods[kept], offer, size[kept], *figures)

    def with_rest_out(self, x: Floats) -> Floats:
        taken = x[: -self.offer_count]
        return np.append(taken, self.size[len(taken) :] - np.bincount(self.offer[: len(taken)], taken))


def renumbered(numbers: Ints) -> Ints:
    """In the same order, with no gaps."""
    return np.asarray((np.bincount(numbers) > 0).cumsum()[numbers] - 1)


def first_least(values: Floats, group: Ints, count: int) -> Ints:
    """The first place of each group's least value."""
    least, first = np.full(count, np.inf), np.full(count, len(values))
    np.minimum.at(least, group, values)
    places = np.flatnonzero(values == least[group])
    np.minimum.at(first, group[places], places)
    return first


class Builder:
    """Options are numbered in the order in which they are added. Every size must be positive."""

    def __init__(self, counts: Floats, earns: Floats, target: Floats) -> None:
        self._goods, self.target = (counts, earns), target.astype(np.float64)
        self._options: list[list[np.ndarray]] = []
        self._terms: list[list[np.ndarray]] = []
        self._count = self._offer_count = 0

    def add_options(
        self,
        size: Floats,
        cost: ArrayLike,
        *,
        offer: Ints | None = None,
        rise: ArrayLike = 0.0,
        reluctance: ArrayLike = 0.0,
        pro_rata: bool = True,
        demand_row: ArrayLike = -1,
    ) -> Ints:
        """Options with the same `offer` share one size. Without it, each is an offer of its own."""
        own = np.arange(len(size)) if offer is None else renumbered(offer)
        figures = own + self._offer_count, size, cost, rise, reluctance, pro_rata, demand_row
        self._options.append(list(np.broadcast_arrays(*figures)))
        self._count += len(size)
        self._offer_count += int(own.max(initial=-1)) + 1
        return np.arange(self._count - len(size), self._count)

    def deliver(self, options: Ints, good: ArrayLike, mw: ArrayLike = 1.0) -> None:
        self._terms.append(list(np.broadcast_arrays(options, good, mw)))

    def build(self, surplus_reluctance: Floats) -> Problem:
        """`surplus_reluctance` is by row: how much each MW to spare counts against a way of settling a tie."""
        offer, size, *figures = (np.concatenate(part) for part in zip(*self._options, strict=True))
        options, good, mw = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        counts, earns = self._goods
        goods = sparse.csr_array((mw, (options, good)), shape=(self._count + self._offer_count, len(counts)))
        own = np.empty(self._offer_count, dtype=np.intp)
        own[offer] = np.arange(self._count)
        cost, rise, reluctance = (np.append(values, np.zeros(len(own))) for values in figures[:3])
        return Problem(
            counts,
            earns,
            self.target,
            goods,
            np.append(offer, np.arange(len(own))),
            np.append(size, size[own]),
            cost,
            rise,
            reluctance + goods @ (counts @ surplus_reluctance),
            np.append(figures[3], figures[3][own]),
            np.append(figures[4], np.full(len(own), -1)),
        )
