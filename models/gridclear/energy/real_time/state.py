"""What one interval leaves to the next. It follows what each unit really did."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.real_time.day import OperatingDay
from gridclear.energy.real_time.forecast import HOURS

METER_MW = 0.5  # a reading this near a figure is that figure


@dataclass(frozen=True)
class State:
    """Arrays are by unit, in the order of their names."""

    on: Bools
    hours_so: Floats  # for how long it has been on or off
    output_mw: Floats  # NaN where it is not known
    stored_mwh: Floats
    used_mwh: Floats  # so far this day, as are the starts
    starts: Floats
    schedules: Ints  # rows of the day's offered fleet
    losses_mw: float = 0

    @classmethod
    def before(cls, day: OperatingDay, number: int, earlier: pl.DataFrame | None = None) -> "State":
        """By the commitment, and by the rows of real-time dispatch that there are for earlier intervals."""
        fleet, none = day.fleet, np.zeros(len(day.fleet))
        output_mw = np.where(fleet.initial > 0, fleet.figure("initial_mw", np.nan), 0)
        hours = np.abs(fleet.initial) * fleet.hours
        state = cls(fleet.initial > 0, hours, output_mw, fleet.storage.initial_mwh, none, none, day.usual_schedules)
        known = {}
        if earlier is not None:
            rows = earlier.join(day.offered.table["unit_id", "schedule", "row"], on=["unit_id", "schedule"])
            known = rows.sort("unit_id").partition_by("period", as_dict=True)
        for step in range(number - 1):
            if (own := known.get((step + 1,))) is not None and len(own) == len(fleet):
                schedules = own["row"].to_numpy().astype(np.intp)
                state = state.after(day, step, own["committed"].to_numpy(), own["mw"].to_numpy(), schedules)
                stored_mwh = own["storage_mwh"].cast(pl.Float64).to_numpy()
                state = replace(state, stored_mwh=np.where(np.isnan(stored_mwh), state.stored_mwh, stored_mwh))
            else:
                on = day.committed[:, step]
                state = state.after(day, step, on, day.planned_mw[:, step] * ~day.outage[:, step], day.usual_schedules)
                state = replace(state, output_mw=np.where(on, np.nan, 0))
        return state

    def after(
        self,
        day: OperatingDay,
        step: int,
        on: Bools,
        output_mw: Floats,
        schedules: Ints,
        asked_mw: Floats | None = None,
    ) -> "State":
        """A store that reads as it was asked to run did so, or meter noise would add up in what it holds."""
        storage, same_day = day.fleet.storage, day.day_of[min(step + 1, day.count - 1)] == day.day_of[step]
        flow_mw = output_mw if asked_mw is None else np.where(abs(output_mw - asked_mw) < METER_MW, asked_mw, output_mw)
        return replace(
            self,
            on=on,
            hours_so=(self.hours_so * (on == self.on) + HOURS).round(12),
            output_mw=output_mw,
            stored_mwh=np.clip(self.stored_mwh + storage.gain_mw(flow_mw) * HOURS, storage.least_mwh, storage.size_mwh),
            used_mwh=(self.used_mwh + output_mw * on * HOURS) * same_day,
            starts=(self.starts + (on & ~self.on)) * same_day,
            schedules=schedules,
        )
