"""The three pivotal supplier test, and the offer caps that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import MW_TOLERANCE
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.results import AuctionResult, IncrementalResult
from gridclear.capacity.segments import read_offers
from gridclear.frames import Types, conform, refuse

CAP_TYPES = ("acr", "default_cp", "opportunity_cost", "alternative", "bra_110")

_ID: Types = {"resource_id": pl.String}
_RELEVANT = 1.5  # times the cost-based clearing price
_TESTS: Types = {
    "lda": pl.String,
    "owner": pl.String,
    **dict.fromkeys(("cost_based_price", "supply_mw", "demand_mw", "owner_mw", "two_largest_others_mw"), pl.Float64),
    "score": pl.Float64,
    "passed": pl.Boolean,
}


@dataclass(frozen=True, kw_only=True)
class Mitigation:
    """`offers` are ready to clear, and keep their submitted_price. `tests` has a row for each seller and area."""

    offers: pl.DataFrame
    tests: pl.DataFrame


def offer_cap_prices(
    offer_caps: pl.DataFrame | None,
    resources: pl.DataFrame,
    ldas: pl.DataFrame,
    *,
    balancing_ratio: float | None = None,
    bra_prices: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """resource_id, cap_type and cap_price, for existing generation: nothing else is ever capped."""
    figures = dict.fromkeys(("price", "avoidable_cost", "net_revenue"), pl.Float64)
    caps = conform(offer_caps, "offer_caps", {**_ID, "cap_type": pl.String}, figures)
    units = conform(resources, "resources", _ID, {"lda": pl.String, "kind": pl.String, "planned": pl.Boolean})
    caps = caps.join(units, on="resource_id").filter(
        pl.col("kind").fill_null("generation") == "generation", pl.col("planned").ne_missing(True)
    )
    tree = AreaTree.from_table(ldas)
    net_cone = dict(conform(ldas, "ldas", {"lda": pl.String}, {"net_cone": pl.Float64}).iter_rows())
    for area, lda in list(enumerate(tree.names))[1:]:
        net_cone[lda] = net_cone[tree.names[tree.parent[area]]] if net_cone[lda] is None else net_cone[lda]
    bra_price = dict(conform(bra_prices, "bra_prices", {"lda": pl.String, "price": pl.Float64}).iter_rows())

    def by_area(values: dict[str, float]) -> pl.Expr:
        return pl.col("lda").replace_strict(values, default=None, return_dtype=pl.Float64)

    worked_out = {
        "acr": (pl.col("avoidable_cost") - pl.col("net_revenue").fill_null(0)).clip(0),
        "default_cp": by_area(net_cone) * pl.lit(balancing_ratio, pl.Float64),
        "bra_110": 1.1 * by_area(bra_price),
    }
    price = pl.coalesce(*(pl.when(cap_type=name).then(value) for name, value in worked_out.items()), "price")
    caps = caps.with_columns(cap_price=price.round(6))
    rules = {
        f"cap_type must be one of {', '.join(CAP_TYPES)}": ~pl.col("cap_type").is_in(CAP_TYPES),
        "the cap has no price, and lacks the figures to work one out": pl.col("cap_price").is_null(),
    }
    refuse(caps, "offer_caps", rules)
    return caps.select("resource_id", "cap_type", "cap_price")


def mitigate(
    offers: pl.DataFrame,
    caps: pl.DataFrame,
    clear: Callable[[pl.DataFrame], AuctionResult | IncrementalResult],
    *,
    test: bool = True,
) -> Mitigation:
    """Cap the offers of each seller that fails the test, wherever it fails.

    `offers` are in UCAP and `caps` come from `offer_cap_prices`. `clear` runs the auction on a table of offers.
    A resource with no owner is a seller of its own.
    """
    # The schedule is settled first, so that a block capped at $0 does not pass for a self-schedule.
    offers = read_offers(offers, keep_columns=True).join(caps, on="resource_id", how="left", maintain_order="left")
    if not test:
        return Mitigation(
            offers=offers.with_columns(submitted_price="price", mitigated=False), tests=conform(None, "tests", _TESTS)
        )
    coupled_base = pl.col("coupled") & (pl.col("product") != "capacity_performance")
    cost = pl.min_horizontal("price", (pl.col("cap_price") - 0.01 * coupled_base).clip(0))
    offers = offers.with_columns(submitted_price="price", cost=cost, seller=pl.coalesce("owner", "resource_id"))
    result = clear(offers.with_columns(price="cost"))
    tree = AreaTree.from_table(result.prices)
    inside, prices = tree.holds[:, tree.locate(offers["lda"], "offers")], result.prices["price"].to_numpy()
    cleared, over_cap = offers.with_columns(result.awards["cleared_mw"]), (offers["cost"] < offers["price"]).to_numpy()
    tests, failed = {}, np.zeros(len(offers), dtype=bool)
    due = [0, *np.flatnonzero(tree.adders(prices) > 0)]
    while due:
        for area in due:
            parent_price = prices[tree.parent[area]] if area else None
            tests[area] = _test(tree.names[area], cleared.filter(inside[area]), prices[area], parent_price)
            pivotal = tests[area].filter(~pl.col("passed"))["owner"].to_list()
            failed |= inside[area] & offers["seller"].is_in(pivotal).to_numpy()
        offers = offers.with_columns(price=pl.when(pl.Series(failed)).then("cost").otherwise("submitted_price"))
        # An offer that is still over its cap can itself make its area separate.
        due = [area for area in range(len(tree)) if area not in tests and (inside[area] & over_cap & ~failed).any()]
        if due:
            adders = clear(offers).prices["price_adder"]
            due = [area for area in due if adders[area] > 0]
    offers = offers.with_columns(mitigated=pl.col("price") < pl.col("submitted_price")).drop("cost", "seller")
    return Mitigation(offers=offers, tests=pl.concat(tests[area] for area in sorted(tests)))


def _relevant(offers: pl.DataFrame, price: float, parent_price: float | None) -> pl.DataFrame:
    """The offers that count, with their supply and demand.

    Those are what the area's price adds to its parent's solution. Where it adds nothing, they are all that is inside.
    """
    cost, cleared = pl.col("cost"), pl.col("cleared_mw")
    within_reach = cost <= _RELEVANT * price + 1e-6
    taken_deeper_mw = pl.when(cost > price + 1e-6).then(cleared).otherwise(0)
    added = offers.filter(within_reach, cost > (-np.inf if parent_price is None else parent_price + 1e-6))
    added = added.with_columns(supply=pl.col("max_mw") - taken_deeper_mw, demand=cleared - taken_deeper_mw)
    if parent_price is None or added["demand"].sum() > MW_TOLERANCE:
        return added
    return offers.with_columns(supply=pl.when(within_reach).then("max_mw").otherwise(cleared), demand=cleared)


def _test(lda: str, offers: pl.DataFrame, price: float, parent_price: float | None) -> pl.DataFrame:
    share = pl.when(pl.col("product").is_in(["summer", "winter"])).then(0.5).otherwise(1.0)
    relevant = _relevant(offers, price, parent_price).with_columns(pl.col("supply", "demand") * share)
    supply_mw = (
        pl.when("coupled")
        .then(pl.col("supply") / pl.len().over("resource_id", "segment", "coupled"))
        .otherwise("supply")
    )
    sellers = (
        relevant.with_columns(supply=supply_mw)
        .group_by(owner="seller", maintain_order=True)
        .agg(owner_mw=pl.sum("supply"))
    )
    demand_mw, total_mw = float(relevant["demand"].sum()), float(sellers["owner_mw"].sum())
    if demand_mw <= MW_TOLERANCE:
        return conform(None, "tests", _TESTS)
    # A seller with no relevant supply is tested too: the two largest may be pivotal by themselves.
    sellers = offers.select(owner=pl.col("seller").unique()).join(sellers, on="owner", how="left").fill_null(0.0)
    sellers = sellers.sort("owner_mw", "owner", descending=[True, False])
    top_mw, own = sellers["owner_mw"].head(3), pl.col("owner_mw")
    others_mw = pl.when(pl.int_range(pl.len()) < 2).then(top_mw.sum() - own).otherwise(top_mw.head(2).sum())
    left_mw = total_mw - others_mw - own
    return sellers.select(
        pl.lit(lda).alias("lda"),
        "owner",
        cost_based_price=price,
        supply_mw=total_mw,
        demand_mw=demand_mw,
        owner_mw=own,
        two_largest_others_mw=others_mw,
        score=left_mw / demand_mw,
        passed=left_mw > demand_mw + MW_TOLERANCE,
    )
