"""The units on one schedule each, with their limits in every five minutes."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.fleet import Fleet
from gridclear.energy.inputs import Inputs, figures
from gridclear.energy.real_time.events import Event
from gridclear.energy.real_time.forecast import MINUTES, in_run


@dataclass(frozen=True)
class Roster:
    """Arrays are by unit and interval, and hold while the unit is on."""

    fleet: Fleet
    min_mw: Floats
    max_mw: Floats

    @classmethod
    def read(cls, inputs: Inputs, fleet: Fleet, events: list[Event]) -> "Roster":
        each = inputs.settings.period_minutes // MINUTES
        min_mw, max_mw = (mw.repeat(each, axis=1) for mw in (fleet.min_mw, fleet.max_mw))
        places = fleet.table.select("unit_id").with_row_index("place")
        rows = in_run(inputs, "real_time_limits").join(places, on="unit_id")
        cells = rows["place"].to_numpy(), rows["step"].to_numpy()
        max_mw[cells] = rows["max_mw"].to_numpy()
        min_mw[cells] = np.where(rows["min_mw"].is_null(), min_mw[cells], figures(rows, "min_mw", 0))
        min_mw = np.minimum(min_mw, max_mw)
        for event in (event for event in events if event.kind == "regulation" and event.target):
            own = places.filter(pl.col("unit_id") == event.target)["place"].to_numpy(), event.steps
            held_mw = np.minimum(abs(event.value or 0), (max_mw[own] - min_mw[own]) / 2)
            min_mw[own] += held_mw
            max_mw[own] -= held_mw
        return cls(fleet, min_mw, max_mw)
