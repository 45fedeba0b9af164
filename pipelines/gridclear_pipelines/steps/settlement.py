"""After the auctions: transactions, positions, and who pays whom."""

from collections.abc import Iterator
from typing import Annotated

import polars as pl

from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.settlement import Cleared, bid_charges, resource_credits
from gridclear.capacity.verify.settlement import SETTLEMENT_RULES, verify_settlement
from gridclear.capacity.year.sellers import Ratings, Sellers
from gridclear.capacity.year.settling import zonal_tables
from gridclear_pipelines.cases.case_reading import CaseReading
from gridclear_pipelines.steps.engine.needs import Frame, Frames
from gridclear_pipelines.steps.engine.step import step, verifier_findings
from gridclear_pipelines.tables.findings import Finding

_SETTLED = ("zonal_prices", "transfer_rights", "resource_credits", "buy_bid_charges", "capacity_prices", "pjm_awards")


def _clears(case: CaseReading) -> bool:
    return bool(case.auctions_to_clear)


@step(writes=["position_periods", "transaction_results"], group="settlement", when=_clears)
def daily_positions(sellers: Sellers, ratings: Ratings) -> Frames:
    """Work out daily positions. Each transaction is approved or denied first."""
    return sellers.daily_positions(ratings)


@step(writes=["resource_credits", "buy_bid_charges"], group="settlement", when=_clears)
def credit_sellers(
    auctions_to_clear: list[str], capacity_awards: Frame, buy_bid_awards: Frame, pjm_awards: Frame, delivery_year: str
) -> Frames:
    """Credit the sellers and charge the buy bids."""
    new, year = pl.col("auction").is_in(auctions_to_clear), DeliveryYear.parse(delivery_year)
    credits = resource_credits(capacity_awards.filter(new), year)
    charges = bid_charges(buy_bid_awards.filter(new), pjm_awards, credits, year)
    return {"resource_credits": credits, "buy_bid_charges": charges}


@step(
    writes=["zonal_prices", "transfer_rights"],
    group="settlement",
    when=lambda case: _clears(case) and "BRA" in case.auctions and len(case.table("zones")) > 0,
)
def charge_load(
    auctions_to_clear: list[str],
    cleared: Cleared,
    planning_ldas: Frame,
    planning_zones: Frame,
    resources: Frame,
    incremental_ctrs: Frame,
    delivery_year: str,
) -> Frames:
    """Work out what load pays. Obligations, prices and transfer rights follow each auction."""
    days = DeliveryYear.parse(delivery_year).days
    return zonal_tables(auctions_to_clear, cleared, planning_ldas, planning_zones, resources, incremental_ctrs, days)


@charge_load.check("verified")
def _(settled: Annotated[Frames, _SETTLED], delivery_year: str) -> Iterator[Finding]:
    """Load pays what the sellers are credited."""
    violations = verify_settlement(DeliveryYear.parse(delivery_year).days, **settled)
    return verifier_findings(violations, SETTLEMENT_RULES, "zonal_prices")
