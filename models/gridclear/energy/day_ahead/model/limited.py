"""Limits on a unit's energy and starts, for each Eastern calendar day."""

import numpy as np

from gridclear.arrays import Ints
from gridclear.energy.day_ahead.model.variables import Units


def add_daily_limits(units: Units, day: Ints) -> None:
    model, fleet = units.model, units.fleet
    for column in ("max_energy_mwh", "max_starts"):
        limit = np.repeat(fleet.figure(column, np.inf)[:, None], day[-1] + 1, axis=1)
        rows = model.rows_where(column, np.isfinite(limit), upper=limit)[:, day]
        if column == "max_starts":
            model.add_terms(rows, units.start)
        else:
            units.add_total(rows, fleet.hours)
