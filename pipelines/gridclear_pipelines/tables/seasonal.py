"""The seasonal capacity auction."""

from gridclear.declarations.columns import Table, area, flag, mw, number, price, text, usd
from gridclear_pipelines.tables.adequacy import SEASON
from gridclear_pipelines.tables.capacity_results import LDA

_RESOURCE = text("resource_id", "The resource.", required=True)
_POINT = (
    SEASON,
    mw("mw", "The point's quantity.", "UCAP MW", required=True),
    price("price", "The point's price.", required=True),
)
_PRICES = (
    SEASON,
    LDA,
    area("parent", "The area that holds it."),
    price("price", "The clearing price, for each of the season's days."),
    price("price_adder", "The price over the parent's."),
    mw("cleared_mw", "The MW sold inside, nested areas included.", "UCAP MW"),
    mw("cetl_mw", "The season's import limit.", "UCAP MW"),
    number("days", "The season's length.", "days"),
    number("vrr_factor", "What the curves' prices were scaled by; 1 without the fit.", "ratio"),
)

SEASONAL_OFFERS = Table(
    "seasonal_offers",
    "Three-part offers in the seasonal auction.",
    (
        _RESOURCE,
        mw("icap_mw", "The capacity offered.", "ICAP MW", required=True),
        *(
            mw(
                f"{season}_ucap_mw",
                f"Its {season} UCAP; by its marginal ELCC if empty.",
                "UCAP MW",
                required=True,
                nullable=True,
            )
            for season in SEASON.choices
        ),
        *(
            number(f"{part}_price", about, "$/MW-day of ICAP", required=True, low=0, high=1_000_000)
            for part, about in (
                ("summer", "The cost of a summer commitment, for each summer day."),
                ("winter", "The cost of a winter commitment, for each winter day."),
                ("annual", "The cost of a commitment in either season, for each day of the year."),
            )
        ),
        area("lda", "Its area; the root if empty."),
    ),
    key=("resource_id",),
    is_input=True,
)

SEASONAL_DEMAND = Table(
    "seasonal_demand",
    "Seasonal demand curves as given. A season with none for the root takes the adequacy model's.",
    (*_POINT, area("lda", "The area; the root if empty.")),
    needs=("seasonal_offers",),
    is_input=True,
)

SEASONAL_CURVES = Table(
    "seasonal_curves",
    "The seasonal demand curves, before any factor.",
    (*_POINT, LDA, text("source", "given or adequacy.")),
)

SEASONAL_PRICES = Table(
    "seasonal_prices",
    "Each area's price in each season, by the approach that the case chose.",
    _PRICES,
    key=("season", "lda"),
)

SEASONAL_AWARDS = Table(
    "seasonal_awards",
    "What each offer cleared, earns and spends in each season.",
    (
        _RESOURCE,
        SEASON,
        LDA,
        mw("cleared_mw", "The MW cleared.", "UCAP MW"),
        mw("cleared_icap_mw", "The capacity committed.", "ICAP MW"),
        price("price", "Its area's price."),
        usd("revenue_usd", "The season's revenue."),
        usd("cost_usd", "The season's component, and its share of the annual one: in proportion to its surplus."),
    ),
    key=("resource_id", "season"),
)

SEASONAL_APPROACHES = Table(
    "seasonal_approaches",
    "The prices under both approaches, where the case has an annual VRR curve.",
    (
        text("approach", "seasonal_curves or fitted_to_vrr."),
        flag("chosen", "Whether it is the one in seasonal_prices."),
        *_PRICES,
        usd("revenue_usd", "What the resources inside earn in the season."),
    ),
)

TABLES = (SEASONAL_OFFERS, SEASONAL_DEMAND, SEASONAL_CURVES, SEASONAL_PRICES, SEASONAL_AWARDS, SEASONAL_APPROACHES)
