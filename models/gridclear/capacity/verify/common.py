"""What holds in every auction."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.verify import awards, blocks, products
from gridclear.capacity.verify.areas import MW_SLACK, PRICE_SLACK, Area
from gridclear.capacity.verify.segments import BASE, SEASONS, incomplete
from gridclear.violations import Violation

if TYPE_CHECKING:
    from gridclear.capacity.results import AuctionResult, IncrementalResult

RULES = {
    "complete": "Every area has one price and every segment one award.",
    **awards.RULES,
    **products.RULES,
    **blocks.RULES,
    "area_totals": "An area's MW and adder follow from the awards and prices.",
    "ties": "Equal offers share pro rata, and the larger quantity clears.",
}


def gaps(areas: dict[str, Area], result: "AuctionResult | IncrementalResult", *parts: pl.DataFrame) -> list[Violation]:
    """Also gives each area its prices."""
    found = [violation for part in parts for violation in incomplete(part)]
    offered = {product for part in parts for product in part["product"].unique()}
    due = {product for family in (BASE, SEASONS) if offered & set(family) for product in family}
    priced = result.prices.filter(pl.col("price").is_finite())["lda", "price"].rows()
    by_product = result.product_prices.filter(pl.col("price").is_finite())["lda", "product", "price"].rows()
    due |= {"capacity_performance"} if due else set()
    for lda in sorted({*areas, *result.prices["lda"], *result.product_prices["lda"]}, key=str):
        own = [price for name, price in priced if name == lda]
        others = {product: price for name, product, price in by_product if name == lda}
        rows = sum(name == lda for name, _, _ in by_product)
        agree = len(own) == 1 and abs(others.get("capacity_performance", own[0]) - own[0]) <= PRICE_SLACK
        if lda not in areas or not agree or due != set(others) or rows != len(due):
            found.append(("complete", lda, "is not an area with exactly one price for each product"))
        else:
            areas[lda].price, areas[lda].product_price = own[0], others
    return found


def with_margins(areas: dict[str, Area], segments: pl.DataFrame) -> pl.DataFrame:
    def by_area(product: str, *, adder: bool = False) -> pl.Expr:
        prices = {lda: area.rise(product) if adder else area.price_of(product) for lda, area in areas.items()}
        return pl.col("lda").replace_strict(prices, return_dtype=pl.Float64)

    due = pl.coalesce(
        pl.when(role="upgrade").then(by_area("capacity_performance", adder=True)),
        *(pl.when(product=product).then(by_area(product)) for product in segments["product"].unique()),
    )
    along = (pl.col("rise") * pl.col("cleared_mw") / pl.col("max_mw")).fill_nan(0)
    sign = pl.when(role="bid").then(-1).otherwise(1)
    return segments.with_columns(due_price=due, margin=sign * (due - pl.col("offer_price") - along))


def wrong_totals(
    areas: dict[str, Area], result: "AuctionResult | IncrementalResult", segments: pl.DataFrame
) -> list[Violation]:
    """Also gives each area the MW that its awards add up to."""
    sums = segments.group_by("lda", "role", "product").agg(pl.col("cleared_mw", "make_whole_mw").sum()).rows()
    found, by_product = [], defaultdict(list)
    for lda, product, mw in result.product_prices["lda", "product", "cleared_mw"].rows():
        by_product[lda].append((product, mw))
    for row in result.prices.iter_rows(named=True):
        area, make_whole_mw = areas[row["lda"]], 0.0
        inside, area.product_mw = {inner.name for inner in area.inside()}, defaultdict(float)
        for lda, role, product, cleared_mw, topped_mw in sums:
            if role == "offer" and lda in inside:
                area.product_mw[product] += cleared_mw
                make_whole_mw += topped_mw
            area.bought_mw += cleared_mw * (role == "bid" and lda in inside)
            area.upgrade_mw += cleared_mw * (role == "upgrade" and lda == area.name)
        if (row["parent"] or None) != (area.parent.name if area.parent else None):
            found.append(("area_totals", area.name, f"has the parent {row['parent']}"))
        for product, mw in by_product[area.name]:
            if mw is None or not abs(mw - area.product_mw[product]) <= MW_SLACK:
                found.append(
                    ("area_totals", area.name, f"has {mw} MW of {product}, not {area.product_mw[product]:.6f}")
                )
        area.sold_mw = area.matched_mw + sum(mw for product, mw in area.product_mw.items() if product not in SEASONS)
        for column, due, slack in (
            ("cleared_mw", area.sold_mw, MW_SLACK),
            ("make_whole_mw", make_whole_mw, MW_SLACK),
            ("bought_mw", area.bought_mw, MW_SLACK),
            ("upgrade_mw", area.upgrade_mw, MW_SLACK),
            ("cetl_mw", area.cetl_mw, MW_SLACK),
            ("price_adder", area.price - area.parent_price if area.parent else 0, PRICE_SLACK),
        ):
            if row[column] is None or not abs(row[column] - due) <= slack:
                found.append(("area_totals", area.name, f"has {column} {row[column]}, not {due:.6f}"))
    return found


def broken_segment_rules(areas: dict[str, Area], segments: pl.DataFrame, year: DeliveryYear) -> Iterator[Violation]:
    segments, over_credit = awards.with_credit_limits(segments, year.days)
    yield from over_credit
    yield from awards.broken_awards(segments)
    yield from products.broken_limits(areas, segments)
    yield from products.broken_seasons(areas, segments, year.summer_days / year.days)


def year_or_any(delivery_year: str | None) -> DeliveryYear:
    """The clearing refuses, without a year, the offers for which it matters."""
    return DeliveryYear.parse(delivery_year or "2025/2026")
