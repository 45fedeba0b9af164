"""A unit that real time starts gets its own three pivotal supplier test, and its own schedule selection."""

from dataclasses import replace

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats
from gridclear.energy.day_ahead.pivotal import TESTS, relief_factors, score_owners
from gridclear.energy.fleet import Fleet
from gridclear.energy.real_time.day import OperatingDay
from gridclear.energy.real_time.dispatch import Dispatch, Plan, Program
from gridclear.energy.real_time.reach import reach_of
from gridclear.energy.selection import SCHEDULE_TYPE, select_schedules

_OVER_MW, _HELPS = 1e-4, 1e-4


def plan_with(dispatch: Dispatch, starts: Bools, solver: str) -> Plan:
    """The dispatch's plan with these units on. One that has not stopped yet keeps its schedule."""
    plan, day, interval = dispatch.plan, dispatch.interval.day, dispatch.interval
    state, found = plan.standing.state, dict(plan.selection)
    schedules = np.where(starts & state.on, state.schedules, plan.schedules)
    choosing = np.flatnonzero(starts & ~state.on & day.has_choice).tolist()
    for row, (tests, fails) in zip(choosing, _tests(dispatch, choosing, solver) if choosing else [], strict=True):
        offers, name = offers_at_start(day, row, interval.period, state.hours_so[row]), day.labels["unit"][row]
        table = select_schedules(day.inputs, offers, [name] * fails).with_columns(row=offers.table["row"])
        schedules[row] = table.filter("selected").sort("total_usd", "schedule")["row"][0]
        table = table.with_columns(selected=pl.col("row") == schedules[row]).drop("row")
        own = {"real_time_schedules": table, "real_time_pivotal_tests": tests.with_columns(unit_id=pl.lit(name))}
        for key, rows in own.items():
            rows = rows.with_columns(period=pl.lit(interval.number, pl.Int64))
            found[key] = pl.concat([found[key], rows]) if key in found else rows
    return replace(plan, on=plan.on | starts, schedules=schedules, selection=found)


def offers_at_start(day: OperatingDay, row: int, period: int, hours_off: float) -> Fleet:
    """A unit's schedules for the rest of the run, as if that began now."""
    offers = day.offered.only(np.flatnonzero(day.offered.table["unit_id"] == day.labels["unit"][row]))
    later = {
        name: values[:, period:] for name in ("no_load_usd", "min_mw", "max_mw") for values in [getattr(offers, name)]
    }
    table = offers.table.with_columns(initial_hours=pl.lit(-float(hours_off)))
    return replace(offers, table=table, curves=offers.curves[:, period:], **later)


def _tests(dispatch: Dispatch, rows: list[int], solver: str) -> list[tuple[pl.DataFrame, bool]]:
    """For each of these units: the test of each limit that it can relieve, and whether it fails any.

    A limit is at stake if the dispatch would overload it with no limits, before the units are started.
    """
    interval, plan, day, case = dispatch.interval, dispatch.plan, dispatch.interval.day, dispatch.approved
    network = interval.ac.network
    found: dict[int, tuple[list[tuple[object, ...]], bool]] = {row: ([], False) for row in rows}
    free = Program(interval, plan, network=network.without_limits()).solve(solver) if network.has_limits else dispatch
    for over_mw, limit, _ in network.over(free.priced.flow_mw[:, [case]], _OVER_MW, beyond=set()):
        injection_mw, secure_mw = (
            own.grid.injection_mw(own.priced.solution.values)[:, case] for own in (free, dispatch)
        )
        source, relief = relief_factors(network, limit, injection_mw, secure_mw)
        helps = relief[day.fleet.bus]
        scores, failing = score_owners(
            _at_cost(day), interval.period, free.desired_mw, _top_mw(free), helps, free.lmp[source], over_mw
        )
        for row in (row for row in rows if helps[row] > _HELPS):
            tests = [*found[row][0], *((0, *network.names(limit), *score, limit.sign) for score in scores)]
            found[row] = tests, found[row][1] or day.labels["unit"][row] in failing
    return [(pl.DataFrame(tests, TESTS, orient="row"), fails) for tests, fails in found.values()]


def _top_mw(free: Dispatch) -> Floats:
    """What each unit could reach in this interval, if it is on or could be started."""
    standing, able = free.plan.standing, free.plan.on | free.plan.standing.callable
    reach = reach_of(standing, free.plan.roster, np.array([standing.step]), able[:, None])
    return np.maximum(reach.high_mw[:, 0], free.desired_mw)


def _at_cost(day: OperatingDay) -> Fleet:
    """Each unit on its cheapest cost schedule, or on its usual one if it has none."""
    offered = day.offered
    table = offered.table.with_columns(
        usual=pl.col("row").is_in(day.usual_schedules.tolist()),
        usd=offered.running_cost_usd(offered.outage | True, offered.max_mw).sum(axis=1),
    )
    is_cost = SCHEDULE_TYPE == "cost"
    best = table.sort(~is_cost, ~is_cost & ~pl.col("usual"), "usd", "row").unique("unit", keep="first")
    return offered.only(best["row"].sort().to_numpy().astype(np.intp))
