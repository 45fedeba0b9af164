"""Clear flexible segments under product limits, coupling and season matching, or along PJM's sloped orders."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gridclear.arrays import MW_TOLERANCE, Floats, Ints
from gridclear.capacity.crossing import cross
from gridclear.capacity.curve import Curve
from gridclear.capacity.market import Market, Outcome
from gridclear.capacity.products import CAPACITY_PERFORMANCE, LIMITS, PRODUCTS, SUMMER, WINTER
from gridclear.errors import InputError
from gridclear.solver.equilibrium import Builder, Equilibrium, any_equilibrium, ruled_equilibrium

# Each area's goods are the products, and then these.
_UPGRADE, _MATCHED, _DEMAND, _GOODS = range(len(PRODUCTS), len(PRODUCTS) + 4)

# In a tie, a MW for a curve or a bid (-1) outweighs one that the root has to spare, so the larger quantity clears.
ROOT_SURPLUS_RELUCTANCE = 0.5
_UNMATCHED_RELUCTANCE = 100


def clear_flexible(market: Market, near: Outcome | None = None) -> Outcome:
    """Clear with every block taken as flexible. The outcome of a market `near` this one saves time."""
    return cross(market) if market.is_plain else SideRules(market).exactly(near)


def add_demand(builder: Builder, curves: Sequence[Curve], goods: Ints, most_mw: Floats, days: ArrayLike = 1.0) -> None:
    """The curves stand in the first rows, one each. `most_mw` is as far as each row's supply can reach."""
    # One more MW, given and wanted, keeps the price on the curve where the area has no MW at all.
    builder.target[: len(curves)] -= 1
    points = []
    for row, (curve, end_mw) in enumerate(zip(curves, most_mw.tolist(), strict=True)):
        mw, price = curve.mw.tolist(), curve.price.tolist()
        floor = [] if curve.floor is None else [(row, own, curve.floor) for own in (mw[-1], max(mw[-1], end_mw) + 1)]
        points += [(row, -1, price[0]), *zip([row] * len(mw), mw, price, strict=True), *floor]
    rows, edges_mw, prices = np.array(points).T
    piece = np.flatnonzero(np.diff(edges_mw) > 1e-9)  # the step back to the next curve's start is none
    width, own = edges_mw[piece + 1] - edges_mw[piece], rows[piece].astype(np.intp)
    high, low = (prices[piece + end].round(9) * np.broadcast_to(days, len(curves))[own] for end in (0, 1))
    builder.deliver(
        builder.add_options(width, -high, rise=high - low, reluctance=-1, pro_rata=False, demand_row=own), goods[own]
    )


class SideRules:
    """Rows: each area's need, then the limits and the seasons. Their shadow prices make up the prices."""

    def __init__(self, market: Market) -> None:
        self.market, tree, segments = market, market.tree, market.segments
        self._rows: list[tuple[Floats, float, float, float]] = []
        firm = market.having(segments[segments.firm_mw.nonzero()[0]])
        self._add_needs(firm)
        self._add_limits(firm)
        has_seasons = bool((segments.product >= SUMMER).any())
        if has_seasons:
            self._add_seasons()
        counted, target, weights, reluctance = map(np.array, zip(*self._rows, strict=True))
        # Each weight differs a little from the last, so that one set of prices is the lowest.
        self._weights = weights * (1 + 0.01 / np.arange(1, len(weights) + 1))
        counts = counted.reshape(len(target), -1).T
        earns = counts.copy()
        if not market.is_step:  # demand pays the price of every area above it too
            earns[_DEMAND::_GOODS, : len(tree)] = -1.0 * tree.holds.T

        builder = Builder(counts, earns, target)
        self._free = np.flatnonzero(segments.max_mw > segments.firm_mw + 1e-9)
        free = segments[self._free]
        options = builder.add_options(
            free.max_mw - free.firm_mw,
            free.price * market.day_share[free.product],
            offer=np.where(free.couple < 0, self._free, len(segments) + free.couple),
            rise=free.rise,
            reluctance=free.is_bid + 0.01 * free.is_upgrade,
        )
        builder.deliver(options, free.area * _GOODS + np.where(free.is_upgrade, _UPGRADE, free.product))
        size_mw = tree.total_inside(segments.area, segments.max_mw) + market.cetl_mw + 1
        if not market.is_incremental:
            add_demand(builder, market.curves, np.arange(len(tree)) * _GOODS + _DEMAND, size_mw)
        if has_seasons:
            matched = builder.add_options(size_mw, 0.0, reluctance=-0.001, pro_rata=False)
            builder.deliver(matched, np.arange(len(tree)) * _GOODS + _MATCHED)
        self._problem = builder.build(reluctance)

    def _add_row(
        self, area: int, inside: dict[int, int], own: dict[int, int], target_mw: float, weight: float, reluctance: float
    ) -> None:
        """`inside` gives the sign of the goods that count anywhere in the area, and `own` of those that are its own."""
        counts = np.zeros((len(self.market.tree), _GOODS))
        for where, signs in ((self.market.tree.holds[area], inside), (area, own)):
            for good, sign in signs.items():
                counts[where, good] = sign
        self._rows.append((counts, target_mw, weight, reluctance))

    def _add_needs(self, market: Market) -> None:
        # In an incremental auction the need is met at any price, since each bid can go without.
        need_mw = np.array([curve.mw[0] * market.is_incremental for curve in market.curves])
        annual, own = dict.fromkeys(range(SUMMER), 1), {_UPGRADE: 1, _MATCHED: 1, _DEMAND: -1}
        for area, mw in enumerate(need_mw - market.reached_mw(market.segments.firm_mw)):
            self._add_row(area, annual, own, mw, market.tree.holds[area].sum(), ROOT_SURPLUS_RELUCTANCE * (area == 0))

    def _add_limits(self, market: Market) -> None:
        if market.limits_mw is None:
            return
        used_mw = _limited_mw(market, market.segments.firm_mw)
        for area, limit in zip(*np.nonzero(np.isfinite(market.limits_mw)), strict=True):
            name, products = list(LIMITS.items())[limit]
            room_mw = market.limits_mw[area, limit] - used_mw[area, limit]
            if room_mw < -MW_TOLERANCE:
                raise InputError(f"the self-scheduled Base MW in {market.tree.names[area]} are over its {name}")
            weight = 0.01 * len(products) * market.tree.holds[area].sum()
            self._add_row(area, dict.fromkeys(products, -1), {}, -max(room_mw, 0), weight, 0)

    def _add_seasons(self) -> None:
        """An area counts the MW that both seasons have inside it. The root's seasons balance exactly."""
        for area in range(len(self.market.tree)):
            for season in (SUMMER, WINTER):
                reluctance = _UNMATCHED_RELUCTANCE * (area == 0)
                self._add_row(area, {season: 1}, {_MATCHED: -1}, 0, 2e-3 if season == SUMMER else 1e-3, reluctance)

    def _outcome(self, found: Equilibrium) -> Outcome:
        cleared_mw = self.market.segments.firm_mw.copy()
        cleared_mw[self._free] += found.x[: len(self._free)]
        prices = (self._problem.earns @ found.y).reshape(-1, _GOODS)[:, : len(PRODUCTS)] / self.market.day_share
        return Outcome(cleared_mw, prices[:, CAPACITY_PERFORMANCE], prices)

    def _guess(self, near: Outcome | None) -> Floats | None:
        """The shadow prices that make up its prices."""
        if near is None or near.product_price is None:
            return None
        earns = self._problem.earns[np.arange(len(self._problem.earns)) % _GOODS < len(PRODUCTS)]
        y = np.linalg.solve(earns.T @ earns, (near.product_price * self.market.day_share).ravel() @ earns)
        return np.where(y > 1e-6, y, 0)

    def nearly(self, near: Outcome | None = None) -> Outcome:
        """Exact MW and prices that support them, but with no rule on ties, and a couple may clear as both products."""
        return self._outcome(any_equilibrium(self._problem, self._guess(near)))

    def exactly(self, near: Outcome | None = None) -> Outcome:
        outcome = self._outcome(ruled_equilibrium(self._problem, self._weights, self._guess(near)))
        _one_product_each(self.market, outcome.cleared_mw)
        return outcome


def _limited_mw(market: Market, cleared_mw: Floats) -> Floats:
    """By area and limit, the MW that count toward it."""
    return np.array([sum(market.product_mw(cleared_mw, p) for p in products) for products in LIMITS.values()]).T


def _one_product_each(market: Market, cleared_mw: Floats) -> None:
    """A couple that clears as both earns the same from either. In order of submission, each clears as Base if all
    its limits have room for the whole, and otherwise as Capacity Performance.
    """
    segments = market.segments
    coupled = np.flatnonzero((segments.couple >= 0) & (cleared_mw > 0))
    ids, counts = np.unique(segments.couple[coupled], return_counts=True)
    split = coupled[np.isin(segments.couple[coupled], ids[counts > 1])]
    performance, base = (split[(segments.product[split] == CAPACITY_PERFORMANCE) == wanted] for wanted in (True, False))
    cleared_mw[performance] += cleared_mw[base]
    cleared_mw[base] = 0
    room_mw = (np.inf if market.limits_mw is None else market.limits_mw) - _limited_mw(market, cleared_mw)
    for pair in np.argsort(segments.submitted[base], kind="stable"):
        row, mw = base[pair], cleared_mw[performance[pair]]
        counts_in = np.outer(
            market.tree.holds[:, segments.area[row]], [segments.product[row] in p for p in LIMITS.values()]
        )
        if (room_mw[counts_in] >= mw - MW_TOLERANCE).all():
            room_mw[counts_in] -= mw
            cleared_mw[row], cleared_mw[performance[pair]] = mw, 0
