"""While Base Capacity existed, a must-offer generator that asked more than the default cap had to offer Base too."""

import polars as pl

from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.sellers.market_power import offer_cap_prices

COUPLING_RULE = "In 2018/19 and 2019/20, a must-offer generator couples each segment priced over the default cap."


def uncoupled_segments(
    offers: pl.DataFrame,
    positions: pl.DataFrame,
    resources: pl.DataFrame,
    ldas: pl.DataFrame,
    caps: pl.DataFrame,
    delivery_year: str,
    balancing_ratio: float | None,
) -> pl.DataFrame:
    """The rows of one auction's offers that need a Base row and have none, each with its default_cap.

    `caps` come from `offer_cap_prices`. A resource whose own cap is no higher than the default is held to that instead.
    """
    is_known = balancing_ratio is not None and ldas["net_cone"].count() > 0
    if DeliveryYear.parse(delivery_year).start_year not in (2018, 2019) or not is_known:
        return offers.clear().with_columns(default_cap=pl.lit(None, pl.Float64))
    bound = positions.filter(pl.col("must_offer_mw") > 0)
    # The price stands in where an area has no Net CONE, and nothing is over it.
    asked = bound.select("resource_id", cap_type=pl.lit("default_cp"), price=float("inf"))
    defaults = offer_cap_prices(asked, resources, ldas, balancing_ratio=balancing_ratio)
    defaults = defaults.select("resource_id", default_cap="cap_price").join(caps, on="resource_id", how="left")
    defaults = defaults.filter((pl.col("cap_price") > pl.col("default_cap")).fill_null(True))
    return (
        offers.filter(product="capacity_performance")
        .join(offers.filter(product="base"), on=["resource_id", "segment"], how="anti", maintain_order="left")
        .join(defaults["resource_id", "default_cap"], on="resource_id", maintain_order="left")
        .filter(pl.col("price") > pl.col("default_cap") + 1e-6)
    )
