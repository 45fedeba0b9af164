"""The delivery year itself: emergencies, readings, and the charges for a commitment that is not kept."""

from gridclear.declarations.columns import Table, area, day, fraction, mw, number, price, text, time, usd
from gridclear_pipelines.tables.capacity_inputs import RESOURCE_ID

_START = time("interval_start", "The start of the five-minute interval.", required=True)
_SIGNED = -10_000_000
_SHORTAGE = (
    number("shortage_mw_days", "The commitment less the UCAP held, added up over the days short.", "UCAP MW-days"),
    price("price", "Its clearing price, averaged over the auctions; its area's if it cleared in none."),
    price("rate", "The deficiency rate: that price, plus the greater of 20% and $20."),
)

EMERGENCY_INTERVALS = Table(
    "emergency_intervals",
    "The five-minute intervals in which performance is assessed.",
    (
        _START,
        area("lda", "The area of the emergency, nested areas included; the root if empty."),
        mw("net_imports_mw", "Imports less exports; 0 if empty. They count only for the root.", low=_SIGNED),
    ),
    key=("interval_start", "lda"),
    needs=("ldas", "resources", "offers", "interval_performance"),
    is_input=True,
)

INTERVAL_PERFORMANCE = Table(
    "interval_performance",
    "What each resource delivered in each interval of an emergency. A committed resource needs a row for each.",
    (
        _START,
        RESOURCE_ID,
        mw(
            "actual_mw",
            "Its output, or its reduction of load; empty for no reading. Less than 0 counts as 0.",
            required=True,
            nullable=True,
            low=_SIGNED,
        ),
        mw("exempt_mw", "MW that are excused, as on an approved outage; 0 if empty."),
        mw("scheduled_mw", "What PJM asked of it. More earns no bonus; no limit if empty.", low=_SIGNED),
    ),
    key=("interval_start", "resource_id"),
    needs=("emergency_intervals", "resources"),
    is_input=True,
)

SHORTAGE_SPELLS = Table(
    "shortage_spells",
    "Each unbroken run of days on which a resource is short, and which of its two charges it pays for them.",
    (
        RESOURCE_ID,
        day("first_day", "The spell's first day."),
        day("last_day", "Its last day."),
        *_SHORTAGE,
        usd("deficiency_usd", "The shortage at the rate."),
        usd("performance_usd", "The performance charges that arose on those days, within the stop-loss."),
        text("pays", "deficiency or performance: the greater. The other is waived."),
    ),
    key=("resource_id", "first_day"),
)

DEFICIENCY_CHARGES = Table(
    "deficiency_charges",
    "What each resource that is short pays for the year.",
    (
        RESOURCE_ID,
        *_SHORTAGE,
        usd("charge_usd", "What it pays: nothing for a spell whose performance charges are more."),
    ),
    key=("resource_id",),
)

BALANCING_RATIOS = Table(
    "balancing_ratios",
    "Each interval of an emergency: the share of its commitment that a generator owes, and the money collected.",
    (
        _START,
        area("lda", "The area of the emergency."),
        fraction("ratio", "The balancing ratio: the next three over committed_mw, and at most 1."),
        mw("generation_mw", "The output of all the generators in the area."),
        mw("net_imports_mw", "The net imports that count."),
        mw("demand_bonus_mw", "Demand resources' bonus MW."),
        mw("committed_mw", "The generators' commitments.", "UCAP MW"),
        usd("charge_usd", "The performance charges collected."),
        mw("bonus_mw", "The bonus MW that share them, net imports included."),
        usd("to_load_usd", "What goes to load, since nobody earned a bonus."),
    ),
    key=("interval_start", "lda"),
)

PERFORMANCE_ASSESSMENTS = Table(
    "performance_assessments",
    "Each resource in each interval in which it is assessed.",
    (
        _START,
        RESOURCE_ID,
        mw("expected_mw", "What it owed."),
        mw("shortfall_mw", "What it owed and did not deliver, less what is exempt."),
        mw("bonus_mw", "What it delivered beyond that, up to its schedule."),
        usd("charge_usd", "What it pays: nothing past its stop-loss, or where it pays for deficiency instead."),
        usd("bonus_usd", "Its share of what the interval collects."),
    ),
    key=("interval_start", "resource_id"),
)

PERFORMANCE_CHARGES = Table(
    "performance_charges",
    "What each resource that is assessed pays and earns over the year's emergencies.",
    (
        text("resource_id", "The resource, or (imports) for the bonus of net imports."),
        number("shortfall_mwh", "Its shortfalls, charged or not.", "MWh"),
        usd("charge_usd", "What it pays."),
        number("bonus_mwh", "What it delivered beyond what it owed.", "MWh"),
        usd("bonus_usd", "What it earns."),
        number("rate", "The charge for a MWh of shortfall.", "$/MWh"),
        usd("stop_loss_usd", "The most that it can be charged for the year."),
    ),
    key=("resource_id",),
)

LOAD_COMPLIANCE_CREDITS = Table(
    "load_compliance_credits",
    "What each zone's load receives of the sellers' charges.",
    (
        text("zone", "The zone; empty for all load, in a case without zones."),
        fraction("share", "Its share of the obligation."),
        usd("deficiency_usd", "Its share of the deficiency charges."),
        usd("performance_usd", "Its share of the performance charges that nobody earned as a bonus."),
    ),
)

TABLES = (
    *(EMERGENCY_INTERVALS, INTERVAL_PERFORMANCE, SHORTAGE_SPELLS, DEFICIENCY_CHARGES),
    *(BALANCING_RATIOS, PERFORMANCE_ASSESSMENTS, PERFORMANCE_CHARGES, LOAD_COMPLIANCE_CREDITS),
)
