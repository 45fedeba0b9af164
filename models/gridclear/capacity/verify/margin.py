"""The rules at the margin: where the price lies, and how equal offers share."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import inf, nextafter
from typing import Any

import polars as pl

from gridclear.capacity.verify.areas import MW_SLACK, PRICE_SLACK, Area
from gridclear.violations import Violation, where

Marginal = dict[str, list[dict[str, Any]]]

_SHARE_SLACK_MW = 0.005


_AT_PRICE = pl.col("margin").abs() < 7e-7
_IN_PLAY = (pl.col("max_mw") > pl.col("firm_mw") + 1e-6) & ((pl.col("min_mw") <= 1e-6) | (pl.col("cleared_mw") > 0))


def marginal_segments(segments: pl.DataFrame) -> Marginal:
    """By area, the MW that compete at exactly what they are paid, less the offered blocks that may be off."""
    marginal: Marginal = defaultdict(list)
    rows = segments.with_columns(in_play=_IN_PLAY, is_upgrade=pl.col("role") == "upgrade")
    rows = rows.filter(_AT_PRICE, pl.col("in_play") | pl.col("is_upgrade"))
    for row in rows.with_columns(pl.col("max_mw", "cleared_mw") - pl.col("firm_mw")).to_dicts():
        marginal[row["lda"]].append(row)
    return marginal


def uneven_in_place(segments: pl.DataFrame) -> list[Violation]:
    """Equal offers, or equal bids, of one product in one area clear the same share."""
    free_mw, got_mw = (pl.col(name) - pl.col("firm_mw") for name in ("max_mw", "cleared_mw"))
    tied = segments.filter(_AT_PRICE, _IN_PLAY, ~pl.col("coupled"), pl.col("mpce_usd").is_null(), rise=0)
    share = (got_mw.sum() / free_mw.sum()).over("lda", "product", "role")
    return where(
        tied, "ties", (got_mw - share * free_mw).abs() > _SHARE_SLACK_MW, "does not clear pro rata with its equals"
    )


def left_on_a_flat_curve(areas: dict[str, Area], segments: pl.DataFrame) -> Iterator[Violation]:
    """A flat stretch takes every Capacity Performance offer in its area that ties with it, up to its end."""
    tied = segments.filter(_AT_PRICE, _IN_PLAY, ~pl.col("coupled"), pl.col("mpce_usd").is_null())
    left = tied.filter(
        pl.col("cleared_mw") < pl.col("max_mw") - _SHARE_SLACK_MW, product="capacity_performance", role="offer"
    )
    for area in (areas[lda] for lda in left["lda"].unique(maintain_order=True)):
        if area.reached_mw < (wanted_mw := area.demand_mw(area.price)) - _SHARE_SLACK_MW:
            yield "ties", area.name, f"stops at {area.reached_mw:.4f} MW, where its curve takes {wanted_mw:.4f}"


def off_curve(area: Area, marginal: Marginal | None) -> Iterator[Violation]:
    """With several products there is no `marginal`, and `needlessly_high` looks at vertical stretches."""
    lowest, highest = (max(area.parent_price, area.curve_price(area.reached_mw + d)) for d in (MW_SLACK, -MW_SLACK))
    # Only a vertical stretch has a foot. On a slope, however steep, the MW give one price.
    drops = [mw for (mw, _), (next_mw, _) in pairwise([*area.points, area.points[-1]]) if mw == next_mw]
    at_mw = max([area.reached_mw, *(nextafter(mw, inf) for mw in drops if abs(mw - area.reached_mw) < 1e-6)])
    foot = max(area.parent_price, area.curve_price(at_mw))
    place = f"is priced at {area.price} with {area.reached_mw:.4f} MW, imports included"
    if not lowest - PRICE_SLACK <= area.price <= highest + PRICE_SLACK:
        yield "price_rule", area.name, f"{place}, where the rule gives {foot:.4f}"
    elif marginal is not None and area.price > foot + 0.005 and not _held_up(area, marginal):
        yield "price_rule", area.name, f"{place}, where a lower price supports the same MW"


def _held_up(area: Area, marginal: Marginal) -> bool:
    """Would a lower price here leave a cleared segment under its offer?"""
    linked = [area]
    for inner in linked:
        if any(row["cleared_mw"] > 0 and (inner is area or not row["is_upgrade"]) for row in marginal[inner.name]):
            return True
        for child in inner.children:
            if child.price < inner.price + PRICE_SLACK or any(row["is_upgrade"] for row in marginal[child.name]):
                linked.append(child)
    return False


def unfair_ties(areas: dict[str, Area], marginal: Marginal) -> Iterator[Violation]:
    """Equal offers share pro rata, after each nested area has taken what its own curve needs."""
    tied: dict[str, tuple[float, float, float]] = {}  # MW offered, cleared, and needed by the area itself
    for area in reversed(areas.values()):
        if not marginal[area.name] and not any(tied[child.name][0] for child in area.children):
            tied[area.name] = 0.0, 0.0, 0.0
            continue
        offers = [row for row in marginal[area.name] if not row["is_upgrade"]]
        upgrades = [row for row in marginal[area.name] if row["is_upgrade"] and row["in_play"]]
        yield from _uneven(area, [(row["max_mw"], row["cleared_mw"]) for row in upgrades])
        sharing = [child for child in area.children if abs(child.price - area.price) < 7e-7]
        parts = [(row["max_mw"], row["cleared_mw"], 0.0) for row in offers] + [tied[child.name] for child in sharing]
        offered_mw, cleared_mw, nested_mw = (sum(part[i] for part in parts) for i in range(3))
        # A marginal upgrade can trade MW with the tied offers, so only offers in one place are then compared.
        traded = any(row["is_upgrade"] for inner in area.inside()[1:] for row in marginal[inner.name])
        compared = parts[: len(offers)] if traded else parts
        yield from _uneven(area, [(offered - needed, cleared - needed) for offered, cleared, needed in compared])
        wanted_mw = area.demand_mw(area.price) - (area.reached_mw - cleared_mw) if offered_mw else 0.0
        needed_mw = min(max(wanted_mw, nested_mw), offered_mw)
        if cleared_mw < needed_mw - _SHARE_SLACK_MW:
            yield "ties", area.name, f"clears {cleared_mw:.4f} MW at its price, where its curve takes {needed_mw:.4f}"
        tied[area.name] = offered_mw, cleared_mw, needed_mw


def _uneven(area: Area, parts: list[tuple[float, float]]) -> Iterator[Violation]:
    offered_mw, cleared_mw = sum(part[0] for part in parts), sum(part[1] for part in parts)
    if offered_mw > 0 and any(abs(got - mw * cleared_mw / offered_mw) > _SHARE_SLACK_MW for mw, got in parts):
        yield "ties", area.name, f"does not share {cleared_mw:.4f} MW pro rata among equal offers"
