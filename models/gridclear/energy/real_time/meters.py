"""Simulated meters, for a case with no measurements: the AC power flow of the response to a dispatch, with noise."""

import numpy as np
import polars as pl

from gridclear.energy.real_time.ac import power_flow
from gridclear.energy.real_time.dispatch import Dispatch
from gridclear.energy.real_time.forecast import HOURS
from gridclear.energy.real_time.state import State

# Standard deviations.
_SYSTEM_LOAD, _BUS_LOAD, _STRAY = 0.001, 0.005, 0.002
_SIGMA = {
    "voltage_pu": 0.004,
    "injection_mw": 0.5,
    "injection_mvar": 0.5,
    "flow_mw": 0.5,
    "flow_mvar": 0.5,
    "unit_mw": 0.1,
}


def simulate_meters(dispatch: Dispatch, state: State | None = None, noise: float = 1) -> pl.DataFrame | None:
    """Rows of measurements, or None if the power flow has no solution. `noise` scales every random error."""
    interval, day, ac = dispatch.interval, dispatch.interval.day, dispatch.interval.ac
    fleet, step, island = day.fleet, interval.number - 1, ac.network.island
    roster, storage = dispatch.plan.roster, day.fleet.storage
    rng = np.random.default_rng([day.inputs.settings.seed, day.offset + step])
    least_mw, most_mw = (mw[:, step] * dispatch.on for mw in (roster.min_mw, roster.max_mw))
    least_mw, most_mw = (np.where(day.stores, dispatch.desired_mw, mw) for mw in (least_mw, most_mw))
    unit_mw = np.clip(dispatch.desired_mw * (1 + noise * rng.normal(0, _STRAY, len(fleet))), least_mw, most_mw)
    follows = dispatch.on & ~day.stores
    for event in (event for event in interval.of_kind("ignores_dispatch") if event.row in day.row_of_unit):
        row = day.row_of_unit[event.row]
        held_mw = (
            state.output_mw[row] if event.value is None and state and (state.on | day.stores)[row] else event.value
        )
        unit_mw[row], follows[row] = (
            dispatch.on[row] * (unit_mw[row] if held_mw is None or np.isnan(held_mw) else held_mw),
            False,
        )
    stored_mwh = dispatch.plan.standing.state.stored_mwh
    drawn_mw = (stored_mwh - storage.least_mwh) * storage.discharge_efficiency / HOURS
    room_mw = (storage.size_mwh - stored_mwh) / storage.charge_efficiency / HOURS
    unit_mw = np.where(day.stores, np.clip(unit_mw, -room_mw, drawn_mw), unit_mw)
    error = 1 + noise * (rng.normal(0, _SYSTEM_LOAD) + rng.normal(0, _BUS_LOAD, ac.bus_count))
    asked_mw = dispatch.grid.load_mw[:, dispatch.approved]
    served = np.divide(asked_mw - dispatch.unserved_mw, asked_mw, out=np.ones(len(asked_mw)), where=asked_mw > 0)
    load_mw = dispatch.forecast_mw * error * served - ac.shunt_mw - dispatch.unserved_mw * (asked_mw <= 0)
    injection_mw = interval.at_buses(unit_mw) + interval.bid_injection_mw(dispatch.bid_mw) - load_mw

    # The units that follow make up the losses and the errors, each by its reach. In an island with none, load does.
    lacks = np.bincount(island, injection_mw - ac.shunt_mw) < (state.losses_mw if state else 0) * (
        np.bincount(island) > 1
    )
    up_mw, down_mw = (dispatch.high_mw - unit_mw) * ~fleet.is_kind("renewable"), unit_mw - dispatch.low_mw
    room_mw = (np.where(lacks[island[fleet.bus]], up_mw, down_mw).clip(0) + 0.001 * most_mw.clip(0)) * follows
    weight = interval.at_buses(room_mw) + 1e-9 * load_mw.clip(0) + 1e-15
    total = np.bincount(island, weight)
    solved = power_flow(ac, np.asarray(injection_mw - 1j * load_mw * ac.mvar_per_mw), weight / total[island])
    if solved is None:
        return None
    unit_mw += room_mw * (solved[1] / total)[island[fleet.bus]]
    power, closed = ac.power(solved[0]), np.flatnonzero(ac.network.closed)
    flows = power[ac.bus_count :].copy()
    for event in interval.of_kind("bad_meter"):
        flows[event.row] += event.value
    buses, branches, at_buses = (
        day.inputs["buses"]["bus"],
        day.inputs["branches"]["branch_id"].gather(closed),
        power[: ac.bus_count],
    )
    targets = [buses, buses, buses, branches, branches, fleet.table["unit_id"].filter(dispatch.on)]
    values = np.concatenate(
        [np.abs(solved[0]), at_buses.real, at_buses.imag, flows[closed].real, flows[closed].imag, unit_mw[dispatch.on]]
    )
    kind = np.repeat(np.arange(len(targets)), [len(names) for names in targets])
    sigma = np.array(list(_SIGMA.values()))[kind]
    return pl.DataFrame(
        {
            "kind": pl.Series(list(_SIGMA)).gather(kind),
            "target": pl.concat(targets),
            "value": values + noise * rng.normal(0, sigma),
            "sigma": sigma,
        }
    )
