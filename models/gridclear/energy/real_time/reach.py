"""The output and reserve that each unit can reach, in each step of the look-ahead."""

from dataclasses import dataclass

import numpy as np

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.real_time.commitment import Standing
from gridclear.energy.real_time.forecast import HOURS
from gridclear.energy.real_time.roster import Roster


@dataclass(frozen=True)
class Reach:
    """By unit and step."""

    low_mw: Floats
    high_mw: Floats
    ceiling_mw: Floats  # of output and reserve together
    reserve_mw: Floats


def reach_of(
    standing: Standing,
    roster: Roster,
    steps: Ints,
    on: Bools,
    uncharged_mw: Floats | None = None,
    *,
    on_the_hour: bool = False,
) -> Reach:
    """A unit's limits come before its ramp, as they do day-ahead, and its energy before both.

    With `on_the_hour`, no ramp keeps a unit from its day-ahead output and reserve.
    """
    day, fleet, state, storage = standing.day, roster.fleet, standing.state, roster.fleet.storage
    (up_mw, down_mw), stores, was_on = fleet.hourly_ramps_mw, day.stores, state.on
    low_mw, high_mw = np.nan_to_num(state.output_mw, nan=-1e9), np.nan_to_num(state.output_mw, nan=1e9)
    stored_mwh, found = state.stored_mwh, []
    for step, running in zip(steps, on.T, strict=True):
        least_mw, most_mw, planned_mw = roster.min_mw[:, step], roster.max_mw[:, step], day.planned_mw[:, step]
        first_mw, left = np.where(was_on, np.inf, fleet.startup_mw), _intervals_to_stop(standing, step)
        last_mw = np.maximum(fleet.shutdown_mw, least_mw)
        ceiling_mw = np.where(was_on, high_mw + up_mw * fleet.hours, first_mw)
        ceiling_mw = np.minimum(ceiling_mw, np.where(left == 0, last_mw, np.inf))
        high_mw = np.where(was_on, high_mw + up_mw * HOURS, first_mw)
        high_mw = np.minimum(high_mw, last_mw + _descent_mw(down_mw, left))
        low_mw = np.clip(np.where(was_on, low_mw - down_mw * HOURS, least_mw), least_mw, most_mw)
        if on_the_hour:
            low_mw, high_mw = np.minimum(low_mw, np.maximum(planned_mw, least_mw)), np.maximum(high_mw, planned_mw)
            ceiling_mw = np.maximum(ceiling_mw, planned_mw + day.planned_reserve_mw[:, step // day.per_period])
        high_mw = np.clip(high_mw, low_mw, most_mw)

        allowed_mw = np.where(stores, planned_mw if on_the_hour else day.descending_mw[:, step], np.inf)
        allowed_mw = np.maximum(np.minimum(allowed_mw, planned_mw + standing.spare_mwh / HOURS), least_mw)
        drawn_mw = (stored_mwh - storage.least_mwh) * storage.discharge_efficiency / HOURS
        high_mw = np.minimum(np.minimum(high_mw, allowed_mw), np.where(stores, drawn_mw, np.inf)) * running
        room_mw = (storage.size_mwh - stored_mwh) / storage.charge_efficiency / HOURS
        charge_mw = np.minimum(-planned_mw, room_mw).clip(0) * (stores & ~running & ~day.outage[:, step])
        high_mw -= charge_mw if uncharged_mw is None else (charge_mw - uncharged_mw).clip(0)
        low_mw = np.where(stores, high_mw, np.minimum(low_mw, high_mw) * running)
        _fit_plants(standing, stores, low_mw, high_mw)

        stored_mwh = stored_mwh + storage.gain_mw(high_mw) * HOURS
        lasting_mw = (stored_mwh - storage.least_mwh).clip(0) * storage.discharge_efficiency / fleet.hours
        reserve_mw = np.minimum(fleet.most_reserve_mw, np.where(stores, lasting_mw, most_mw - least_mw)) * running
        ceiling_mw = np.maximum(np.minimum(ceiling_mw, most_mw) * running, high_mw)
        found.append((low_mw, high_mw, ceiling_mw, reserve_mw))
        was_on = running
    return Reach(*np.stack(found, axis=-1) + 0.0)


def _intervals_to_stop(standing: Standing, step: int) -> Floats:
    """Those that follow this one before a unit is due to stop. One that is overdue comes down as soon as it may."""
    day, held = standing.day, np.ceil(standing.hours_held / HOURS - 1e-6) - 1 - (step - standing.step)
    overdue = np.where(day.quick, np.inf, held.clip(0))
    return np.where(day.committed[:, step], day.until_stop[:, step], overdue)


def _descent_mw(down_mw: Floats, intervals: Floats) -> Floats:
    """A unit that never stops, or that has no ramp limit and an interval to spare, can come down from any height."""
    endless = np.isinf(intervals) | (np.isinf(down_mw) & (intervals > 0))
    return np.where(endless, np.inf, np.nan_to_num(down_mw, posinf=0) * HOURS * np.nan_to_num(intervals, posinf=0))


def _fit_plants(standing: Standing, stores: Bools, low_mw: Floats, high_mw: Floats) -> None:
    """Cuts what a plant's connection cannot take, in place: storage's schedule first. The dispatch shares the rest."""
    for plant in standing.day.plants:
        for row in sorted(plant.rows.tolist(), key=lambda row: not stores[row]):
            over_mw, under_mw = low_mw[plant.rows].sum() - plant.max_mw, plant.min_mw - high_mw[plant.rows].sum()
            change_mw = np.clip(under_mw, 0, max(-high_mw[row], 0)) - np.clip(over_mw, 0, max(low_mw[row], 0))
            if change_mw:
                low_mw[row] = high_mw[row] = (low_mw if change_mw < 0 else high_mw)[row] + change_mw
