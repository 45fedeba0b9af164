"""The energy markets' tables, with each unit starting as the run before left it."""

from dataclasses import dataclass
from typing import Annotated

from gridclear.energy.days import start_from
from gridclear_pipelines.cases.days import states_for
from gridclear_pipelines.steps.engine.needs import Frame, Frames
from gridclear_pipelines.tables import ENERGY_INPUTS


@dataclass
class Inputs(dict[str, Frame]):
    stated: Annotated[Frames, ENERGY_INPUTS]
    initial_states: Frame

    market = "day_ahead"

    def __post_init__(self) -> None:
        self.update(start_from(self.stated, states_for(self.initial_states, self.market)))


class RealTimeInputs(Inputs):
    """Day-ahead clears at noon, before the day before has ended. Real time starts from how it did end."""

    market = "real_time"
