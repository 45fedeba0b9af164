"""Each seller's accreditation and position as an auction opens, and after the last."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from gridclear.capacity.areas import AreaTree
from gridclear.capacity.calendar import eford_window_end
from gridclear.capacity.delivery_year import AUCTIONS, DeliveryYear
from gridclear.capacity.planning import ldas_in_force
from gridclear.capacity.sellers import ledger
from gridclear.capacity.sellers.accreditation import accredit, as_offered
from gridclear.capacity.sellers.positions import position_periods, positions_from, with_offered
from gridclear.capacity.transactions import Decisions, Holdings, decide
from gridclear.capacity.transactions.book import FINAL


def window_end(auction: str, delivery_year: str, calendar: pl.DataFrame) -> date:
    """The 30 September whose EFORd the auction takes."""
    opens_on = calendar.filter(auction=auction)["opens_on"].to_list()
    return eford_window_end(auction, DeliveryYear.parse(delivery_year), opens_on[0] if opens_on else None)


def latest_accreditation(accreditation: pl.DataFrame) -> pl.DataFrame:
    return accreditation.filter(pl.col("resource_id").is_last_distinct())


@dataclass(frozen=True)
class Ratings:
    """All that turns ICAP into UCAP."""

    eford_values: pl.DataFrame
    outage_rates: pl.DataFrame
    elcc_ratings: pl.DataFrame
    class_averages: pl.DataFrame
    calendar: pl.DataFrame
    forecast_pool_requirement: float | None


@dataclass(frozen=True)
class Sellers:
    """What sellers own, and what the auctions so far have made of it."""

    delivery_year: str
    resources: pl.DataFrame
    resource_periods: pl.DataFrame
    transactions: pl.DataFrame | None
    ldas: pl.DataFrame
    auction_windows: pl.DataFrame
    accreditation: pl.DataFrame
    available_positions: pl.DataFrame
    capacity_awards: pl.DataFrame
    buy_bid_awards: pl.DataFrame

    @property
    def year(self) -> DeliveryYear:
        return DeliveryYear.parse(self.delivery_year)

    def _accredit(self, auction: str, ratings: Ratings) -> pl.DataFrame:
        so_far = AUCTIONS[: AUCTIONS.index(auction) + 1]
        elcc = pl.concat(ratings.elcc_ratings.filter(auction=name) for name in so_far)
        return accredit(
            self.resources,
            eford_values=ratings.eford_values.filter(auction=auction),
            outage_rates=ratings.outage_rates,
            window_end=window_end(auction, self.delivery_year, ratings.calendar),
            elcc_ratings=elcc.unique("elcc_class", keep="last"),
            class_averages=ratings.class_averages,
            forecast_pool_requirement=ratings.forecast_pool_requirement,
            earlier=latest_accreditation(self.accreditation),
        )

    def positions_for(self, auction: str, offers: pl.DataFrame, ratings: Ratings) -> dict[str, pl.DataFrame]:
        """`offers` are this auction's."""
        accreditation = as_offered(self._accredit(auction, ratings), offers).with_columns(auction=pl.lit(auction))
        entries, earlier = self._entries(auction), self.accreditation
        if self.transactions is not None and auction in self.auction_windows["auction"]:
            known = pl.concat([earlier, accreditation.select(earlier.columns)], how="vertical_relaxed")
            entries = pl.concat([entries, self._decide(self.transactions, entries, known, auction).entries])
        positions = positions_from(entries, accreditation, earlier.filter(auction="BRA"), auction)
        return {"available_positions": with_offered(positions, offers), "accreditation": accreditation}

    def _final_accreditation(self, ratings: Ratings) -> pl.DataFrame:
        """The third incremental auction's, whether or not it is held."""
        final = self.accreditation.filter(auction="IA3")
        if final.is_empty():
            return self._accredit("IA3", ratings)
        # Where only offers state an EFORd, that auction's own is the final one.
        stated = pl.when(effective_source="earlier_offer").then("offer_eford")
        return final.with_columns(eford_1yr=pl.coalesce(stated, "eford_1yr"))

    def daily_positions(self, ratings: Ratings) -> dict[str, pl.DataFrame]:
        entries, tables = self._entries(), {}
        final = self._final_accreditation(ratings)
        if self.transactions is not None:
            rates = pl.concat([self.accreditation, final.with_columns(auction=pl.lit(FINAL))], how="diagonal_relaxed")
            decided = self._decide(self.transactions, entries, rates)
            entries, tables = pl.concat([entries, decided.entries]), {"transaction_results": decided.decisions}
        return tables | {"position_periods": position_periods(entries, final)}

    def _entries(self, auction: str | None = None) -> pl.DataFrame:
        """What is owned, as known at `auction` or in the end, and what the auctions so far have made of it."""
        periods = self.resource_periods
        if auction and "known_from" in periods.columns:
            periods = periods.filter(
                pl.col("known_from").fill_null("BRA").is_in(AUCTIONS[: AUCTIONS.index(auction) + 1])
            )
        return pl.concat(
            [
                ledger.holdings(self.resources, periods, self.year),
                ledger.commitments(self.capacity_awards, self.year),
                ledger.withheld(self.available_positions, self.year),
            ]
        )

    def _decide(
        self, transactions: pl.DataFrame, entries: pl.DataFrame, accreditation: pl.DataFrame, before: str | None = None
    ) -> Decisions:
        """Those submitted before the auction `before` opens, or all."""
        holdings = Holdings(
            year=self.year,
            tree=AreaTree.from_table(ldas_in_force(self.ldas, "CIA")),
            windows=self.auction_windows,
            entries=entries,
            accreditation=accreditation,
            bid_awards=self.buy_bid_awards,
            awards=self.capacity_awards,
        )
        return decide(transactions, holdings, holdings.window[before]["opens_at"] if before else None)
