"""Try a few open blocks on and off with no solver, whose start alone takes as long as dozens of crossings."""

import numpy as np

from gridclear.arrays import Bools
from gridclear.capacity.blocks.step import Choice, evaluate, welfare_usd
from gridclear.capacity.crossing import cross
from gridclear.capacity.market import Market, Outcome

MOST_CROSSINGS = 100


def by_branching(step: Market, count: int, known_on: Bools, tie_usd: float) -> Choice | None:
    """The best choice of the first `count` segments, or None if that takes too long.

    Undecided blocks are flexible, which bounds all choices below. Of those within `tie_usd` of the best, the first
    that is met has the most senior blocks on.
    """
    if 4 * count > MOST_CROSSINGS:
        return None
    segments, best_usd, crossings = step.segments, evaluate(step, known_on).welfare_usd, 0
    found: list[tuple[float, Bools]] = []
    waiting: list[tuple[list[bool], tuple[Outcome, float] | None]] = [([], None)]
    while waiting:
        decided, cleared = waiting.pop()
        on, off = np.zeros((2, len(segments)), dtype=bool)
        on[: len(decided)] = decided
        off[: len(decided)] = ~on[: len(decided)]
        if cleared is None:
            if (crossings := crossings + 1) > MOST_CROSSINGS:
                return None
            outcome = cross(step.having(segments.held_to_minimum(on).without(off)))
            cleared = outcome, welfare_usd(step, outcome.cleared_mw)
        if cleared[1] < best_usd - tie_usd:
            continue
        if len(decided) == count:
            best_usd = max(best_usd, cleared[1])
            found.append((cleared[1], on))
            continue
        # A clearing that already obeys a decision stays the best under it.
        mw, min_mw = cleared[0].cleared_mw[len(decided)], segments.min_mw[len(decided)]
        waiting.append(([*decided, False], cleared if mw == 0 else None))
        waiting.append(([*decided, True], cleared if mw >= min_mw else None))
    return evaluate(step, next(on for usd, on in found if usd >= best_usd - tie_usd))
