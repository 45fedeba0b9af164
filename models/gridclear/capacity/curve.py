"""A demand curve: flat left of its first point, straight between points, with no demand right of the last."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from gridclear.arrays import MW_TOLERANCE, Floats


@dataclass(frozen=True)
class Curve:
    """MW never fall and prices never rise from point to point. A `floor` runs right without end."""

    mw: Floats
    price: Floats
    floor: float | None = None

    @classmethod
    def requirement(cls, mw: float, up_to_price: float = np.inf) -> "Curve":
        """Demand for so many MW, and for no more."""
        return cls(np.array([max(mw, 0.0)]), np.array([up_to_price]))

    def collared(self, cap: float | None, floor: float | None) -> "Curve":
        curve = self
        for limit in (cap, floor):
            if limit is not None:
                curve = curve.with_point_at(limit)
        return Curve(curve.mw, np.clip(curve.price, floor, cap), floor)

    def with_point_at(self, price: float) -> "Curve":
        """The same curve, with a point of its own where it passes through `price`."""
        prices = self.price.tolist()  # for so few points, lists are many times quicker
        if not prices[-1] < price < prices[0] or price in prices:
            return self
        mw, place = self.mw.tolist(), sum(own > price for own in prices)
        mw_per_dollar = (mw[place] - mw[place - 1]) / (prices[place - 1] - prices[place])
        mw.insert(place, mw[place - 1] + (prices[place - 1] - price) * mw_per_dollar)
        prices.insert(place, price)
        return Curve(np.array(mw), np.array(prices), self.floor)

    @cached_property
    def _stretches(self) -> tuple[Floats, Floats, Floats, Floats]:
        """For looking up demand: the negated prices, and a stretch above the curve followed by one from each point."""
        fall = self.price[:-1] - self.price[1:]
        mw_per_dollar = np.concatenate([[0], np.diff(self.mw) / np.where(fall > 0, fall, np.inf), [0]])
        return -self.price, np.append(0, self.mw), np.append(0, self.price), mw_per_dollar

    def demand_mw(self, prices: Floats) -> Floats:
        """The most MW that the curve takes at each price."""
        if len(self.mw) == 1:
            demand = np.where(prices <= self.price[0], self.mw[0], 0.0)
        else:
            falling, mw, price, mw_per_dollar = self._stretches
            paying = falling.searchsorted(-prices, side="right")  # how many points pay so much
            demand = mw[paying] + (price[paying] - prices) * mw_per_dollar[paying]
        # No price is negative, so an offer that an upgrade's adder takes below zero always clears.
        demand[prices < 0 if self.floor is None else prices <= self.floor] = np.inf
        return demand

    def demand(self) -> Callable[[float], float]:
        """`demand_mw` for one price at a time."""
        mw, prices, floor = self.mw.tolist()[::-1], self.price.tolist()[::-1], self.floor

        def demand_mw(price: float) -> float:
            if price < 0 if floor is None else price <= floor:
                return inf
            point = bisect_left(prices, price)  # the last one that pays so much
            if point == 0 or point == len(prices):
                return 0.0 if point else float(mw[0])
            mw_per_dollar = (mw[point - 1] - mw[point]) / (prices[point] - prices[point - 1])
            return float(mw[point] + (prices[point] - price) * mw_per_dollar)

        return demand_mw

    def price_at(self, mw: float) -> float:
        """The price of the next MW: on a vertical stretch, its foot."""
        after = int(self.mw.searchsorted(mw + MW_TOLERANCE, side="right"))
        if after == 0:
            return float(self.price[0])
        if after == len(self.mw):
            return self.floor or 0.0
        share = max(mw - self.mw[after - 1], 0.0) / (self.mw[after] - self.mw[after - 1])
        return float(self.price[after - 1] + share * (self.price[after] - self.price[after - 1]))

    def pieces(self, from_mw: float, to_mw: float) -> tuple[Floats, Floats, Floats]:
        """The width, and the price at each end, of the straight pieces between two quantities."""
        mw = np.concatenate([[0], self.mw, [self.mw[-1], max(self.mw[-1], to_mw)]])
        price = np.concatenate([self.price[:1], self.price, [self.floor or 0] * 2])
        edges = np.clip(mw, from_mw, max(from_mw, to_mw))
        piece = np.flatnonzero(np.diff(edges) > 1e-9)
        slope = np.diff(price)[piece] / np.diff(mw)[piece]
        high, low = (price[piece] + slope * (edges[piece + end] - mw[piece]) for end in (0, 1))
        return np.diff(edges)[piece], high.round(9), low.round(9) + 0.0

    def value_usd(self, mw: float) -> float:
        """The area under the curve up to `mw`, in dollars a day."""
        width = np.diff(self.mw)
        taken = np.clip(mw - self.mw[:-1], 0, width)
        slope = np.diff(self.price) / np.where(width > 0, width, np.inf)
        between = taken @ (self.price[:-1] + slope * taken / 2)
        return float(min(mw, self.mw[0]) * self.price[0] + between + max(mw - self.mw[-1], 0) * (self.floor or 0))
