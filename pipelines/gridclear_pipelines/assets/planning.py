"""What the auctions start from: planning parameters, the calendar, and an earlier run."""

from collections.abc import Iterator

import polars as pl

from gridclear.capacity.calendar import auction_windows as windows_of
from gridclear.capacity.planning import year_vrr_points
from gridclear_pipelines.assets.stage import Frames, stage
from gridclear_pipelines.checks import windows
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.store.parameters import store_parameters
from gridclear_pipelines.tables import PARAMETERS
from gridclear_pipelines.tables.findings import Finding

_TAKEN_OVER = [
    *("capacity_prices", "capacity_awards", "product_prices", "upgrade_awards", "commitment_steps", "vrr_curves"),
    *("buy_bid_awards", "pjm_quantities", "pjm_awards"),
    *("accreditation", "available_positions", "ucap_offers", "pivotal_supplier_tests"),
    *("resource_credits", "buy_bid_charges", "zonal_prices", "transfer_rights"),
]


@stage(
    after=["ldas", "vrr_points", "zones"],
    writes=list(PARAMETERS),
    group="planning",
    applies=lambda case: bool(case.auctions) or (case.has("seasonal_offers") and case.has("ldas")),
    validates=lambda case: case.has("seasonal_offers"),
)
def planning_parameters(draft: Draft) -> Frames:
    """Store the planning parameters in DuckDB. The auctions read them from there."""
    year, settings, ldas = draft.case.settings.delivery_year, draft.case.settings.capacity, draft.read("ldas")
    formula = settings.model_dump(include={"installed_reserve_margin", "forecast_pool_requirement"})
    frames = {
        "planning_years": pl.DataFrame([{"delivery_year": year, **settings.model_dump()}]),
        "planning_ldas": ldas,
        "planning_vrr_points": year_vrr_points(ldas, draft.read("vrr_points"), year or "", **formula),
        "planning_zones": draft.read("zones"),
    }
    return store_parameters(draft.home, frames)


@stage(
    after=["calendar", "holidays"],
    writes=["auction_windows"],
    group="planning",
    applies=lambda case: case.has("calendar"),
    validates=lambda _: True,
)
def auction_windows(draft: Draft) -> Frames:
    """Work out the calendar. Each window closes, and its results follow, five business days on."""
    return {"auction_windows": windows_of(draft.read("calendar"), draft.read("holidays"))}


@auction_windows.checked_by(windows.RULES)
def _(draft: Draft) -> Iterator[Finding]:
    return windows.window_findings(draft.case, draft.read("auction_windows"))


@stage(
    after=[], writes=_TAKEN_OVER, group="planning", applies=lambda case: bool(case.earlier), validates=lambda _: True
)
def earlier_results(draft: Draft) -> Frames:
    """Take over the earlier run's results. They were verified when it was published."""
    assert draft.case.earlier
    return {table: draft.case.earlier.read(table) for table in _TAKEN_OVER}


STAGES = [planning_parameters, auction_windows, earlier_results]
