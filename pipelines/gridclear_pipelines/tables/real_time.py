"""The real-time market: each module's results, and the settlement of both markets."""

from gridclear.declarations.columns import Table, flag, integer, mw, number, text, time, usd
from gridclear.declarations.energy_offers import ENERGY_BIDS, PARTICIPANT, UNIT_ID, energy_price
from gridclear.declarations.real_time import METER
from gridclear_pipelines.tables.energy_results import (
    BUS,
    CONSTRAINT_COLUMNS,
    ENERGY_PIVOTAL_TESTS,
    PERIOD,
    SCHEDULE_SELECTION,
)

_CASE = (text("load_case", "low, expected or high."), flag("approved", "Whether this case was sent to the units."))
_ZONE = text("zone", "The zone.")

INTERVALS = Table(
    "real_time_intervals",
    "How each interval went.",
    (
        PERIOD,
        time("interval_start", "When it begins."),
        flag("priced", "False where it failed, and carries the last good prices."),
        text("meters", "simulated or given."),
        integer("meter_count", "The readings that the estimator had."),
        number("residual", "The estimator's weighted sum of squares.", "ratio"),
        mw("load_mw", "The estimated load."),
        mw("losses_mw", "The estimated losses."),
        flag("hourly_load", "Whether a quiet day's interval took the hour's own load, in place of the interpolated."),
        flag("on_the_hour", "Whether a quiet day's units could go straight to their day-ahead output."),
    ),
)

ALARMS = Table(
    "real_time_alarms",
    "What the input and output checks found.",
    (
        PERIOD,
        text("module", "dispatch, input_check, estimator or output_check."),
        text("severity", "error, which fails the interval, or warning."),
        text("message", "What is wrong."),
    ),
)

STATE_ESTIMATES = Table(
    "state_estimates",
    "Each bus as the state estimator finds it.",
    (
        PERIOD,
        BUS,
        number("voltage_pu", "The voltage.", "per unit"),
        number("angle_deg", "The angle from its island's reference.", "degrees"),
        mw("generation_mw", "Its units' output."),
        mw("load_mw", "Its load, net of imports there."),
        flag(
            "observable", "False where the meters do not determine it, and it rests on the forecast and the dispatch."
        ),
    ),
)

BAD_MEASUREMENTS = Table(
    "bad_measurements",
    "The readings that the estimator dropped.",
    (
        PERIOD,
        *METER,
        number("estimate", "What it should have read.", "as its kind says"),
        number("normalised_residual", "Its error.", "standard deviations"),
    ),
)

ZONE_ESTIMATES = Table(
    "zone_estimates",
    "Each zone's estimated totals. A tie line's losses are shared equally.",
    (
        PERIOD,
        _ZONE,
        mw("generation_mw", "Output."),
        mw("load_mw", "Load."),
        mw("losses_mw", "Losses."),
        mw("tie_flow_mw", "The net export over its tie lines."),
    ),
)

DISPATCH_SIGNALS = Table(
    "dispatch_signals",
    "Each running unit's instruction in each of the dispatch's three cases.",
    (
        *(PERIOD, *_CASE, UNIT_ID),
        mw("desired_mw", "The output wanted by the end of the interval."),
        energy_price("dispatch_rate", "The ex-ante price at its bus."),
        flag("is_exception", "Whether it is moved for a constraint, away from where its zone's rate would put it."),
    ),
)

ZONE_RATES = Table(
    "zone_dispatch_rates",
    "The load-weighted ex-ante price of each zone.",
    (PERIOD, *_CASE, _ZONE, energy_price("dispatch_rate", "The rate.")),
)

DISPATCH_CONSTRAINTS = Table(
    "dispatch_constraints", "The limits that bind in each case of the dispatch.", (*_CASE, *CONSTRAINT_COLUMNS)
)

ELIGIBILITY = Table(
    "price_eligibility",
    "Whether each running unit and dispatchable transaction may set the price, and why.",
    (
        PERIOD,
        text("resource", "The unit or the bid."),
        mw("actual_mw", "Its estimated output."),
        mw("desired_mw", "What the dispatch asked for."),
        energy_price("offer_price", "Its offer at the lesser of the two."),
        flag("eligible", "Whether it may."),
        text("reason", "Why."),
    ),
)

TRANSACTIONS = Table(
    "real_time_transactions",
    "What flowed under each physical row of energy_bids.",
    (
        PERIOD,
        *(column for column in ENERGY_BIDS.columns if column.name in ("bid_id", "kind", "source_bus", "sink_bus")),
        mw("mw", "The MW that flowed."),
        mw("curtailed_mw", "The MW cut from a bilateral schedule that would not pay congestion."),
    ),
)

RESERVES = Table(
    "real_time_reserves",
    "Each reserve requirement in the approved dispatch.",
    (
        PERIOD,
        text("zone", "The zone; empty for the system."),
        mw("requirement_mw", "The day-ahead requirement."),
        mw("short_mw", "What is missing."),
        energy_price("price", "Its shadow price."),
    ),
)

SCHEDULES = Table(
    "real_time_schedules",
    "Schedule selection for each unit that has several schedules, when real time starts it.",
    (PERIOD, *SCHEDULE_SELECTION.columns),
)

PIVOTAL_TESTS = Table(
    "real_time_pivotal_tests",
    "The three pivotal supplier test of each limit that such a unit can relieve.",
    (text("unit_id", "The unit that is started."), *ENERGY_PIVOTAL_TESTS.columns),
)

ENERGY_SETTLEMENTS = Table(
    "energy_settlements",
    "Each position in each period, settled in both markets. Sales are positive, and purchases negative.",
    (
        text("position_id", "The unit, the bid, the right, or load: and its bus."),
        text("kind", "unit, load, ftr, or the bid's kind."),
        PARTICIPANT,
        integer("period", "The day-ahead period."),
        number("day_ahead_mwh", "The day-ahead quantity.", "MWh"),
        energy_price("day_ahead_lmp", "Its price; for a path, the sink's less the source's."),
        number("real_time_mwh", "The integrated real-time quantity; empty without a real-time market.", "MWh"),
        energy_price("real_time_lmp", "The integrated real-time price."),
        usd("day_ahead_usd", "The day-ahead amount."),
        usd("balancing_usd", "The deviation at the real-time price."),
        usd("total_usd", "The two together."),
    ),
)

ENERGY_CREDITS = Table(
    "energy_credits",
    "Reserve and uplift: each seller's credit, and each load's share of the charge as a negative amount.",
    (
        text("position_id", "The unit or plant, the demand bid, or load: and its bus."),
        text("kind", "reserve or uplift."),
        PARTICIPANT,
        integer("period", "The day-ahead period; empty for uplift, which is for the whole run."),
        usd("day_ahead_usd", "The day-ahead amount."),
        usd("balancing_usd", "The real-time amount."),
        usd("total_usd", "The two together."),
    ),
)

ENERGY_BALANCE = Table(
    "energy_balance",
    "Where the money that positions pay, net, goes in each period.",
    (
        integer("period", "The day-ahead period."),
        usd("net_paid_usd", "What all positions pay less what they get, rights included."),
        usd("day_ahead_congestion_usd", "Day-ahead rent, from the flows."),
        usd("balancing_congestion_usd", "The same on real-time deviations."),
        usd("losses_usd", "With energy.losses, their surplus. Without, their cost as a negative amount."),
        usd("ftr_usd", "What the rights are paid."),
    ),
)

TABLES = (
    *(
        INTERVALS,
        ALARMS,
        STATE_ESTIMATES,
        BAD_MEASUREMENTS,
    ),
    *(
        ZONE_ESTIMATES,
        DISPATCH_SIGNALS,
        ZONE_RATES,
        DISPATCH_CONSTRAINTS,
        ELIGIBILITY,
        TRANSACTIONS,
        RESERVES,
        SCHEDULES,
        PIVOTAL_TESTS,
        ENERGY_SETTLEMENTS,
        ENERGY_CREDITS,
        ENERGY_BALANCE,
    ),
)
