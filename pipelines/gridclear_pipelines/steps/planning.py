"""What the auctions start from: planning parameters and the calendar."""

from collections.abc import Iterator
from typing import Annotated

import polars as pl

from gridclear.capacity.calendar import auction_windows as windows_of
from gridclear.capacity.planning import year_vrr_points
from gridclear_pipelines.checks.windows import SUBMITTED, window_findings
from gridclear_pipelines.steps.engine.needs import Frame, Frames
from gridclear_pipelines.steps.engine.step import holding, step
from gridclear_pipelines.store.parameters import versioned
from gridclear_pipelines.tables import PARAMETERS
from gridclear_pipelines.tables.findings import Finding


@step(
    writes=list(PARAMETERS),
    group="planning",
    when=lambda case: bool(case.auctions) or (case.has("seasonal_offers") and case.has("ldas")),
)
def planning_parameters(
    ldas: Frame,
    vrr_points: Frame,
    zones: Frame,
    delivery_year: str | None,
    price_cap: float | None,
    price_floor: float | None,
    installed_reserve_margin: float | None,
    forecast_pool_requirement: float | None,
    capacity_balancing_ratio: float | None,
) -> Frames:
    """Set the planning parameters. The warehouse keeps every version."""
    formula = {
        "installed_reserve_margin": installed_reserve_margin,
        "forecast_pool_requirement": forecast_pool_requirement,
    }
    year = {"delivery_year": delivery_year, "price_cap": price_cap, "price_floor": price_floor}
    return versioned(
        {
            "planning_years": pl.DataFrame([year | formula | {"balancing_ratio": capacity_balancing_ratio}]),
            "planning_ldas": ldas,
            "planning_vrr_points": year_vrr_points(ldas, vrr_points, delivery_year or "", **formula),
            "planning_zones": zones,
        }
    )


@step(writes=["auction_windows"], group="planning", when=holding("calendar"), validates=True)
def lay_out_calendar(calendar: Frame, holidays: Frame) -> Frames:
    """Work out the calendar. Each window closes, and its results follow, five business days on."""
    return {"auction_windows": windows_of(calendar, holidays)}


@lay_out_calendar.check("within_window")
def _(submitted: Annotated[Frames, SUBMITTED], calendar: Frame, auction_windows: Frame) -> Iterator[Finding]:
    """Offers and bids came while their window was open, and the auctions follow one another."""
    return window_findings(submitted, calendar, auction_windows)
