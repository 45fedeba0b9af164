"""The rules of a BRA, for a result held as arrays: one product, and no block cut short. A sweep has many such."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from gridclear.arrays import Bools, Floats, Ints
from gridclear.capacity.verify.areas import MW_SLACK, PRICE_SLACK, Area
from gridclear.capacity.verify.margin import Marginal, off_curve, unfair_ties
from gridclear.violations import Violation


@dataclass(frozen=True)
class Awards:
    """By segment. An area is known by its place in the list of areas."""

    area: Ints
    is_upgrade: Bools
    offer_price: Floats
    firm_mw: Floats
    min_mw: Floats
    max_mw: Floats
    cleared_mw: Floats


def areas_of(
    names: Sequence[str],
    parents: Sequence[int],
    cetl_mw: Sequence[float],
    points: Sequence[list[tuple[float, float]]],
    cap: float | None,
    floor: float | None,
) -> list[Area]:
    """Each parent comes before its children. The points are before the collar."""
    collar = inf if cap is None else cap, -inf if floor is None else floor
    areas = [Area(*own, *collar) for own in zip(names, cetl_mw, points, strict=True)]
    for area, parent in zip(areas[1:], parents[1:], strict=True):
        area.parent = areas[parent]
        areas[parent].children.append(area)
    return areas


def verify_arrays(areas: list[Area], awards: Awards, price: Floats, sold_mw: Floats) -> list[Violation]:
    cleared_mw, count = awards.cleared_mw, len(areas)
    place = awards.area + count * awards.is_upgrade
    totals_mw = np.bincount(place, cleared_mw, 2 * count).tolist()
    found: list[Violation] = []
    for number in reversed(range(count)):
        area = areas[number]
        area.price, area.upgrade_mw = float(price[number]), totals_mw[count + number]
        area.sold_mw = totals_mw[number] + sum(child.sold_mw for child in area.children)
        if not abs(area.sold_mw - sold_mw[number]) <= MW_SLACK:
            found.append(("area_totals", area.name, f"has cleared_mw {sold_mw[number]}, not {area.sold_mw:.6f}"))
    margin = np.append(price, [area.price - area.parent_price for area in areas])[place] - awards.offer_price
    over_firm, short = cleared_mw > awards.firm_mw + MW_SLACK, cleared_mw < awards.max_mw - MW_SLACK
    rules = {
        "within_offer": ~((cleared_mw >= awards.firm_mw - MW_SLACK) & (cleared_mw <= awards.max_mw + MW_SLACK)),
        "merit_order": (over_firm & (margin < -PRICE_SLACK)) | (short & (margin > PRICE_SLACK)),
        "make_whole": (cleared_mw > 1e-6) & (cleared_mw < awards.min_mw - MW_SLACK),
    }
    for rule, broken in rules.items():
        for row in np.flatnonzero(broken):
            detail = f"has a segment at {awards.offer_price[row]} that clears {cleared_mw[row]:.4f} MW"
            found.append((rule, areas[awards.area[row]].name, f"{detail} of {awards.max_mw[row]:.4f}"))
    marginal: Marginal = defaultdict(list)
    for row in np.flatnonzero(np.abs(margin) < 7e-7):
        free_mw, got_mw = awards.max_mw[row] - awards.firm_mw[row], cleared_mw[row] - awards.firm_mw[row]
        if free_mw > 1e-6 or awards.is_upgrade[row]:
            marginal[areas[awards.area[row]].name].append(
                {
                    "is_upgrade": awards.is_upgrade[row],
                    "in_play": free_mw > 1e-6,
                    "max_mw": free_mw,
                    "cleared_mw": got_mw,
                }
            )
    for area in areas:
        found += off_curve(area, marginal)
    return [*found, *unfair_ties({area.name: area for area in areas}, marginal)]
