"""The [energy] section of case.toml."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from gridclear_pipelines.cases.section import Section
from gridclear_pipelines.cases.times import parse_day, parse_time


def _moment(value: object) -> object:
    return parse_time(str(value)) if isinstance(value, str | date) else value


def _day(value: object) -> object:
    return parse_day(str(value)) if isinstance(value, str | datetime) else value


class EnergySection(Section):
    contingencies: Literal["none", "all", "listed"] = Field(
        default="none", description="none, all (each branch in turn), or listed (the table)."
    )
    rating_scale: float = Field(default=1.0, gt=0, le=1000, description="Scales normal and emergency ratings.")
    start: Annotated[datetime | None, BeforeValidator(_moment)] = Field(
        default=None, description="When period 1 of the tables begins; Eastern unless it has an offset."
    )
    day: Annotated[date | None, BeforeValidator(_day)] = Field(
        default=None, description="The Eastern day to run; by default every period that the tables hold."
    )
    period_minutes: int = Field(default=60, ge=1, le=60, description="The length of a day-ahead period.")
    schedule_selection: Literal["package_a", "package_b", "status_quo"] = Field(
        default="package_a",
        description="package_a, package_b, or status_quo, which leaves the choice to the commitment.",
    )
    emergency: bool = Field(default=False, description="Whether capacity resources' parameter-limited schedules apply.")
    mip_gap: float = Field(default=0.001, ge=0, le=1, description="The relative gap at which the commitment stops.")
    time_limit_s: float = Field(default=600, gt=0, description="When each commitment stops, with its best schedule.")
    load_penalty: float = Field(default=10_000, gt=0, le=1e7, description="The price of unserved load, in $/MWh.")
    line_penalty: float = Field(default=2_000, gt=0, le=1e7, description="The price of flow over a limit.")
    reserve_penalty: float = Field(default=850, ge=0, le=1e7, description="The price of missing reserve.")
    losses: bool = Field(default=False, description="Whether branches lose power, and prices have a loss part.")
    look_ahead_hours: int = Field(
        default=0, ge=0, le=168, description="The hours after energy.day that are cleared with it, but not kept."
    )
    real_time: bool = Field(default=False, description="Whether the real-time market follows.")
    look_ahead_minutes: int = Field(
        default=5, ge=5, le=120, multiple_of=5, description="How far the real-time dispatch looks."
    )
    seed: int = Field(default=0, ge=0, description="The seed of simulated meters.")
    first_interval: int = Field(default=1, ge=1, description="The first five-minute interval of the run to price.")
    last_interval: int | None = Field(default=None, ge=1, description="The last; by default the run's.")
    after: str | None = Field(
        default=None,
        min_length=1,
        description="A published run that ends as this one begins. Units start as it left them.",
    )
    earlier_run: str | None = Field(
        default=None,
        min_length=1,
        description="A published run whose day-ahead market and earlier intervals are taken over.",
    )
