"""Offers whose MW depend on the auction's own result: credit-limited ones, and flexible self-schedules."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from gridclear.arrays import MW_TOLERANCE, Bools, Floats, Ints
from gridclear.capacity.blocks import Budget, Commitment, clear_with_blocks
from gridclear.capacity.blocks.search import Settled
from gridclear.capacity.market import Market, Outcome, Segments
from gridclear.capacity.side_rules import clear_flexible
from gridclear.errors import InputError, SolverError
from gridclear.frames import conform, refuse

_MOST_ROUNDS = 2000
_STILL_MW = 1e-8


@dataclass(frozen=True)
class MovingBounds:
    credits: list[tuple[Ints, float]]  # a resource's segments, cheapest first, and its MPCE in dollars a day
    schedules: list[tuple[Ints, float, float]]  # a load server's segments, its share of the RTO and its firm MW

    @classmethod
    def read(cls, offers: pl.DataFrame, self_schedules: pl.DataFrame | None, days: int | None) -> "MovingBounds":
        if (
            self_schedules is None
            and not offers["mpce_usd"].count()
            and not (offers["schedule"] == "flexible_self").any()
        ):
            return cls([], [])
        rows = offers.with_row_index("row").sort("price", "row")
        limited = (
            rows.drop_nulls("mpce_usd").group_by("resource_id", maintain_order=True).agg("row", pl.first("mpce_usd"))
        )
        if len(limited) and days is None:
            raise InputError("credit-limited offers need the delivery_year")
        shares = conform(self_schedules, "self_schedules", {"owner": pl.String, "rto_share": pl.Float64})
        share_of = dict(shares.sort(pl.all()).group_by("owner").sum().iter_rows())
        if sum(share_of.values()) > 1 + 1e-9 or (shares["rto_share"] < 0).any():
            raise InputError("self_schedules: the shares must not be negative, nor add up to more than 1")
        flexible = rows.filter(schedule="flexible_self")
        unnamed = ~pl.col("owner").is_in(list(share_of)).fill_null(False)
        refuse(flexible, "offers", {"a flexible self-schedule needs its owner in self_schedules": unnamed})
        return cls(
            [(np.array(own), mpce / (days or 1)) for _, own, mpce in limited.iter_rows()],
            [
                (np.array(own), share_of[owner], float(offers.filter(owner=owner, schedule="self")["max_mw"].sum()))
                for owner, own in flexible.group_by("owner", maintain_order=True).agg("row").iter_rows()
            ],
        )

    def applied(self, market: Market, outcome: Outcome | None) -> Segments:
        """The segments as `outcome` bounds them; with none, at the least credit rate and no obligation."""
        segments = market.segments
        max_mw, firm_mw = segments.max_mw.copy(), segments.firm_mw.copy()
        paid = market.paid(outcome.price, outcome.product_price) if outcome else 0 * max_mw
        for rows, mpce_usd in self.credits:
            room_mw = mpce_usd / max(20, 0.2 * paid[rows[0]])
            for row in rows:
                max_mw[row] = min(max_mw[row], room_mw) if room_mw >= segments.min_mw[row] - MW_TOLERANCE else 0
                room_mw -= max_mw[row]
        sold_mw = market.sold_mw(outcome.cleared_mw)[0] if outcome else 0
        for rows, share, scheduled_mw in self.schedules:
            before_mw = np.cumsum(max_mw[rows]) - max_mw[rows]
            firm_mw[rows] = np.clip(share * sold_mw - scheduled_mw - before_mw, 0, max_mw[rows])
        return replace(segments, max_mw=max_mw, firm_mw=firm_mw, min_mw=np.minimum(segments.min_mw, max_mw))


def clear_market(market: Market, bounds: MovingBounds, budget: Budget) -> Commitment:
    """Settle the bounds for a choice of blocks, then choose again under them, until a choice comes round again."""
    if not bounds.credits and not bounds.schedules:
        return clear_with_blocks(market, budget)
    off, seen = np.zeros(len(market.segments), dtype=bool), {}
    chosen: dict[int, Settled] = {}
    while off.tobytes() not in seen:
        outcome = seen[off.tobytes()] = _still(market, off, bounds)
        commitment = clear_with_blocks(market.having(bounds.applied(market, outcome)), budget)
        off, stable = commitment.off, bool((commitment.off == off).all())
        chosen = commitment.steps or chosen
    return replace(commitment, outcome=seen[off.tobytes()], steps=commitment.steps if stable else chosen, stable=stable)


def _still(market: Market, off: Bools, bounds: MovingBounds) -> Outcome:
    market = market.having(market.segments.without(off))
    segments, outcome = bounds.applied(market, None), None
    for _ in range(_MOST_ROUNDS):
        outcome = clear_flexible(market.having(segments), outcome)
        last, segments = segments, bounds.applied(market, outcome)
        moved_mw: Floats = np.abs(segments.max_mw - last.max_mw) + np.abs(segments.firm_mw - last.firm_mw)
        if moved_mw.max() < _STILL_MW:
            return outcome
    raise SolverError("the credit limits and flexible self-schedules keep moving each other, and settle nowhere")
