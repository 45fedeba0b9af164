"""How a given VRR curve follows a change in the figures that it was made from, and goes on beyond PJM's collar."""

from collections.abc import Mapping

import numpy as np

from gridclear.arrays import Floats
from gridclear.capacity.curve import Curve
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.vrr import formula_curve
from gridclear.errors import InputError

Figures = Mapping[str, float | None]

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
        gap_mw = mw[first] - _ends(-formula.price, formula.mw, -price[-1:])[0]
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
    mw, price = curve.mw, curve.price
    if midway is not start:  # sideways, at each price
        kinks = -np.append(start.price, midway.price)
        falling, mw = _shifted((-price, mw), (-start.price, start.mw), (-midway.price, midway.mw), kinks, -price[0])
        mw, price = mw.clip(0), -falling
    if end is not midway:  # up or down, at each MW
        kinks = np.append(midway.mw, end.mw)
        mw, falling = _shifted((mw, -price), (midway.mw, -midway.price), (end.mw, -end.price), kinks, 0)
        price = (-falling).clip(0)
    return _without_spare_points(mw.round(9), price.round(9) + 0.0)


def _in_proportion(curve: Curve, then: Figures, now: Figures) -> Curve:
    def moved(values: Floats, name: str) -> Floats:
        old, new = then[name] or 0.0, now[name] or 0.0
        return values * (new / old) if old else values + new

    return Curve(moved(curve.mw, "reliability_requirement_mw"), moved(curve.price, "net_cone").round(9))


Line = tuple[Floats, Floats]  # x and y, neither of which falls


def _shifted(line: Line, before: Line, after: Line, kinks: Floats, start: float) -> Line:
    """`line` plus `after` less `before`, from `start` to its own end."""
    at = np.unique(np.append(line[0], kinks[(kinks >= start) & (kinks <= line[0][-1])]))
    return at.repeat(2), np.maximum.accumulate(_ends(*line, at) + _ends(*after, at) - _ends(*before, at))


def _ends(x: Floats, y: Floats, at: Floats) -> Floats:
    """The least and the greatest y at each x, in turn. They differ where the line is upright."""
    ends = np.empty(2 * len(at))
    ends[::2], ends[1::2] = np.interp(-at, -x[::-1], y[::-1]), np.interp(at, x, y)
    return ends


def _without_spare_points(mw: Floats, price: Floats) -> Curve:
    new = np.append(True, (mw[1:] - mw[:-1] > 1e-7) | (price[:-1] - price[1:] > 1e-7))
    return Curve(mw[new], price[new])
