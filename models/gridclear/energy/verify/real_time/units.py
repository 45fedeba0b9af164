"""Each unit's instructions against its limits, from where its meters say that it was."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats
from gridclear.energy.offers import Curves
from gridclear.energy.real_time.commitment import NEAR_MW, NEAR_SHARE
from gridclear.energy.real_time.events import CASES
from gridclear.energy.real_time.forecast import HOURS
from gridclear.energy.real_time.mitigation import offers_at_start
from gridclear.energy.real_time.roster import Roster
from gridclear.energy.real_time.state import METER_MW
from gridclear.energy.verify.cells import MW, shifted
from gridclear.energy.verify.real_time.record import Record, apart
from gridclear.energy.verify.selection import pivotal_tests, selection
from gridclear.violations import Violation

_INSTANT = 1e-6  # hours


class Units:
    """Arrays are by unit and step. `case_mw` and `rates` have the case first."""

    def __init__(self, record: Record) -> None:
        day, count = record.day, record.count
        self.record, self.day, self.fleet, self.names = record, day, day.fleet, day.labels["unit"]
        self.steps, self.stores = np.arange(count), day.stores[:, None]
        self.outage, self.committed = day.outage[:, :count], day.committed[:, :count]
        self.planned_mw = day.planned_mw[:, :count]
        table = record.with_earlier("dispatch").join(
            day.offered.table["unit_id", "schedule", "row"], on=["unit_id", "schedule"], how="left"
        )
        on, self.mw, self.reserve_mw, self.stored_mwh, self.cost_usd, row = record.arrays(
            table, "unit_id", self.names, "committed", "mw", "reserve_mw", "storage_mwh", "cost_usd", "row"
        )
        self.offered = ~np.isnan(row)
        self.row = np.where(self.offered, row, day.usual_schedules[:, None]).astype(np.intp)
        self.on: Bools = np.where(np.isnan(on), self.committed, on > 0)
        self.was_on = shifted(self.on, self.fleet.initial > 0)
        self.before_mw = shifted(self.mw, self.fleet.figure("initial_mw", np.nan))
        self.done_mw = np.where(np.isnan(on), self.planned_mw * ~self.outage, self.mw)

        signals = record["dispatch_signals"]
        desired_mw, self.rates, self.exceptions = np.stack(
            [
                record.arrays(
                    signals.filter(load_case=case), "unit_id", self.names, "desired_mw", "dispatch_rate", "is_exception"
                )
                for case in CASES
            ],
            axis=1,
        )
        self.active = self.on | (self.stores & ~self.outage)
        self.case_mw, self.approved = np.where(self.active, desired_mw, 0), np.ones(count, dtype=np.intp)
        self.approved[record.ran] = [interval.approved_case for interval in record.intervals]
        self.desired_mw = self.of_approved(self.case_mw)

        roster, self.periods = Roster.read(day.inputs, day.offered, day.events), self.steps // day.per_period
        self.min_mw, self.max_mw = (mw[self.row, self.steps] for mw in (roster.min_mw, roster.max_mw))
        own = day.offered.curves
        self.curves = Curves(*(part[self.row, self.periods] for part in (own.end_mw, own.price, own.slope)))
        began = np.where(self.on != self.was_on, self.steps, -np.abs(self.fleet.initial)[:, None] * day.per_period)
        self.hours_so = (
            self.steps - shifted(np.maximum.accumulate(began, axis=1), -np.abs(self.fleet.initial) * day.per_period)
        ) * HOURS
        self._count_energy()
        self._find_reach()

    def of_approved(self, by_case: np.ndarray) -> np.ndarray:
        return np.asarray(np.take_along_axis(by_case, self.approved[None, None], axis=0)[0])

    def _figure(self, column: str, default: float = np.inf) -> Floats:
        return self.fleet.figure(column, default)[:, None]

    def cells(self, rule: str, broken: Bools, detail: str) -> list[Violation]:
        return self.record.cells(rule, self.names, broken.any(axis=0) if broken.ndim == 3 else broken, detail)

    def _so_far_today(self, values: Floats) -> Floats:
        """Before each step."""
        sums, day_of = values.cumsum(axis=1) - values, self.day.day_of[: values.shape[1]]
        return np.asarray(sums - sums[:, np.searchsorted(day_of, day_of)])

    def _count_energy(self) -> None:
        day, storage = self.day, self.fleet.storage
        self.left_mwh = self._figure("max_energy_mwh") - self._so_far_today(self.done_mw * self.on * HOURS)
        self.meter_mwh = METER_MW * HOURS * np.sqrt(1 + self.steps)
        planned_mwh, last = day.planned_mw.clip(0) * HOURS, np.searchsorted(day.day_of, day.day_of, "right") - 1
        rest_mwh = (planned_mwh.cumsum(axis=1)[:, last] - planned_mwh.cumsum(axis=1) + planned_mwh)[:, self.steps]
        self.budget_mw = self.planned_mw + (self.left_mwh - rest_mwh) / HOURS  # with the rest of its schedule kept
        self.spent = self.left_mwh + self.meter_mwh < self.min_mw * HOURS + 1e-6

        self.held_mwh, self.due_mwh, level_mwh = np.zeros(self.mw.shape), np.zeros(self.mw.shape), storage.initial_mwh
        flow_mw = np.where(np.abs(self.done_mw - self.desired_mw) < METER_MW, self.desired_mw, self.done_mw)
        for step in self.steps if day.stores.any() else ():
            self.held_mwh[:, step], mw = level_mwh, (flow_mw if self.record.ran[step] else self.done_mw)[:, step]
            gain_mw = (-mw).clip(0) * storage.charge_efficiency - mw.clip(0) / storage.discharge_efficiency
            self.due_mwh[:, step] = np.clip(level_mwh + gain_mw * HOURS, storage.least_mwh, storage.size_mwh)
            level_mwh = np.where(np.isnan(self.stored_mwh[:, step]), self.due_mwh[:, step], self.stored_mwh[:, step])
        self.drawn_mw = (self.held_mwh - storage.least_mwh[:, None]) * storage.discharge_efficiency[:, None] / HOURS

    def _find_reach(self) -> None:
        """`low_mw` and `high_mw` are by its limits and ramps. `top_mw` also leaves time to come down for a stop."""
        day, fleet, stepped = self.day, self.fleet, self.record.flag("on_the_hour")
        up_mw, down_mw = self._figure("ramp_up_mw"), self._figure("ramp_down_mw")
        known, first_mw = (
            self.was_on & ~np.isnan(self.before_mw),
            np.where(self.was_on, np.inf, self._figure("startup_mw")),
        )
        plan_mw = np.where(stepped, self.planned_mw, np.nan)
        low_mw = np.fmin(np.where(known, self.before_mw - down_mw * HOURS, -np.inf), plan_mw)
        self.low_mw = np.clip(low_mw, self.min_mw, self.max_mw)
        rising_mw = np.where(known, self.before_mw + up_mw * HOURS, first_mw)
        self.high_mw = np.clip(np.fmax(rising_mw, plan_mw), self.low_mw, self.max_mw)

        self.last_mw = np.maximum(self._figure("shutdown_mw"), self.min_mw)
        left = np.where(self.committed, day.until_stop[:, self.steps], np.inf)
        self.overdue = self.on & ~self.committed & ~day.quick[:, None]
        descent_mw = np.where(np.isinf(left), np.inf, np.minimum(down_mw, 1e12) * HOURS * np.minimum(left, 1e6))
        self.top_mw = np.clip(np.fmax(self.last_mw + descent_mw, plan_mw), self.low_mw, self.high_mw)
        ceiling_mw = np.where(known, self.before_mw + up_mw * fleet.hours, first_mw)
        ceiling_mw = np.minimum(ceiling_mw, np.where(left == 0, self.last_mw, np.inf))
        ceiling_mw = np.fmax(ceiling_mw, plan_mw + day.planned_reserve_mw[:, self.periods])
        self.ceiling_mw = np.clip(ceiling_mw, self.top_mw, self.max_mw)
        lasting_mw = (self.drawn_mw - self.desired_mw).clip(0) * HOURS / fleet.hours
        range_mw = np.where(self.stores, lasting_mw, self.max_mw - self.min_mw)
        self.most_reserve_mw = np.minimum(fleet.most_reserve_mw[:, None], range_mw) * self.on
        self.at_plant_top, self.at_plant_floor = np.zeros((2, *self.case_mw.shape), dtype=bool)
        for plant in day.plants:
            net_mw = self.case_mw[:, plant.rows].sum(axis=1, keepdims=True)
            self.at_plant_top[:, plant.rows] = net_mw + self.reserve_mw[plant.rows].sum(axis=0) > plant.max_mw - MW
            self.at_plant_floor[:, plant.rows] = net_mw < plant.min_mw + MW

    def limits(self) -> Iterator[Violation]:
        mw, on = self.case_mw, self.on
        empty = self.stores & (mw > self.drawn_mw - MW)
        yield from self.cells("unit_limits", on & ~(mw <= self.max_mw + MW), "is over its maximum")
        yield from self.cells(
            "unit_limits", on & (mw < self.min_mw - MW) & ~empty & ~self.at_plant_top, "is under its minimum"
        )
        yield from self.cells("unit_limits", on & self.outage, "runs during an outage")
        fast = on & (mw > self.high_mw + MW) & (mw <= self.max_mw + MW)
        yield from self.cells("unit_limits", fast & ~self.was_on, "is over its start-up limit")
        falls_first = empty | self.at_plant_top | (mw > np.where(self.stores, self.planned_mw, self.budget_mw) - MW)
        falls_first |= self.stores & (mw > self.day.descending_mw[:, self.steps] - MW)
        slow = on & (mw < self.low_mw - MW) & ~falls_first
        yield from self.cells("ramps", (fast | slow) & self.was_on, "moves faster than its ramp")
        last_mw = shifted(self.last_mw, self.last_mw[:, 0])
        high = self.before_mw > last_mw + np.maximum(NEAR_MW, NEAR_SHARE * np.abs(last_mw)) + MW
        stops = self.was_on & ~on & ~self.outage & ~self.spent
        yield from self.cells("unit_limits", stops & high, "stops from over its shut-down limit")
        most_mw = np.minimum(self.most_reserve_mw, self.ceiling_mw - self.desired_mw).clip(0)
        yield from self.cells(
            "unit_limits", apart(self.reserve_mw, most_mw / 2, MW + most_mw / 2), "holds reserve that it cannot"
        )
        yield from self.cells(
            "unit_limits", on & (mw * HOURS > self.left_mwh + self.meter_mwh + MW), "is over its max_energy_mwh"
        )
        yield from self.cells("unit_limits", on & ~self.was_on & self._out_of_starts(), "is over its max_starts")
        loosened = self.record.flag("on_the_hour") | self.record.flag("hourly_load")
        late = (loosened & (self.steps >= self.day.quiet_steps))[None]
        yield from self.record.cells(
            "ramps", ["the dispatch"], late, "falls back on the day-ahead schedule after an event"
        )

    def _out_of_starts(self) -> Bools:
        return self._so_far_today(1.0 * (self.on & ~self.was_on)) + 1 > self._figure("max_starts")

    def times(self) -> Iterator[Violation]:
        offered, row, on, was_on = self.day.offered, shifted(self.row, self.day.usual_schedules), self.on, self.was_on
        short_run = self.hours_so < offered.min_run_hours[row] - _INSTANT
        resting = ~was_on & (self.hours_so < offered.min_down_hours[row] - _INSTANT)
        resting |= ~was_on & (self.steps * HOURS < self.fleet.lead_hours[:, None] - _INSTANT)
        yield from self.cells("minimum_times", on & resting, "starts too soon")
        yield from self.cells("minimum_times", was_on & ~on & short_run & ~self.outage & ~self.spent, "stops too soon")
        cycling = np.isin(np.arange(len(on)), np.concatenate([[], *self.day.cycles]))[:, None]
        excused = resting | self.spent | (~was_on & self._out_of_starts()) | cycling
        yield from self.cells("minimum_times", self.committed & ~on & ~excused, "is committed, and is off")
        called = on & ~was_on & ~self.committed & ~cycling
        yield from self.cells("minimum_times", called & ~self.day.quick[:, None], "is too slow to be started")

    def storage(self) -> Iterator[Violation]:
        storage, mw = self.fleet.storage, self.case_mw
        room_mw = (storage.size_mwh[:, None] - self.held_mwh) / storage.charge_efficiency[:, None] / HOURS
        most_mw = np.minimum(room_mw, storage.charge_mw[:, None]) * ~self.on
        broken = (mw > self.drawn_mw * self.on + MW) | (-mw > most_mw + MW)
        yield from self.cells("storage", self.stores & broken, "is asked for more than it holds or has room for")
        beyond = (mw > np.maximum(self.planned_mw, self.min_mw * self.on).clip(0) + MW) | (
            mw < self.planned_mw.clip(None, 0) - MW
        )
        yield from self.cells("storage", self.stores & beyond, "goes beyond its day-ahead schedule")
        wrong = np.where(self.stores, apart(self.stored_mwh, self.due_mwh, 1e-6), ~np.isnan(self.stored_mwh))
        yield from self.cells("storage", wrong, "has a state of charge that does not follow from its output")

    def plants(self) -> Iterator[Violation]:
        record, plant_of = self.record, self.fleet.table["plant"]
        for plant in self.day.plants:
            net_mw = self.desired_mw[plant.rows].sum(axis=0, keepdims=True)
            broken = (net_mw + self.reserve_mw[plant.rows].sum(axis=0) > plant.max_mw + MW) | (
                net_mw < plant.min_mw - MW
            )
            yield from record.cells(
                "plants", plant_of.gather(plant.rows[:1]).to_list(), broken, "breaks its connection's limits"
            )
        for rows in self.day.cycles:
            several = self.on[rows].sum(axis=0, keepdims=True) > 1
            yield from record.cells("plants", plant_of.gather(rows[:1]).to_list(), several, "is in two configurations")
            way = ~self.was_on[rows].any(axis=0) & (self._figure("starts_from_off", 1) > 0)
            for old, new in self.day.moves:
                way[new] |= self.was_on[old]
            entered = (self.on & ~self.was_on & ~way)[rows]
            yield from record.cells("plants", self.names[rows], entered, "is reached by no transition")

    def costs(self) -> Iterator[Violation]:
        offered, starts = self.day.offered, self.on & ~self.was_on
        kind = (offered.start_lag[self.row] * offered.hours <= self.hours_so[..., None] + _INSTANT).sum(axis=-1)
        start_usd = offered.start_usd[self.row, (kind - 1).clip(0)]
        for (old, new), usd in self.day.moves.items():
            start_usd[new, self.was_on[old]] = usd
        hourly_usd = (offered.no_load_usd[self.row, self.periods] + self.curves.cost_usd(self.mw)) * self.on
        hourly_usd += self._figure("charge_price", 0) * self.mw * (self.stores & ~self.on)
        wrong = apart(hourly_usd * HOURS + start_usd * starts, self.cost_usd, 0.005)
        yield from self.cells("cost", wrong, "has a cost that is not its offer's")

    def schedules(self) -> Iterator[Violation]:
        """A unit keeps the schedule that was selected for its start until it stops, or its day-ahead hours begin."""
        table, usual = self.record["real_time_schedules"], self.day.usual_schedules[:, None]
        chosen = np.full(self.row.shape, np.nan)
        if len(table):
            rows = table.filter("selected", "eligible").join(
                self.day.offered.table["unit_id", "schedule", "row"], on=["unit_id", "schedule"]
            )
            [chosen] = self.record.arrays(rows, "unit_id", self.names, "row")
        added = self.on & ~self.committed
        due = np.where(added & self.was_on, shifted(self.row, usual[:, 0]), usual)
        due = np.where(added & ~self.was_on & ~np.isnan(chosen), chosen, due)
        yield from self.cells("schedules", ~self.offered | (self.row != due), "is not on its selected schedule")
        choosing = added & ~self.was_on & self.day.quick[:, None] & self.day.has_choice[:, None] & self.record.ran
        yield from self.cells("schedules", choosing == np.isnan(chosen), "lacks its own selection, or has one in vain")
        yield from self._selections(choosing & ~np.isnan(chosen))

    def _selections(self, choosing: Bools) -> Iterator[Violation]:
        """By the day-ahead market's verifier, for the one unit and the hours that are left."""
        day, tables = self.day, (self.record["real_time_schedules"], self.record["real_time_pivotal_tests"])
        left = sum(map(len, tables))
        for row, step in np.argwhere(choosing).tolist():
            own, tests = (table.filter(period=step + 1, unit_id=self.names[row]) for table in tables)
            left, unit = left - len(own) - len(tests), self.fleet.table.row(row, named=True)
            offers = offers_at_start(day, row, step // day.per_period, self.hours_so[row, step])
            verdicts = tests.filter(pl.col("owner") == (unit["owner"] or unit["unit_id"]))
            found = [
                *selection(day.inputs, offers, own, verdicts),
                *pivotal_tests(day.inputs, tests.with_columns(period=step // day.per_period + 1)),
            ]
            yield from (("schedules", subject, f"{detail}, in interval {step + 1}") for _, subject, detail in found)
        if left:
            yield "schedules", "the run", "has selections or pivotal tests for units that it did not start"
