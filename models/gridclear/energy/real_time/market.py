"""The real-time market, from tables to tables: the five-minute sequence, for each interval in turn."""

import time
from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.day_ahead.commit import Progress
from gridclear.energy.day_ahead.results import aggregate_prices
from gridclear.energy.inputs import EnergySettings, Tables
from gridclear.energy.real_time.consistency import Alarm, check_dispatch, check_estimate, check_inputs, check_outputs
from gridclear.energy.real_time.day import OperatingDay
from gridclear.energy.real_time.decisions import dispatch_units
from gridclear.energy.real_time.dispatch import Dispatch
from gridclear.energy.real_time.estimate import Estimate
from gridclear.energy.real_time.estimator import estimate_state
from gridclear.energy.real_time.forecast import HOURS, MINUTES
from gridclear.energy.real_time.meters import simulate_meters
from gridclear.energy.real_time.preprocessor import screen_units
from gridclear.energy.real_time.pricing import Prices, ex_post_prices
from gridclear.energy.real_time.rows import Rows, as_frame, rows, texts
from gridclear.energy.real_time.state import State
from gridclear.errors import InputError
from gridclear.solver import choose_solver

_BY_MARKET = ("energy_runs", "lmps", "aggregate_lmps", "dispatch", "branch_flows", "binding_constraints", "shortages")


def run_real_time(
    tables: Tables,
    day_ahead: Tables,
    settings: EnergySettings | None = None,
    *,
    solver: str = "highs",
    progress: Progress = lambda _: None,
    noise: float = 1,
) -> dict[str, pl.DataFrame]:
    """Dispatch, estimate and price each interval. A table with no rows may be left out.

    If the dispatch, lmps and branch_flows of `day_ahead` hold real-time rows of earlier intervals, the run goes on from
    them. `noise` scales simulated errors.
    """
    day, started = OperatingDay(tables, day_ahead, settings), time.monotonic()
    first, last = day.inputs.settings.first_interval, day.inputs.settings.last_interval or day.count
    if not first <= last <= day.count:
        raise InputError(f"the intervals {first} to {last} are not among the run's {day.count}")
    sequence = _Sequence(day, first, day_ahead, choose_solver(solver), noise)
    for number in range(first, last + 1):
        sequence.run(number)
        if number % 48 == 0:
            progress(f"{number} of {day.count} intervals")
    results = {name: as_frame(parts) for name, parts in sequence.parts.items()}
    results |= {name: pl.concat(parts) for name, parts in sequence.selections.items()}
    for name in ("lmps", "real_time_intervals"):
        results[name] = results[name].with_columns(day.inputs.times(pl.col("period"), MINUTES))
    results["aggregate_lmps"] = aggregate_prices(day.inputs, results["lmps"])
    run = {
        "periods": last - first + 1,
        "cost_usd": float(results["dispatch"]["cost_usd"].sum()) + sequence.bids_usd,
        **dict.fromkeys(("bound_usd", "gap", "penalty_usd")),
        "unserved_mwh": float(results["shortages"]["unserved_mw"].clip(0).sum()) * HOURS,
        "overload_mwh": float(results["dispatch_constraints"].filter("approved")["overload_mw"].sum()) * HOURS,
        "solve_s": time.monotonic() - started,
    }
    results["energy_runs"] = pl.DataFrame([run])
    return results | {
        name: results[name].select(pl.lit("real_time").alias("market"), pl.all())
        for name in _BY_MARKET
        if name in results
    }


class _Sequence:
    def __init__(self, day: OperatingDay, first: int, earlier: Tables, solver: str, noise: float) -> None:
        self.day, self.solver, self.noise, self.bids_usd = day, solver, noise, 0.0
        self.parts: dict[str, list[Rows]] = defaultdict(list)
        self.selections: dict[str, list[pl.DataFrame]] = defaultdict(list)
        units, prices, flows = (
            earlier[name].filter(pl.col("period") < first, market="real_time")
            for name in ("dispatch", "lmps", "branch_flows")
        )
        losses_mw = float(flows.filter(period=first - 1)["loss_mw"].sum())
        self.state = replace(State.before(day, first, units), losses_mw=losses_mw)
        prices = prices.filter(~pl.col("carried"))
        self.good = _prices_in(prices.filter(period=pl.max("period"))) if len(prices) else None
        self.dispatch: Dispatch | None = None
        self.estimate: Estimate | None = None

    def run(self, number: int) -> None:
        day, interval, before = self.day, self.day.interval(number), self.state
        dispatch = self.dispatch = dispatch_units(interval, before, solver=self.solver, last=self.dispatch)
        readings = day.readings.get(number) if day.readings else simulate_meters(dispatch, before, self.noise)
        alarms, estimate, found = check_dispatch(dispatch), None, dispatch.rows()
        if readings is None and not day.readings:
            alarms.append(
                Alarm("estimator", "error", "the dispatch has no AC power flow, so no meters could be simulated")
            )
        else:
            alarms += check_inputs(interval, readings)
        if readings is not None and not _fails(alarms):
            start = self.estimate.voltage if self.estimate and self.estimate.interval.ac is interval.ac else None
            estimate = self.estimate = estimate_state(interval, readings, dispatch, start)
            alarms += check_estimate(estimate)
        if estimate:
            screening = screen_units(dispatch, estimate.unit_mw)
            prices = ex_post_prices(dispatch, screening, solver=self.solver)
            alarms += check_outputs(dispatch, screening, prices)
            found["price_eligibility"] = screening.rows
            if not _fails(alarms):
                self.good, found["binding_constraints"] = prices, prices.constraints(dispatch, estimate)
        estimate, plan = estimate or Estimate.assumed(dispatch), dispatch.plan
        after = before.after(day, number - 1, plan.on, estimate.unit_mw, plan.schedules, dispatch.desired_mw)
        self.state = replace(after, losses_mw=float(estimate.loss_mw.sum()))

        found |= estimate.rows() | self._outcome(dispatch, estimate, carried=_fails(alarms))
        found["real_time_intervals"] = rows(
            1,
            period=number,
            priced=not _fails(alarms),
            meters="given" if day.readings else "simulated",
            meter_count=0 if readings is None else len(readings),
            residual=np.nan if estimate.residual is None else estimate.residual,
            load_mw=estimate.load_mw.sum(),
            losses_mw=estimate.loss_mw.sum(),
            hourly_load=plan.hourly_load,
            on_the_hour=plan.on_the_hour,
        )
        columns = {name: texts([getattr(alarm, name) for alarm in alarms]) for name in Alarm._fields}
        found["real_time_alarms"] = rows(len(alarms), period=number, **columns)
        for name, own in found.items():
            self.parts[name].append(own)
        for name, table in plan.selection.items():
            self.selections[name].append(table)
        worth = np.nan_to_num(interval.bids["worth"].to_numpy()) * ~interval.bids["yields"].to_numpy()
        self.bids_usd -= float(worth @ dispatch.bid_mw) * HOURS

    def _outcome(self, dispatch: Dispatch, estimate: Estimate, *, carried: bool) -> dict[str, Rows]:
        """Before any interval has been priced, the day-ahead prices are the last good ones."""
        day, number, buses = self.day, dispatch.interval.number, self.day.labels["bus"]
        prices = self.good or _prices_in(day.day_ahead["lmps"].filter(period=dispatch.interval.period + 1))
        energy, lmp, unserved_mw = (
            prices.energy.round(7) + 0.0,
            prices.lmp.round(7) + 0.0,
            dispatch.unserved_mw.round(6),
        )
        short, loss = unserved_mw != 0, np.round(prices.loss + 0 * lmp, 7) + 0.0
        return {
            "lmps": rows(
                len(buses),
                period=number,
                bus=buses,
                lmp=lmp,
                energy=energy,
                congestion=(lmp - energy - loss).round(7) + 0.0,
                loss=loss,
                carried=carried,
            ),
            "dispatch": rows(
                len(day.fleet),
                period=number,
                unit_id=day.labels["unit"],
                bus=buses[day.fleet.bus],
                schedule=texts(dispatch.plan.roster.fleet.table["schedule"]),
                committed=dispatch.plan.on,
                mw=estimate.unit_mw,
                reserve_mw=dispatch.reserves.held_mw,
                storage_mwh=np.where(day.stores, self.state.stored_mwh, np.nan),
                cost_usd=_cost_usd(dispatch, estimate.unit_mw),
            ),
            "shortages": rows(short.sum(), period=number, bus=buses[short], unserved_mw=unserved_mw[short]),
        }


def _cost_usd(dispatch: Dispatch, output_mw: Floats) -> Floats:
    """As offered. A combined cycle that changes configuration pays for the transition in place of a start."""
    day, fleet, on, state = (
        dispatch.interval.day,
        dispatch.plan.roster.fleet,
        dispatch.plan.on,
        dispatch.plan.standing.state,
    )
    running_usd = fleet.no_load_usd[:, dispatch.interval.period] + dispatch.curves.cost_usd(output_mw[:, None])[:, 0]
    charging_usd = fleet.figure("charge_price", 0) * output_mw * day.stores
    start_usd = fleet.start_cost_usd(state.hours_so[:, None] / fleet.hours)[:, 0]
    for (old, new), usd in day.moves.items():
        if state.on[old]:
            start_usd[new] = usd
    return np.asarray(np.where(on, running_usd, charging_usd) * HOURS + start_usd * (on & ~state.on))


def _fails(alarms: list[Alarm]) -> bool:
    return any(alarm.severity == "error" for alarm in alarms)


def _prices_in(lmps: pl.DataFrame) -> Prices:
    energy, lmp, loss = lmps.sort("bus").select(
        "energy", "lmp", loss=pl.col("lmp") - pl.col("energy") - pl.col("congestion")
    )
    return Prices(energy.to_numpy(), lmp.to_numpy(), np.empty(0), loss=loss.to_numpy())
