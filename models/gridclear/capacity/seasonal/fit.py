"""Scale both seasons' curves by one factor, until the year's MW and price lie on the annual VRR curve."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from gridclear.arrays import MW_TOLERANCE, Floats
from gridclear.capacity.curve import Curve
from gridclear.capacity.seasonal.market import Outcome, SeasonalMarket
from gridclear.errors import InputError

_FACTORS = 1e-4, 1e4
_ON_CURVE = 1e-7  # $/MW-day
_STEP_USD = 4e-6  # enough to break a tie


def fit_to_vrr(
    market: SeasonalMarket, clear: Callable[[SeasonalMarket], Outcome], vrr: Curve, summer_risk_weight: float
) -> tuple[Outcome, float]:
    """The outcome and the factor. The year's MW are weighted by risk, and its price by days."""
    risk = np.array([summer_risk_weight, 1 - summer_risk_weight])

    def annual(outcome: Outcome) -> tuple[float, float]:
        mw = risk @ (outcome.share * market.offers.ucap_mw).sum(axis=1)
        return float(mw), float(market.days @ outcome.price[:, 0] / market.days.sum())

    def excess(outcome: Outcome) -> float:
        mw, price = annual(outcome)
        return price - float(np.clip(price, vrr.price_at(mw), vrr.price_at(mw - 2e-6)))

    @cache
    def at(factor: float) -> Outcome:
        return clear(market.scaled(factor))

    near = far = 1.0
    step = 0.8 if excess(at(1.0)) > 0 else 1.25
    while excess(at(far)) * (1 - step) > 0 and abs(excess(at(near))) > _ON_CURVE / 1e6:
        near, far, step = far, float(np.clip(far * step, *_FACTORS)), step**2 if 0.1 < step < 10 else step
        if far == near:
            mw, price = annual(at(near))
            cause = "the offers at $0 already reach past its end" if step < 1 else "the seasonal curves end too soon"
            raise InputError(
                f"no factor fits the annual VRR curve, as {cause}: at a factor of {near:.3g}, {mw:,.1f} MW clear "
                f"at ${price:,.2f}, where it pays ${vrr.price_at(mw):,.2f}"
            )
    low, high = _narrow(lambda factor: excess(at(factor)), *sorted((near, far)))
    below, above = at(low), at(high)
    if low == high:
        return below, low
    if len(market.tree) > 1 and np.abs(above.price - below.price).max() > _STEP_USD:
        # A nested area's jump in MW pushes out offers elsewhere one by one, so the way between the sides has bends.
        sides_mw = [market.reached_mw(side) for side in (below, above)]

        @cache
        def between(part: float) -> Outcome:
            mw = sides_mw[0] + part * (sides_mw[1] - sides_mw[0])
            return clear(_stepped(market.scaled(high), mw)) if 0 < part < 1 else at(high if part else low)

        below, above = map(between, _narrow(lambda part: excess(between(part)), 0, 1))
    # Where the outcome jumps across the curve, a mixture of the two sides lies on it.
    part, _ = _narrow(lambda part: excess(_mixed(market, below, above, part)), 0, 1)
    return _mixed(market, below, above, part), low + part * (high - low)


def _stepped(market: SeasonalMarket, at_mw: Floats) -> SeasonalMarket:
    """Each curve falls by a hair at its MW, so that offers tied with a flat stretch clear only so far."""

    def stepped(curve: Curve, mw: float) -> Curve:
        before = int(np.count_nonzero(curve.mw <= mw + MW_TOLERANCE))
        if before == len(curve.mw):
            return curve
        prices = np.insert(curve.price, before, [curve.price_at(mw)] * 2)
        prices[before + 1 :] -= _STEP_USD
        prices[: before + 1] += _STEP_USD / 8  # up to there they must clear, however the tie was rounded
        return Curve(np.maximum.accumulate(np.insert(curve.mw, before, [mw, mw])), prices.clip(0))

    return replace(market, curves=tuple(tuple(map(stepped, *own)) for own in zip(market.curves, at_mw, strict=True)))


def _mixed(market: SeasonalMarket, one: Outcome, other: Outcome, part: float) -> Outcome:
    """An area that has its parent's price on one side only follows that down to its own, and stays there."""
    mixed = one.toward(other, part)
    for area, parent in enumerate(market.tree.parent[1:], start=1):
        follows = [side.price[:, area] < side.price[:, parent] + _ON_CURVE for side in (one, other)]
        own = np.where(follows[0], other.price[:, area], one.price[:, area])
        own = np.where(follows[0] == follows[1], mixed.price[:, area] * ~follows[0], own)
        mixed.price[:, area] = np.maximum(mixed.price[:, parent], own)
    return mixed


def _narrow(rising: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """A root twice over, or the two sides of a jump: false position, with the Illinois rule."""
    ends, values, moved = [low, high], [rising(low), rising(high)], -1
    for end, value in zip(ends, values, strict=True):
        if abs(value) <= _ON_CURVE:
            return end, end
    for attempt in range(200):
        if ends[1] - ends[0] < 1e-11 * ends[1]:
            break
        part = 0.5 if attempt > 12 and attempt % 2 else values[0] / (values[0] - values[1])
        point = ends[0] + part * (ends[1] - ends[0])
        if abs(value := rising(point)) <= _ON_CURVE:
            return point, point
        side = int(value > 0)
        values[1 - side] /= 1 + (side == moved)
        ends[side], values[side], moved = point, value, side
    return ends[0], ends[1]
