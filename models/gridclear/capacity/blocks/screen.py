"""Shrink a step to the segments near the margin, and prove the others fixed.

At the prices of the all-flexible clearing, any choice's welfare is that clearing's welfare less a sum of losses,
none negative: each segment loses |offer − price| for every MW by which it moves. A choice within `slack_usd` of
the all-flexible welfare can therefore make no move that alone loses more.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridclear.arrays import Bools, Floats, Ints
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.blocks.step import required_mw
from gridclear.capacity.market import Market, Segments


@dataclass(frozen=True)
class Screened:
    step: Market  # the open blocks come first, the one that wins ties at their head
    blocks: Ints  # where those stand in the whole step
    fixed_on: Bools  # by segment of the whole step

    def narrow(self, on: Bools) -> Bools:
        narrow = np.zeros(len(self.step.segments), dtype=bool)
        narrow[: len(self.blocks)] = on[self.blocks]
        return narrow

    def widen(self, on: Bools) -> Bools:
        wide = self.fixed_on.copy()
        wide[self.blocks] = on[: len(self.blocks)]
        return wide


def screen(step: Market, prices: Floats, slack_usd: float) -> Screened:
    segments = step.segments
    margin = step.paid(prices) - segments.price
    block = segments.is_block
    fixed_on = block & (margin * segments.max_mw > slack_usd)
    fixed_off = block & (-margin * segments.min_mw > slack_usd)
    blocks = np.flatnonzero(block & ~fixed_on & ~fixed_off)
    blocks = blocks[np.argsort(segments.submitted[blocks], kind="stable")]

    # What a block that is surely on offers above its minimum is flexible.
    rest = segments.held_to_minimum(fixed_on)[~block | fixed_on]
    levels = _levels(rest)
    level_margin = step.having(levels).paid(prices) - levels.price
    movable = _loss_before_usd(levels, level_margin) <= slack_usd
    taken = levels[~movable & (level_margin > 0)]
    firm = _firm_totals(step, rest + replace(taken, firm_mw=taken.max_mw))
    return Screened(_without_met_areas(step.having(segments[blocks] + levels[movable] + firm)), blocks, fixed_on)


def _without_met_areas(step: Market) -> Market:
    """A nested area that firm MW satisfy constrains nothing, so it becomes part of its parent."""
    tree, segments = step.tree, step.segments
    kept = np.append(True, step.reached_mw(segments.firm_mw)[1:] < required_mw(step))
    kept[segments.area[segments.is_upgrade]] = True
    number, areas = kept.cumsum() - 1, np.flatnonzero(kept).tolist()
    for area in np.flatnonzero(~kept):
        number[area] = number[tree.parent[area]]
    parents = (-1, *(int(number[tree.parent[area]]) for area in areas[1:]))
    return Market(
        AreaTree(tuple(tree.names[area] for area in areas), parents),
        tuple(step.curves[area] for area in areas),
        step.cetl_mw[kept],
        replace(segments, area=number[segments.area]),
    )


def _levels(segments: Segments) -> Segments:
    """The flexible MW merged by area, kind and price, and sorted so."""
    rows = np.flatnonzero(segments.max_mw > segments.firm_mw)
    rows = rows[segments.price[rows].argsort()]
    group = (2 * segments.area + segments.is_upgrade)[rows]
    segments = segments[rows[group.astype(np.min_scalar_type(group.max(initial=0))).argsort(kind="stable")]]
    starts = np.ones(len(segments), dtype=bool)
    starts[1:] = (np.diff(segments.area) != 0) | np.diff(segments.is_upgrade) | (np.diff(segments.price) != 0)
    mw = np.bincount(np.cumsum(starts) - 1, segments.max_mw - segments.firm_mw).astype(np.float64)
    return Segments.flexible(segments.area[starts], segments.is_upgrade[starts], segments.price[starts], mw)


def _loss_before_usd(levels: Segments, margin: Floats) -> Floats:
    """An area's levels move in price order, so one moves only after all between it and the margin have."""
    stack = (2 * levels.area + levels.is_upgrade) * 2 + (margin <= 0)
    loss = np.abs(margin) * levels.max_mw
    total = np.concatenate([[0.0], np.cumsum(loss)])
    first, end = np.searchsorted(stack, stack, side="left"), np.searchsorted(stack, stack, side="right")
    return np.asarray(np.where(margin > 0, total[end] - total[1:], total[:-1] - total[first]))


def _firm_totals(step: Market, segments: Segments) -> Segments:
    """One entry for each area and kind. Its cost is the same in every choice, so it is left out."""
    mw = np.bincount(2 * segments.area + segments.is_upgrade, segments.firm_mw, minlength=2 * len(step.tree))
    place = np.flatnonzero(mw)
    totals = Segments.flexible(place // 2, place % 2 == 1, np.zeros(len(place)), mw[place].astype(np.float64))
    return replace(totals, firm_mw=totals.max_mw)
