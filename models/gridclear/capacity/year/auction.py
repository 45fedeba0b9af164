"""One auction with its inputs gathered, so that it can be mitigated, cleared and verified."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import polars as pl

from gridclear.capacity.areas import AreaTree
from gridclear.capacity.bra import clear_bra
from gridclear.capacity.curve import Curve
from gridclear.capacity.delivery_year import AUCTIONS, DeliveryYear
from gridclear.capacity.incremental.clear import clear_incremental
from gridclear.capacity.incremental.history import History, with_limits_left
from gridclear.capacity.incremental.pjm import Plan, plan_for
from gridclear.capacity.incremental.room import remaining_cetl_mw
from gridclear.capacity.planning import ldas_in_force, points_in_force
from gridclear.capacity.results import AuctionResult, IncrementalResult
from gridclear.capacity.sellers.default_costs import with_default_costs
from gridclear.capacity.sellers.market_power import mitigate, offer_cap_prices
from gridclear.capacity.sellers.ucap import ucap_offers
from gridclear.capacity.stand_ins import Published
from gridclear.capacity.verify import BRA_RULES, INCREMENTAL_RULES, chain, verify_bra, verify_incremental
from gridclear.capacity.vrr import curves_by_area, points_of
from gridclear.errors import SolverError
from gridclear.violations import as_table

_PUBLISHED = {
    "prices": "capacity_prices",
    "awards": "capacity_awards",
    "product_prices": "product_prices",
    "commitment_steps": "commitment_steps",
}


@dataclass(frozen=True)
class Auction(ABC):
    published: ClassVar[dict[str, str]]  # the table that each part of the result becomes
    rules: ClassVar[dict[str, str]]

    auction: str
    auctions: list[str]  # all that the year holds, in order
    planning_years: pl.DataFrame
    planning_ldas: pl.DataFrame
    planning_vrr_points: pl.DataFrame
    solver: str
    capacity_time_limit_s: float

    @abstractmethod
    def clear(self, offers: pl.DataFrame) -> AuctionResult | IncrementalResult: ...

    @abstractmethod
    def violations(self, offers: pl.DataFrame, results: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
        """The verifier's, on this auction's tables as they would be published."""

    @cached_property
    def ldas(self) -> pl.DataFrame:
        return ldas_in_force(self.planning_ldas, self.auction, self.auctions)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        return self.planning_years.row(0, named=True)

    @property
    def collar(self) -> dict[str, Any]:
        return {limit: self.parameters[limit] for limit in ("price_cap", "price_floor")}

    @property
    def solving(self) -> dict[str, Any]:
        return {"solver": self.solver, "time_limit_s": self.capacity_time_limit_s}

    @property
    def bra_prices(self) -> pl.DataFrame | None:
        return None

    def curves(self, auction: str) -> dict[str, Curve]:
        return curves_by_area(points_in_force(self.planning_vrr_points, auction), **self.collar)

    def mitigated(
        self, offers: pl.DataFrame, accreditation: pl.DataFrame, resources: pl.DataFrame, caps: pl.DataFrame | None
    ) -> dict[str, pl.DataFrame]:
        """From this auction's rows of offers, accreditation and offer_caps. With no `caps`, nobody is tested."""
        return self.capped(self.with_stand_ins(self.in_ucap(offers, accreditation)), accreditation, resources, caps)

    @staticmethod
    def in_ucap(offers: pl.DataFrame, accreditation: pl.DataFrame) -> pl.DataFrame:
        return ucap_offers(offers, accreditation.with_columns(ucap_factor=1 - pl.col("eford_1yr")))

    def with_stand_ins(self, offers: pl.DataFrame) -> pl.DataFrame:
        return offers

    def capped(
        self, offers: pl.DataFrame, accreditation: pl.DataFrame, resources: pl.DataFrame, caps: pl.DataFrame | None
    ) -> dict[str, pl.DataFrame]:
        caps = None if caps is None else with_default_costs(caps, accreditation, self.parameters["delivery_year"])
        prices = offer_cap_prices(
            caps, resources, self.ldas, balancing_ratio=self.parameters["balancing_ratio"], bra_prices=self.bra_prices
        )
        result = mitigate(offers, prices, self.clear, test=caps is not None)
        return {"ucap_offers": result.offers, "pivotal_supplier_tests": result.tests}

    def without_collar(self, offers: pl.DataFrame, prices: pl.DataFrame) -> pl.Series | None:
        return None

    def results(self, offers: pl.DataFrame) -> dict[str, pl.DataFrame]:
        result = self.clear(offers)
        tables = {table: getattr(result, part) for part, table in self.published.items()}
        prices = result.prices.with_columns(price_without_collar=self.without_collar(offers, result.prices))
        return tables | {"capacity_prices": prices, "vrr_curves": points_of(self.curves(self.auction))}


@dataclass(frozen=True)
class Bra(Auction):
    published = _PUBLISHED | {"upgrade_awards": "upgrade_awards"}
    rules = BRA_RULES

    planning_zones: pl.DataFrame
    self_schedules: pl.DataFrame
    transmission_offers: pl.DataFrame
    published_results: pl.DataFrame

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """All that `clear_bra` and `verify_bra` take but the offers."""
        zones = self.planning_zones.with_columns(pl.col("peak_load_mw") / pl.sum("peak_load_mw"))
        shares = self.self_schedules.join(zones, on="zone").with_columns(
            rto_share=pl.col("share") * pl.col("peak_load_mw")
        )
        return {
            "ldas": self.ldas,
            "vrr_points": points_in_force(self.planning_vrr_points, self.auction),
            "transmission_offers": self.transmission_offers,
            "delivery_year": self.parameters["delivery_year"],
            "self_schedules": shares if len(shares) else None,
            **self.collar,
        }

    def with_stand_ins(self, offers: pl.DataFrame) -> pl.DataFrame:
        if self.published_results.is_empty():
            return offers
        published = Published.read(self.published_results, AreaTree.from_table(self.ldas))
        year = DeliveryYear.parse(self.parameters["delivery_year"])
        return pl.concat([offers, published.stand_ins(self.inputs["vrr_points"], year)], how="diagonal_relaxed")

    def clear(self, offers: pl.DataFrame) -> AuctionResult:
        return clear_bra(offers=offers, **self.inputs, **self.solving)

    def without_collar(self, offers: pl.DataFrame, prices: pl.DataFrame) -> pl.Series | None:
        if not set(prices["price"]) & set(self.collar.values()):
            return None
        lifted = replace(self, planning_years=self.planning_years.with_columns(price_cap=None, price_floor=None))
        if "cap_price" in offers.columns and offers["cap_price"].count():
            # Who is pivotal depends on the curve, so the sellers are tested again.
            caps = offers.select("resource_id", "cap_type", "cap_price").drop_nulls().unique()
            submitted = offers.with_columns(price="submitted_price").drop("cap_type", "cap_price")
            offers = mitigate(submitted, caps, lifted.clear).offers
        result = lifted.clear(offers)
        if len(broken := verify_bra(result, offers=offers, **lifted.inputs)):
            raise SolverError(f"without the collar, {' '.join(broken.row(0)[1:])}")
        return result.prices["price"]

    def violations(self, offers: pl.DataFrame, results: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
        result = AuctionResult(**{part: results[table] for part, table in self.published.items()})
        if len(found := verify_bra(result, offers=offers, **self.inputs)):
            return found
        # Only the prices of the clearing without the collar are kept, so it is made and verified again.
        lifted = self.without_collar(offers, result.prices)
        due = {} if lifted is None else dict(zip(AreaTree.from_table(self.ldas).names, lifted, strict=True))
        return as_table(
            ("price_rule", lda, f"has a price of {price} without the collar, not {due.get(lda)}")
            for lda, price in result.prices["lda", "price_without_collar"].rows()
            if price != due.get(lda)
        )


@dataclass(frozen=True)
class Incremental(Auction):
    published = _PUBLISHED | {"bid_awards": "buy_bid_awards", "pjm_awards": "pjm_awards"}
    rules = INCREMENTAL_RULES | chain.RULES

    buy_bids: pl.DataFrame
    # The year's results so far. Only those of earlier auctions count.
    capacity_prices: pl.DataFrame
    capacity_awards: pl.DataFrame
    buy_bid_awards: pl.DataFrame
    pjm_quantities: pl.DataFrame

    @property
    def bra_prices(self) -> pl.DataFrame:
        return self.capacity_prices.filter(auction="BRA")

    @cached_property
    def ldas_so_far(self) -> dict[str, pl.DataFrame]:
        """Those in force in each auction up to this one."""
        so_far = self.auctions[: self.auctions.index(self.auction) + 1]
        return {name: ldas_in_force(self.planning_ldas, name, self.auctions) for name in so_far}

    @cached_property
    def history(self) -> History:
        earlier = pl.col("auction").is_in(AUCTIONS[: AUCTIONS.index(self.auction)])
        return History(
            AreaTree.from_table(self.ldas),
            self.capacity_prices.filter(earlier),
            self.capacity_awards.filter(earlier),
            self.buy_bid_awards.filter(earlier),
            self.pjm_quantities.filter(earlier),
            [None, *self.ldas_so_far.values()][-2],
        )

    @cached_property
    def plan(self) -> Plan:
        return plan_for(self.auction, self.ldas, self.curves(self.auction), self.history)

    @cached_property
    def inputs(self) -> dict[str, Any]:
        room_mw = remaining_cetl_mw(self.ldas_so_far, self.history.prices, self.curves("BRA"))
        return {
            "ldas": with_limits_left(self.ldas.with_columns(room_mw), self.history),
            "buy_bids": self.buy_bids.filter(auction=self.auction),
            "delivery_year": self.parameters["delivery_year"],
        }

    def clear(self, offers: pl.DataFrame) -> IncrementalResult:
        return self.plan.clear(
            lambda orders: clear_incremental(offers=offers, pjm_orders=orders, **self.inputs, **self.solving)
        )

    def results(self, offers: pl.DataFrame) -> dict[str, pl.DataFrame]:
        tables = super().results(offers)
        return tables | {"pjm_quantities": self.plan.outcome(tables["pjm_awards"])}

    def violations(self, offers: pl.DataFrame, results: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
        result = IncrementalResult(**{part: results[table] for part, table in self.published.items()})
        if len(found := verify_incremental(result, offers=offers, pjm_orders=result.pjm_awards, **self.inputs)):
            return found
        history, (bra_points, points) = (
            self.history,
            (points_in_force(self.planning_vrr_points, name) for name in ("BRA", self.auction)),
        )
        earlier = history.prices, history.awards, history.bid_awards, history.pjm_quantities
        collar = self.collar["price_cap"], self.collar["price_floor"]
        before = chain.Chain(self.ldas_so_far, bra_points, points, collar, *earlier)
        return as_table(before.broken(result.prices, result.pjm_awards, results["pjm_quantities"]))
