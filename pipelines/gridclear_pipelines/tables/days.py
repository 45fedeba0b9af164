"""What an energy day takes from the day before."""

from gridclear.declarations.columns import Table, mw, number, text, time
from gridclear.declarations.energy_offers import UNIT_ID

INITIAL_STATES = Table(
    "initial_states",
    "How the run before left each unit. These take the place of the same columns in units.",
    (
        text("market", "The market that starts from them. Real time has rows only where it knew more than day-ahead."),
        UNIT_ID,
        text("from_run_id", "The run before."),
        text("from_market", "real_time if that ran to the end of the run before, else day_ahead."),
        time("interval_start", "When the run before ended; empty if it had no date."),
        number("initial_hours", "How long it has been on, or if negative off. A million means long.", "hours"),
        mw("initial_mw", "Its last output."),
        number("initial_mwh", "What storage holds.", "MWh"),
        number(
            "notice_hours",
            "How much of its startup_hours has passed: the runs before, or all for a unit that was on.",
            "hours",
        ),
    ),
    key=("market", "unit_id"),
)

TABLES = (INITIAL_STATES,)
