"""The settings of case.toml."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from gridclear.capacity.delivery_year import DeliveryYear
from gridclear_pipelines.cases.energy_settings import EnergySection
from gridclear_pipelines.cases.section import Section


class CapacitySettings(Section):
    price_cap: float | None = Field(default=None, ge=0, description="The collar's top, in $/MW-day of UCAP.")
    price_floor: float | None = Field(default=None, ge=0, description="The collar's bottom, in $/MW-day of UCAP.")
    installed_reserve_margin: float | None = Field(
        default=None, ge=0, le=1, description="The IRM, as a fraction. The VRR formula needs it through 2024/25."
    )
    forecast_pool_requirement: float | None = Field(
        default=None, gt=0, le=2, description="The FPR, which converts price-responsive demand and efficiency to UCAP."
    )
    balancing_ratio: float | None = Field(
        default=None, gt=0, le=1, description="The share of Net CONE that is the default Capacity Performance cap."
    )
    through: Literal["BRA", "IA1", "IA2", "IA3", "CIA"] | None = Field(
        default=None, description="The last auction to clear; by default all that the case holds."
    )
    earlier_run: str | None = Field(
        default=None, min_length=1, description="A published run to continue, whose auctions are not cleared again."
    )
    time_limit_s: float = Field(
        default=600, gt=0, description="How long the choice of blocks may take before the run fails."
    )

    @field_validator("price_floor")
    @classmethod
    def _under_cap(cls, floor: float | None, info: ValidationInfo) -> float | None:
        cap = info.data.get("price_cap")
        if floor is not None and cap is not None and floor > cap:
            raise ValueError(f"is above price_cap, {cap:g}")
        return floor


class SeasonalSettings(Section):
    summer_days: float | None = Field(default=None, gt=0, le=366, description="By default the delivery year's, 184.")
    winter_days: float | None = Field(
        default=None, gt=0, le=366, description="By default the delivery year's, 181 or 182."
    )
    fit_to_annual_vrr: bool = Field(
        default=False, description="Whether to scale the curves to fit the annual VRR curve."
    )
    summer_risk_weight: float | None = Field(
        default=None, ge=0, le=1, description="Summer's share of marginal EUE; by default the adequacy model's."
    )
    summer_requirement_mw: float | None = Field(
        default=None, gt=0, description="In UCAP; by default the adequacy model's."
    )
    winter_requirement_mw: float | None = Field(default=None, gt=0, description="The same for winter.")
    net_cone_icap: float | None = Field(
        default=None, gt=0, description="Net CONE in $/MW-day of ICAP, in place of the root's net_cone."
    )
    reference_class: str | None = Field(
        default=None, description="The unit_class whose ELCC converts net_cone_icap to UCAP."
    )


class SweepSettings(Section):
    draws: int = Field(default=100, ge=1, le=100_000, description="How often the rows with low and high are drawn.")
    seed: int = Field(default=0, ge=0, description="The seed of those draws.")
    question: str | None = Field(
        default=None, description="A what-if's flags, in place of scenarios. `gridclear whatif` sets it."
    )


class Settings(Section):
    name: str | None = Field(default=None, min_length=1, description="The case's name; by default its folder's.")
    description: str | None = Field(default=None, description="A line that every run of the case prints.")
    delivery_year: Annotated[str, AfterValidator(lambda text: str(DeliveryYear.parse(text)))] | None = Field(
        default=None, description="Such as 2026/2027. Capacity auctions need it."
    )
    code_page: str | None = Field(
        default=None,
        pattern=r"^cp(125[0-8]|437|850|874|932|936|949|950)$",
        description="Of text tables that are not Unicode, such as cp1251; by default cp1252, with a warning.",
    )
    capacity: CapacitySettings = CapacitySettings()
    seasonal: SeasonalSettings = SeasonalSettings()
    energy: EnergySection = EnergySection()
    sweep: SweepSettings = SweepSettings()
