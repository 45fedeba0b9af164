"""How a given VRR curve follows a change in the figures that it was made from, and goes on beyond PJM's collar."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from math import inf

import numpy as np

from gridclear.arrays import Floats
from gridclear.capacity.curve import Curve
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.vrr import formula_curve
from gridclear.errors import InputError

Figures = Mapping[str, float | None]
Line = list[tuple[float, float]]  # neither figure falls from point to point: for a curve, MW and the negated price

CONES = ("gross_cone", "net_cone")
SHIFTS = ("ee_addback_mw", "prd_mw", "prd_price")  # where these are empty, there is none
AREA_FIGURES = ("reliability_requirement_mw", *CONES, *SHIFTS)
FIGURES = (*AREA_FIGURES, "installed_reserve_margin", "forecast_pool_requirement")
# The columns of vrr_points that record what the points were made from.
POSTED = {name: f"posted_{name}" for name in (*FIGURES, "price_cap", "price_floor")}

_ROUNDING = 0.011  # PJM posts prices to the cent


def _formula(figures: Figures, year: DeliveryYear) -> Curve | None:
    try:
        return formula_curve(figures, year)
    except InputError:
        return None


def unclipped(curve: Curve, posted: Figures, year: DeliveryYear) -> Curve:
    """Where the points stop at the posted cap or floor, the formula's curve is joined on."""
    cap, floor = posted.get("price_cap"), posted.get("price_floor")
    if (cap is None and floor is None) or (formula := _formula(posted, year)) is None:
        return curve
    mw, price = curve.mw, curve.price
    if cap is not None and abs(price[0] - cap) < _ROUNDING < formula.price[0] - cap:
        last, beyond = int((price == price[0]).sum()) - 1, formula.price > price[0]
        gap_mw = mw[last] - formula.demand_mw(price[:1])[0]
        mw = np.append((formula.mw[beyond] + gap_mw).clip(0), mw[last:])
        price = np.append(formula.price[beyond], price[last:])
    if floor is not None and abs(price[-1] - floor) < _ROUNDING < formula.price[0] - floor:
        first, beyond = int((price > price[-1]).sum()), formula.price < price[-1]
        gap_mw = mw[first] - _ends([(y, x) for x, y in _points(formula)], -price[-1])[0]
        mw = np.append(mw[: first + 1], formula.mw[beyond] + gap_mw)
        price = np.append(price[: first + 1], formula.price[beyond])
    return Curve(mw, price)


def followed(curve: Curve, then: Figures, now: Figures, year: DeliveryYear) -> Curve:
    """The curve, moved by as much as the formula's moves, or in proportion where there is no formula."""
    then = {name: then.get(name) for name in FIGURES}
    now = {name: then[name] if now.get(name) is None and name not in SHIFTS else now.get(name) for name in FIGURES}
    then = {name: now[name] if then[name] is None and name not in SHIFTS else then[name] for name in FIGURES}
    if then == now:
        return curve
    old_cones = now | {name: then[name] for name in CONES}
    start = _formula(then, year)
    midway = start if old_cones == then else _formula(old_cones, year)
    end = midway if old_cones == now else _formula(now, year)
    if start is None or midway is None or end is None:
        return _in_proportion(curve, then, now)
    points = _points(curve)
    if midway is not start:  # sideways, at each price
        own, before, after = ([(y, x) for x, y in line] for line in (points, _points(start), _points(midway)))
        points = [(max(y, 0), x) for x, y in _shifted(own, before, after, start=points[0][1])]
    if end is not midway:  # up or down, at each MW
        points = [(x, min(y, 0)) for x, y in _shifted(points, _points(midway), _points(end), start=0)]
    mw, negated = np.array(points).round(9).T
    return Curve(mw, 0.0 - negated)


def _in_proportion(curve: Curve, then: Figures, now: Figures) -> Curve:
    def moved(values: Floats, name: str) -> Floats:
        old, new = then[name] or 0.0, now[name] or 0.0
        return values * (new / old) if old else values + new

    return Curve(moved(curve.mw, "reliability_requirement_mw"), moved(curve.price, "net_cone").round(9))


def _points(curve: Curve) -> Line:
    return list(zip(curve.mw.tolist(), (-curve.price).tolist(), strict=True))


def _shifted(line: Line, before: Line, after: Line, start: float) -> Line:
    """`line` plus `after` less `before`, from `start` to its own end."""
    shifted: Line = []
    for x in sorted({x for x, _ in (*line, *before, *after) if start <= x <= line[-1][0]}):
        for own, old, new in zip(_ends(line, x), _ends(before, x), _ends(after, x), strict=True):
            y = own + new - old
            if not shifted or x > shifted[-1][0] + 1e-7 or y > shifted[-1][1] + 1e-7:
                shifted.append((x, max(y, shifted[-1][1]) if shifted else y))
    return shifted


def _ends(line: Line, x: float) -> tuple[float, float]:
    """The least and the greatest y at x. They differ where the line is upright. Beyond its ends it is level."""
    first, end = bisect_left(line, (x, -inf)), bisect_right(line, (x, inf))
    if first < end:
        return line[first][1], line[end - 1][1]
    (left, low), (right, high) = line[max(first - 1, 0)], line[min(first, len(line) - 1)]
    y = low + (high - low) * (x - left) / (right - left) if left < right else low
    return y, y
