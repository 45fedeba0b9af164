"""What an incremental auction takes from those before it: room to import, and PJM's own orders."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from gridclear.capacity.verify.areas import MW_SLACK, PRICE_SLACK, Area, read_areas
from gridclear.capacity.verify.segments import SEASONS
from gridclear.capacity.verify.steps import stretches
from gridclear.violations import Violation

RULES = {
    "import_room": "Remaining CETL is what the BRA left, plus changes in CETL, less the net imports since.",
    "pjm_orders": "PJM trades the change in the requirement and what it carries, along the updated curve.",
}

Row = dict[str, Any]


@dataclass(frozen=True)
class Chain:
    """`ldas` are those in force in each auction so far, in order. The results are the earlier auctions'."""

    ldas: Mapping[str, pl.DataFrame]
    bra_points: pl.DataFrame
    points: pl.DataFrame
    collar: tuple[float | None, float | None]
    prices: pl.DataFrame
    awards: pl.DataFrame
    bid_awards: pl.DataFrame
    pjm_quantities: pl.DataFrame

    def broken(self, prices: pl.DataFrame, pjm_awards: pl.DataFrame, quantities: pl.DataFrame) -> Iterator[Violation]:
        auction, ldas = list(self.ldas.items())[-1]
        figures = {name: {row["lda"]: row for row in rows.to_dicts()} for name, rows in self.ldas.items()}
        at_bra = read_areas(ldas, "cetl_mw", self.bra_points, *self.collar)
        for lda, area in read_areas(ldas, "cetl_mw", self.points, *self.collar).items():
            stated = {name: rows[lda] for name, rows in figures.items()}
            earlier = {row["auction"]: row for row in self.prices.filter(lda=lda).to_dicts()}
            if area.parent:
                low_mw, high_mw = (max(mw, 0) for mw in _room_mw(at_bra[lda], stated, earlier))
                if not low_mw - MW_SLACK <= (mw := prices.filter(lda=lda)["cetl_mw"].item()) <= high_mw + MW_SLACK:
                    yield "import_room", lda, f"may import {mw} MW, not {high_mw:.4f}"
            due = self._quantities(auction, area, list(stated.values()), earlier, pjm_awards)
            shown = quantities.filter(lda=lda).to_dicts()
            if len(shown) != bool(due):
                yield "pjm_orders", lda, f"has {len(shown)} rows of PJM's quantities"
            for column, figure in due.items() if len(shown) == 1 else ():
                if shown[0][column] is None or not abs(shown[0][column] - figure) <= MW_SLACK:
                    yield "pjm_orders", lda, f"has {column} {shown[0][column]}, not {figure}"
            alone = not set(quantities["lda"]) & {inner.name for inner in area.inside()[1:]}
            orders = pjm_awards.filter(lda=lda).sort("segment")
            yield from _off_curve(auction, area, stated[auction], due, orders, alone=alone)

    def _quantities(self, auction: str, area: Area, stated: list[Row], earlier: Row, trades: pl.DataFrame) -> Row:
        before_mw = stated[-2]["reliability_requirement_mw"] if len(stated) > 1 else None
        if auction == "CIA" or before_mw is None or not stated[-1]["is_updated"]:
            return {}
        inside, cleared = pl.col("lda").is_in([inner.name for inner in area.inside()]), pl.col("cleared_mw")
        net_mw = dict.fromkeys(("annual", *SEASONS), 0.0)
        for rows, mw in ((self.awards, cleared + pl.col("make_whole_mw")), (self.bid_awards, -cleared)):
            for product, total_mw in rows.filter(inside).group_by("product").agg(mw.sum()).rows():
                net_mw[product if product in SEASONS else "annual"] += total_mw
        import_mw = area.cetl_mw + sum(row["upgrade_mw"] for row in earlier.values())
        reached_mw = net_mw["annual"] + min(net_mw[season] for season in SEASONS) + import_mw
        change_mw, threshold_mw = stated[-1]["reliability_requirement_mw"] - before_mw, min(500, before_mw / 100) + 1e-6
        carried_mw = sum(self.pjm_quantities.filter(lda=area.name)["unfilled_mw"].to_list()[-1:])
        quantity_mw = carried_mw + change_mw * (auction == "IA3" or abs(change_mw) > threshold_mw)
        own = trades.filter(inside, pl.col("segment") > 0)["side", "cleared_mw"].rows()
        traded_mw = sum(mw if side == "buy" else -mw for side, mw in own)
        return {
            "requirement_change_mw": change_mw,
            "carried_mw": carried_mw,
            "quantity_mw": quantity_mw,
            "reached_mw": reached_mw,
            "whole_curve": "BRA" in earlier and quantity_mw > -1e-9 and reached_mw < before_mw - threshold_mw,
            "traded_mw": traded_mw,
            "unfilled_mw": sorted([0, quantity_mw, quantity_mw - traded_mw])[1],
        }


def _room_mw(area: Area, stated: dict[str, Row], earlier: dict[str, Row]) -> list[float]:
    """The least and the most that the rounding of the BRA's price allows. It is counted from the last known room."""
    names = list(stated)
    given = [name for name in names if name != "BRA" and stated[name]["remaining_cetl_mw"] is not None]
    first = given[-1] if given else names[0]
    if given:
        known_mw = [stated[first]["remaining_cetl_mw"]] * 2
    elif bra := earlier.get("BRA"):
        have_mw = sum(bra[column] for column in ("cleared_mw", "make_whole_mw", "cetl_mw", "upgrade_mw"))
        taken_mw = (stretches(area, bra["price"] + d)[:, 0].sum() for d in (-PRICE_SLACK, PRICE_SLACK))
        if bra["price"] < PRICE_SLACK and area.floor < 0:
            taken_mw = (area.points[-1][0] for _ in range(2))
        known_mw = [have_mw - max(mw, area.points[0][0]) for mw in taken_mw]
    else:
        known_mw = [stated[first]["cetl_mw"] or 0] * 2
    since = names[names.index(first) :]
    limits_mw = [stated[name]["cetl_mw"] for name in since if stated[name]["cetl_mw"] is not None] or [0]
    used_mw = sum(earlier[name]["bought_mw"] - earlier[name]["cleared_mw"] for name in since[:-1] if name != "BRA")
    return [mw + limits_mw[-1] - limits_mw[0] - used_mw for mw in known_mw]


def _off_curve(
    auction: str, area: Area, stated: Row, due: Row, orders: pl.DataFrame, *, alone: bool
) -> Iterator[Violation]:
    """Trades in nested areas move where the orders start, so they are followed back from where they end."""
    quantity_mw, whole = due.get("quantity_mw", 0), due.get("whole_curve", False)
    rows = orders["segment", "side", "mw", "first_price", "last_price"].rows()
    if auction == "CIA":
        wanted_mw = stated["conditional_mw"]
        if rows != ([(0, "buy", wanted_mw, *[1.5 * stated["net_cone"]] * 2)] if wanted_mw else []):
            yield "pjm_orders", area.name, "has orders that are not its conditional purchase"
        return
    if abs(quantity_mw) < 1e-9 and not whole:
        yield from [("pjm_orders", area.name, "has orders of PJM's, but no quantity to trade")] if rows else []
        return
    buys, end_mw = quantity_mw > -1e-9, max(due["reached_mw"] + quantity_mw, area.points[-1][0] * whole, 0)
    if buys and area.floor <= 0:  # PJM bids for nothing that the curve values at $0
        end_mw = min(end_mw, stretches(area, 0)[:, 0].sum())
    for segment, side, mw, first_price, last_price in reversed(rows):
        start_mw = end_mw - mw if buys else end_mw + mw
        # Points inside the order, since the curve may step at its ends.
        gaps = (
            area.curve_price(start_mw + part * (end_mw - start_mw)) - first_price - part * (last_price - first_price)
            for part in (0.25, 0.75)
        )
        if (side == "buy") != buys or (mw > 10 * MW_SLACK and max(map(abs, gaps)) > 100 * PRICE_SLACK):
            yield "pjm_orders", area.name, f"has an order to {side}, segment {segment}, that is off its curve"
        end_mw = start_mw
    if alone and (abs(end_mw - due["reached_mw"]) if rows or not buys else end_mw - due["reached_mw"]) > MW_SLACK:
        yield "pjm_orders", area.name, f"has orders from {end_mw:.4f} MW, but stands at {due['reached_mw']:.4f}"
