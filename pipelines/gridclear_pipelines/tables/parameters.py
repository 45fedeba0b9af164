"""Planning parameters: real tables in the warehouse, which keeps every version."""

from gridclear.declarations.columns import Table, area, fraction, mw, price, text
from gridclear_pipelines.tables.capacity_inputs import AUCTION, LDAS, ZONES

PARAMETER_VERSION = text("parameter_version", "A hash of the planning parameters' content.")

PLANNING_YEARS = Table(
    "planning_years",
    "The planning parameters that hold for a whole delivery year.",
    (
        PARAMETER_VERSION,
        text("delivery_year", "The delivery year."),
        price("price_cap", "The collar's top."),
        price("price_floor", "The collar's bottom."),
        fraction("installed_reserve_margin", "The installed reserve margin."),
        fraction("forecast_pool_requirement", "The forecast pool requirement."),
        fraction("balancing_ratio", "The balancing ratio."),
    ),
)

PLANNING_LDAS = Table("planning_ldas", "Each area's planning parameters.", (PARAMETER_VERSION, *LDAS.columns))

PLANNING_VRR_POINTS = Table(
    "planning_vrr_points",
    "Each area's VRR curve, before the collar. It holds until a later auction has one.",
    (
        PARAMETER_VERSION,
        AUCTION,
        area("lda", "The area."),
        mw("mw", "The point's quantity.", "UCAP MW"),
        price("price", "The point's price."),
        text(
            "source",
            "given; moved, after an edit to the figures behind the given points; formula; "
            "or scaled: the last curve, moved with the requirement.",
        ),
    ),
)

PLANNING_ZONES = Table("planning_zones", "Each zone's area and peak load.", (PARAMETER_VERSION, *ZONES.columns))

TABLES = (PLANNING_YEARS, PLANNING_LDAS, PLANNING_VRR_POINTS, PLANNING_ZONES)
