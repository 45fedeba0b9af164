"""Which units are on: the day-ahead commitment, as far as each unit's own times and limits allow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.fleet import Fleet
from gridclear.energy.real_time.day import OperatingDay
from gridclear.energy.real_time.forecast import HOURS
from gridclear.energy.real_time.state import METER_MW, State

NEAR_MW, NEAR_SHARE = 2, 0.02  # a unit this near an instruction has followed it

_INSTANT = 1e-9  # hours


@dataclass(frozen=True)
class Standing:
    """Where each unit stands as an interval begins."""

    day: OperatingDay
    step: int
    state: State

    @cached_property
    def fleet(self) -> Fleet:
        return self.day.roster(self.state.schedules).fleet

    @cached_property
    def _min_mw(self) -> Floats:
        return self.day.roster(self.state.schedules).min_mw[:, self.step]

    @cached_property
    def left_mwh(self) -> Floats:
        """Of its daily limit, with what its meter may have overstated."""
        return np.asarray(self.fleet.figure("max_energy_mwh", np.inf) - self.state.used_mwh + self._meter_mwh)

    @cached_property
    def _meter_mwh(self) -> Floats:
        return np.full(len(self.fleet), METER_MW * HOURS * np.sqrt(1 + self.step))

    @cached_property
    def spare_mwh(self) -> Floats:
        """What the rest of the day's schedule leaves of its daily limit; negative where it has overspent."""
        rest_mwh = self.left_mwh - self.day.rest_of_day(self.day.planned_mw.clip(0), self.step) * HOURS
        return np.where(rest_mwh < 0, rest_mwh, (rest_mwh - self._meter_mwh).clip(0))

    @cached_property
    def _available(self) -> Bools:
        return ~self.day.outage[:, self.step] & (self.left_mwh >= self._min_mw * HOURS)

    def can_run(self, ahead: int = 0) -> Bools:
        """So many intervals from now, if it stays as it is until then."""
        fleet, state = self.fleet, self.state
        rested = state.hours_so + ahead * HOURS >= fleet.min_down_hours - _INSTANT
        ready = (self.step + ahead) * HOURS >= fleet.lead_hours - _INSTANT
        return self._available & (
            state.on | (rested & ready & (state.starts + 1 <= fleet.figure("max_starts", np.inf)))
        )

    @cached_property
    def hours_held(self) -> Floats:
        """For how long a unit that is on must stay so: for its minimum run, or since it could not be back in time."""
        wait = self.day.until_committed[:, self.step] * HOURS
        bridged = np.where(wait < self.fleet.min_down_hours - _INSTANT, np.inf, 0)
        return np.where(self.state.on, np.maximum(self.fleet.min_run_hours - self.state.hours_so, bridged), 0)

    @cached_property
    def callable(self) -> Bools:
        """The units that real time may add, without using up what their day-ahead schedule needs."""
        fleet, day, starting = self.fleet, self.day, ~self.state.on
        starts = self.state.starts + day.rest_of_day(day.scheduled_starts, self.step) + starting
        need_mwh = self._min_mw * np.maximum(fleet.min_run_hours * starting, HOURS)
        within = (starts <= fleet.figure("max_starts", np.inf)) & (self.spare_mwh >= need_mwh)
        return np.asarray(day.quick & self.can_run() & within)

    @cached_property
    def on(self) -> Bools:
        """Before any unit is added. One that was added earlier stays while the dispatch wants more than its minimum."""
        day, state, step = self.day, self.state, self.step
        scheduled = day.committed[:, step - 1] if step else state.on
        last_mw = np.maximum(self.fleet.shutdown_mw, day.roster(state.schedules).min_mw[:, max(step - 1, 0)])
        margin_mw = np.where(scheduled & (step > 0), np.maximum(NEAR_MW, NEAR_SHARE * np.abs(last_mw)), METER_MW)
        bound = state.on & ((self.hours_held > _INSTANT) | (state.output_mw > last_mw + margin_mw))
        earning = state.on & ~scheduled & self.callable & (state.output_mw > self._min_mw + NEAR_MW)
        on = (day.committed[:, step] | bound | earning) & self.can_run()
        for rows in day.cycles:
            on[rows] = rows == self._configuration(rows, bound & self._available)
        return np.asarray(on)

    def _configuration(self, rows: Ints, bound: Bools) -> int:
        """The one that a combined cycle runs in, or -1. It reaches the scheduled one only by the case's transitions."""
        able, wanted = self.can_run(), rows[self.day.committed[rows, self.step]].tolist()
        now = next(iter(rows[self.state.on[rows]].tolist()), -1)
        if now >= 0 and bound[now]:
            return now
        starts_from_off = self.fleet.figure("starts_from_off", 1) > 0
        # By breadth first: each configuration that can be reached, with the first move toward it.
        first = {now: now} if now >= 0 and able[now] else {}
        first |= {
            row: row
            for row in rows.tolist()
            if able[row] and ((now, row) in self.day.moves if now >= 0 else starts_from_off[row])
        }
        for _ in rows:
            first = {new: first[old] for old, new in self.day.moves if old in first and able[new]} | first
        if wanted and wanted[0] in first:
            return first[wanted[0]]
        return now if wanted and now in first else -1

    def on_ahead(self, on: Bools, steps: Ints) -> Bools:
        """By unit and step of the look-ahead, given who is on in the first."""
        day = self.day
        added, cycling = on & ~day.committed[:, self.step], np.zeros(len(on), dtype=bool)
        for rows in day.cycles:
            cycling[rows] = (on != day.committed[:, self.step])[rows].any()
        later = [
            np.where(cycling, on, added | (day.committed[:, step] & self.can_run(step - self.step)))
            & ~day.outage[:, step]
            for step in steps[1:]
        ]
        return np.column_stack([on, *later])
