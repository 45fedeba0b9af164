"""Scenarios of the Base Residual Auction."""

from gridclear.declarations.columns import Table, area, integer, mw, number, price, text, usd
from gridclear_pipelines.tables.capacity_results import LDA

_SCENARIO = text("scenario", "The scenario.")
_CHANGE = (
    text(
        "change",
        "What changes. For load use load_mw or load_share: requirement_mw moves one area's requirement alone.",
        required=True,
        choices=(
            *("load_mw", "load_share", "add", "remove", "retire", "cetl_mw"),
            *("requirement_mw", "net_cone", "scale_offers", "lift_collar", "none"),
        ),
    ),
    area("lda", "The area, or for load, add and remove a zone; the root if empty.", references=""),
    text("resource_id", "The resource to retire, or whose offers to scale.", references="resources.resource_id"),
    number("value", "MW, a share, a shift or a factor. To retire or lift, 1 or empty; not to, 0.", "varies"),
    price("price", "The offer price of what is added; 0 if empty."),
)

SCENARIOS = Table(
    "scenarios",
    "Changes for `gridclear sweep`. Named rows are a list, unnamed values a grid, and low and high random draws.",
    (
        text("scenario", "The listed scenario that the change belongs to."),
        *_CHANGE,
        number("low", "The least value to draw.", "varies", at_most="high"),
        number("high", "The greatest value to draw.", "varies"),
    ),
    needs=("offers",),
    is_input=True,
)

SCENARIO_RESULTS = Table(
    "scenario_results",
    "How each scenario ended.",
    (
        _SCENARIO,
        text("status", "succeeded or failed."),
        text("message", "Why it failed."),
        price("price", "The root's price."),
        mw("cleared_mw", "The MW cleared.", "UCAP MW"),
        usd("credits_usd", "What resources earn in the year."),
        text("listed_as", "Its name in scenarios, without its point of the grid or its draw."),
        usd("load_cost_usd", "What load pays in the year, less what its transfer rights return."),
        price("price_change", "The root's price, less that of the case as it is."),
        usd("load_cost_change_usd", "What load pays, less what it does in the case as it is."),
    ),
)

SCENARIO_PRICES = Table(
    "scenario_prices",
    "Each area's price in each scenario that passed the verifier.",
    (
        _SCENARIO,
        LDA,
        price("price", "The clearing price."),
        price("price_adder", "The price over the parent's."),
        mw("cleared_mw", "The MW sold inside.", "UCAP MW"),
        price("price_low", "The lowest price that offers which agree with published_results could give."),
        price("price_high", "The highest. With real offers both equal the price; they are empty where none is proven."),
    ),
    key=("scenario", "lda"),
)

SCENARIO_ZONAL_PRICES = Table(
    "scenario_zonal_prices",
    "What each zone pays in each scenario.",
    (
        _SCENARIO,
        text("zone", "The zone."),
        mw("obligation_mw", "The zone's share, by peak load, of what cleared.", "UCAP MW"),
        price("price", "The zonal capacity price."),
        price("net_price", "That price, less what its transfer rights return."),
        usd("charge_usd", "The obligation at the price, for the year."),
        usd("ctr_credit_usd", "What its transfer rights return, for the year."),
    ),
    key=("scenario", "zone"),
)

SCENARIO_CURVES = Table(
    "scenario_curves",
    "Each area's curves in each scenario, for a what-if or a short list.",
    (
        _SCENARIO,
        LDA,
        text("side", "demand: the VRR curve's points. supply: the end of each step, with imports first."),
        integer("point", "The point's number."),
        mw("mw", "The point's quantity.", "UCAP MW"),
        price("price", "The point's price; for supply, to the dollar."),
    ),
)

SCENARIO_CHANGES = Table(
    "scenario_changes", "The changes that make up each scenario, draws included.", (_SCENARIO, *_CHANGE)
)

TABLES = (SCENARIOS, SCENARIO_RESULTS, SCENARIO_PRICES, SCENARIO_ZONAL_PRICES, SCENARIO_CURVES, SCENARIO_CHANGES)
