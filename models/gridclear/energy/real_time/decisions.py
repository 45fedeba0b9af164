"""What is done about a dispatch that falls short: follow the day-ahead schedule, start units, stop charging."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridclear.arrays import Bools, Floats
from gridclear.energy.real_time.commitment import Standing
from gridclear.energy.real_time.day import Interval
from gridclear.energy.real_time.dispatch import Dispatch, Plan, Program
from gridclear.energy.real_time.forecast import HOURS
from gridclear.energy.real_time.mitigation import plan_with
from gridclear.energy.real_time.reach import reach_of
from gridclear.energy.real_time.state import State

_SHORT_MW = 1e-5

Attempt = Callable[[Dispatch, Plan], Dispatch]


def dispatch_units(
    interval: Interval, state: State | None = None, *, solver: str = "highs", last: Dispatch | None = None
) -> Dispatch:
    """From `state`, by default the commitment's. The `last` dispatch only makes it quicker."""
    day, step = interval.day, interval.number - 1
    standing = Standing(day, step, state or State.before(day, interval.number))
    schedules = np.where(standing.on & ~day.committed[:, step], standing.state.schedules, day.usual_schedules)
    dispatch = Program(interval, Plan(standing, standing.on, schedules), last).solve(solver)
    settings = day.inputs.settings
    penalties = np.array(
        [settings.load_penalty, settings.load_penalty, settings.line_penalty, settings.reserve_penalty]
    )

    def attempt(best: Dispatch, plan: Plan) -> Dispatch:
        tried = Program(interval, plan, best).solve(solver)
        return tried if penalties @ (best.shortfalls_mw - tried.shortfalls_mw) > 1e-3 else best

    if step < day.quiet_steps:
        dispatch = _as_scheduled(dispatch, attempt)
        if not _beyond_plan_mw(dispatch).any():
            return dispatch
    return _without_charging(_with_starts(dispatch, attempt, solver), attempt)


def _beyond_plan_mw(dispatch: Dispatch) -> Floats:
    beyond_mw = dispatch.shortfalls_mw - dispatch.interval.day.planned_shortfalls_mw[:, dispatch.interval.period]
    return np.where(beyond_mw > _SHORT_MW, beyond_mw, 0)


def _as_scheduled(dispatch: Dispatch, attempt: Attempt) -> Dispatch:
    """On a quiet day no shortage comes from our smoothing of load, or from the steps of an hourly schedule."""
    day, first = dispatch.interval.day, dispatch.plan
    smoothed = not np.allclose(day.load_mw[:, dispatch.interval.number - 1], day.hourly_mw[:, dispatch.interval.period])
    for plan in (replace(first, hourly_load=True),) * smoothed + (
        replace(first, hourly_load=smoothed, on_the_hour=True),
    ):
        if _beyond_plan_mw(dispatch).any():
            dispatch = attempt(dispatch, plan)
    return dispatch


def _with_starts(dispatch: Dispatch, attempt: Attempt, solver: str) -> Dispatch:
    """Units that do not help are not started."""
    untried = dispatch.plan.standing.callable & ~dispatch.plan.on if dispatch.shortfalls_mw.max() > _SHORT_MW else None
    while untried is not None and (starts := _best_starts(dispatch, untried)).any():
        untried = untried & ~starts
        dispatch = attempt(dispatch, plan_with(dispatch, starts, solver))
    return dispatch


def _best_starts(dispatch: Dispatch, able: Bools) -> Bools:
    """Those that gain most at the dispatch's prices: enough for the unserved load, else for reserve, else one."""
    interval, standing, starts = dispatch.interval, dispatch.plan.standing, np.zeros(len(able), dtype=bool)
    unserved_mw, _, overload_mw, short_mw = dispatch.shortfalls_mw
    if max(unserved_mw, overload_mw, short_mw) < _SHORT_MW or not able.any():
        return starts
    fleet, state, reserves = standing.fleet, standing.state, dispatch.reserves
    reach = reach_of(standing, interval.day.roster(state.schedules), np.array([standing.step]), able[:, None])
    low_mw, top_mw, lmp = reach.low_mw[:, 0], reach.high_mw[:, 0], dispatch.lmp[fleet.bus]
    start_usd = fleet.start_cost_usd(state.hours_so[:, None] / fleet.hours)[:, 0] * ~state.on
    fixed_usd = fleet.no_load_usd[:, interval.period] + start_usd / np.maximum(fleet.min_run_hours, fleet.hours)
    curves, most_mw = fleet.curves[:, interval.period : interval.period + 1], fleet.max_mw[:, interval.period]
    gain = lmp - (fixed_usd + curves.cost_usd(most_mw[:, None])[:, 0]) / np.maximum(most_mw, 1e-9)
    paying = np.flatnonzero(able & (top_mw > 0) & (gain > 0))
    paying = paying[np.argsort(-gain[paying].round(6), kind="stable")]

    island = interval.ac.network.island
    lacking_mw = np.bincount(island, dispatch.unserved_mw.clip(0))
    for row in paying:
        starts[row] = lacking_mw[island[fleet.bus[row]]] > _SHORT_MW
        lacking_mw[island[fleet.bus[row]]] -= top_mw[row]
    if not starts.any() and overload_mw > _SHORT_MW:
        starts[paying[:1]] = True
    if starts.any() or short_mw < _SHORT_MW:
        return starts

    # Output frees as much reserve elsewhere, so all that a unit can reach counts.
    gives_mw = np.minimum(reach.ceiling_mw[:, 0], top_mw + reach.reserve_mw[:, 0])
    loss_usd = fixed_usd + curves.cost_usd(low_mw[:, None])[:, 0] - (lmp - reserves.unit_price) * low_mw
    missing_mw, members = reserves.short_mw.copy(), interval.day.reserve_members
    share_usd = loss_usd / np.minimum(gives_mw, missing_mw.max()).clip(1e-9)
    for row in sorted(np.flatnonzero(able), key=lambda row: round(share_usd[row], 6)):
        relief_mw = np.minimum(missing_mw, gives_mw[row]) * members[:, row]
        if relief_mw.sum() * interval.day.inputs.settings.reserve_penalty > max(loss_usd[row], HOURS):
            starts[row], missing_mw = True, missing_mw - relief_mw
    return starts


def _without_charging(dispatch: Dispatch, attempt: Attempt) -> Dispatch:
    """No load is shed to charge storage, unless the day-ahead market chose that."""
    if not (lacking_mw := _beyond_plan_mw(dispatch)[0]):
        return dispatch
    day, uncharged_mw = dispatch.interval.day, np.zeros(len(dispatch.on))
    lmp = dispatch.lmp[day.fleet.bus]
    helps = day.stores & (dispatch.desired_mw < 0) & (lmp > day.inputs.settings.load_penalty / 2)
    for row in sorted(np.flatnonzero(helps).tolist(), key=lambda row: -round(float(lmp[row]), 3)):
        uncharged_mw[row] = min(-dispatch.desired_mw[row], lacking_mw - uncharged_mw.sum())
    return attempt(dispatch, replace(dispatch.plan, uncharged_mw=uncharged_mw)) if uncharged_mw.any() else dispatch
