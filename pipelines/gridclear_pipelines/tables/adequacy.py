"""Hourly load and weather, and the reliability of a fleet against them."""

from typing import Any

from gridclear.declarations.columns import Table, fraction, hours, mw, number, text, time
from gridclear_pipelines.tables.capacity_inputs import RESOURCE_ID

SEASON = text("season", "The season.", required=True, choices=("summer", "winter"))

_START = time("interval_start", "The hour's start.", required=True)
_YEAR = text("weather_year", "A name for each year of weather. Indices are averaged over them.")
_PERIOD = text("season", "summer (May to October), winter or annual.")
_INDICES = (
    number("lole_days", "Loss-of-load expectation.", "days a year"),
    number("lolh", "Loss-of-load hours.", "hours a year"),
    number("eue_mwh", "Expected unserved energy.", "MWh a year"),
)
_DEGREES: dict[str, Any] = {"unit": "°F", "low": -100, "high": 150}

HOURLY_LOAD = Table(
    "hourly_load",
    "Load in every hour, with no gaps within a weather year.",
    (_START, mw("load_mw", "The load.", required=True), _YEAR, number("temperature_f", "The temperature.", **_DEGREES)),
    key=("weather_year", "interval_start"),
    needs=("resources",),
    is_input=True,
)

HOURLY_PROFILES = Table(
    "hourly_profiles",
    "The output of wind and solar in every hour of hourly_load.",
    (
        text("profile", "The profile.", required=True),
        _START,
        fraction("output", "Output per MW of ICAP.", required=True),
        _YEAR,
    ),
    key=("profile", "weather_year", "interval_start"),
    needs=("hourly_load",),
    is_input=True,
)

WEATHER_OUTAGE_RATES = Table(
    "weather_outage_rates",
    "Outage rates by season or temperature, for a resource or a class. Other hours take the resource's own.",
    (
        fraction("eford", "The outage rate.", required=True),
        text("resource_id", "The resource.", references="resources.resource_id"),
        text("unit_class", "The class.", references="resources.unit_class"),
        text("season", "The season; both if empty.", choices=SEASON.choices),
        number(
            "from_temperature_f", "The rate holds from this temperature up.", at_most="to_temperature_f", **_DEGREES
        ),
        number("to_temperature_f", "It holds below this one.", **_DEGREES),
    ),
    needs=("hourly_load",),
    is_input=True,
)

ADEQUACY = Table(
    "adequacy",
    "The reliability of the fleet as it stands.",
    (_PERIOD, *_INDICES),
    key=("season",),
)

ADEQUACY_REQUIREMENTS = Table(
    "adequacy_requirements",
    "Each season's requirement, and the indices there. The year's MW are weighted by risk.",
    (
        _PERIOD,
        mw("fleet_mw", "The fleet at its marginal ELCC.", "UCAP MW"),
        mw("requirement_mw", "What gives one day of lost load in ten years, unless the case states it.", "UCAP MW"),
        *_INDICES,
        fraction("risk_weight", "The season's share of marginal EUE."),
    ),
)

MARGINAL_ELCC = Table(
    "marginal_elcc",
    "What one more MW like each resource is worth in each season, at one day of lost load in ten years.",
    (
        RESOURCE_ID,
        text("unit_class", "Its class."),
        SEASON,
        mw("icap_mw", "Installed capacity.", "ICAP MW"),
        fraction("elcc", "Its marginal effective load carrying capability."),
        mw("ucap_mw", "The two multiplied.", "UCAP MW"),
    ),
)

MARGINAL_EUE = Table(
    "marginal_eue",
    "Each season's marginal EUE curve, straight between its points.",
    (
        SEASON,
        mw("mw", "The season's capacity.", "UCAP MW"),
        hours("lolh", "The MWh of EUE that one more MW would save."),
    ),
)

TABLES = (
    HOURLY_LOAD,
    HOURLY_PROFILES,
    WEATHER_OUTAGE_RATES,
    ADEQUACY,
    ADEQUACY_REQUIREMENTS,
    MARGINAL_ELCC,
    MARGINAL_EUE,
)
