"""Commit blocks from the inside out, then price with those that are on."""

from dataclasses import dataclass, replace

import numpy as np

from gridclear.arrays import Bools, Floats
from gridclear.capacity.blocks.cuts import settle_by_cuts
from gridclear.capacity.blocks.search import Budget, Settled, settle
from gridclear.capacity.blocks.step import Choice, area_step, mw_above
from gridclear.capacity.curve import Curve
from gridclear.capacity.market import Market, Outcome, Segments
from gridclear.capacity.products import SUMMER
from gridclear.capacity.side_rules import clear_flexible

_LACKING_PRICE = 10  # times the highest on any curve
_ROUNDING_MW = 1e-5


@dataclass(frozen=True)
class Commitment:
    outcome: Outcome
    steps: dict[int, Settled]  # by area; empty where the all-flexible clearing cut no block
    off: Bools  # by segment
    flexible_price: Floats  # by area, with every block taken as flexible
    stable: bool = True  # false where each choice moves some offers' MW so that another choice is better


def clear_with_blocks(market: Market, budget: Budget) -> Commitment:
    flexible, segments = clear_flexible(market), market.segments
    if not segments.cut_short(flexible.cleared_mw).any():
        return Commitment(flexible, {}, np.zeros(len(segments), dtype=bool), flexible.price)
    steps: dict[int, Settled] = {}
    root_step = market  # in an incremental auction, each area's need is already a fixed quantity
    if not market.is_incremental:
        settled_mw, plain = np.zeros(len(market.tree)), market if market.is_plain else _one_product(market, flexible)
        reached_mw, in_doubt = market.reached_mw(flexible.cleared_mw), _in_doubt(market, flexible)
        for area in range(len(market.tree) - 1, 0, -1):
            parent_price = round(float(flexible.price[market.tree.parent[area]]), 9)
            step = Settled(Choice(np.empty(0, dtype=bool), np.nan, reached_mw[area], flexible.price[area]))
            if in_doubt[area]:
                step = settle(area_step(plain, area, settled_mw, parent_price), budget)
            # Further MW only displace others outside, so the steps above are free to choose them or not.
            settled_mw[area] = min(step.choice.reached_mw, mw_above(market.curves[area], parent_price))
            steps[area] = replace(step, choice=replace(step.choice, reached_mw=settled_mw[area]))
        # A product limit can keep a nested area from its settled MW, so under side rules a lack has a price.
        top = np.inf if market.is_plain else _LACKING_PRICE * max(1, *(curve.price[0] for curve in market.curves))
        settled_mw -= 0 if market.is_plain else _ROUNDING_MW
        curves = market.curves[0], *(Curve.requirement(mw, top) for mw in settled_mw[1:])
        root_step = replace(market, curves=curves, is_step=True)
    steps[0] = settle(root_step, budget) if market.is_plain else settle_by_cuts(root_step, budget, flexible)
    off = segments.is_block & ~steps[0].choice.on
    return Commitment(clear_flexible(market.having(segments.without(off)), flexible), steps, off, flexible.price)


def _in_doubt(market: Market, flexible: Outcome) -> Bools:
    """By area. With no block at the margin inside it, an area's step ends where the all-flexible clearing did."""
    if not market.is_plain:
        return np.ones(len(market.tree), dtype=bool)
    segments = market.segments
    marginal = segments.is_block & (np.abs(market.paid(flexible.price) - segments.price) < 1e-6)
    return np.asarray(market.tree.holds[:, segments.area[marginal]].any(axis=1))


def _one_product(market: Market, flexible: Outcome) -> Market:
    """For the nested steps: Base offers carry their limits' shadow prices, and matched seasons stay as they cleared."""
    segments, tree = market.segments, market.tree
    price = (segments.price + market.paid(flexible.price) - market.paid(flexible.price, flexible.product_price)).round(
        6
    )
    order = np.lexsort((price, segments.couple))
    dearer = np.zeros(len(segments), dtype=bool)
    dearer[order[1:]] = (np.diff(segments.couple[order]) == 0) & (segments.couple[order[1:]] >= 0)
    annual = replace(segments, price=price, product=0 * segments.product)[~dearer & (segments.product < SUMMER)]
    matched_mw = market.matched_mw(flexible.cleared_mw)
    own_mw = (matched_mw - tree.own_total(np.array(tree.parent[1:], dtype=np.intp), matched_mw[1:])).clip(0)
    matched = Segments.flexible(np.arange(len(tree)), own_mw < 0, 0 * own_mw, own_mw)
    return market.having(annual + replace(matched, firm_mw=own_mw))
