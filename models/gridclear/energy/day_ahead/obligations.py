"""A unit may be bound to run for longer than its energy, its starts or its plant allow. Those limits come first."""

from dataclasses import replace

import numpy as np

from gridclear.energy.day_ahead.model.build import UnitsModel
from gridclear.energy.day_ahead.model.variables import read
from gridclear.energy.fleet import Fleet
from gridclear.energy.inputs import Inputs
from gridclear.errors import SolverError
from gridclear.solver import solve


def with_excuses(inputs: Inputs, fleet: Fleet, solver: str) -> Fleet:
    """The fleet, excused from the fewest periods that make it feasible, and of those the latest."""
    limited = np.isfinite(np.minimum(fleet.figure("max_energy_mwh", np.inf), fleet.figure("max_starts", np.inf)))
    rows = np.flatnonzero(limited | fleet.is_kind("storage") | fleet.table["plant"].is_not_null().to_numpy())
    if not (due := fleet.forced[0][rows]).any():
        return fleet
    own = replace(fleet.only(rows), excused=fleet.excused[rows] | due)
    built = UnitsModel(inputs, own, flat=True, with_reserve=False)
    worth = np.broadcast_to(2 - np.arange(inputs.periods) / inputs.periods**2, due.shape)
    built.model.cost[:] = 0
    built.model.cost[built.units.on[due]] = -worth[due]
    # A minimum run time ends when the unit stops: a later start does not make up for it.
    unbroken = built.model.rows_where("unbroken_run", (due & ~own.must_run)[:, 1:], upper=0)
    built.model.add_terms(unbroken, built.units.on[:, 1:])
    built.model.add_terms(unbroken, built.units.on[:, :-1], -1)
    if (found := solve(built.model, solver)).status != "optimal":
        raise SolverError("the units' limits could not be reconciled")
    unit, runs = fleet.table["unit"].to_numpy()[rows], np.zeros((len(inputs["units"]), inputs.periods), dtype=bool)
    np.logical_or.at(runs, unit, read(found.values, built.units.on) > 0.5)
    excused = fleet.excused.copy()
    excused[rows] |= due & ~runs[unit]
    return replace(fleet, excused=excused)
