"""What the real-time market reads, beside the day-ahead tables."""

from gridclear.declarations.columns import Table, integer, mw, number, text, time
from gridclear.declarations.energy_offers import UNIT_ID

_INTERVAL = integer("interval", "The five-minute interval, from 1 at energy.start.", required=True, low=1, high=108_000)
METER = (
    text(
        "kind",
        "What is measured. A flow is at the branch's from end, and an injection is a bus's output less its load.",
        required=True,
        choices=("voltage_pu", "injection_mw", "injection_mvar", "flow_mw", "flow_mvar", "unit_mw", "closed"),
    ),
    text("target", "The bus, branch or unit.", required=True),
    number("value", "The reading; for closed, 1 or 0.", "as its kind says", required=True, low=-1e7, high=1e7),
)

REAL_TIME_LOAD = Table(
    "real_time_load",
    "The five-minute load forecast. Without it, day-ahead demand is interpolated.",
    (
        _INTERVAL,
        mw("load_mw", "The load.", required=True),
        text("zone", "The zone; the whole system if empty.", references="buses.zone"),
    ),
    key=("zone", "interval"),
    needs=("units",),
    is_input=True,
)

REAL_TIME_LIMITS = Table(
    "real_time_limits",
    "A unit's limits in an interval, where they differ from the hour's: for wind and solar, what is available.",
    (_INTERVAL, UNIT_ID, mw("max_mw", "The maximum.", required=True), mw("min_mw", "The minimum.", at_most="max_mw")),
    key=("unit_id", "interval"),
    needs=("units",),
    is_input=True,
)

REAL_TIME_EVENTS = Table(
    "real_time_events",
    "What happens during the day. docs/real-time.md gives each kind's target and value.",
    (
        text(
            "kind",
            "The event.",
            required=True,
            choices=(
                *(
                    "branch_outage",
                    "branch_close",
                    "phase_shift",
                    "unit_outage",
                    "constraint",
                    "contingency",
                    "interchange",
                ),
                *("area_control_error", "regulation", "approve_case", "ignores_dispatch", "bad_meter"),
            ),
        ),
        integer(
            "first_interval",
            "Its first interval, from 1 at energy.start.",
            required=True,
            low=1,
            at_most="last_interval",
        ),
        integer("last_interval", "Its last; the end of the run if empty.", low=1),
        text("target", "What it applies to."),
        number("value", "Its size.", "as its kind says", low=-1e7, high=1e7),
    ),
    needs=("units",),
    is_input=True,
)

MEASUREMENTS = Table(
    "measurements",
    "Meter readings and equipment status. Without them, meters are simulated.",
    (
        _INTERVAL,
        *METER,
        number(
            "sigma", "Its standard deviation; 1 MW or Mvar, or 0.004 per unit, if empty.", "as its kind says", low=1e-6
        ),
        time("measured_at", "When it was read. A time outside its interval fails that interval."),
    ),
    key=("interval", "kind", "target"),
    needs=("units",),
    is_input=True,
)

TABLES = (REAL_TIME_LOAD, REAL_TIME_LIMITS, REAL_TIME_EVENTS, MEASUREMENTS)
