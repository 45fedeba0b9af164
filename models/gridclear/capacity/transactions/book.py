"""Who holds what on each day of the delivery year, as transactions move it."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.products import PRODUCTS
from gridclear.capacity.sellers.ledger import AMOUNTS

Row = dict[str, Any]

FINAL = "final"  # in place of an auction, for the accreditation that holds in the delivery year


@dataclass(frozen=True, kw_only=True)
class Holdings:
    """The year's tables. `entries` has the auction and product that each comes from, if it comes from one."""

    year: DeliveryYear
    tree: AreaTree
    windows: pl.DataFrame
    entries: pl.DataFrame
    accreditation: pl.DataFrame  # of every auction, oldest first
    bid_awards: pl.DataFrame
    awards: pl.DataFrame

    @cached_property
    def window(self) -> dict[str, Row]:
        return {row["auction"]: row for row in self.windows.to_dicts()}

    def is_posted(self, auction: str | None, moment: datetime) -> bool:
        """An auction that the calendar lacks comes before every transaction."""
        return auction not in self.window or self.window[auction]["results_at"] <= moment


def rank(product: str | None) -> int:
    """A product replaces those of its own rank or a higher number."""
    return PRODUCTS.index(product) if product in PRODUCTS[:3] else 0


@dataclass
class Lot:
    """UCAP that is held apart from any resource: a cleared buy bid, or locational UCAP."""

    owner: str | None
    lda: str
    rank: int
    mw: Floats
    is_bid: bool = True


@dataclass
class Position:
    """One resource's days. `committed_mw` has a row for each rank."""

    facts: Row
    rank: int
    owned_mw: Floats
    frr_mw: Floats
    unoffered_mw: Floats
    committed_mw: Floats

    @property
    def factor(self) -> float:
        return float(1 - (self.facts["eford_1yr"] or 0))

    @property
    def free_ucap_mw(self) -> Floats:
        return np.asarray(
            (self.owned_mw - self.frr_mw - self.unoffered_mw) * self.factor - self.committed_mw.sum(axis=0)
        )


@dataclass
class Book:
    holdings: Holdings
    known: dict[str, dict[str, list[Row]]]  # the rows of the holdings' tables that the transactions name
    moves: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))  # by resource
    lots: dict[str, Lot] = field(default_factory=dict)  # by transaction
    bids_used_mw: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def open(cls, holdings: Holdings, transactions: pl.DataFrame) -> "Book":
        def named(table: pl.DataFrame, key: str, *columns: str) -> dict[str, list[Row]]:
            rows = defaultdict(list)
            for row in table.filter(
                pl.col(key).is_in(pl.concat(transactions[c] for c in columns).implode())
            ).to_dicts():
                rows[row[key]].append(row)
            return rows

        by_resource = {"entries": holdings.entries, "accreditation": holdings.accreditation, "awards": holdings.awards}
        known = {
            name: named(table, "resource_id", "from_resource_id", "to_resource_id")
            for name, table in by_resource.items()
        }
        return cls(holdings, known | {"bids": named(holdings.bid_awards, "bid_id", "from_bid_id")})

    def days(self, row: Row) -> slice:
        first = self.holdings.year.first_day
        return slice((row["first_day"] - first).days, (row["last_day"] - first).days + 1)

    def position(self, resource_id: str, moment: datetime) -> Position:
        holdings = self.holdings
        amounts = np.zeros((len(AMOUNTS), 3, holdings.year.days))
        for entry in (*self.known["entries"][resource_id], *self.moves[resource_id]):
            if holdings.is_posted(entry.get("auction"), moment):
                amounts[:, rank(entry["product"]), self.days(entry)] += [[entry.get(name, 0)] for name in AMOUNTS]
        rates = self.known["accreditation"][resource_id]
        due = [
            row
            for row in rates
            if (
                row["auction"] != FINAL
                and holdings.window.get(row["auction"], {"opens_at": moment})["opens_at"] <= moment
            )
            or (row["auction"] in ("IA3", FINAL) and moment >= holdings.year.eford_locked_at)
        ]
        offered = [
            rank(row["product"])
            for row in self.known["awards"][resource_id]
            if holdings.is_posted(row["auction"], moment)
        ]
        owned_mw, frr_mw, unoffered_mw = amounts[:3].sum(axis=1)
        return Position((due or rates[:1])[-1], min(offered, default=0), owned_mw, frr_mw, unoffered_mw, amounts[3])

    def cleared_bid(self, bid_id: str, moment: datetime) -> Lot | None:
        """What is left of it. Its segments, in any auction, have one owner, area and product."""
        rows = [row for row in self.known["bids"][bid_id] if self.holdings.is_posted(row["auction"], moment)]
        if not rows:
            return None
        used_mw = self.bids_used_mw.setdefault(bid_id, np.zeros(self.holdings.year.days))
        return Lot(
            rows[0]["owner"], rows[0]["lda"], rank(rows[0]["product"]), sum(row["cleared_mw"] for row in rows) - used_mw
        )

    def move(self, resource_id: str, product_rank: int, **daily_mw: Floats) -> None:
        """Add MW for each day of the year, as an entry for each run of equal days."""
        figures = np.array(list(daily_mw.values()))
        starts = np.flatnonzero(np.append(True, np.diff(figures).any(axis=0)))
        origin = np.datetime64(self.holdings.year.first_day)
        for start, end in zip(starts, [*starts[1:], figures.shape[1]], strict=True):
            if figures[:, start].any():
                days = {"first_day": (origin + start).item(), "last_day": (origin + end - 1).item()}
                amounts = dict.fromkeys(AMOUNTS, 0.0) | dict(zip(daily_mw, figures[:, start].tolist(), strict=True))
                self.moves[resource_id].append(
                    {"resource_id": resource_id, "product": PRODUCTS[product_rank], **days, **amounts}
                )
