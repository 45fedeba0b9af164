"""What a run sets out to do. Each is a Dagster job."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from gridclear_pipelines.steps.engine.step import Step


@dataclass(frozen=True)
class Scope:
    job: str
    description: str
    kind: Literal["run", "check", "sweep", "whatif"] = "run"
    groups: tuple[str, ...] = ()  # of steps; by default all but the scenarios
    settings: dict[str, str] = field(default_factory=dict)  # that it overrides

    def holds(self, step: "Step") -> bool:
        if self.kind == "check":
            return step.validates or step.group == "planning"
        return step.group in self.groups if self.groups else step.group != "scenarios"


_BEFORE = ("outages", "planning")
_BRA_ALONE = {"capacity.through": "BRA"}

WHOLE_CASE = Scope("run_case", "Run every stage that the case has tables for.")
CHECK = Scope("check_case", "Validate a case, and record its checks. Nothing is cleared.", "check")
BRA = Scope(
    "base_residual_auction",
    "Clear and settle the BRA alone.",
    groups=(*_BEFORE, "bra", "settlement"),
    settings=_BRA_ALONE,
)
INCREMENTAL = Scope(
    "incremental_auction",
    "Clear and settle the case's next incremental auction, on top of its latest run.",
    groups=(*_BEFORE, "bra", "ia1", "ia2", "ia3", "cia", "settlement"),
)
SEASONAL = Scope("seasonal_market", "Run the adequacy model and the seasonal auction.", groups=(*_BEFORE, "seasonal"))
SWEEP = Scope(
    "sweep",
    "Clear the BRA, and then each of the case's scenarios.",
    "sweep",
    (*_BEFORE, "bra", "scenarios"),
    _BRA_ALONE,
)
WHAT_IF = Scope(
    "whatif", "Clear the BRA as it is and as changed.", "whatif", (*_BEFORE, "scenarios"), _BRA_ALONE
)  # it needs a question, so it is no Dagster job
ENERGY = Scope(
    "energy_market",
    "Run the day-ahead market, and real time where the case asks for it.",
    groups=("energy", "real_time"),
)

SCOPES = {scope.job: scope for scope in (WHOLE_CASE, CHECK, BRA, INCREMENTAL, SEASONAL, SWEEP, ENERGY)}
