"""Units, offers, demand and bids in the energy markets."""

from typing import Any

from gridclear.declarations.columns import Column, Table, flag, fraction, hours, integer, mw, number, text, usd
from gridclear.declarations.network import bus


def energy_price(name: str, description: str, **rules: Any) -> Column:
    return number(name, description, "$/MWh", **{"low": -1e6, "high": 1e6, **rules})


def _mwh(name: str, description: str, **rules: Any) -> Column:
    return number(name, description, "MWh", low=0, high=1e9, **rules)


UNIT_ID = text("unit_id", "The unit.", required=True, references="units.unit_id")
PERIOD = integer("period", "The period, from 1 at energy.start; every period if empty.", low=1, high=9000)
PARTICIPANT = text("participant", "Whose it is.")

_MIN = mw("min_mw", "The economic minimum.", low=-1e7, at_most="max_mw")
_MAX = mw("max_mw", "The economic maximum.", low=-1e7)
_NO_LOAD = usd("no_load_usd", "The cost of each hour on, beside the offer curve's from 0 MW.", low=-1e9, high=1e9)
_TIMES = (
    hours("min_run_hours", "The minimum run time.", high=1e5),
    hours("min_down_hours", "The minimum down time.", high=1e5),
)
_SCHEDULE = "price, pls (parameter-limited), or a name that starts with cost."

UNITS = Table(
    "units",
    "Generators, storage, and each configuration of a combined cycle.",
    (
        text("unit_id", "The unit.", required=True),
        bus("bus", "Where it connects.", required=True),
        mw("max_mw", "The economic maximum.", low=-1e7, required=True),
        _MIN,
        text(
            "kind",
            "A renewable unit is always on, and free unless it offers.",
            default="thermal",
            choices=("thermal", "renewable", "storage"),
        ),
        text("owner", "The seller."),
        _NO_LOAD,
        mw("ramp_up_mw", "How far output and reserve may rise in an hour."),
        mw("ramp_down_mw", "How far output may fall in an hour."),
        mw("startup_mw", "The most output in the period in which it starts."),
        mw("shutdown_mw", "The most in the period before it stops."),
        *_TIMES,
        hours("startup_hours", "If it is off at first, how long before it can run.", high=1e5),
        hours("notice_hours", "How much of startup_hours has passed before the first period.", high=1e7),
        hours("initial_hours", "How long it has been on, or if negative off; by default long off.", low=-1e7, high=1e7),
        mw("initial_mw", "Its output before the first period.", low=-1e7),
        flag("must_run", "Whether it is self-scheduled to be on."),
        _mwh("max_energy_mwh", "The most energy in an Eastern calendar day."),
        number("max_starts", "The most starts in a day.", "starts", low=0),
        mw("reserve_mw", "The most reserve; by default all its headroom, or none if it is renewable."),
        flag("capacity_resource", "Whether it has a capacity commitment, and so must offer."),
        flag("cost_based", "Whether it always uses its cost offers."),
        flag("fails_pivotal_test", "The verdict, in place of the three pivotal supplier test."),
        text("plant", "The combined cycle or hybrid that it belongs to.", references="plants.plant"),
        flag("starts_from_off", "False for a configuration that only a transition reaches."),
        _mwh("storage_mwh", "The most that storage holds."),
        _mwh("min_storage_mwh", "The least.", at_most="storage_mwh"),
        _mwh("initial_mwh", "What it holds at first; the least if empty.", at_most="storage_mwh"),
        _mwh("final_mwh", "What it should hold at the end, at least; initial_mwh if empty.", at_most="storage_mwh"),
        mw("charge_mw", "The most that it charges; max_mw if empty."),
        energy_price("charge_price", "What charging is worth to it, beside the energy stored."),
        fraction("charge_efficiency", "The share of a charge that is stored; 1 if empty.", low=0.01),
        fraction("discharge_efficiency", "The share of what is drawn that is delivered; 1 if empty.", low=0.01),
    ),
    key=("unit_id",),
    needs=("buses",),
    is_input=True,
)

UNIT_PERIODS = Table(
    "unit_periods",
    "A unit's limits and status, where they differ by period.",
    (
        *(UNIT_ID, PERIOD, _MIN, _MAX),
        text(
            "status",
            "A self_committed unit is on, and unlike a must_run one may set the real-time price.",
            choices=("economic", "self_committed", "must_run", "outage"),
        ),
        mw("self_mw", "A self-scheduled output, which it runs at exactly."),
    ),
    key=("unit_id", "period"),
    needs=("units",),
    is_input=True,
)

ENERGY_OFFERS = Table(
    "energy_offers",
    "Offer curves, a row for each step. A period's own steps replace those with no period.",
    (
        UNIT_ID,
        mw("mw", "The output at which the step ends. The last runs on to the unit's maximum.", required=True, low=-1e7),
        energy_price("price", "The price where the step begins: for the first, at 0 MW.", required=True),
        text("schedule", _SCHEDULE, default="price"),
        PERIOD,
        number("slope", "How fast the price rises along the step.", "$/MWh per MW", low=0, high=1e6),
        flag(
            "is_rebid",
            "Whether it comes from the rebidding period. It counts if the market did not take the unit.",
            default=False,
        ),
    ),
    key=("unit_id", "schedule", "is_rebid", "period", "mw"),
    needs=("units",),
    is_input=True,
)

UNIT_SCHEDULES = Table(
    "unit_schedules",
    "A schedule's own parameters, where they differ from its unit's.",
    (UNIT_ID, text("schedule", _SCHEDULE, required=True), PERIOD, _NO_LOAD, _MIN, _MAX, *_TIMES),
    key=("unit_id", "schedule", "period"),
    needs=("energy_offers",),
    is_input=True,
)

START_COSTS = Table(
    "start_costs",
    "Start costs from hot to cold. A start takes the row with the most hours_off that it has reached.",
    (
        UNIT_ID,
        usd("cost_usd", "The cost.", required=True, low=0, high=1e10),
        hours("hours_off", "The time off from which it applies.", default=0.0, high=1e7),
        text("schedule", "The schedule; all that have no rows if empty."),
    ),
    key=("unit_id", "schedule", "hours_off"),
    needs=("units",),
    is_input=True,
)

PLANTS = Table(
    "plants",
    "Combined cycles, which run in one configuration at a time, and hybrids, whose units share a connection.",
    (
        text("plant", "The plant.", required=True),
        text("kind", "Its kind.", required=True, choices=("combined_cycle", "hybrid")),
        mw("max_mw", "The limit of its connection."),
        flag("charges_from_grid", "False if its storage may charge only from its own units."),
    ),
    key=("plant",),
    needs=("units",),
    is_input=True,
)

TRANSITIONS = Table(
    "transitions",
    "The changes of configuration that a combined cycle can make.",
    (
        text("from_unit_id", "The configuration left.", required=True, references="units.unit_id"),
        text("to_unit_id", "The one entered.", required=True, references="units.unit_id"),
        usd("cost_usd", "The cost, in place of a start's.", low=0, high=1e10),
    ),
    key=("from_unit_id", "to_unit_id"),
    needs=("plants",),
    is_input=True,
)

DEMAND = Table(
    "demand",
    "Fixed demand. A row with no period adds to every period.",
    (bus("bus", "Where it is.", required=True), mw("mw", "The demand.", required=True, low=-1e7), PERIOD, PARTICIPANT),
    key=("bus", "participant", "period"),
    needs=("units",),
    is_input=True,
)

ENERGY_BIDS = Table(
    "energy_bids",
    "Price-sensitive demand, virtual offers and bids, imports, exports and bilateral schedules. A bid may have "
    "several rows.",
    (
        text("bid_id", "The bid.", required=True),
        text(
            "kind",
            "increment and import have a source; demand, decrement and export a sink; the others both.",
            required=True,
            choices=("demand", "increment", "decrement", "import", "export", "bilateral", "up_to_congestion"),
            synonyms={
                "virtual_offer": "increment",
                "virtual_bid": "decrement",
                "inc": "increment",
                "dec": "decrement",
                "utc": "up_to_congestion",
            },
        ),
        mw("mw", "The most to clear.", required=True),
        energy_price("price", "Its price, or for a bilateral the most congestion that it pays. It is fixed if empty."),
        text("source_bus", "The bus, zone or hub where it injects."),
        text("sink_bus", "The bus, zone or hub where it withdraws."),
        PERIOD,
        PARTICIPANT,
        flag("pays_congestion", "False for a bilateral that is to be curtailed when real time is congested."),
    ),
    needs=("units",),
    is_input=True,
)

RESERVE_REQUIREMENTS = Table(
    "reserve_requirements",
    "Spinning reserve.",
    (
        mw("mw", "The requirement.", required=True),
        PERIOD,
        text("zone", "The zone; the whole system if empty.", references="buses.zone"),
    ),
    key=("zone", "period"),
    needs=("units",),
    is_input=True,
)

LOAD_FORECAST = Table(
    "load_forecast",
    "The system's forecast load. With it, the reserve adequacy pass follows the day-ahead market.",
    (mw("load_mw", "The forecast.", required=True), PERIOD),
    key=("period",),
    needs=("units",),
    is_input=True,
)

FTRS = Table(
    "ftrs",
    "Financial transmission rights, for every period.",
    (
        text("ftr_id", "The right.", required=True),
        text("source_bus", "Its source: a bus, zone or hub.", required=True),
        text("sink_bus", "Its sink: a bus, zone or hub.", required=True),
        mw("mw", "Its size.", required=True),
        PARTICIPANT,
        flag("is_option", "Whether it pays nothing in, where the sink is the cheaper."),
    ),
    key=("ftr_id",),
    needs=("units",),
    is_input=True,
)

TABLES = (
    *(UNITS, UNIT_PERIODS, ENERGY_OFFERS, UNIT_SCHEDULES, START_COSTS, PLANTS, TRANSITIONS),
    *(DEMAND, ENERGY_BIDS, RESERVE_REQUIREMENTS, LOAD_FORECAST, FTRS),
)
