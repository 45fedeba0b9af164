"""The rules for a single segment."""

import polars as pl

from gridclear.capacity.verify.areas import MW_SLACK, PRICE_SLACK
from gridclear.capacity.verify.segments import SEASONS, broken
from gridclear.violations import Violation, where

RULES = {
    "within_offer": "A segment clears between 0 and its maximum.",
    "self_schedule": "A self-scheduled segment clears in full, and a flexible one up to its owner's obligation.",
    "merit_order": "A segment clears all where it gains and none where it loses, unless it is a block left off.",
    "coupling": "A coupled segment clears as one product at most: the one that gains more.",
    "credit_limit": "A credit-limited resource's exposure is within its MPCE.",
    "make_whole": "A block that clears under its minimum is made whole to it, and nothing else is.",
    "award_price": "A segment is paid its product's price in its area, and an upgrade its sink's adder.",
}

_CLEARS = "clears {cleared_mw:.4f} of {max_mw:.4f} MW, offered at {offer_price}, at a price of {due_price}"


def broken_awards(segments: pl.DataFrame) -> list[Violation]:
    """`segments` also has `due_price` and `margin`: what the segment's last cleared MW gains at that price."""
    cleared, minimum, margin, coupled = (pl.col(name) for name in ("cleared_mw", "min_mw", "margin", "coupled"))
    pair = ("id", "segment", "coupled", "role")
    both_mw, best = cleared, margin
    if segments["coupled"].any():
        both_mw = pl.when(coupled).then(cleared.sum().over(pair)).otherwise(cleared)
        best = pl.when(coupled).then(margin.max().over(pair)).otherwise(margin)
    some, short = cleared > 1e-6, (both_mw < pl.col("max_mw") - MW_SLACK) & ~pl.col("held")
    owed_mw = pl.when(some).then((minimum - cleared).clip(0)).otherwise(0)
    seasonal, paid = pl.col("product").is_in(SEASONS), pl.col("price")
    top_up = (pl.col("offer_price") - paid).clip(0) * (seasonal & (cleared > 0))
    rules = [
        ("within_offer", (cleared < -MW_SLACK) | (cleared > pl.col("max_mw") + MW_SLACK), _CLEARS),
        ("self_schedule", cleared < pl.col("firm_mw") - MW_SLACK, _CLEARS),
        ("merit_order", (cleared > pl.col("firm_mw") + MW_SLACK) & (margin < -PRICE_SLACK), _CLEARS),
        # Only a block may stay off under the price.
        ("merit_order", short & (margin > PRICE_SLACK) & ((both_mw > 1e-6) | (minimum <= 1e-6)), _CLEARS),
        ("coupling", some & ((both_mw > cleared + 1e-6) | (margin < best - PRICE_SLACK)), _CLEARS),
        (
            "make_whole",
            (pl.col("make_whole_mw") - owed_mw).abs() > MW_SLACK,
            "gets {make_whole_mw:.4f} MW of make-whole, clearing {cleared_mw:.4f} with a minimum of {min_mw:.4f}",
        ),
        (
            "award_price",
            ~seasonal & ((paid - pl.col("due_price")).abs() > PRICE_SLACK),
            "is paid {price}, not {due_price}",
        ),
        (
            "award_price",
            (pl.col("top_up_price") - top_up).abs() > PRICE_SLACK,
            "is topped up by {top_up_price}, offered at {offer_price} and paid {price}",
        ),
    ]
    return broken(segments, rules)


def with_credit_limits(segments: pl.DataFrame, days: int) -> tuple[pl.DataFrame, list[Violation]]:
    """Mark as `held` the segments that their resource's credit keeps from clearing more."""
    limited = pl.col("mpce_usd").is_not_null()
    if not segments["mpce_usd"].count():
        return segments, []
    allowed_mw = pl.col("mpce_usd") / ((0.2 * pl.col("due_price")).clip(20) * days)
    segments = segments.with_columns(allowed_mw=allowed_mw, used_mw=(pl.col("cleared_mw") * limited).sum().over("id"))
    left_mw = pl.col("allowed_mw") - pl.col("used_mw")
    detail = "belongs to a resource that clears {used_mw:.4f} MW, with credit for {allowed_mw:.4f}"
    over = where(segments, "credit_limit", (left_mw < -MW_SLACK) & (pl.col("cleared_mw") > 0), detail)
    return segments.with_columns(held=(left_mw < MW_SLACK).fill_null(False)), over


def with_flexible_schedules(segments: pl.DataFrame, self_schedules: pl.DataFrame | None, rto_mw: float) -> pl.DataFrame:
    """Give `firm_mw` to each owner's cheapest flexible segments, up to its obligation."""
    if self_schedules is None or self_schedules.is_empty():
        return segments
    shares = dict(self_schedules.group_by("owner").agg(pl.sum("rto_share")).iter_rows())
    segments = segments.sort("offer_price", "id", "segment")
    flexible_mw = pl.col("max_mw") * pl.col("schedule").eq_missing("flexible_self")
    due_mw = rto_mw * pl.col("owner").replace_strict(shares, default=0, return_dtype=pl.Float64)
    covered_mw = (pl.col("firm_mw").sum() + flexible_mw.cum_sum() - flexible_mw).over("owner")
    return segments.with_columns(firm_mw=pl.col("firm_mw") + (due_mw - covered_mw).clip(0, flexible_mw))
