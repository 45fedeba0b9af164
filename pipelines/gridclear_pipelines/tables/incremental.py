"""Incremental auctions, and the calendar."""

from gridclear.declarations.columns import Table, area, day, flag, integer, mw, price, text, time
from gridclear_pipelines.tables.capacity_inputs import AUCTION, AUCTIONS, SEGMENT
from gridclear_pipelines.tables.capacity_results import LDA, OWNER, PRODUCT

BID_ID = text("bid_id", "The bid.", required=True)

_CLEARED = (mw("cleared_mw", "The MW cleared.", "UCAP MW"), price("price", "The clearing price."))

BUY_BIDS = Table(
    "buy_bids",
    "Buy bids in the incremental auctions, a row for each segment.",
    (
        text("auction", "The auction.", required=True, choices=AUCTIONS[1:]),
        BID_ID,
        SEGMENT,
        area("lda", "The area in which the capacity is wanted.", required=True),
        mw("mw", "The most to buy.", "UCAP MW", required=True),
        price("price", "The most to pay.", required=True),
        OWNER,
        text(
            "product",
            "The product wanted.",
            default="capacity_performance",
            choices=("capacity_performance", "base_generation", "base_dr_ee"),
            synonyms={"cp": "capacity_performance", "annual": "capacity_performance", "base": "base_generation"},
        ),
        time("submitted_at", "When it was submitted."),
    ),
    key=("auction", "bid_id", "segment"),
    needs=("ldas",),
    is_input=True,
)

CALENDAR = Table(
    "calendar",
    "The day on which each auction's window opens.",
    (text("auction", "The auction.", required=True, choices=AUCTIONS), day("opens_on", "The day.", required=True)),
    key=("auction",),
    is_input=True,
)

HOLIDAYS = Table(
    "holidays",
    "The weekdays that are not business days.",
    (day("day", "The day.", required=True), text("name", "The holiday.")),
    key=("day",),
    needs=("calendar",),
    is_input=True,
)

AUCTION_WINDOWS = Table(
    "auction_windows",
    "The times that follow from the calendar.",
    (
        AUCTION,
        time("opens_at", "00:01 Eastern on the opening day."),
        time("closes_at", "17:00 on the fifth business day after."),
        time("results_at", "16:00 on the fifth business day after that."),
    ),
)

BUY_BID_AWARDS = Table(
    "buy_bid_awards",
    "What each segment of a buy bid cleared.",
    (
        *(AUCTION, BID_ID, SEGMENT, LDA, OWNER, PRODUCT),
        mw("mw", "The MW bid for.", "UCAP MW"),
        price("bid_price", "The price bid."),
        *_CLEARED,
    ),
    key=("auction", "bid_id", "segment"),
)

PJM_QUANTITIES = Table(
    "pjm_quantities",
    "What PJM set out to buy (positive) or sell (negative) in each area whose requirement was updated.",
    (
        AUCTION,
        LDA,
        mw("requirement_change_mw", "The change since the auction before.", "UCAP MW"),
        mw("carried_mw", "What PJM failed to trade last time.", "UCAP MW"),
        mw("quantity_mw", "The change, if it is over the threshold, and what is carried.", "UCAP MW"),
        mw("reached_mw", "Where the commitments so far, with imports, stand on the curve.", "UCAP MW"),
        flag("whole_curve", "Whether commitments fell so short that PJM bid all the rest of the curve."),
        mw("traded_mw", "What PJM bought, net, nested areas included.", "UCAP MW"),
        mw("unfilled_mw", "What is left of the quantity.", "UCAP MW"),
    ),
)

PJM_AWARDS = Table(
    "pjm_awards",
    "PJM's own bids and offers, a row for each straight piece of curve, and what they cleared.",
    (
        AUCTION,
        LDA,
        text("side", "buy or sell."),
        integer("segment", "The piece's number; 0 for a conditional purchase."),
        mw("mw", "The piece's width.", "UCAP MW"),
        price("first_price", "The price of its first MW."),
        price("last_price", "The price of its last MW."),
        *_CLEARED,
    ),
)

TABLES = (BUY_BIDS, CALENDAR, HOLIDAYS, AUCTION_WINDOWS, BUY_BID_AWARDS, PJM_QUANTITIES, PJM_AWARDS)
