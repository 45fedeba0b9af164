"""Is the choice of minimum blocks the best? Each step is solved again, and a better choice is the evidence."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from gridclear.arrays import MW_TOLERANCE
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.verify.areas import MW_SLACK, PRICE_SLACK, Area
from gridclear.capacity.verify.steps import Book, Step, stretches
from gridclear.violations import Violation, where

RULES = {
    "best_blocks": "No other choice of minimum blocks does better in its step, and of equal blocks the earlier wins."
}

_GAP_USD, _GAP_USD_PER_MW = 0.01, 2e-7  # a day: about 5 cents in an auction of PJM's size
_SAME_PRICE = 1e-6
_IS_BLOCK = pl.col("min_mw") > pl.col("firm_mw") + MW_TOLERANCE


def broken_commitment(
    areas: dict[str, Area], segments: pl.DataFrame, steps: pl.DataFrame, year: DeliveryYear
) -> Iterator[Violation]:
    """`areas` have no points in an incremental auction, which has the root's step alone."""
    if steps.is_empty() and segments.select(~_IS_BLOCK.any()).item():
        return
    moving = segments["mpce_usd"].count() or (segments["schedule"] == "flexible_self").any()
    segments = _with_states(_within_credit(segments, year.days))
    yield from _passed_over(segments)
    if steps.is_empty():
        cut = pl.col("on") & (pl.col("make_whole_mw") > MW_SLACK)
        detail = "is left off or cut short at a price of {due_price}, though no step chose among the blocks"
        yield from where(segments, "best_blocks", _IS_BLOCK & (cut | pl.col("off")), detail)
        return

    root, claims = next(iter(areas.values())), {row["lda"]: row for row in steps.rows(named=True)}
    if not all(row.get("stable") is not False for row in claims.values()):
        if not moving:
            yield "best_blocks", root.name, "has an unstable step, but no credit limit or flexible self-schedule"
        return
    due = list(areas) if root.points else [root.name]
    if sorted(steps["lda"].fill_null("")) != sorted(due) or not steps["settled_mw"].is_finite().fill_null(False).all():
        yield "best_blocks", root.name, f"must have one step, with its MW, for each of {', '.join(due)}"
        return

    book = Book.read(areas, segments, year.summer_days / year.days)
    settled_mw = {lda: claims[lda]["settled_mw"] if lda in claims else 0.0 for lda in areas}
    # An incremental auction's step counts the MW that a bid does without as if they were sold.
    settled_mw[root.name] -= float(segments.filter(role="bid")["max_mw"].sum())
    yield from _beaten(book, segments, root, 0.0, settled_mw)
    # Results of earlier releases have no flexible prices.
    if root.points and not book.product.any() and any(row.get("flexible_price") is not None for row in claims.values()):
        prices = {
            lda: np.nan if row["flexible_price"] is None else row["flexible_price"] for lda, row in claims.items()
        }
        wrong = list(_off_equilibrium(book, prices))
        yield from wrong
        for area in [] if wrong else root.inside()[1:]:
            assert area.parent
            yield from _beaten(book, segments, area, prices[area.parent.name], settled_mw)


def _within_credit(segments: pl.DataFrame, days: int) -> pl.DataFrame:
    """A resource's credit, at the published price, goes to its cheapest segments."""
    if not segments["mpce_usd"].count():
        return segments
    max_mw, left_mw = segments["max_mw"].to_numpy().copy(), dict[str, float]()
    for row in segments.with_row_index("row").drop_nulls("mpce_usd").sort("offer_price", "segment").rows(named=True):
        room_mw = left_mw.get(row["id"], row["mpce_usd"] / days / max(20, 0.2 * row["due_price"]))
        max_mw[row["row"]] = min(row["max_mw"], room_mw) * (room_mw >= row["min_mw"] - MW_TOLERANCE)
        left_mw[row["id"]] = room_mw - max_mw[row["row"]]
    return segments.with_columns(max_mw=max_mw, min_mw=np.minimum(segments["min_mw"].to_numpy(), max_mw))


def _with_states(segments: pl.DataFrame) -> pl.DataFrame:
    """What the awards show of each block. One that clears nothing and would gain nothing may have been on or off."""
    cleared_mw, margin = pl.col("cleared_mw"), pl.col("margin")
    if segments["coupled"].any():
        pair = "id", "segment", "coupled", "role"
        cleared_mw, margin = (pl.when("coupled").then(x.max().over(pair)).otherwise(x) for x in (cleared_mw, margin))
    on = cleared_mw > MW_TOLERANCE
    return segments.with_columns(on=on, off=~on & (margin > PRICE_SLACK))


def _passed_over(segments: pl.DataFrame) -> list[Violation]:
    blocks = segments.filter(_IS_BLOCK, ~pl.col("coupled"), pl.col("mpce_usd").is_null())
    blocks = blocks.sort("submitted_at", "id", "segment", nulls_last=True)
    later_on = pl.col("on").cum_max(reverse=True).over("lda", "role", "product", "offer_price", "min_mw", "max_mw")
    return where(blocks, "best_blocks", later_on & ~pl.col("on"), "is left off for an equal block that came later")


def _beaten(
    book: Book, segments: pl.DataFrame, area: Area, parent_price: float, settled_mw: dict[str, float]
) -> Iterator[Violation]:
    """Compare the most that any choice which fits the result could earn with the best choice of all."""
    mw, valued_mw = settled_mw[area.name], stretches(area, parent_price)[:, 0].sum() if area.parent else np.inf
    if not -MW_SLACK <= mw <= valued_mw + MW_SLACK:
        yield "best_blocks", area.name, f"settles on {mw:.4f} MW, outside the part of its curve over its parent's price"
        return
    step = Step(book, area, parent_price, settled_mw)
    # The root's step decides which blocks are on. A nested step shows only in the MW that it settled on.
    on, off = (segments[state].to_numpy()[step.blocks] & (area.parent is None) for state in ("on", "off"))
    step.stand_at(mw - MW_SLACK, mw + MW_SLACK if mw < valued_mw - MW_SLACK else np.inf)
    known, ceiling_usd = step.program.search(on, off)
    if ceiling_usd == -np.inf:
        yield "best_blocks", area.name, f"cannot reach {mw:.4f} MW with its blocks, while its nested areas reach theirs"
        return
    step.stand_at(0, np.inf)
    if better := step.program.better_than(known, ceiling_usd + _GAP_USD + _GAP_USD_PER_MW * book.max_mw.sum()):
        now_on, was_on = better.mw > MW_TOLERANCE, known.mw > MW_TOLERANCE if known else on
        names = segments["subject"].gather(step.blocks)
        switches = [f"{names[int(n)]} {'on' if now_on[n] else 'off'}" for n in np.flatnonzero(now_on != was_on)]
        how = f"with {', '.join(switches[:5])}" if switches else f"at other than {mw:.4f} MW"
        yield "best_blocks", area.name, f"gains ${better.surplus_usd - ceiling_usd:,.2f} a day in its step {how}"


def _off_equilibrium(book: Book, prices: dict[str, Any]) -> Iterator[Violation]:
    """Would these prices clear the auction if every block were flexible? Ranges of MW are passed outward."""

    def offered_mw(rows: np.ndarray, price: float) -> np.ndarray:
        firm_mw, max_mw, offer = book.firm_mw[rows], book.max_mw[rows], book.price[rows]
        return np.array([np.where(offer < price + d, max_mw, firm_mw).sum() for d in (-_SAME_PRICE, _SAME_PRICE)])

    sold_mw: dict[str, np.ndarray] = {}
    for number, area in reversed(list(enumerate(book.areas))):
        price, own = prices[area.name], book.area == number
        adder = price - (prices[area.parent.name] if area.parent else max(area.floor, 0))
        low_mw, high_mw = offered_mw(own & ~book.is_upgrade, price) + sum(sold_mw[c.name] for c in area.children)
        import_mw = area.cetl_mw + offered_mw(own & book.is_upgrade, adder)
        low_mw = max(low_mw, stretches(area, price + _SAME_PRICE)[:, 0].sum() - import_mw[1])
        if adder > 2 * _SAME_PRICE:
            high_mw = min(high_mw, stretches(area, price - _SAME_PRICE)[:, 0].sum() - import_mw[0])
        sold_mw[area.name] = np.array([low_mw, high_mw])
        if not (adder >= -_SAME_PRICE and low_mw <= high_mw + MW_SLACK):
            yield "best_blocks", area.name, f"would not clear at {price} if every block were flexible"
            return
