"""Run every rule over an incremental auction."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from gridclear.capacity.verify import common
from gridclear.capacity.verify.areas import MW_SLACK, PRICE_SLACK, Area, read_areas
from gridclear.capacity.verify.blocks import broken_commitment
from gridclear.capacity.verify.lowest import needlessly_high
from gridclear.capacity.verify.margin import uneven_in_place
from gridclear.capacity.verify.segments import match_awards
from gridclear.violations import Violation, as_table

if TYPE_CHECKING:
    from gridclear.capacity.results import IncrementalResult

INCREMENTAL_RULES = common.RULES | {
    "import_limit": "What is bought is sold, and no area imports more than its remaining CETL.",
    "price_rule": "Only an area at its import limit is priced over its parent, and no lower price would do.",
}


def verify_incremental(
    result: "IncrementalResult",
    ldas: pl.DataFrame,
    offers: pl.DataFrame,
    buy_bids: pl.DataFrame | None,
    pjm_orders: pl.DataFrame | None = None,
    *,
    delivery_year: str | None = None,
) -> pl.DataFrame:
    """The ways (rule, subject, detail) in which `result` breaks the rules for the inputs of `clear_incremental`."""
    areas, sales = read_areas(ldas, "remaining_cetl_mw"), match_awards(offers, result.awards, "offer")
    # Nothing clears without a buyer, so a self-schedule is a block.
    sales = sales.with_columns(min_mw=pl.max_horizontal("min_mw", "firm_mw"), firm_mw=0.0)
    parts = [sales, match_awards(buy_bids, result.bid_awards, "bid", id="bid_id", max_mw="mw")]
    name = pl.format("PJM's order to {} in {}", "side", "lda").alias("resource_id")
    rise = pl.col("last_price") - pl.col("first_price")
    for side, role in (("sell", "offer"), ("buy", "bid")):
        if result.pjm_awards.is_empty() and (pjm_orders is None or pjm_orders.is_empty()):
            break
        orders = None
        if pjm_orders is not None:
            orders = pjm_orders.filter(side=side).with_columns(name, price="first_price", rise=rise)
        awards = result.pjm_awards.filter(side=side).with_columns(name, offer_price="first_price", rise=rise)
        parts.append(match_awards(orders, awards, role, max_mw="mw"))
    if not result.pjm_awards["side"].is_in(["buy", "sell"]).fill_null(False).all():
        return as_table([("complete", "PJM", "has an award that neither buys nor sells")])
    if found := common.gaps(areas, result, *parts):
        return as_table(found)
    segments = common.with_margins(areas, pl.concat(parts))
    found = common.wrong_totals(areas, result, segments)
    year = common.year_or_any(delivery_year)
    found += common.broken_segment_rules(areas, segments, year)
    found += [*_broken_imports(areas), *uneven_in_place(segments)]
    if (segments["product"] == "capacity_performance").all():
        found += _broken_margins(areas, segments.filter(pl.col("margin").abs() < PRICE_SLACK))
    found = found or list(needlessly_high(areas, segments, year.summer_days / year.days))
    return as_table(found or broken_commitment(areas, segments, result.commitment_steps, year))


def _at_limit(area: Area) -> bool:
    return area.bought_mw - area.sold_mw > area.cetl_mw - MW_SLACK


def _broken_imports(areas: dict[str, Area]) -> Iterator[Violation]:
    for area in areas.values():
        import_mw, adder = area.bought_mw - area.sold_mw, area.price - area.parent_price
        if import_mw > area.cetl_mw + MW_SLACK or (not area.parent and import_mw < -MW_SLACK):
            yield "import_limit", area.name, f"buys {area.bought_mw:.4f} MW and sells {area.sold_mw:.4f}"
        if adder < -PRICE_SLACK or (adder > PRICE_SLACK and not _at_limit(area)):
            yield (
                "price_rule",
                area.name,
                f"has an adder of {adder:.4f}, importing {import_mw:.4f} of {area.cetl_mw:.4f} MW",
            )


def _broken_margins(areas: dict[str, Area], marginal: pl.DataFrame) -> Iterator[Violation]:
    cleared, buys = pl.col("cleared_mw"), pl.col("role") == "bid"
    left = (cleared < pl.col("max_mw") - MW_SLACK) & ((cleared > 0) | (pl.col("min_mw") == 0)) & (pl.col("rise") == 0)
    holding = set(marginal.filter(pl.when(buys).then(cleared < pl.col("max_mw") - 1e-8).otherwise(cleared > 0))["lda"])
    for lda in set(marginal.filter(left, buys)["lda"]) & set(marginal.filter(left, ~buys)["lda"]):
        yield "ties", lda, "leaves both an offer and a bid unfilled at its price"
    for area in areas.values():
        linked = [area]
        for inner in linked:
            linked += [child for child in inner.children if not _at_limit(child)]
        if area.price > area.parent_price + PRICE_SLACK and not holding & {inner.name for inner in linked}:
            yield "price_rule", area.name, f"is priced at {area.price}, where a lower price supports the same MW"
