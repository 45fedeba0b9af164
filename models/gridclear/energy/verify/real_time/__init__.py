"""Recheck the real-time market from its inputs and its results."""

from collections.abc import Iterator

import polars as pl

from gridclear.energy.inputs import EnergySettings, Tables
from gridclear.energy.real_time.day import OperatingDay
from gridclear.energy.verify.real_time.estimates import estimates
from gridclear.energy.verify.real_time.ex_post import ex_post
from gridclear.energy.verify.real_time.grid import Grid
from gridclear.energy.verify.real_time.record import Record
from gridclear.energy.verify.real_time.support import support
from gridclear.energy.verify.real_time.tables import agreement
from gridclear.energy.verify.real_time.units import Units
from gridclear.violations import Violation, as_table

REAL_TIME_RULES = {
    "intervals_complete": "Every interval has a row for each bus, branch, unit and bid, and one approved case.",
    "failures_marked": "The last good prices are carried where, and only where, an interval has an error.",
    "energy_balances": "The dispatch meets load or publishes the shortage, and estimated output is load and losses.",
    "unit_limits": "Each instruction is within the unit's limits on output, reserve, energy and starts.",
    "minimum_times": "Units keep their commitment and their start-up, minimum run and down times, to five minutes.",
    "ramps": "No unit is asked to move faster than its ramp from where it really was.",
    "storage": "Each state of charge follows from what the store did, and no store gives what it does not hold.",
    "plants": "A plant keeps to its configurations, transitions and connection.",
    "reserves": "Each reserve requirement is met, or its shortage is published and priced.",
    "flow_limits": "The dispatch keeps every transmission limit, or its overload is published.",
    "dispatch_prices": "Dispatch rates follow from the shadow prices, and no unit or transaction would gain by moving.",
    "prices": "Only eligible units set the ex-post prices, which follow from their offers and the binding limits.",
    "estimates": "The estimate's voltages, flows, buses and zones agree.",
    "schedules": "Each unit runs on its day-ahead schedule, or on the one selected when real time started it.",
    "cost": "The cost is that of the offers.",
}


def verify_real_time(
    results: Tables,
    tables: Tables | None = None,
    day_ahead: Tables | None = None,
    settings: EnergySettings | None = None,
) -> pl.DataFrame:
    """A row for each broken rule. `results` are those of run_real_time, and the rest are what it was given.

    `day_ahead` may be left out where `results` hold its rows too. Without `tables`, results are only compared with each
    other.
    """
    found = agreement(results)
    if tables is not None:
        earlier = results if day_ahead is None else day_ahead
        found += _against_inputs(Record(OperatingDay(tables, earlier, settings), results, earlier))
    return as_table(found)


def _against_inputs(record: Record) -> Iterator[Violation]:
    if gaps := list(record.gaps()):
        yield from gaps
        return
    units = Units(record)
    grid = Grid(record, units)
    yield from (*units.limits(), *units.times(), *units.storage(), *units.plants(), *units.costs(), *units.schedules())
    yield from (*grid.dispatches(), *support(units, grid), *ex_post(units, grid), *estimates(record, grid))
