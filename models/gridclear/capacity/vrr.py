"""Variable resource requirement (VRR) curves: as given, or by the delivery year's formula (Manual 18, 3.4)."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from gridclear.capacity.areas import AreaTree
from gridclear.capacity.curve import Curve
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.errors import InputError
from gridclear.frames import conform

FIRST_FORMULA_YEAR = 2021
LAST_IRM_YEAR = 2024
LAST_ADDBACK_YEAR = 2025

_POINTS = {"lda": pl.String, "mw": pl.Float64, "price": pl.Float64}
_FORMULA = dict.fromkeys(("reliability_requirement_mw", "gross_cone", "net_cone"), pl.Float64)
_SHIFTS = dict.fromkeys(("ee_addback_mw", "prd_mw", "prd_price"), pl.Float64)


def build_vrr_points(
    ldas: pl.DataFrame,
    delivery_year: str,
    *,
    installed_reserve_margin: float | None = None,
    forecast_pool_requirement: float | None = None,
) -> pl.DataFrame:
    """Each area's curve (lda, mw, price) by the year's formula, before any collar.

    `ldas` has lda, reliability_requirement_mw (net of FRR), gross_cone and net_cone (in UCAP terms), and may have
    ee_addback_mw, prd_mw and prd_price.
    """
    year = DeliveryYear.parse(delivery_year)
    pool = {
        "installed_reserve_margin": installed_reserve_margin,
        "forecast_pool_requirement": forecast_pool_requirement,
    }
    points = []
    for area in conform(ldas, "ldas", {"lda": pl.String, **_FORMULA}, _SHIFTS).iter_rows(named=True):
        curve = formula_curve(area | pool, year)
        points += [(area["lda"], float(mw), float(price)) for mw, price in zip(curve.mw, curve.price, strict=True)]
    return pl.DataFrame(points, schema=_POINTS, orient="row")


def formula_curve(area: Mapping[str, Any], year: DeliveryYear) -> Curve:
    """`area` has a row's figures in `ldas`, with installed_reserve_margin and forecast_pool_requirement."""
    if lacking := [name for name in _FORMULA if area[name] is None]:
        raise InputError(f"the VRR formula needs the {lacking[0]} of {area.get('lda', 'the area')}")
    curve = _by_formula(area, year, area["installed_reserve_margin"])
    if not area["prd_mw"]:
        return curve
    if area["forecast_pool_requirement"] is None:
        raise InputError(f"{area.get('lda')} has price-responsive demand, which needs forecast_pool_requirement")
    return _less_prd(curve, area["prd_mw"] * area["forecast_pool_requirement"], area["prd_price"] or 0.0)


def _by_formula(area: Mapping[str, Any], year: DeliveryYear, reserve_margin: float | None) -> Curve:
    gross, net, start = area["gross_cone"], area["net_cone"], year.start_year
    if start < FIRST_FORMULA_YEAR:
        raise InputError(f"there is no VRR formula for {year}: give the curves as vrr_points")
    if area["ee_addback_mw"] and start > LAST_ADDBACK_YEAR:
        raise InputError(f"{area.get('lda')} has an efficiency addback, which ended with 2025/2026")
    if start >= 2028:
        price_a = max(1.15 * gross - 0.75 * (gross - net), 0.2 * gross)
        price_b = price_a / 2
    else:
        price_a, price_b = max(gross, (1.75 if start >= 2026 else 1.5) * net), 0.75 * net
    if start > LAST_IRM_YEAR:
        shares = np.array((0.989, 1.016, 1.068) if start == 2025 else (0.99, 1.015, 1.045 if start < 2028 else 1.06))
    elif reserve_margin is None:
        raise InputError(f"the VRR formula for {year} needs installed_reserve_margin")
    else:
        shares = 1 + np.array((-0.002, 0.029, 0.088) if start == 2021 else (-0.012, 0.019, 0.078)) / (
            1 + reserve_margin
        )
    mw = area["reliability_requirement_mw"] * shares + (area["ee_addback_mw"] or 0.0)
    return Curve(mw, np.array([price_a, price_b, 0.0]))


def _less_prd(curve: Curve, prd_ucap_mw: float, reservation_price: float) -> Curve:
    """Shift the curve left wherever its price is at or above the reservation price."""
    curve = curve.with_point_at(reservation_price)
    points = list(zip(curve.mw.tolist(), curve.price.tolist(), strict=True))
    above = [(max(mw - prd_ucap_mw, 0), price) for mw, price in points if price >= reservation_price]
    below = [point for point in points if point[1] <= reservation_price and len(above) < len(points)]
    mw, price = map(np.array, zip(*above, *below, strict=True))
    return Curve(mw, price)


def read_curves(
    tree: AreaTree, vrr_points: pl.DataFrame, price_cap: float | None, price_floor: float | None
) -> tuple[Curve, ...]:
    """One collared curve for each area of the tree."""
    if any(limit is not None and not 0 <= limit < np.inf for limit in (price_cap, price_floor)):
        raise InputError("the price cap and floor must be finite and not negative")
    if price_cap is not None and price_floor is not None and price_floor > price_cap:
        raise InputError(f"the price floor, {price_floor}, is above the cap, {price_cap}")
    vrr_points = conform(vrr_points, "vrr_points", _POINTS)
    tree.locate(vrr_points["lda"], "vrr_points")
    points = defaultdict(list)
    for lda, mw, price in vrr_points.iter_rows():
        points[lda].append((mw, price))
    curves = [curve_through(points[lda], f"the VRR curve of {lda}") for lda in tree.names]
    if price_cap is None and price_floor is None:
        return tuple(curves)
    return tuple(curve.collared(price_cap, price_floor) for curve in curves)


def curve_through(points: list[tuple[float, float]], name: str) -> Curve:
    """The curve through (MW, price) points given in any order."""
    if not points:
        raise InputError(f"{name} has no points")
    if not all(0 <= number < np.inf for point in points for number in point):
        raise InputError(f"{name} has a point that is negative or not finite")
    points = sorted(points, key=lambda point: (point[0], -point[1]))
    if any(right[1] > left[1] for left, right in pairwise(points)):
        raise InputError(f"{name} rises: its price must not go up as MW grow")
    mw, price = np.array(points, dtype=float).T
    return Curve(mw, price.round(9))


def curves_by_area(points: pl.DataFrame, price_cap: float | None, price_floor: float | None) -> dict[str, Curve]:
    """The collared curves of the areas that have points."""
    return {
        str(lda): curve_through(own["mw", "price"].rows(), f"the VRR curve of {lda}").collared(price_cap, price_floor)
        for (lda,), own in points.group_by("lda", maintain_order=True)
    }


def points_of(curves: dict[str, Curve]) -> pl.DataFrame:
    rows = [(lda, curve.mw[n], curve.price[n], n + 1) for lda, curve in curves.items() for n in range(len(curve.mw))]
    return pl.DataFrame(rows, schema={**_POINTS, "point": pl.Int64}, orient="row")
