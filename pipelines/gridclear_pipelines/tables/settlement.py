"""What load pays for capacity, and who receives it. Dollars are for the whole delivery year."""

from gridclear.declarations.columns import Table, area, integer, mw, price, text, usd
from gridclear_pipelines.tables.capacity_inputs import AUCTION, RESOURCE_ID, SELF_SUPPLY
from gridclear_pipelines.tables.capacity_results import LDA, OWNER, PRODUCT
from gridclear_pipelines.tables.incremental import BID_ID

_CLEARED = mw("cleared_mw", "The MW cleared.", "UCAP MW")

INCREMENTAL_CTRS = Table(
    "incremental_ctrs",
    "Incremental capacity transfer rights, which are paid before load's.",
    (
        area("lda", "The area that they lead into.", required=True),
        text("holder", "Who holds them.", required=True),
        mw("mw", "Their size.", "UCAP MW", required=True),
    ),
    key=("lda", "holder"),
    needs=("zones",),
    is_input=True,
)

RESOURCE_CREDITS = Table(
    "resource_credits",
    "What each resource earns from each auction over the year.",
    (
        *(AUCTION, RESOURCE_ID, LDA, PRODUCT, SELF_SUPPLY),
        integer("days", "The days for which the product is paid."),
        _CLEARED,
        usd("credit_usd", "The cleared MW at their price."),
        usd("make_whole_usd", "Make-whole, and the top-up of a seasonal offer."),
    ),
)

BUY_BID_CHARGES = Table(
    "buy_bid_charges",
    "What each cleared buy bid pays over the year.",
    (
        *(AUCTION, BID_ID, OWNER, LDA, _CLEARED),
        usd("charge_usd", "The cleared MW at their price."),
        usd("make_whole_usd", "Its share of the auction's make-whole."),
    ),
)

ZONAL_PRICES = Table(
    "zonal_prices",
    "Each zone's obligation and price as they stand after each auction.",
    (
        AUCTION,
        text("zone", "The zone."),
        LDA,
        mw("obligation_mw", "The zone's share, by peak load, of what PJM has bought.", "UCAP MW"),
        price("price", "The zonal capacity price: the sum of the next four."),
        price("system_price", "The root's price, averaged over the auctions."),
        price("locational_adder", "The averaged adders of the areas that hold the zone."),
        price("product_adder", "What Base products' lower prices save."),
        price("make_whole_adder", "Make-whole, spread over the obligation where it arose."),
        price("ctr_credit_rate", "The zone's capacity transfer rights, per MW of obligation."),
        price("net_price", "The price less that rate."),
        usd("charge_usd", "The obligation at the price, for the year."),
        usd("ctr_credit_usd", "What its transfer rights return, for the year."),
    ),
    key=("auction", "zone"),
)

TRANSFER_RIGHTS = Table(
    "transfer_rights",
    "Who holds each area's capacity transfer rights, as they stand after each auction.",
    (
        AUCTION,
        LDA,
        text("kind", "upgrade, incremental or load."),
        text("holder", "The upgrade or holder; empty for load."),
        mw("mw", "The rights. Load's are negative where more clears inside than it needs.", "UCAP MW"),
        price("price", "The adder that they are worth."),
        usd("credit_usd", "Their worth for the year."),
        usd("make_whole_usd", "An upgrade's make-whole."),
    ),
)

TABLES = (INCREMENTAL_CTRS, RESOURCE_CREDITS, BUY_BID_CHARGES, ZONAL_PRICES, TRANSFER_RIGHTS)
