"""Clear flexible segments exactly, from the inside out, with no solver.

Each area crosses its supply with its curve. What it needs whatever its parent pays is passed up as taken, and the
rest as offers. A MW that competes with a transmission upgrade is worth the upgrade's price more inside the area
than outside, so it is passed up that much cheaper. The root's crossing then settles every area on the way down.

One LP with every curve in its objective would not do: it prices a nested area at a sum of duals, off its curve.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from gridclear.arrays import Floats
from gridclear.capacity.curve import Curve
from gridclear.capacity.market import Market, Outcome

_DUST_MW = 1e-7
_PRICE_DECIMALS = 9  # so that 287.01 - 72.36 ties with 214.65

Offers = tuple[Floats, Floats]  # prices and MW
Margin = tuple[float, float]  # the dearest price that is taken, and the share of the MW at that price
_NOTHING: Margin = -inf, 0.0


class _Stack:
    """Offers, cheapest first. A place in the stack is the MW before it."""

    __slots__ = ("_prices", "end_mw", "mw", "price")

    def __init__(self, price: Floats, mw: Floats) -> None:
        self.price, self.mw = price, mw
        # A memoryview gives plain floats, several times as fast as an array gives its own.
        self._prices, self.end_mw = price.data, mw.cumsum().data

    @classmethod
    def of(cls, *parts: Offers) -> "_Stack":
        price, mw = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        order = price.argsort()
        return cls(price[order], mw[order])

    def _before_mw(self, index: int) -> float:
        return self.end_mw[index - 1] if index else 0.0

    def taken_mw(self, demand_mw: Callable[[float], float], have_mw: float) -> float:
        """How far a curve that has some MW already goes into the stack."""
        prices, end_mw = self._prices, self.end_mw
        last = bisect_left(
            range(len(prices)), True, key=lambda n: have_mw + end_mw[n] - _DUST_MW >= demand_mw(prices[n])
        )
        before_mw = self._before_mw(last)
        wanted_mw = demand_mw(prices[last]) - have_mw if last < len(prices) else 0.0
        return wanted_mw if wanted_mw >= before_mw + _DUST_MW else before_mw

    def between(self, from_mw: float, to_mw: float, discount: float = 0.0) -> Offers:
        first, end = bisect_right(self.end_mw, from_mw), bisect_left(self.end_mw, to_mw) + 1
        price, mw = self.price[first:end], self.mw[first:end].copy()
        if len(mw):
            mw[0] = self.end_mw[first] - from_mw
            mw[-1] -= max(self.end_mw[first + len(mw) - 1] - to_mw, 0)
        return (price - discount).round(_PRICE_DECIMALS) if discount else price, mw

    def _level_mw(self, price: float) -> tuple[float, float]:
        return self._before_mw(bisect_left(self._prices, price)), self._before_mw(bisect_right(self._prices, price))

    def margin(self, mw: float) -> Margin:
        if mw <= _DUST_MW:
            return _NOTHING
        price = self._prices[min(bisect_left(self.end_mw, mw - _DUST_MW), len(self.mw) - 1)]
        from_mw, to_mw = self._level_mw(price)
        return price, 1.0 if mw > to_mw - _DUST_MW else (mw - from_mw) / (to_mw - from_mw)

    def mw_at(self, margin: Margin) -> float:
        from_mw, to_mw = self._level_mw(margin[0])
        return from_mw + margin[1] * (to_mw - from_mw)


@dataclass(slots=True)
class _Area:
    """An area after its own crossing."""

    demand_mw: Callable[[float], float]
    supply: _Stack
    upgrades: _Stack | None
    firm_mw: float  # self-scheduled here, or taken by nested areas
    import_mw: float
    needed_mw: float
    passed: _Stack


def cross(market: Market) -> Outcome:
    """Clear with every block taken as flexible. Where several prices support the MW, each area gets the lowest."""
    tree, segments = market.tree, market.segments
    group = 2 * segments.area + segments.is_upgrade  # each area's offers, then its upgrades
    price, free_mw = segments.price.round(_PRICE_DECIMALS), segments.max_mw - segments.firm_mw
    small = group.astype(np.min_scalar_type(2 * len(tree)))
    order = small.argsort(kind="stable")
    edges = small[order].searchsorted(np.arange(2 * len(tree) + 1, dtype=small.dtype)).tolist()
    ranked_price, ranked_mw, firm = price[order], free_mw[order], np.flatnonzero(segments.firm_mw > 0)
    offers = [(ranked_price[start:end], ranked_mw[start:end]) for start, end in pairwise(edges)]
    firm_mw = np.bincount(group[firm], segments.firm_mw[firm], minlength=2 * len(tree)).tolist()

    areas: dict[int, _Area] = {}
    for area, cetl_mw in reversed(list(enumerate(market.cetl_mw.tolist()))):
        nested, lines = [areas[child] for child in tree.children[area]], offers[2 * area + 1]
        areas[area] = _cross_area(
            market.curves[area].demand(),
            _Stack.of(offers[2 * area], *((child.passed.price, child.passed.mw) for child in nested)),
            _Stack.of(lines) if len(lines[0]) else None,
            firm_mw[2 * area] + sum(child.firm_mw + child.needed_mw for child in nested),
            cetl_mw + firm_mw[2 * area + 1],
        )

    prices: list[float] = []
    margins: list[Margin] = []
    for area, parent in enumerate(tree.parent):
        above = (prices[parent], margins[2 * parent]) if area else (0.0, _NOTHING)
        own_price, *own_margins = _settle(areas[area], market.curves[area], *above)
        prices.append(own_price)
        margins += own_margins
    last_price, last_share = np.array(margins).T
    last_price = last_price[group]
    cleared_mw, tied = segments.firm_mw + free_mw * (price < last_price), np.flatnonzero(price == last_price)
    cleared_mw[tied] += free_mw[tied] * last_share[group[tied]]
    return Outcome(cleared_mw, np.array(prices))


def _cross_area(
    demand_mw: Callable[[float], float], supply: _Stack, upgrades: _Stack | None, firm_mw: float, import_mw: float
) -> _Area:
    needed_mw = supply.taken_mw(demand_mw, firm_mw + import_mw)
    passed = [supply.between(needed_mw, inf)]
    # Of the MW that the area wants, each upgrade could replace the dearest that are left.
    for discount, built_mw in zip(upgrades.price.tolist(), upgrades.end_mw, strict=True) if upgrades else ():
        wanted_mw, needed_mw = needed_mw, supply.taken_mw(demand_mw, firm_mw + import_mw + built_mw)
        if needed_mw < wanted_mw:
            passed.insert(0, supply.between(needed_mw, wanted_mw, discount))
    price, mw = passed[0] if len(passed) == 1 else map(np.concatenate, zip(*passed, strict=True))
    return _Area(demand_mw, supply, upgrades, firm_mw, import_mw, needed_mw, _Stack(price, mw))


def _settle(area: _Area, curve: Curve, parent_price: float, parent_margin: Margin) -> tuple[float, Margin, Margin]:
    """The area's price, and the margins of its offers and of its upgrades."""
    sold_mw = area.needed_mw + area.passed.mw_at(parent_margin)
    reached_mw, margin, upgrade_margin = area.firm_mw + area.import_mw + sold_mw, area.supply.margin(sold_mw), _NOTHING
    if upgrades := area.upgrades:
        delivered = _Stack((parent_price + upgrades.price).round(_PRICE_DECIMALS), upgrades.mw)
        built_mw = delivered.taken_mw(area.demand_mw, reached_mw)
        reached_mw, upgrade_margin = reached_mw + built_mw, upgrades.margin(built_mw)
    price = max(parent_price, margin[0], parent_price + upgrade_margin[0])
    # A marginal offer's own price is exact; the curve gives the same figure with rounding error.
    on_curve = curve.price_at(reached_mw)
    return on_curve if on_curve > price + 1e-8 else price, margin, upgrade_margin
