"""Remaining CETL: the room to import that each auction leaves to the next."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from gridclear.arrays import MW_TOLERANCE
from gridclear.capacity.curve import Curve

_SAME_PRICE = 1e-6  # prices are published to six decimals


def remaining_cetl_mw(
    ldas: Mapping[str, pl.DataFrame], prices: pl.DataFrame, bra_curves: Mapping[str, Curve]
) -> pl.Series:
    """What each area may import in the last of these auctions. Room under zero is carried, and allows no imports.

    `ldas` are those in force in each auction so far, in order. `prices` are the earlier auctions' capacity_prices.
    """
    results = {(row["auction"], row["lda"]): row for row in prices.iter_rows(named=True)}
    room_mw: dict[str, float] = {}
    cetl_mw: dict[str, float | None] = {}
    for auction, areas in ldas.items():
        for lda, now_mw, given_mw in areas["lda", "cetl_mw", "remaining_cetl_mw"].iter_rows():
            result, before_mw = results.get((auction, lda)), cetl_mw.get(lda)
            cetl_mw[lda] = now_mw
            if auction == "BRA" and result:
                room_mw[lda] = _left_by_bra_mw(result, bra_curves[lda])
                continue
            if given_mw is not None:
                room_mw[lda] = given_mw
            elif lda not in room_mw:
                room_mw[lda] = now_mw or 0.0
            elif before_mw is not None:
                room_mw[lda] += now_mw - before_mw
            if result:
                room_mw[lda] -= result["bought_mw"] - result["cleared_mw"]
    allowed_mw = [max(room_mw[lda], 0.0) if parent else None for lda, parent in areas["lda", "parent"].iter_rows()]
    return pl.Series("remaining_cetl_mw", allowed_mw, dtype=pl.Float64).round(6)


def _left_by_bra_mw(result: Mapping[str, float], curve: Curve) -> float:
    """What is committed inside and can be imported, less what the curve takes at the price."""
    reached_mw, price = result["cleared_mw"] + result["cetl_mw"] + result["upgrade_mw"], result["price"]
    at_point = np.abs(curve.price - price) < _SAME_PRICE
    if curve.floor is not None and price < curve.floor + _SAME_PRICE:
        # A floor runs on without end, so it is reached where it begins.
        needed_mw = curve.mw[min(int((curve.price > curve.floor).sum()), len(curve.mw) - 1)]
    elif at_point.any():
        needed_mw = curve.mw[at_point][-1]
    else:
        least_mw, needed_mw, most_mw = curve.demand_mw(price + np.array([_SAME_PRICE, 0, -_SAME_PRICE]).clip(-price))
        if least_mw - MW_TOLERANCE <= reached_mw <= most_mw + MW_TOLERANCE:
            needed_mw = reached_mw  # only the rounding of the price keeps the area off its curve
    return float(reached_mw + result["make_whole_mw"] - max(needed_mw, curve.mw[0]))
