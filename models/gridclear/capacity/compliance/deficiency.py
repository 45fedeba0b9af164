"""The days on which a resource has less capacity than it committed, and what they cost."""

from datetime import timedelta

import polars as pl

from gridclear.arrays import MW_TOLERANCE
from gridclear.capacity.compliance.inputs import Delivery

_ADDER_SHARE, _LEAST_ADDER = 0.2, 20.0


def shortage_spells(delivery: Delivery) -> pl.DataFrame:
    """A row for each unbroken run of days on which a resource is short, with its price, rate and deficiency_usd."""
    held_mw = (pl.col("owned_mw") - pl.col("frr_mw") - pl.col("unoffered_mw")).clip(0) * pl.col("ucap_factor")
    short = delivery.position_periods.with_columns(short_mw=(pl.col("committed_mw") - held_mw).round(9))
    short = short.filter(pl.col("short_mw") > MW_TOLERANCE).sort("resource_id", "first_day")
    follows_on = (pl.col("resource_id") == pl.col("resource_id").shift()) & (
        pl.col("first_day") == pl.col("last_day").shift() + timedelta(1)
    )
    days = (pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1
    spells = short.group_by("resource_id", spell=follows_on.ne_missing(True).cum_sum(), maintain_order=True).agg(
        pl.min("first_day"), pl.max("last_day"), shortage_mw_days=(pl.col("short_mw") * days).sum()
    )
    rate = pl.col("price") + (_ADDER_SHARE * pl.col("price")).clip(_LEAST_ADDER)
    return (
        spells.drop("spell")
        .join(_average_prices(delivery, spells["resource_id"]), on="resource_id", maintain_order="left")
        .with_columns(rate=rate, deficiency_usd=rate * pl.col("shortage_mw_days"))
    )


def _average_prices(delivery: Delivery, names: pl.Series) -> pl.DataFrame:
    """Each resource's own price over the auctions, or its area's if it cleared in none."""
    mw, named = pl.col("cleared_mw") + pl.col("make_whole_mw"), pl.col("resource_id").is_in(names.implode())
    # An area in which nothing ever cleared has only its first price.
    average = pl.when(mw.sum() > 0).then(mw.dot("price") / mw.sum()).otherwise(pl.first("price")).round(9)
    own = delivery.capacity_awards.filter(named, mw > 0).group_by("resource_id").agg(own=average)
    areas = delivery.capacity_prices.group_by("lda").agg(area=average)
    root = delivery.capacity_prices.filter(pl.col("parent").is_null())["lda"][0]
    located = delivery.resources.filter(named).select("resource_id", pl.col("lda").fill_null(root))
    priced = located.join(areas, on="lda").join(own, on="resource_id", how="left")
    return priced.select("resource_id", price=pl.coalesce("own", "area"))
