"""One area's commitment step, and the exact worth of a choice of blocks in it."""

from dataclasses import dataclass, replace

import numpy as np

from gridclear.arrays import MW_TOLERANCE, Bools, Floats
from gridclear.capacity.crossing import cross
from gridclear.capacity.curve import Curve
from gridclear.capacity.market import Market

_SAME_PRICE = 1e-7


@dataclass(frozen=True)
class Choice:
    """A set of blocks that are on, with the flexible segments cleared around them."""

    on: Bools  # by segment
    welfare_usd: float  # -inf where a nested area falls short
    reached_mw: float
    price: float


def area_step(market: Market, area: int, settled_mw: Floats, parent_price: float) -> Market:
    """The area as a market of its own, in which each nested area must reach the MW that its step settled on.

    A MW is worth at least the parent's price, since it displaces one outside.
    """
    tree = market.tree.branch(area)
    inside = market.segments[market.tree.holds[area][market.segments.area]]
    # An upgrade into the area brings in capacity that is bought outside it.
    imports = inside.is_upgrade & (inside.area == area)
    segments = replace(
        inside,
        area=inside.area - area,
        is_upgrade=inside.is_upgrade & ~imports,
        price=inside.price + imports * parent_price,
    )
    end = area + len(tree)
    curves = (
        market.curves[area].collared(None, parent_price),
        *(Curve.requirement(mw) for mw in settled_mw[area + 1 : end]),
    )
    return Market(tree, curves, market.cetl_mw[area:end], segments)


def mw_above(curve: Curve, price: float) -> float:
    """How far the curve lies above a price."""
    above = int((curve.price > price + _SAME_PRICE).sum())
    if not 0 < above < len(curve.mw):
        return float(curve.mw[-1]) if above else 0.0
    (left_mw, right_mw), (high, low) = curve.mw[above - 1 : above + 1], curve.price[above - 1 : above + 1]
    return float(right_mw - (right_mw - left_mw) * max(price - low, 0) / (high - low))


def required_mw(step: Market) -> Floats:
    """Where each nested area must stand."""
    return np.array([curve.mw[0] for curve in step.curves[1:]])


def welfare_usd(step: Market, cleared_mw: Floats) -> float:
    """The area under the curve, less the offered cost."""
    reached_mw = step.reached_mw(cleared_mw)
    if (reached_mw[1:] < required_mw(step) - MW_TOLERANCE).any():
        return -np.inf
    return step.curves[0].value_usd(reached_mw[0]) - float(step.segments.price @ cleared_mw)


def evaluate(step: Market, on: Bools) -> Choice:
    segments = step.segments
    outcome = cross(step.having(segments.held_to_minimum(on).without(segments.is_block & ~on)))
    return Choice(on, welfare_usd(step, outcome.cleared_mw), step.reached_mw(outcome.cleared_mw)[0], outcome.price[0])
