"""Outage records, and the rates that follow from them."""

from gridclear.declarations.columns import Column, Table, day, flag, fraction, hours, integer, mw, text, time
from gridclear_pipelines.tables.capacity_inputs import RESOURCE_ID

_EVENT_TYPES = (
    *("U1", "U2", "U3", "SF", "PO", "PE", "MO", "ME", "IR", "MB", "RU"),
    *("D1", "D2", "D3", "PD", "D4", "DP", "DM", "RS", "NC"),
)
_EVENT = (
    RESOURCE_ID,
    text("event_id", "The event. GADS numbers them afresh each year, so it may recur.", required=True),
    text("event_type", "The GADS event type.", required=True, choices=_EVENT_TYPES),
)
_START = time("start", "When it began.", required=True, at_most="end")
_MONTH = Column("month", "month", "The month, such as 2019-10.", required=True)
_STARTS = (
    integer("attempted_starts", "Starts attempted.", required=True, low=0),
    integer("actual_starts", "Starts that succeeded.", required=True, low=0),
)
_FOH, _EFDH = hours("foh", "Forced outage hours."), hours("efdh", "Equivalent forced derated hours.")

GADS_EVENTS = Table(
    "gads_events",
    "Outages, deratings and other events, in the terms of NERC's GADS.",
    (
        *_EVENT,
        _START,
        time("end", "When it ended; empty while it is open.", required=True, nullable=True),
        mw("net_available_mw", "The capacity left during a derating."),
        flag("dominant", "D for a dominant derating.", synonyms={"D": "true"}),
        text("cause_code", "The cause. It is kept, and changes no rate."),
    ),
    key=("resource_id", "event_id", "start"),
    needs=("resources",),
    is_input=True,
)

GADS_PERFORMANCE = Table(
    "gads_performance",
    "Each unit's capacity, hours and starts, by month.",
    (
        RESOURCE_ID,
        _MONTH,
        mw("net_maximum_mw", "Net maximum capacity.", required=True),
        mw("net_dependable_mw", "Net dependable capacity.", required=True),
        hours("service_hours", "Hours synchronised to the grid.", required=True),
        hours("reserve_shutdown_hours", "Hours available but not needed.", required=True),
        *_STARTS,
        hours("pumping_hours", "Hours pumping."),
        hours("condensing_hours", "Hours as a synchronous condenser."),
    ),
    key=("resource_id", "month"),
    needs=("resources",),
    is_input=True,
)

CLASS_AVERAGES = Table(
    "class_averages",
    "The EFORd of each class of unit. It fills in for a unit with under 12 months of records.",
    (text("unit_class", "The class.", required=True), fraction("eford", "Its average EFORd.", required=True)),
    key=("unit_class",),
    needs=("resources",),
    is_input=True,
)

OUTAGE_HOURS = Table(
    "outage_hours",
    "Each event's hours, never clipped to a window.",
    (
        *_EVENT,
        _START,
        hours("hours", "Equivalent hours for a derating, else clock hours."),
        mw("size_mw", "The MW that a derating takes."),
        flag("is_open", "Whether it has no end. It then counts to the end of its unit's records."),
    ),
)

OUTAGE_MONTHS = Table(
    "outage_months",
    "Each month of performance, beside the hours of its events.",
    (
        RESOURCE_ID,
        _MONTH,
        hours("calendar_hours", "The month's hours in Eastern prevailing time."),
        hours("available_hours", "Service, reserve shutdown, pumping and condensing hours, as reported."),
        _FOH,
        hours("scheduled_outage_hours", "Planned and maintenance outage hours."),
        hours("inactive_hours", "Hours in inactive reserve, mothballed or retired."),
        hours("shutdown_event_hours", "The hours of reserve shutdown events."),
        _EFDH,
        hours("scheduled_derated_hours", "Equivalent planned and maintenance derated hours."),
    ),
)

OUTAGE_RATES = Table(
    "outage_rates",
    "Each unit's rates over the 12 and 60 months to each 30 September, with the parts of its EFORd.",
    (
        RESOURCE_ID,
        day("window_end", "The window's last day."),
        integer("window_months", "12 or 60."),
        fraction("eford", "The EFORd: own_eford, blended with class_eford for a young unit; 0 for a variable one."),
        fraction("own_eford", "(f × foh + fp × efdh) / (sh + f × foh)."),
        fraction("class_eford", "The rate that filled in for the months short of 12."),
        fraction("f", "The share of forced outage hours in which the unit was in demand."),
        fraction("fp", "The same for derated hours: sh / ah."),
        _FOH,
        _EFDH,
        hours("sh", "Service hours."),
        hours("rsh", "Reserve shutdown hours."),
        hours("ah", "Available hours."),
        integer("forced_outages", "Forced outages in the window. Records cut at a month's end are one."),
        *_STARTS,
        integer("months", "The months of the window that have records."),
        fraction("efor", "The equivalent forced outage rate."),
        fraction("eaf", "The equivalent availability factor."),
    ),
    key=("resource_id", "window_end", "window_months"),
)

TABLES = (GADS_EVENTS, GADS_PERFORMANCE, CLASS_AVERAGES, OUTAGE_HOURS, OUTAGE_MONTHS, OUTAGE_RATES)
