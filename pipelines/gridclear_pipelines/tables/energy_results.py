"""What the day-ahead market publishes. The tables with a `market` hold real time's rows too."""

from gridclear.declarations.columns import Table, flag, fraction, integer, mw, number, text, time, usd
from gridclear.declarations.energy_offers import ENERGY_BIDS, FTRS, UNIT_ID, energy_price

MARKET = text("market", "day_ahead or real_time.")
PERIOD = integer("period", "The period of the run, from 1. In real time it is the five-minute interval.")
BUS = text("bus", "The bus.")

_SCHEDULE = text("schedule", "The offer schedule.")
_LIMIT = (
    text("monitored", "The branch or interface."),
    text("contingency_id", "The contingency; under `all`, the branch lost."),
)

ENERGY_PERIODS = Table(
    "energy_periods",
    "The day-ahead periods of the run.",
    (
        PERIOD,
        time("interval_start", "When it begins; empty in a case with no date."),
        mw("demand_mw", "Fixed demand."),
        mw("offered_mw", "The sum of the units' maxima, every configuration included."),
    ),
)

ENERGY_RUNS = Table(
    "energy_runs",
    "Each market's totals.",
    (
        MARKET,
        integer("periods", "The number of periods."),
        usd("cost_usd", "The cost as offered, less the worth of priced bids, without penalties."),
        usd("bound_usd", "The proven least for cost and penalties together, less this schedule's penalties."),
        fraction("gap", "How far cost and penalties may lie over the best possible."),
        usd("penalty_usd", "The penalties on shortage, overload and missing reserve."),
        number("unserved_mwh", "Load that is not served.", "MWh"),
        number("overload_mwh", "Flow over limits.", "MWh"),
        number("solve_s", "The time taken.", "seconds"),
    ),
    key=("market",),
)

_WHEN = (MARKET, PERIOD, time("interval_start", "When the period begins; empty in a case with no date."))
_PRICES = (
    energy_price("lmp", "The price."),
    energy_price("energy", "The price at the island's reference bus."),
    energy_price("congestion", "The part that transmission limits add."),
    energy_price("loss", "The part that marginal losses add; 0 without energy.losses."),
)

LMPS = Table(
    "lmps",
    "Locational marginal prices: energy + congestion + loss.",
    (
        *_WHEN,
        BUS,
        *_PRICES,
        flag("carried", "Whether a real-time interval failed, and these are the last good prices."),
    ),
    key=("market", "period", "bus"),
)

AGGREGATE_LMPS = Table(
    "aggregate_lmps",
    "The price of each zone and hub: the weighted mean of its buses' prices.",
    (*_WHEN, text("aggregate", "The zone or hub."), text("kind", "zone or hub."), *_PRICES),
    key=("market", "period", "aggregate"),
)

DISPATCH = Table(
    "dispatch",
    "Each unit's output: as scheduled day-ahead, and as estimated in real time.",
    (
        *(MARKET, PERIOD, UNIT_ID, BUS, _SCHEDULE),
        flag("committed", "Whether it is on. Day-ahead, storage is on while it may discharge."),
        mw("mw", "Its output; negative while charging."),
        mw("reserve_mw", "The reserve that it holds."),
        number("storage_mwh", "What storage holds at the period's end.", "MWh"),
        usd("cost_usd", "The period's cost as offered, with any start."),
    ),
)

BRANCH_FLOWS = Table(
    "branch_flows",
    "Each branch's flow: DC day-ahead, and estimated AC at the from end in real time.",
    (
        MARKET,
        PERIOD,
        text("branch_id", "The branch."),
        mw("flow_mw", "The flow from from_bus to to_bus."),
        mw("loss_mw", "What is lost on the way; 0 day-ahead without energy.losses."),
    ),
)

CONSTRAINT_COLUMNS = (
    PERIOD,
    text("kind", "thermal, interface or contingency."),
    *_LIMIT,
    integer("direction", "1 where the flow is the branch's own way, else −1."),
    mw("flow_mw", "The flow, after any contingency."),
    mw("limit_mw", "The limit."),
    mw("overload_mw", "The flow over the limit."),
    energy_price("shadow_price", "What one more MW of the limit would save."),
)
BINDING_CONSTRAINTS = Table(
    "binding_constraints", "The limits that have a shadow price.", (MARKET, *CONSTRAINT_COLUMNS)
)

SHORTAGES = Table(
    "shortages",
    "Load that is not served. It is shed where that is cheapest, and pro rata among buses that are alike.",
    (MARKET, PERIOD, BUS, mw("unserved_mw", "The load not served; negative where output had nowhere to go.")),
)

RESERVE_PRICES = Table(
    "reserve_prices",
    "Each day-ahead reserve requirement.",
    (
        PERIOD,
        text("zone", "The zone; empty for the system."),
        mw("requirement_mw", "The requirement."),
        mw("short_mw", "What is missing."),
        energy_price("price", "Its shadow price."),
    ),
)

ENERGY_BID_AWARDS = Table(
    "energy_bid_awards",
    "What each row of energy_bids cleared day-ahead.",
    (
        PERIOD,
        *(column for column in ENERGY_BIDS.columns if column.name != "period"),
        mw("cleared_mw", "The MW cleared."),
        energy_price("lmp_difference", "The sink's price less the source's, a missing end counting as 0."),
        usd("charge_usd", "What it pays; for a bilateral, its congestion charge."),
    ),
)

SKIPPED_CONTINGENCIES = Table("skipped_contingencies", "The outages that would split the network.", _LIMIT[1:])

MISSED_LIMITS = Table(
    "missed_limits",
    "The storage targets that were missed, and the periods in which a unit was bound to run but could not.",
    (
        *(PERIOD, UNIT_ID),
        text("limit_name", "final_mwh; or must_run, where its energy, starts or plant did not allow it."),
        number("short_mwh", "How far storage ends under final_mwh.", "MWh"),
    ),
)

SCHEDULE_SELECTION = Table(
    "schedule_selection",
    "Every offer schedule: its cost by the formula, and why it was eligible or not.",
    (
        UNIT_ID,
        _SCHEDULE,
        text("schedule_type", "price, pls or cost."),
        text("judged_on", "The unit whose schedules decide: for a plant, its highest configuration or its storage."),
        usd("run_usd", "The highest hourly costs at the minimum, for the minimum run time."),
        usd("start_usd", "The start cost."),
        usd("total_usd", "The two together."),
        flag("eligible", "Whether it could be chosen."),
        text("reason", "Why."),
        flag("selected", "Whether the market used it."),
    ),
)

ENERGY_PIVOTAL_TESTS = Table(
    "energy_pivotal_tests",
    "The three pivotal supplier test, for each limit at stake and each owner that can relieve it.",
    (
        *(PERIOD, *_LIMIT, text("owner", "The owner.")),
        mw("needed_mw", "The overload with the limit lifted."),
        mw("relief_mw", "The relief on offer at up to 150% of the price that meets it."),
        mw("owner_mw", "The owner's part."),
        mw("two_largest_others_mw", "That of the two largest other owners."),
        number("score", "The relief without those three, over the need.", "ratio"),
        flag("passed", "Whether the score is over 1."),
        integer(
            "direction", "1 where the overload is the branch's own way, else −1. Both can be tested in one period."
        ),
    ),
)

UPLIFT = Table(
    "uplift",
    "Each committed unit's or plant's day-ahead cost against its revenue.",
    (
        text("resource", "The unit, or its plant."),
        text("owner", "The seller."),
        flag("self_scheduled", "Whether it had to run in any period. It then gets no uplift."),
        usd("cost_usd", "Its cost as offered."),
        usd("revenue_usd", "Its revenue for energy and reserve."),
        usd("uplift_usd", "What makes it whole."),
    ),
)

FTR_PAYOUTS = Table(
    "ftr_payouts",
    "What each financial transmission right is paid.",
    (
        *FTRS.columns,
        usd("target_usd", "Its MW at the day-ahead price differences, less their loss parts."),
        usd("payout_usd", "What the rent covers of that."),
    ),
)

CONGESTION_RENT = Table(
    "congestion_rent",
    "Day-ahead congestion rent, against the rights that it pays, and the surplus from losses.",
    (
        usd("rent_usd", "What buyers pay over what sellers get, less the loss surplus."),
        usd("ftr_target_usd", "What the rights are worth."),
        usd("ftr_payout_usd", "What they are paid."),
        fraction("payout_ratio", "The share of their worth that positive rights get."),
        usd("surplus_usd", "The rent that is left."),
        number("loss_mwh", "The energy that the branches lose.", "MWh"),
        usd("loss_surplus_usd", "What marginal losses collect, over the cost of that energy."),
    ),
)

RESERVE_ADEQUACY = Table(
    "reserve_adequacy",
    "The units that the reserve adequacy pass adds to the day-ahead commitment.",
    (PERIOD, UNIT_ID, _SCHEDULE, mw("min_mw", "Its minimum."), mw("max_mw", "Its maximum.")),
)

TABLES = (
    *(
        ENERGY_PERIODS,
        ENERGY_RUNS,
        LMPS,
        AGGREGATE_LMPS,
        DISPATCH,
        BRANCH_FLOWS,
        BINDING_CONSTRAINTS,
        SHORTAGES,
        RESERVE_PRICES,
        ENERGY_BID_AWARDS,
    ),
    *(
        SKIPPED_CONTINGENCIES,
        MISSED_LIMITS,
        SCHEDULE_SELECTION,
        ENERGY_PIVOTAL_TESTS,
        UPLIFT,
        FTR_PAYOUTS,
        CONGESTION_RENT,
        RESERVE_ADEQUACY,
    ),
)
