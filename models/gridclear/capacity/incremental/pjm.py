"""PJM's own bids and offers (Manual 18, 3.5)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import MW_TOLERANCE, Floats
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.curve import Curve
from gridclear.capacity.incremental.clear import PJM_ORDERS
from gridclear.capacity.incremental.history import History
from gridclear.capacity.results import IncrementalResult
from gridclear.errors import InputError, SolverError

_MOST_ROUNDS = 200
_QUANTITIES = {
    "lda": pl.String,
    **dict.fromkeys(("requirement_change_mw", "carried_mw", "quantity_mw", "reached_mw"), pl.Float64),
    "whole_curve": pl.Boolean,
}

Order = tuple[str, str, int, float, float, float]


@dataclass(frozen=True)
class Plan:
    """What PJM wants in each area. A positive quantity is bought, and a negative one sold."""

    tree: AreaTree
    quantities: pl.DataFrame
    curves: dict[str, Curve]
    conditional: list[Order]

    def orders(self, nested_mw: Floats) -> pl.DataFrame:
        """`nested_mw` is what PJM buys, net, in the areas inside each one. It counts toward that area's quantity."""
        orders = list(self.conditional)
        for lda, quantity_mw, reached_mw, whole in self.quantities[
            "lda", "quantity_mw", "reached_mw", "whole_curve"
        ].rows():
            if not quantity_mw and not whole:
                continue
            curve, from_mw = self.curves[lda], reached_mw + nested_mw[self.tree.names.index(lda)]
            if quantity_mw < 0:
                side, (mw, last, first) = (
                    "sell",
                    (part[::-1] for part in curve.pieces(max(reached_mw + quantity_mw, 0), from_mw)),
                )
            else:
                to_mw = max(reached_mw + quantity_mw, curve.mw[-1] * whole)
                side, (mw, first, last) = "buy", curve.pieces(from_mw, to_mw)
            pieces = [piece for piece in zip(mw.round(9), first, last, strict=True) if side == "sell" or piece[1] > 0]
            orders += [
                (lda, side, number, *piece) for number, piece in enumerate(pieces, start=1) if piece[0] > MW_TOLERANCE
            ]
        return pl.DataFrame(orders, schema=dict(PJM_ORDERS), orient="row")

    def traded_mw(self, pjm_awards: pl.DataFrame) -> tuple[Floats, Floats]:
        """Net purchases toward the quantities: in each area itself, and with its nested areas."""
        awards = pjm_awards.filter(pl.col("segment") > 0)
        net_mw = awards["cleared_mw"].to_numpy() * np.where(awards["side"] == "buy", 1, -1)
        area = self.tree.locate(awards["lda"], "pjm_orders")
        return self.tree.own_total(area, net_mw), self.tree.total_inside(area, net_mw)

    def clear(self, clear: Callable[[pl.DataFrame], IncrementalResult]) -> IncrementalResult:
        """Clear on PJM's orders, and again on those that follow from its nested trades, until they stand still."""
        nested_mw, last_move_mw, stride, seen = np.zeros(len(self.tree)), np.zeros(len(self.tree)), 1.0, set()
        orders = self.orders(nested_mw)
        for _ in range(_MOST_ROUNDS):
            seen.add(tuple(orders["mw"].round(5)))
            result = clear(orders)
            own_mw, inside_mw = self.traded_mw(result.pjm_awards)
            move_mw, nested_mw = inside_mw - own_mw - nested_mw, inside_mw - own_mw
            orders = self.orders(nested_mw)
            if tuple(orders["mw"].round(5)) in seen:
                return result
            # What PJM buys in one area it may sell again in the parent, a little each round. Go on to where that ends.
            ratio = move_mw @ last_move_mw / (last_move_mw @ last_move_mw) if last_move_mw.any() else 0
            last_move_mw = move_mw
            if ratio > 0.5:
                stride *= 2
                nested_mw = nested_mw + move_mw * min(stride, ratio / max(1 - ratio, 1e-9))
                orders, last_move_mw = self.orders(nested_mw), 0 * move_mw
        raise SolverError("PJM's orders in nested areas keep moving each other, and settle nowhere")

    def outcome(self, pjm_awards: pl.DataFrame) -> pl.DataFrame:
        traded_mw = pl.Series(self.traded_mw(pjm_awards)[1][self.tree.locate(self.quantities["lda"], "ldas")]).round(6)
        quantity = pl.col("quantity_mw")
        unfilled_mw = (quantity - traded_mw).clip(quantity.clip(None, 0), quantity.clip(0)).round(6)
        return self.quantities.with_columns(traded_mw=traded_mw, unfilled_mw=unfilled_mw)


def plan_for(auction: str, ldas: pl.DataFrame, curves: dict[str, Curve], history: History) -> Plan:
    """`ldas` and `curves` are those in force. Segment 0 is a conditional purchase."""
    quantities, conditional = [], []
    for area in ldas.to_dicts():
        lda, earlier_mw = area["lda"], history.last_figure(area["lda"], "reliability_requirement_mw")
        if area["conditional_mw"] and auction == "CIA":
            if area["net_cone"] is None:
                raise InputError(f"ldas: the conditional purchase in {lda} needs its net_cone")
            conditional.append((lda, "buy", 0, area["conditional_mw"], 1.5 * area["net_cone"], 1.5 * area["net_cone"]))
        if not area["is_updated"] or earlier_mw is None or auction == "CIA":
            continue
        threshold_mw, reached_mw = min(500, 0.01 * earlier_mw) + MW_TOLERANCE, history.reached_mw(area)
        change_mw = round(area["reliability_requirement_mw"] - earlier_mw, 6)
        counted_mw = change_mw if auction == "IA3" or abs(change_mw) > threshold_mw else 0
        carried_mw = float(history.pjm_quantities.filter(lda=lda)["unfilled_mw"].tail(1).sum())
        whole = (
            counted_mw + carried_mw >= 0
            and earlier_mw - reached_mw > threshold_mw
            and "BRA" in history.prices["auction"]
        )
        if (whole or counted_mw + carried_mw) and lda not in curves:
            raise InputError(
                f"ldas: the requirement of {lda} changes in {auction}, so PJM needs a VRR curve to trade on"
            )
        quantities.append((lda, change_mw, carried_mw, counted_mw + carried_mw, reached_mw, whole))
    return Plan(history.tree, pl.DataFrame(quantities, schema=_QUANTITIES, orient="row"), curves, conditional)
