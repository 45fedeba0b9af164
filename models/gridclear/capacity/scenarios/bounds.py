"""The lowest and highest price that any flexible offers could give, if they agree with PJM's published results.

A cleared MW was offered at or under its area's price, an uncleared MW at or over it, and there were only so many
uncleared. No price falls when an offer rises, so the highest has each cleared MW at its price, and no others.

For the lowest, the cleared MW are free. An area's price is the greatest of the crossings of the areas that hold it,
and uncleared MW put as deep as they will clear serve all of those at once. So each crossing is held up by two things
alone: the uncleared MW cost at least their areas' prices, and there are only so many.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridclear.arrays import Floats, Ints
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.curve import Curve
from gridclear.capacity.scenarios.changes import Base, Changed

_DUST_MW = 1e-7
_PLENTY_MW = 1e7
_SLACK_MW = 1.0  # more than PJM's rounding


@dataclass(frozen=True)
class Known:
    """The case's own offers that are not retired, at their changed prices, before any MW are removed."""

    area: Ints
    mw: Floats
    least_price: Floats  # if its seller is capped
    most_price: Floats  # infinite for a block, which may be left off


Supply = tuple[Ints, Floats, Floats]  # area, MW and price


def price_bounds(changed: Changed, known: Known) -> tuple[Floats, Floats]:
    """By area, for a case with published results."""
    base, tree, published = changed.base, changed.base.tree, changed.base.published
    assert published is not None
    areas, uncleared_mw = np.arange(len(tree)), min(published.uncleared_mw, _PLENTY_MW)
    curves, cetl_mw = changed.collared, changed.cetl_mw
    factor, offered_mw = changed.price_factor(areas), published.own_mw + tree.own_total(known.area, known.mw)
    added = [(np.array([area]), np.array([mw]), np.array([price])) for area, mw, price in changed.added]

    def crossings(kept: Floats, cleared_at: Floats, known_at: Floats, *more: Supply, free_mw: float = 0) -> Floats:
        supply = [(areas, published.own_mw * kept, cleared_at), (known.area, known.mw * kept[known.area], known_at)]
        return _crossings(tree, curves, cetl_mw, [*supply, *added, *more], free_mw)

    kept = changed.kept_share(offered_mw)
    high = crossings(kept, published.price * factor, known.most_price)
    few = crossings(kept, 0 * factor, known.least_price, free_mw=uncleared_mw)
    # Uncleared MW bear their share of what is removed from their area, and so spare the cleared ones.
    anywhere = (areas, np.full(len(tree), uncleared_mw), _least_uncleared_price(base) * factor)
    dear = crossings(changed.kept_share(offered_mw + uncleared_mw), 0 * factor, known.least_price, anywhere)
    low, high = ((tree.holds * own[:, None]).max(axis=0).round(6) for own in (np.maximum(few, dear), high))
    return low, high


def _least_uncleared_price(base: Base) -> Floats:
    """Its area's price, or just over where a short area would have taken it at that price, as on a curve's flat top."""
    published, tree = base.published, base.tree
    assert published is not None
    reached_mw = tree.holds @ published.own_mw + [area["cetl_mw"] or 0 for area in base.figures]
    wanted_mw = np.array([curve.demand_mw(published.price) for curve in base.collared]) - reached_mw[:, None]
    return np.asarray(published.price + 1e-6 * (tree.holds & (wanted_mw > _SLACK_MW)).any(axis=0))


def _crossings(
    tree: AreaTree, curves: Sequence[Curve], cetl_mw: Floats, supply: Sequence[Supply], free_mw: float
) -> Floats:
    """The price at which each area's own curve meets the supply inside it and `free_mw` more."""
    area, offered_mw, offered_at = (np.concatenate(part) for part in zip(*supply, strict=True))
    prices, passed = np.zeros(len(tree)), {}
    for own in reversed(range(len(tree))):
        here = (area == own) & np.isfinite(offered_at)
        parts = [(offered_mw[here], offered_at[here]), *(passed.pop(child) for child in tree.children[own])]
        mw, price = (np.concatenate(part) for part in zip(*parts, strict=True))
        order = price.argsort()
        mw, price = mw[order], price[order]
        wanted_mw = curves[own].demand_mw(price) - cetl_mw[own] - np.append(0, mw.cumsum())[:-1]
        taken_mw, needed_mw = np.minimum((wanted_mw - free_mw).clip(0), mw), np.minimum(wanted_mw.clip(0), mw)
        on_curve = curves[own].price_at(cetl_mw[own] + free_mw + taken_mw.sum())
        prices[own] = price[taken_mw > _DUST_MW].max(initial=on_curve)
        # What the area needs clears whatever its parent pays.
        passed[own] = np.append(needed_mw.sum(), mw - needed_mw), np.append(-1, price)
    return prices
