"""Run every rule over a Base Residual Auction."""

from typing import TYPE_CHECKING

import polars as pl

from gridclear.capacity.verify import common
from gridclear.capacity.verify.areas import read_areas
from gridclear.capacity.verify.awards import with_flexible_schedules
from gridclear.capacity.verify.blocks import broken_commitment
from gridclear.capacity.verify.lowest import needlessly_high
from gridclear.capacity.verify.margin import (
    left_on_a_flat_curve,
    marginal_segments,
    off_curve,
    uneven_in_place,
    unfair_ties,
)
from gridclear.capacity.verify.segments import match_awards
from gridclear.violations import as_table

if TYPE_CHECKING:
    from gridclear.capacity.results import AuctionResult

BRA_RULES = common.RULES | {"price_rule": "An area's price is the greater of its parent's and its own curve's."}


def verify_bra(
    result: "AuctionResult",
    ldas: pl.DataFrame,
    vrr_points: pl.DataFrame,
    offers: pl.DataFrame,
    transmission_offers: pl.DataFrame | None = None,
    *,
    price_cap: float | None = None,
    price_floor: float | None = None,
    delivery_year: str | None = None,
    self_schedules: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The ways (rule, subject, detail) in which `result` breaks the rules for the inputs of `clear_bra`."""
    areas = read_areas(ldas, "cetl_mw", vrr_points, price_cap, price_floor)
    sales = match_awards(offers, result.awards, "offer")
    upgrades = match_awards(transmission_offers, result.upgrade_awards, "upgrade", id="upgrade_id", lda="sink_lda")
    if found := common.gaps(areas, result, sales, upgrades):
        return as_table(found)
    segments = common.with_margins(areas, pl.concat([sales, upgrades]))
    found = common.wrong_totals(areas, result, segments)
    segments = with_flexible_schedules(segments, self_schedules, next(iter(areas.values())).sold_mw)
    year = common.year_or_any(delivery_year)
    found += common.broken_segment_rules(areas, segments, year)

    one_product = (segments["product"] == "capacity_performance").all()
    marginal = marginal_segments(segments) if one_product else None
    for area in areas.values():
        found += off_curve(area, marginal)
    if marginal is None:
        found += [*uneven_in_place(segments), *left_on_a_flat_curve(areas, segments)]
    else:
        found += unfair_ties(areas, marginal)
    found = found or list(needlessly_high(areas, segments, year.summer_days / year.days))
    return as_table(found or broken_commitment(areas, segments, result.commitment_steps, year))
