"""The state estimate: flows from voltages, every bus's balance, and the totals."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from gridclear.arrays import Floats, Ints
from gridclear.energy.inputs import BASE_MVA, figures
from gridclear.energy.network import Network
from gridclear.energy.real_time.ac import TIE_PU
from gridclear.energy.real_time.estimator import BAD, TARGETS
from gridclear.energy.verify.cells import MW
from gridclear.energy.verify.real_time.grid import Grid
from gridclear.energy.verify.real_time.record import Record, apart
from gridclear.violations import Violation


def estimates(record: Record, grid: Grid) -> Iterator[Violation]:
    day, buses, branches = record.day, grid.buses, record.day.labels["branch"]
    size, angle, generation_mw, load_mw = record.arrays(
        record["state_estimates"], "bus", buses, "voltage_pu", "angle_deg", "generation_mw", "load_mw"
    )
    flow_mw, loss_mw = record.arrays(record["branch_flows"], "branch_id", branches, "flow_mw", "loss_mw")
    start, end = record.intervals[0].ac.network.ends
    wrong = apart(generation_mw, _sums(day.fleet.bus, grid.units.mw, len(buses)), MW)
    yield from record.cells("estimates", buses, wrong, "has generation that is not its units'")
    sent_mw = np.subtract(_sums(start, flow_mw, len(buses)), _sums(end, flow_mw - loss_mw, len(buses)))
    yield from record.cells("estimates", buses, apart(generation_mw - load_mw, sent_mw, 5 * MW), "does not balance")

    voltage, wrong = size * np.exp(1j * np.radians(angle)), np.zeros(flow_mw.shape, dtype=bool)
    estimated = record.flag("priced") | ~np.isnan(size).all(axis=0)
    for network in {interval.ac.network for interval in record.intervals}:
        steps = [own.number - 1 for own in record.intervals if own.ac.network is network and estimated[own.number - 1]]
        sent, received = _branch_mw(network, voltage[:, steps])
        wrong[:, steps] = apart(flow_mw[:, steps], sent, 5 * MW) | apart(loss_mw[:, steps], sent - received, 5 * MW)
    yield from record.cells("estimates", branches, wrong, "has a flow that its voltages do not give")

    zone, count, halfway_mw = day.zone_of, len(day.zones), flow_mw - loss_mw / 2
    due = {
        "generation_mw": _sums(zone, generation_mw, count),
        "load_mw": _sums(zone, load_mw, count),
        "losses_mw": _sums(zone[start], loss_mw / 2, count) + _sums(zone[end], loss_mw / 2, count),
        "tie_flow_mw": _sums(zone[start], halfway_mw, count) - _sums(zone[end], halfway_mw, count),
    }
    wrong = apart(record.arrays(record["zone_estimates"], "zone", day.zones, *due), np.array(list(due.values())), MW)
    names = [name or "the system" for name in day.zones]
    yield from record.cells("estimates", names, wrong.any(axis=0), "has totals that are not its buses'")
    stated = record.arrays(record.summary.with_columns(name=pl.lit("")), "name", [""], "load_mw", "losses_mw")
    wrong = apart(stated[0], load_mw.sum(axis=0), MW) | apart(stated[1], loss_mw.sum(axis=0), MW)
    yield from record.cells("estimates", ["the system"], wrong, "has totals that are not its buses'")

    state = {"flow_mw": (branches, flow_mw), "voltage_pu": (buses, size), "unit_mw": (grid.units.names, grid.units.mw)}
    for number, rows in record.by_period("bad_measurements").items():
        for row in rows:
            sound = number in record.numbers and estimated[number - 1] and row["kind"] in TARGETS
            sound = (
                sound
                and row["target"] in day.labels[TARGETS[row["kind"]]]
                and (row["normalised_residual"] or np.inf) > BAD
            )
            if sound and row["kind"] in state:
                names_of, values = state[row["kind"]]
                sound = (~apart(values[names_of == row["target"], number - 1], row["estimate"], MW)).any()
            if not sound:
                yield (
                    "estimates",
                    row["target"],
                    f"has a dropped reading that the estimate does not bear out in interval {number}",
                )


def _sums(places: Ints, values: Floats, count: int) -> Floats:
    sums = np.zeros((count, values.shape[1]))
    np.add.at(sums, places, values)
    return sums


def _branch_mw(network: Network, voltage: np.ndarray) -> tuple[Floats, Floats]:
    """What enters each branch and what leaves it. Its charging takes no active power, so the series current decides."""
    table = network.branches
    impedance = np.where(
        network.closed, figures(table, "r_pu", 0) + 1j * (table["x_pu"].to_numpy() + TIE_PU * network.tie), np.inf
    )
    near, far = voltage[network.ends[0]] / (network.tap * np.exp(1j * network.shift))[:, None], voltage[network.ends[1]]
    current = BASE_MVA * (near - far) / impedance[:, None]
    return (near * current.conj()).real, (far * current.conj()).real
