"""After the auctions: transactions, positions, and who pays whom."""

from collections.abc import Iterator

import polars as pl

from gridclear.capacity.sellers.positions import position_periods
from gridclear.capacity.verify.settlement import SETTLEMENT_RULES, verify_settlement
from gridclear_pipelines.assets.auctions import CLEARINGS
from gridclear_pipelines.assets.stage import Frames, stage, verifier_findings
from gridclear_pipelines.cases.case import Case
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.tables.findings import Finding
from gridclear_pipelines.year import sellers, settling


def _clears(case: Case) -> bool:
    return bool(case.auctions_to_clear)


@stage(
    after=[*CLEARINGS, "transactions"],
    writes=["position_periods", "transaction_results"],
    group="settlement",
    applies=_clears,
)
def daily_positions(draft: Draft) -> Frames:
    """Work out daily positions. Each transaction is approved or denied first."""
    entries, accreditation, tables = sellers.year_entries(draft), draft.read("accreditation"), {}
    if draft.case.has("transactions"):
        decided = sellers.decide_transactions(draft, entries, accreditation)
        entries, tables = pl.concat([entries, decided.entries]), {"transaction_results": decided.decisions}
    return tables | {"position_periods": position_periods(entries, sellers.latest_accreditation(accreditation))}


@stage(after=CLEARINGS, writes=["resource_credits", "buy_bid_charges"], group="settlement", applies=_clears)
def resource_credits(draft: Draft) -> Frames:
    """Credit the sellers and charge the buy bids."""
    return settling.credits_and_charges(draft)


@stage(
    after=[resource_credits, "incremental_ctrs"],
    writes=["zonal_prices", "transfer_rights"],
    group="settlement",
    applies=lambda case: _clears(case) and "BRA" in case.auctions and len(case.table("zones")) > 0,
)
def zonal_prices(draft: Draft) -> Frames:
    """Work out what load pays. Obligations, prices and transfer rights follow each auction."""
    return settling.zonal_tables(draft)


@zonal_prices.checked_by(SETTLEMENT_RULES)
def _(draft: Draft) -> Iterator[Finding]:
    tables = ("zonal_prices", "transfer_rights", "resource_credits", "buy_bid_charges", "capacity_prices", "pjm_awards")
    violations = verify_settlement(draft.year.days, **{table: draft.read(table) for table in tables})
    return verifier_findings(violations, SETTLEMENT_RULES, "zonal_prices")


STAGES = [daily_positions, resource_credits, zonal_prices]
