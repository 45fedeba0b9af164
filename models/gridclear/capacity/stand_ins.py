"""Offers that stand in for PJM's secret ones, made from the results that it published. They are our convention."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import MW_TOLERANCE, Floats
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.errors import InputError
from gridclear.frames import Types, conform

# After this year nearly all that was offered cleared, and PJM's price without the collar shows that the rest was dear.
LAST_YEAR_WITH_UNCLEARED = 2024

_STEPS = 100
_JUST_OVER = 0.05  # clear of the cents by which PJM's rounded MW miss its prices
_OFFERS: Types = {"resource_id": pl.String, "lda": pl.String, "segment": pl.Int64, "max_mw": pl.Float64}


@dataclass(frozen=True)
class Published:
    """By area."""

    tree: AreaTree
    price: Floats
    own_mw: Floats  # cleared in the area, and in none inside it
    uncleared_mw: float  # in all; infinite if unknown

    @classmethod
    def read(cls, published_results: pl.DataFrame, tree: AreaTree) -> "Published":
        required: Types = {"lda": pl.String, "price": pl.Float64, "cleared_mw": pl.Float64}
        rows = conform(published_results, "published_results", required, {"offered_mw": pl.Float64})
        if sorted(rows["lda"]) != sorted(tree.names):
            raise InputError("published_results: each area of ldas needs one row")
        rows = rows[np.argsort(tree.locate(rows["lda"], "published_results"))]
        cleared_mw, offered_mw = rows["cleared_mw"].to_numpy(), rows["offered_mw"][0]
        own_mw = (cleared_mw - tree.own_total(np.array(tree.parent[1:], dtype=np.intp), cleared_mw[1:])).round(6)
        uncleared_mw = np.inf if offered_mw is None else round(offered_mw - cleared_mw[0], 6)
        if min(own_mw.min(), uncleared_mw) < -MW_TOLERANCE:
            raise InputError("published_results: an area cleared less than those inside it, or more than was offered")
        return cls(tree, rows["price"].to_numpy(), own_mw.clip(0), max(uncleared_mw, 0))

    def offers_uncleared(self, year: DeliveryYear) -> bool:
        is_known = 0 < self.uncleared_mw < np.inf and bool(self.own_mw.any())
        return is_known and year.start_year <= LAST_YEAR_WITH_UNCLEARED

    def stand_ins(self, vrr_points: pl.DataFrame, year: DeliveryYear) -> pl.DataFrame:
        """UCAP offers. An area's first segment is what cleared, at $0, and any others are its share of the rest."""
        top_price = dict(vrr_points.group_by("lda").agg(pl.max("price")).iter_rows())
        rows = []
        for lda, price, own_mw in zip(self.tree.names, self.price, self.own_mw, strict=True):
            steps = [(own_mw, 0.0)]
            if self.offers_uncleared(year):
                rise = (top_price.get(lda, 0) - price) * (np.arange(_STEPS) + 0.5) / _STEPS
                step_mw = self.uncleared_mw * own_mw / self.own_mw.sum() / _STEPS
                steps += [(step_mw, step) for step in (price + rise.clip(_JUST_OVER)).round(6)]
            rows += [(f"(stand-in {lda})", lda, n, mw, at) for n, (mw, at) in enumerate(steps, start=1) if mw > 0]
        offers = pl.DataFrame(rows, schema={**_OFFERS, "price": pl.Float64}, orient="row")
        return offers.with_columns(kind=pl.lit("generation"), min_mw=0.0, icap_mw="max_mw", ucap_factor=1.0)
