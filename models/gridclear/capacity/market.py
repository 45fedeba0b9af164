"""An auction as arrays: what the crossing and the block commitment work on."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from gridclear.arrays import MW_TOLERANCE, Bools, Floats, Ints
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.curve import Curve
from gridclear.capacity.products import SUMMER, WINTER


@dataclass(frozen=True)
class Segments:
    """Sell offers, transmission upgrades and buy bids, one entry each, in UCAP MW.

    A buy bid is fixed demand, with an offer at the bid's price to do without. What that offer clears is not bought.
    """

    area: Ints  # an upgrade's is its sink
    is_upgrade: Bools
    price: Floats
    firm_mw: Floats  # clears at any price
    min_mw: Floats  # a block's minimum, which only the commitment looks at
    max_mw: Floats
    submitted: Floats  # breaks ties between blocks; after it, the earlier entry wins
    is_bid: Bools
    product: Ints
    couple: Ints  # the same for the two entries of a coupled segment, else -1
    rise: Floats  # how much dearer the last MW is than the first: PJM trades along its curve

    @classmethod
    def flexible(cls, area: Ints, is_upgrade: Bools, price: Floats, max_mw: Floats) -> Self:
        none, zero = np.zeros(len(area)), np.zeros(len(area), dtype=np.intp)
        return cls(area, is_upgrade, price, none, none, max_mw, none + np.inf, zero > 0, zero, zero - 1, none)

    def __len__(self) -> int:
        return len(self.area)

    def __getitem__(self, which: Ints | Bools) -> Self:
        rows = which.nonzero()[0] if which.dtype == bool else which
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, other: Self) -> Self:
        return type(self)(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))

    @property
    def is_block(self) -> Bools:
        return self.min_mw > self.firm_mw + MW_TOLERANCE

    def cut_short(self, cleared_mw: Floats) -> Bools:
        """The blocks that clear some MW, but under their minimum."""
        return (cleared_mw > MW_TOLERANCE) & (cleared_mw < self.min_mw - MW_TOLERANCE)

    def without(self, off: Bools) -> Self:
        return replace(self, min_mw=np.where(off, 0, self.min_mw), max_mw=np.where(off, 0, self.max_mw))

    def held_to_minimum(self, on: Bools) -> Self:
        return replace(self, firm_mw=np.where(on, self.min_mw, self.firm_mw))


@dataclass(frozen=True)
class Outcome:
    cleared_mw: Floats  # by segment
    price: Floats  # by area
    product_price: Floats | None = None  # by area and product, where they can differ


@dataclass(frozen=True)
class Market:
    tree: AreaTree
    curves: tuple[Curve, ...]
    cetl_mw: Floats
    segments: Segments
    limits_mw: Floats | None = None  # by area and limit; infinite where there is none
    summer_share: float = 184 / 365
    is_incremental: bool = False
    is_step: bool = False  # a nested curve then prices the adder alone, so that the clearing maximises one sum

    def having(self, segments: Segments) -> Self:
        return replace(self, segments=segments)

    @property
    def is_plain(self) -> bool:
        """One product, at flat prices."""
        return not (self.segments.product.any() or self.segments.rise.any())

    @property
    def day_share(self) -> Floats:
        """The part of the year for which each product is paid."""
        return np.array([1, 1, 1, self.summer_share, 1 - self.summer_share])

    def product_mw(self, cleared_mw: Floats, product: int) -> Floats:
        return self.tree.total_inside(self.segments.area, cleared_mw * (self.segments.product == product))

    def matched_mw(self, cleared_mw: Floats) -> Floats:
        return np.minimum(self.product_mw(cleared_mw, SUMMER), self.product_mw(cleared_mw, WINTER))

    def sold_mw(self, cleared_mw: Floats) -> Floats:
        """The MW sold inside each area, nested areas included. Summer and winter MW count as far as they match."""
        segments, seasonal = self.segments, self.segments.product >= SUMMER
        annual_mw = self.tree.total_inside(segments.area, cleared_mw * ~(segments.is_upgrade | seasonal))
        return annual_mw + self.matched_mw(cleared_mw) if seasonal.any() else annual_mw

    def upgrade_mw(self, cleared_mw: Floats) -> Floats:
        upgrades = np.flatnonzero(self.segments.is_upgrade)
        return self.tree.own_total(self.segments.area[upgrades], cleared_mw[upgrades])

    def reached_mw(self, cleared_mw: Floats) -> Floats:
        """Where each area stands on its curve."""
        return self.sold_mw(cleared_mw) + self.upgrade_mw(cleared_mw) + self.cetl_mw

    def paid(self, prices: Floats, product_prices: Floats | None = None) -> Floats:
        """What each segment earns: its product's price in its area, or for an upgrade its sink's adder."""
        area = self.segments.area
        own = prices[area] if product_prices is None else product_prices[area, self.segments.product]
        upgrades = np.flatnonzero(self.segments.is_upgrade)
        own[upgrades] = self.tree.adders(prices)[area[upgrades]]
        return own
