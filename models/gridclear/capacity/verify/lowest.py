"""With several products: could some prices, and cuts of Base prices, be lower and still support the same MW?

Each condition that holds with nothing to spare limits how the prices may move. An LP looks for a way down within them.
"""

from collections.abc import Iterator
from math import inf

import highspy
import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.capacity.verify.areas import Area
from gridclear.capacity.verify.segments import BASE, SEASONS
from gridclear.violations import Violation

_CP = "capacity_performance"
_PRODUCTS = (_CP, *BASE, *SEASONS)
_TIGHT = 1e-4  # $/MW-day
_EXACT_MW = 5e-7

Moves = dict[str, Floats]  # by area and then product: how its price moves with each of the LP's columns


def needlessly_high(areas: dict[str, Area], segments: pl.DataFrame, summer_share: float) -> Iterator[Violation]:
    """An area has five columns: its price, its two cuts, and each season's price over the parent's."""
    if (segments["product"] == _CP).all():
        return
    columns = np.eye(5 * len(areas)).reshape(len(areas), 5, -1)
    price: Moves = {}
    rise: Moves = {}
    for (lda, area), (own, cut, dr_cut, summer, winter) in zip(areas.items(), columns, strict=True):
        above = price[area.parent.name] if area.parent else 0 * columns[0]
        adder = own - above[0]
        rise[lda] = np.array([adder, adder - cut, adder - cut - dr_cut, summer, winter])
        price[lda] = above + rise[lda]
    kept = [
        *(row for lda, area in areas.items() for row in _area_rows(area, rise[lda], summer_share)),
        *_segment_rows(segments, price, rise),
    ]
    may_fall = np.array([_may_fall(area) for area in areas.values()])
    falls = _way_down(np.array(kept).reshape(-1, may_fall.size), may_fall.ravel()).reshape(-1, 5) < -1e-3
    for area, own in zip(areas.values(), falls, strict=True):
        if own.any():
            product = _PRODUCTS[own.argmax()]
            better = "a smaller cut" if product in BASE else "a lower price"
            detail = f"prices {product} at {area.price_of(product)}, where {better} supports the same MW"
            yield "lowest_prices", area.name, detail


def _may_fall(area: Area) -> list[bool]:
    rises = {product: area.rise(product) for product in area.product_price}
    cuts = [rises[above] - rises[own] if own in rises else 0 for above, own in zip((_CP, BASE[0]), BASE, strict=True)]
    foot = area.foot_price(area.reached_mw) if area.points else 0
    return [amount > _TIGHT for amount in (area.price - foot, *cuts, *(rises.get(season, 0) for season in SEASONS))]


def _area_rows(area: Area, rise: Floats, summer_share: float) -> Iterator[Floats]:
    """Sums that must not fall."""
    if area.parent and area.rise(_CP) < _TIGHT:
        yield rise[0]
        if area.points:
            can_separate = area.price < area.curve_price(area.reached_mw) - _TIGHT
        else:
            can_separate = area.bought_mw - area.sold_mw > area.cetl_mw - _EXACT_MW
        if not can_separate:
            yield -rise[0]
    if SEASONS[0] in area.product_price:
        shares = np.array([summer_share, 1 - summer_share])
        if shares @ [area.rise(season) for season in SEASONS] < area.rise(_CP) + _TIGHT:
            yield shares @ rise[3:] - rise[0]
            yield (rise[0] - shares @ rise[3:]) * (area.matched_mw > 0)


def _segment_rows(segments: pl.DataFrame, price: Moves, rise: Moves) -> Iterator[Floats]:
    """A segment that just breaks even must not come to lose on MW that it cleared, nor gain on those it did not."""
    cleared, margin = pl.col("cleared_mw"), pl.col("margin")
    pairs = segments.filter("coupled").group_by("id", "segment", "lda")
    even = pairs.agg(pl.col("product").min(), pl.sum("cleared_mw"), gap=margin.max() - margin.min())
    for lda, base in even.filter(pl.col("gap") < _TIGHT, cleared > 0)["lda", "product"].unique().rows():
        gap = price[lda][0] - price[lda][_PRODUCTS.index(base)]
        yield from (gap, -gap)
    tight = segments.filter(margin.abs() < _TIGHT, pl.col("max_mw") > pl.col("firm_mw"))
    kinds = tight.group_by("lda", "product", "role").agg(
        used=(cleared > 0).any(), left=(cleared < pl.col("max_mw")).any()
    )
    for lda, product, role, used, left in kinds.rows():
        paid = rise[lda][0] if role == "upgrade" else price[lda][_PRODUCTS.index(product)]
        gain = -paid if role == "bid" else paid
        yield from (gain * used, -gain * left)


def _way_down(kept: Floats, may_fall: np.ndarray) -> Floats:
    highs, count = highspy.Highs(), len(may_fall)  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.addVars(count, -1.0 * may_fall, np.zeros(count))
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.ones(count))
    for row in kept:
        (columns,) = row.nonzero()
        highs.addRow(0, inf, len(columns), columns.astype(np.int32), row[columns])
    highs.run()
    return np.array(highs.getSolution().col_value)
