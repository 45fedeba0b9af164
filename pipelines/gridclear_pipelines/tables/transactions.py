"""Bilateral transactions in capacity, and the positions that they leave."""

from gridclear.declarations.columns import Table, day, fraction, mw, text, time
from gridclear_pipelines.tables.capacity_inputs import RESOURCE_ID
from gridclear_pipelines.tables.capacity_results import OWNER

TRANSACTIONS = Table(
    "transactions",
    "Transactions, each with one source and one destination.",
    (
        text("transaction_id", "The transaction.", required=True),
        text(
            "kind",
            "Its kind.",
            required=True,
            choices=("replacement", "locational_ucap", "unit_specific", "cleared_buy_bid"),
        ),
        time("submitted_at", "When it was submitted.", required=True),
        mw("mw", "ICAP for unit_specific, else UCAP.", required=True),
        text("from_resource_id", "The resource whose capacity it uses.", references="resources.resource_id"),
        text("from_bid_id", "The cleared buy bid that it uses.", references="buy_bids.bid_id"),
        text("from_transaction_id", "The earlier purchase that it uses.", references="transactions.transaction_id"),
        text(
            "to_resource_id",
            "The resource that is relieved, or that gains the ICAP.",
            references="resources.resource_id",
        ),
        text("to_owner", "The buyer of locational UCAP or of a cleared buy bid."),
        day("first_day", "Its first day; the year's if empty.", at_most="last_day"),
        day("last_day", "Its last day; the year's if empty."),
        text(
            "capacity", "What unit_specific sells; available if empty.", choices=("available", "cleared", "unoffered")
        ),
    ),
    key=("transaction_id",),
    needs=("resources", "ldas"),
    is_input=True,
)

TRANSACTION_RESULTS = Table(
    "transaction_results",
    "Each transaction, approved or denied.",
    (*TRANSACTIONS.columns, text("status", "approved or denied."), text("reason", "Why it was denied.")),
)

POSITION_PERIODS = Table(
    "position_periods",
    "Each resource's position after the run's auctions and transactions, over each run of equal days.",
    (
        RESOURCE_ID,
        OWNER,
        day("first_day", "The period's first day."),
        day("last_day", "Its last day."),
        mw("owned_mw", "The capacity owned.", "ICAP MW"),
        mw("frr_mw", "That committed to a fixed resource requirement plan.", "ICAP MW"),
        mw("unoffered_mw", "That left unoffered.", "ICAP MW"),
        mw("committed_mw", "The commitment, make-whole included.", "UCAP MW"),
        mw("position_mw", "The UCAP of the rest, at the final factor, less the commitment.", "UCAP MW"),
        mw("shortfall_mw", "The commitment that is not covered. No other resource's surplus offsets it.", "UCAP MW"),
        fraction("ucap_factor", "The final UCAP per MW of ICAP: the third incremental auction's, held or not."),
    ),
)

TABLES = (TRANSACTIONS, TRANSACTION_RESULTS, POSITION_PERIODS)
