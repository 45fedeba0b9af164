"""Units that cost nothing to commit. They count as on, so that no price hangs on a tie in the commitment."""

from dataclasses import replace

import numpy as np

from gridclear.arrays import Bools, Floats
from gridclear.energy.day_ahead.model.build import DayModel
from gridclear.energy.day_ahead.model.variables import read

_IDLE_MW = 1e-6


def free_cells(built: DayModel, on: Bools, chosen: Bools, values: Floats) -> tuple[Bools, Bools]:
    """Where a unit is off and could be on at 0 MW, and where idle storage could as well charge as discharge."""
    fleet, units = built.day.fleet, built.units
    cycles = built.day.inputs["plants"].filter(kind="combined_cycle")["plant"]
    free = chosen & ~(fleet.min_mw.any(axis=1) | fleet.no_load_usd.any(axis=1) | fleet.start_usd.any(axis=1))
    free &= ~fleet.table["plant"].is_in(cycles.implode()).fill_null(False).to_numpy()
    stores, mw, most_starts = fleet.is_kind("storage"), units.output_mw(values), fleet.figure("max_starts", np.inf)

    table = fleet.table.with_columns(initial_hours=fleet.initial * fleet.hours)
    able = replace(fleet, table=table, must_run=on | True, excused=on & False).forced[0]
    starts, rise_mw = fleet.starts(able)[0], np.diff(mw, prepend=fleet.initial_mw[:, None])
    too_fast = (rise_mw + read(values, units.reserve) > fleet.ramps_mw[0] + _IDLE_MW) | (
        -rise_mw > fleet.ramps_mw[1] + _IDLE_MW
    )
    stays_on = free & ~stores & ~((too_fast & able & ~starts) | (on & ~able)).any(axis=1)
    stays_on &= starts.sum(axis=1) <= most_starts

    bounds = [*fleet.hourly_ramps_mw, fleet.startup_mw, fleet.shutdown_mw, most_starts]
    nimble = free & stores & np.isinf(bounds).all(axis=0) & (np.maximum(fleet.min_run, fleet.min_down) == 1)
    idle = (mw < _IDLE_MW) & (read(values, built.charge) < _IDLE_MW) & ~fleet.forced[0] & ~fleet.forced[1]
    return stays_on[:, None] & able & ~on, nimble[:, None] & idle
