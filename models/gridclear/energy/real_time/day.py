"""The operating day, and what is known of each five-minute interval before it is dispatched."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.day_ahead.market import commitment_of, fleet_after_rebidding, offers_after_rebidding
from gridclear.energy.fleet import Fleet
from gridclear.energy.inputs import EnergySettings, Inputs, Tables
from gridclear.energy.network import Network
from gridclear.energy.positions import FINANCIAL, read_bids, reserve_needs
from gridclear.energy.real_time.ac import AcNetwork
from gridclear.energy.real_time.events import Event, read_events
from gridclear.energy.real_time.forecast import HOURS, MINUTES, forecast_load_mw, hourly_load_mw, in_run
from gridclear.energy.real_time.roster import Roster
from gridclear.energy.real_time.rows import texts
from gridclear.errors import InputError

QUICK_START_HOURS = 1 / 6

_TOKEN_WORTH = 1e-3  # of a bilateral that will not pay congestion, so that it is the first thing to give way


class Plant(NamedTuple):
    """The limits of a connection, and the units behind it."""

    rows: Ints
    min_mw: float
    max_mw: float


class OperatingDay:
    """The case's tables with the day-ahead market's results. Intervals are numbered from 1, and steps from 0.

    Arrays are by unit and step unless they say otherwise.
    """

    def __init__(self, tables: Tables, day_ahead: Tables, settings: EnergySettings | None = None) -> None:
        inputs = self.inputs = Inputs(tables, settings or EnergySettings())
        if inputs.settings.period_minutes % MINUTES:
            raise InputError(f"energy.period_minutes must be a multiple of {MINUTES} for the real-time market")
        self.per_period = inputs.settings.period_minutes // MINUTES
        self.count, self.offset = inputs.periods * self.per_period, (inputs.first - 1) * self.per_period
        self.day_of: Ints = inputs.day_of_period.repeat(self.per_period)
        self.day_ahead = {
            name: table.filter(market="day_ahead") if "market" in table.columns else table
            for name, table in day_ahead.items()
        }
        self.offered: Fleet = offers_after_rebidding(inputs, self.day_ahead)  # every schedule of every unit
        fleet = self.fleet = fleet_after_rebidding(inputs, self.day_ahead, self.offered)
        self.has_choice: Bools = np.bincount(self.offered.table["unit"])[fleet.table["unit"].to_numpy()] > 1
        self.events = read_events(inputs, self.offset)
        self.usual_schedules: Ints = fleet.table["row"].to_numpy().astype(np.intp)
        usual = Roster.read(inputs, fleet, self.events)
        self._rosters, self.min_mw, self.max_mw = {self.usual_schedules.tobytes(): usual}, usual.min_mw, usual.max_mw
        self.row_of_unit = {unit: row for row, unit in enumerate(fleet.table["unit"])}
        self.stores = fleet.is_kind("storage")
        alone = fleet.table["plant"].is_null().to_numpy() & fleet.is_kind("thermal")
        self.quick: Bools = alone & (fleet.figure("startup_hours", 0) <= QUICK_START_HOURS + 1e-9)
        self._read_commitment()
        self._read_plants()

        named = {
            "bus": inputs["buses"]["bus"],
            "branch": inputs["branches"]["branch_id"],
            "unit": fleet.table["unit_id"],
        }
        self.names = {kind: pl.Enum(own) for kind, own in named.items()}
        self.labels = {kind: texts(own) for kind, own in named.items()}
        self._bids, self._switching = self._physical_bids(), self._status_changes()
        sink, period, mw = self._bids.filter(kind="demand")["sink", "period", "mw"]
        bid_mw = inputs.locations.at_buses(sink.to_numpy(), mw.to_numpy(), period.to_numpy() - 1, inputs.periods)
        self.hourly_mw = hourly_load_mw(inputs, bid_mw)  # by bus and period
        self.load_mw = forecast_load_mw(inputs, self.hourly_mw, bid_mw)  # by bus and step

        needs, zone_of_unit = reserve_needs(inputs), inputs["buses"]["zone"].gather(fleet.bus)
        self.reserve_zones = texts([zone for zone, _ in needs])  # the system's comes first
        self.reserve_need_mw = np.reshape([mw for _, mw in needs], (-1, inputs.periods))
        self.reserve_members = np.reshape(
            [1.0 * (zone_of_unit.eq_missing(zone).to_numpy() | (zone is None)) for zone, _ in needs], (-1, len(fleet))
        )
        self.zones = texts(inputs["buses"]["zone"].unique().sort())
        self.zone_of: Ints = inputs["buses"]["zone"].fill_null("").rank("dense").to_numpy().astype(np.intp) - 1
        self._networks: dict[object, AcNetwork] = {}

    def _read_commitment(self) -> None:
        fleet, dispatch, each = self.fleet, self.day_ahead["dispatch"], self.per_period
        taken = commitment_of(fleet, dispatch)
        added = commitment_of(fleet, self.day_ahead["reserve_adequacy"].with_columns(committed=True)) & ~taken
        self.outage: Bools = fleet.outage.repeat(each, axis=1)
        for event in self.events:
            if event.kind == "unit_outage" and event.row in self.row_of_unit:
                self.outage[self.row_of_unit[event.row], event.steps] = True
        self.committed: Bools = (taken | added).repeat(each, axis=1) & ~self.outage

        rows = dispatch.join(fleet.table.select("unit_id").with_row_index("place"), on="unit_id")
        cells = rows["place"].to_numpy(), rows["period"].to_numpy() - 1
        planned_mw, self.planned_reserve_mw = np.zeros((2, *taken.shape))  # the second by period
        planned_mw[cells], self.planned_reserve_mw[cells] = rows["mw"].to_numpy(), rows["reserve_mw"].to_numpy()
        self.planned_mw: Floats = np.where(added, fleet.min_mw, planned_mw).repeat(each, axis=1)
        self.scheduled_starts = self.committed & ~np.column_stack([fleet.initial > 0, self.committed[:, :-1]])
        self.until_committed = _steps_until(self.committed)
        ending = _steps_until(~self.committed)
        self.until_stop = np.where(ending == _steps_until(~self.committed & ~self.outage), ending - 1, np.inf)

    def _read_plants(self) -> None:
        names, self.cycles, self.plants = self.fleet.table["unit_id"].to_list(), [], []
        for plant, kind, max_mw, from_grid in self.inputs["plants"][
            "plant", "kind", "max_mw", "charges_from_grid"
        ].rows():
            rows = np.flatnonzero(self.fleet.table["plant"].eq_missing(plant))
            if kind == "combined_cycle":
                self.cycles.append(rows)
            if max_mw is not None or from_grid is False:
                self.plants.append(
                    Plant(rows, 0 if from_grid is False else -np.inf, np.inf if max_mw is None else max_mw)
                )
        self.moves: dict[tuple[int, int], float] = {
            (names.index(old), names.index(new)): usd or 0
            for old, new, usd in sorted(self.inputs["transitions"]["from_unit_id", "to_unit_id", "cost_usd"].rows())
            if old in names and new in names
        }

    def roster(self, schedules: Ints) -> Roster:
        """`schedules` has each unit's row of `offered`."""
        if (key := schedules.tobytes()) not in self._rosters:
            kept = list(self._rosters.items())
            self._rosters = dict(kept[:1] + kept[1:][-3:])
            self._rosters[key] = Roster.read(self.inputs, self.offered.only(schedules), self.events)
        return self._rosters[key]

    def rest_of_day(self, values: np.ndarray, step: int) -> Floats:
        """Each unit's sum from this step to midnight."""
        return np.asarray(values[:, step : np.searchsorted(self.day_of, self.day_of[step], "right")].sum(axis=1))

    @cached_property
    def descending_mw(self) -> Floats:
        """Each unit's schedule while it stays on, lowered so that its ramp can meet every fall."""
        mw, down_mw = self.planned_mw.copy(), self.fleet.hourly_ramps_mw[1] * HOURS
        for step in range(self.count - 2, -1, -1):
            mw[:, step] = np.minimum(
                mw[:, step], np.where(self.committed[:, step + 1], mw[:, step + 1] + down_mw, np.inf)
            )
        return mw

    @cached_property
    def quiet_steps(self) -> int:
        """For how long the day goes as the day-ahead market expected: no event, and no figure but the hour's own."""
        if len(self.inputs["measurements"]):
            return 0
        stated, each = np.unique(in_run(self.inputs, "real_time_load")["step"].to_numpy()), self.per_period
        load = stated[(np.abs(self.load_mw[:, stated] - self.hourly_mw[:, stated // each]) > 1e-6).any(axis=0)]
        limits = np.abs(self.min_mw - self.fleet.min_mw.repeat(each, axis=1))
        limits += np.abs(self.max_mw - self.fleet.max_mw.repeat(each, axis=1))
        events = [event.steps.start for event in self.events if event.last > 0]
        return int(min([self.count, *load, *np.flatnonzero((limits > 1e-6).any(axis=0)), *events]))

    @cached_property
    def planned_shortfalls_mw(self) -> Floats:
        """The day-ahead market's unserved load, surplus, overload and missing reserve, by period."""
        results, periods = self.day_ahead, self.inputs.periods
        parts = [("shortages", "unserved_mw", 1), ("shortages", "unserved_mw", -1)]
        parts += [("binding_constraints", "overload_mw", 1), ("reserve_prices", "short_mw", 1)]
        return np.array(
            [
                np.bincount(own["period"].to_numpy() - 1, (sign * own[column].to_numpy()).clip(0), periods)
                if (own := results.get(table)) is not None
                else np.zeros(periods)
                for table, column, sign in parts
            ]
        )

    @cached_property
    def declared_must_run(self) -> Bools:
        """By unit and day-ahead period."""
        rows = self.inputs["unit_periods"].join(
            self.fleet.table.select("unit_id").with_row_index("place"), on="unit_id"
        )
        rows = rows.with_columns(declared=pl.col("status") == "must_run")
        return (
            self.inputs.by_period(
                rows, rows["place"].to_numpy().astype(np.intp), "declared", self.fleet.figure("must_run", 0)
            )
            > 0
        )

    @cached_property
    def readings(self) -> dict[int, pl.DataFrame]:
        table = self.inputs["measurements"].sort("interval", "kind", "target")
        return {
            int(number) - self.offset: own for (number,), own in table.partition_by("interval", as_dict=True).items()
        }

    def _physical_bids(self) -> pl.DataFrame:
        """Price-sensitive demand takes what it cleared."""
        cleared_mw = self.day_ahead["energy_bid_awards"].sort("bid_id", "period", "price", "mw", maintain_order=True)[
            "cleared_mw"
        ]
        is_demand, yields = pl.col("kind") == "demand", pl.col("pays_congestion").eq_missing(False)
        worth = pl.when(yields).then(_TOKEN_WORTH).when(~is_demand).then("worth")
        return (
            read_bids(self.inputs)
            .with_columns(mw=pl.when(is_demand).then(cleared_mw).otherwise("mw"), worth=worth, yields=yields)
            .filter(~pl.col("kind").is_in(FINANCIAL))
        )

    def _status_changes(self) -> list[tuple[int, int, float]]:
        """Each reading of a branch's status that differs from the one before."""
        rows = (
            self.inputs["measurements"]
            .filter(kind="closed")
            .sort("interval")
            .filter((pl.col("value") > 0).ne_missing((pl.col("value") > 0).shift().over("target")))
        )
        rows = rows.select(
            pl.col("interval") - self.offset,
            pl.col("target").cast(self.names["branch"], strict=False).to_physical(),
            "value",
        )
        return rows.drop_nulls().rows()

    @cached_property
    def _bids_of(self) -> list[pl.DataFrame]:
        return [self._bids.filter(period=period + 1) for period in range(self.inputs.periods)]

    def interval(self, number: int) -> "Interval":
        if not 1 <= number <= self.count:
            raise InputError(f"there is no interval {number}: the run has {self.count}")
        events = [event for event in self.events if event.first <= number <= event.last]
        bids = self._bids_of[(number - 1) // self.per_period]
        for event in (event for event in events if event.kind == "interchange"):
            own = pl.col("bid_id") == event.target
            bids = bids.with_columns(
                mw=pl.when(own).then(event.value / own.sum()).otherwise("mw"),
                worth=pl.when(~own | pl.col("yields")).then("worth"),
            )
        return Interval(self, number, events, self._network(number, events), bids)

    def _network(self, number: int, events: list[Event]) -> AcNetwork:
        """One for each state of the equipment, so that its factors serve for as long as that lasts."""
        changes: dict[tuple[str, int], float] = {}
        columns = {
            "branch_outage": "in_service",
            "branch_close": "in_service",
            "phase_shift": "shift_deg",
            "constraint": "rating_mw",
        }
        for event in (event for event in events if event.kind in columns and event.row >= 0):
            scale = self.inputs.settings.rating_scale if event.kind == "constraint" else 1
            changes[columns[event.kind], event.row] = (
                event.kind == "branch_close" if columns[event.kind] == "in_service" else (event.value or 0) / scale
            )
        changes |= {("in_service", row): value > 0 for at, row, value in self._switching if at <= number}
        secured = tuple(sorted({event.row for event in events if event.kind == "contingency" and event.row >= 0}))
        if (key := (frozenset(changes.items()), secured)) not in self._networks:
            table = self.inputs["branches"]
            # An operator's limit is on the normal flow alone.
            table = table.with_columns(
                emergency_mw=pl.when(pl.col("emergency_mw") > 0)
                .then("emergency_mw")
                .otherwise(pl.col("rating_mw").replace(0, None).fill_null(1e9))
            )
            for (column, row), value in changes.items():
                table = table.with_columns(table[column].clone().scatter(row, value))
            self._networks = {key: AcNetwork(Network(self.inputs, table, secured))}
        return self._networks[key]


def _steps_until(marked: Bools) -> Floats:
    """From each cell to the next that is marked: 0 if it is itself, and infinite if none is."""
    steps = np.arange(marked.shape[1])
    return np.asarray(np.minimum.accumulate(np.where(marked, steps, np.inf)[:, ::-1], axis=1)[:, ::-1] - steps)


@dataclass(frozen=True)
class Interval:
    day: OperatingDay
    number: int
    events: list[Event]
    ac: AcNetwork
    bids: pl.DataFrame

    @property
    def period(self) -> int:
        """The day-ahead period that holds it, from 0."""
        return (self.number - 1) // self.day.per_period

    @property
    def start(self) -> datetime | None:
        return self.day.inputs.start and self.day.inputs.start + timedelta(minutes=MINUTES * (self.number - 1))

    @property
    def approved_case(self) -> int:
        return [1, *(event.row for event in self.of_kind("approve_case"))][-1]

    @property
    def correction_mw(self) -> float:
        """What the regulation signal and the area control error add to load."""
        signal_mw = sum(event.value or 0 for event in self.of_kind("regulation") if not event.target)
        return signal_mw - sum(event.value or 0 for event in self.of_kind("area_control_error"))

    def of_kind(self, kind: str) -> list[Event]:
        return [event for event in self.events if event.kind == kind]

    def at_buses(self, unit_mw: Floats) -> Floats:
        return np.bincount(self.day.fleet.bus, unit_mw, self.ac.bus_count).astype(np.float64)

    def bid_spread(self, lmp: Floats) -> Floats:
        """What each bid earns at its source, less what it pays at its sink."""
        if self.bids.is_empty():
            return lmp[:0]
        prices = self.day.inputs.locations.of_buses(lmp)
        return np.asarray(prices[self.bids["source"].to_numpy()] - prices[self.bids["sink"].to_numpy()])

    def bid_injection_mw(self, bid_mw: Floats) -> Floats:
        if self.bids.is_empty():
            return np.zeros(self.ac.bus_count)
        ends = np.append(self.bids["source"].to_numpy(), self.bids["sink"].to_numpy())
        return self.day.inputs.locations.at_buses(ends, np.append(bid_mw, -bid_mw))
