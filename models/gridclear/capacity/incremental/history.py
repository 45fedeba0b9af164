"""What earlier auctions leave to an incremental one: commitments, and what PJM failed to trade."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.products import LIMITS


@dataclass(frozen=True)
class History:
    """The published tables of the auctions so far, oldest first, and the last one's parameters."""

    tree: AreaTree
    prices: pl.DataFrame
    awards: pl.DataFrame
    bid_awards: pl.DataFrame
    pjm_quantities: pl.DataFrame
    last_ldas: pl.DataFrame | None  # None before the first auction

    def _inside(self, table: pl.DataFrame, mw: pl.Expr, products: tuple[str, ...]) -> Floats:
        rows = table.filter(pl.col("product").is_in(products)).group_by("lda").agg(mw.sum().round(9).alias("mw"))
        return self.tree.total_inside(self.tree.locate(rows["lda"], "awards"), rows["mw"].to_numpy()).round(9)

    def net_mw(self, *products: str) -> Floats:
        """Inside each area: what resources sold, make-whole included, less what participants bought back."""
        sold_mw = self._inside(self.awards, pl.col("cleared_mw") + pl.col("make_whole_mw"), products)
        return sold_mw - self._inside(self.bid_awards, pl.col("cleared_mw"), products)

    @cached_property
    def committed_mw(self) -> Floats:
        annual_mw = self.net_mw("capacity_performance", "base_generation", "base_dr_ee")
        return annual_mw + np.minimum(self.net_mw("summer"), self.net_mw("winter"))

    def reached_mw(self, area: dict[str, str | float]) -> float:
        """Where the area stands on its curve, under its updated CETL."""
        upgrade_mw = self.prices.filter(lda=area["lda"])["upgrade_mw"].sum()
        return float(
            self.committed_mw[self.tree.names.index(str(area["lda"]))] + float(area["cetl_mw"] or 0) + float(upgrade_mw)
        )

    def last_figure(self, lda: str, column: str) -> float | None:
        return None if self.last_ldas is None else self.last_ldas.filter(lda=lda)[column].item()


def with_limits_left(ldas: pl.DataFrame, history: History) -> pl.DataFrame:
    """Reduce the product limits by what is committed."""
    place = history.tree.locate(ldas["lda"], "ldas")
    names = ("base_generation", "base_dr_ee")
    used_mw = {limit: history.net_mw(*names[-len(products) :])[place] for limit, products in LIMITS.items()}
    return ldas.with_columns((pl.col(limit) - pl.Series(mw)).clip(0) for limit, mw in used_mw.items())
