"""Commit a day, dispatch it and price it."""

import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.day_ahead.commit import Commitment, Progress, commit
from gridclear.energy.day_ahead.free_units import free_cells
from gridclear.energy.day_ahead.model.build import Day, DayModel
from gridclear.energy.day_ahead.model.variables import read
from gridclear.energy.day_ahead.obligations import with_excuses
from gridclear.energy.nodal_prices import Priced, price_dispatch
from gridclear.solver import Solution

_ROUNDS = 6
_USED_MW = 1e-6


@dataclass(frozen=True)
class Schedule:
    built: DayModel
    held: tuple[Ints, Floats]  # the columns that fix the commitment, and their values
    on: Bools
    chosen: Bools
    priced: Priced
    bound_usd: float

    def value(self, columns: Ints) -> Floats:
        return read(self.priced.solution.values, columns).round(9) + 0.0

    @cached_property
    def output_mw(self) -> Floats:
        return self.built.units.output_mw(self.priced.solution.values).round(9) + 0.0


def schedule_day(day: Day, solver: str, progress: Progress) -> Schedule:
    day = replace(day, fleet=with_excuses(day.inputs, day.fleet, solver))
    built, found, solution = _commit_exactly(day, solver, progress)
    on, solution = _with_free_units(built, found, solution, solver)
    held, fleet = built.holding(on, found.chosen), day.fleet
    output_mw, idle_price = built.units.output_mw(solution.values), np.zeros(built.grid.balance.shape)
    np.maximum.at(idle_price, day.network.island[fleet.bus], fleet.curves.price_at(output_mw) * (output_mw > _USED_MW))
    priced = price_dispatch(built.grid, solution, held, solver, idle_price)
    on = on & (read(solution.values, built.charge) < _USED_MW)
    return Schedule(built, held, on, found.chosen, priced, min(found.bound_usd, solution.objective))


def _commit_exactly(day: Day, solver: str, progress: Progress) -> tuple[DayModel, Commitment, Solution]:
    """A MIP sees sloped offers and losses by their tangents. While that leaves the gap open, it gets better ones."""
    settings, started, bound_usd = day.inputs.settings, time.monotonic(), -np.inf
    tried: list[tuple[DayModel, Commitment, Solution]] = []
    for _ in range(_ROUNDS):
        found = commit(day, solver, progress)
        built = found.built if found.built and not day.fleet.curves.slope.any() else DayModel(day, flat=False)
        if found.built and built is not found.built:
            built.grid.add_limits(found.built.grid.limits)
        basis = found.basis if built is found.built else None
        solution = built.grid.dispatch(*built.holding(found.on, found.chosen), solver, basis)
        repeated = any((found.on == other.on).all() for _, other, _ in tried)
        tried.append((built, found, solution))
        bound_usd, allowed_usd = max(bound_usd, found.bound_usd), settings.mip_gap * abs(solution.objective) + 1e-4
        if (
            repeated
            or min(own.objective for *_, own in tried) - bound_usd <= allowed_usd
            or solution.objective - found.cost_usd <= allowed_usd / 2
            or time.monotonic() - started > settings.time_limit_s
        ):
            break
        touch_mw = (*day.touch_mw, built.units.output_mw(solution.values))
        day = replace(day, touch_mw=touch_mw, around_mw=built.grid.injection_mw(solution.values))
    built, found, solution = min(tried, key=lambda own: own[2].objective)
    return built, replace(found, bound_usd=bound_usd), solution


def _with_free_units(built: DayModel, found: Commitment, solution: Solution, solver: str) -> tuple[Bools, Solution]:
    """The dispatch changes only if that saves money, and never so that storage charges while it is on."""
    if found.built is None:
        return found.on, solution
    filled, either = free_cells(built, found.on, found.chosen, solution.values)
    modes = built.storage_mode[either]
    while (filled | either).any():
        on = found.on | filled | either
        built.model.row_upper[built.storage_mode[either]] = np.inf
        freer = built.grid.dispatch(*built.holding(on, found.chosen), solver, solution.basis)
        if freer.objective > solution.objective - 1e-6 and not built.day.network.has_losses:
            same = built.grid.completed(solution.values).copy()
            status = np.concatenate([built.model.columns[name] for name in ("on", "start", "stop")])
            same[status] = freer.values[status]
            return on, replace(solution, values=same, basis=freer.basis)
        active_mw = built.units.output_mw(freer.values) + read(freer.values, built.units.reserve)
        if not (both := either & (np.minimum(active_mw, read(freer.values, built.charge)) > _USED_MW)).any():
            return on, freer
        either &= ~both
        built.model.row_upper[modes] = 0
        if not (filled | either).any():
            return found.on, built.grid.dispatch(*built.holding(found.on, found.chosen), solver)
    return found.on, solution
