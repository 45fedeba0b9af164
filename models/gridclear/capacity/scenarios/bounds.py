"""The lowest and highest price that any flexible offers could give, if they agree with PJM's published results.

A cleared MW was offered at or under its area's price, an uncleared MW at or over it, and there were only so many
uncleared. No price falls when an offer rises, so the highest has each cleared MW at its price, and no others.

For the lowest, the cleared MW are free. An area's price is the greatest of the crossings of the areas that hold it,
and uncleared MW put as deep as they will clear serve all of those at once. So each crossing is held up by two things
alone: the uncleared MW cost at least their areas' prices, and there are only so many.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from gridclear.arrays import Floats, Ints
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.curve import Curve
from gridclear.capacity.scenarios.changes import Changed

_DUST_MW = 1e-7
_PLENTY_MW = 1e7


@dataclass(frozen=True)
class Known:
    """The case's own offers that are not retired, at their changed prices, before any MW are removed."""

    area: Ints
    mw: Floats
    least_price: Floats  # if its seller is capped
    most_price: Floats  # infinite for a block, which may be left off


Supply = tuple[Ints, Floats, Floats]  # area, MW and price
Demand = tuple[Curve, Callable[[float], float]]


def price_bounds(changed: Changed, known: Known) -> tuple[Floats, Floats]:
    """By area, for a case with published results."""
    base, tree, published = changed.base, changed.base.tree, changed.base.published
    assert published is not None
    areas, uncleared_mw = np.arange(len(tree)), min(published.uncleared_mw, _PLENTY_MW)
    demands, cetl_mw = [(curve, curve.demand()) for curve in changed.collared], changed.cetl_mw
    factor, offered_mw = changed.price_factor(areas), published.own_mw + tree.own_total(known.area, known.mw)
    added = [(np.array([area]), np.array([mw]), np.array([price])) for area, mw, price in changed.added]

    def crossings(kept: Floats, cleared_at: Floats, known_at: Floats, *more: Supply, free_mw: float = 0) -> Floats:
        supply = [(areas, published.own_mw * kept, cleared_at), (known.area, known.mw * kept[known.area], known_at)]
        return np.array(_crossings(tree, demands, cetl_mw, [*supply, *added, *more], free_mw))

    kept = changed.kept_share(offered_mw)
    high = crossings(kept, published.price * factor, known.most_price)
    few = crossings(kept, 0 * factor, known.least_price, free_mw=uncleared_mw)
    # Uncleared MW bear their share of what is removed from their area, and so spare the cleared ones.
    anywhere = (areas, np.full(len(tree), uncleared_mw), base.least_uncleared_price * factor)
    dear = crossings(changed.kept_share(offered_mw + uncleared_mw), 0 * factor, known.least_price, anywhere)
    low, high = ((tree.holds * own[:, None]).max(axis=0).round(6) for own in (np.maximum(few, dear), high))
    return low, high


def _crossings(
    tree: AreaTree, demands: Sequence[Demand], cetl_mw: Floats, supply: Sequence[Supply], free_mw: float
) -> list[float]:
    """The price at which each area's own curve meets the supply inside it and `free_mw` more."""
    offers: list[list[tuple[float, float]]] = [[] for _ in tree.names]
    for part in supply:
        for area, mw, price in zip(*(column.tolist() for column in part), strict=True):
            offers[area] += [(price, mw)] * (mw > 0 and price < inf)
    prices = [0.0] * len(tree)
    for area, imports_mw in reversed(list(enumerate(cetl_mw.tolist()))):
        (curve, demand_mw), stack = demands[area], sorted(offers[area])
        before_mw = needed_mw = taken_mw = 0.0
        passed = offers[tree.parent[area]] if area else []
        for place, (price, mw) in enumerate(stack):
            if (wanted_mw := demand_mw(price) - imports_mw - before_mw) <= 0:
                passed += stack[place:]
                break
            if wanted_mw - free_mw > _DUST_MW:
                taken_mw, prices[area] = taken_mw + min(wanted_mw - free_mw, mw), price
            passed += [(price, mw - wanted_mw)] * (mw > wanted_mw)
            before_mw, needed_mw = before_mw + mw, needed_mw + min(wanted_mw, mw)
        prices[area] = max(prices[area], curve.price_at(imports_mw + free_mw + taken_mw))
        passed.append((-1.0, needed_mw))  # what the area needs clears whatever its parent pays
    return prices
