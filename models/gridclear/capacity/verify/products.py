"""The rules for Base products and for seasons."""

from collections.abc import Iterator

import polars as pl

from gridclear.capacity.verify.areas import MW_SLACK, PRICE_SLACK, Area
from gridclear.capacity.verify.segments import BASE, SEASONS
from gridclear.violations import Violation, where

RULES = {
    "product_limits": "Base MW stay within each limit, and only a limit that binds lowers a product's price.",
    "seasons": "Summer and winter MW match, at prices that make up the area's, and are paid where they match.",
    "lowest_prices": "With several products, no lower prices and smaller cuts support the same MW.",
}


def broken_limits(areas: dict[str, Area], segments: pl.DataFrame) -> Iterator[Violation]:
    base = segments.filter(pl.col("product").is_in(BASE))
    if base.is_empty():
        return
    sign = pl.when(role="bid").then(-1).otherwise(1)
    # A coupled segment that gains alike from either product clears whole as one, and may leave so much room.
    even = pl.col("coupled") & ((pl.max("margin") - pl.min("margin")).over("id", "segment", "coupled") < PRICE_SLACK)
    lumps = segments.filter(even, pl.col("product").is_in(BASE))
    for area in areas.values():
        inside = pl.col("lda").is_in([inner.name for inner in area.inside()])
        for limit, products, above in (
            ("base_limit_mw", BASE, "capacity_performance"),
            ("base_dr_ee_limit_mw", BASE[1:], BASE[0]),
        ):
            counted = inside & pl.col("product").is_in(products)
            used_mw = base.filter(counted).select((sign * pl.col("cleared_mw")).sum()).item()
            room_mw = area.limits_mw.get(limit, float("inf")) - used_mw
            lump_mw, cut = float(lumps.filter(counted)["max_mw"].sum()), area.rise(above) - area.rise(products[0])
            if room_mw < -MW_SLACK:
                yield "product_limits", area.name, f"clears {used_mw:.4f} MW, over its {limit}"
            if cut < -PRICE_SLACK or (cut > PRICE_SLACK and room_mw > lump_mw + MW_SLACK):
                yield (
                    "product_limits",
                    area.name,
                    f"prices {products[0]} {cut:.4f} lower, with {room_mw:.4f} MW of room",
                )


def broken_seasons(areas: dict[str, Area], segments: pl.DataFrame, summer_share: float) -> Iterator[Violation]:
    seasonal = segments.filter(pl.col("product").is_in(SEASONS))
    if seasonal.is_empty():
        return
    root, cleared = next(iter(areas.values())), seasonal.filter(pl.col("cleared_mw") > MW_SLACK)
    for area in areas.values():
        rises = [area.rise(season) for season in SEASONS]
        spare_mw = [area.product_mw.get(season, 0) - area.matched_mw for season in SEASONS]
        excess = summer_share * rises[0] + (1 - summer_share) * rises[1] - area.rise("capacity_performance")
        if area is root and max(spare_mw) > MW_SLACK:
            yield "seasons", area.name, f"clears {max(spare_mw):.4f} MW more in one season than in the other"
        if excess < -PRICE_SLACK or (excess > PRICE_SLACK and area.matched_mw > MW_SLACK):
            yield "seasons", area.name, f"has seasonal prices that miss its own by {excess:.4f}"
        for season, rise, mw in zip(SEASONS, rises, spare_mw, strict=True):
            if rise < -PRICE_SLACK or (rise > PRICE_SLACK and mw > MW_SLACK):
                yield "seasons", area.name, f"prices {season} {rise:.4f} over its parent, with {mw:.4f} MW unmatched"
    due_usd = sum(area.rise("capacity_performance") * area.matched_mw for area in areas.values())
    for season in SEASONS:
        paid_usd = seasonal.filter(product=season).select(pl.col("cleared_mw").dot("price")).item() or 0
        if abs(paid_usd - due_usd) > 0.01:
            yield "seasons", root.name, f"pays {season} offers ${paid_usd:.2f} a day, not ${due_usd:.2f}"
    own_price = pl.col("lda").replace_strict({lda: area.price for lda, area in areas.items()}, return_dtype=pl.Float64)
    paid, ranked = pl.col("price"), cleared.sort("offer_price")
    wrong = (paid > paid.shift().over("lda", "product") + PRICE_SLACK) | ~paid.is_between(
        root.price - PRICE_SLACK, own_price + PRICE_SLACK
    )
    yield from where(ranked, "seasons", wrong, "is paid {price}: over a cheaper offer, or outside its areas' prices")
