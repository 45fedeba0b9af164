"""The state estimator against pandapower's, and a day of real time against Egret's commitment of that system."""

import json
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.timing import Row, faster, figure, medians_s, memory_share, own_peak_mb, under_1_gb, within
from gridclear import energy


def measure() -> Iterator[Row]:
    from benchmarks.energy_data import data_folder, in_own_process, tuned_peer
    from benchmarks.peers import run_peer

    theirs = run_peer("pandapower")
    with tempfile.NamedTemporaryFile("w") as file:
        json.dump(theirs, file)
        file.flush()
        ours = in_own_process(__name__, "estimate", file.name)
    yield faster(
        f"State estimate of 1,354 buses from {len(theirs['readings']):,} readings, against pandapower",
        ours["seconds"],
        theirs["seconds"],
        15,
    )
    yield memory_share("Its peak memory", ours["peak_mb"], theirs["peak_mb"], 0.25)
    yield figure(
        "The largest difference in voltage", f"{ours['apart_pu']:.0e} p.u.", "at most 1e-06", ours["apart_pu"] <= 1e-6
    )
    if data := data_folder():
        ours = in_own_process(__name__, "day", data)
        egret = tuned_peer("egret", "commit", data / "pglib-uc/rts_gmlc/2020-07-06.json", 0.01, mip=True)
        label = f"288 intervals of RTS-GMLC, against Egret committing that day ({egret.name})"
        yield within(label, ours["seconds"], egret.seconds, 1)
        yield under_1_gb("Its peak memory", ours["peak_mb"])


def _estimate(file: Path) -> dict[str, float]:
    """The time takes in building the AC network, and the search for bad data."""
    given = json.loads(file.read_text())
    tables = {
        "buses": pl.DataFrame(given["buses"], ["bus", "is_reference", "shunt_mw", "shunt_mvar"], orient="row"),
        "branches": pl.DataFrame(
            given["branches"],
            ["branch_id", "from_bus", "to_bus", "r_pu", "x_pu", "b_pu", "tap", "shift_deg"],
            orient="row",
        ),
        "units": pl.DataFrame({"unit_id": "any", "bus": "0000", "max_mw": 1e5, "must_run": True}),
    }
    readings, day_ahead = (
        pl.DataFrame(given["readings"], ["kind", "target", "value", "sigma"], orient="row"),
        energy.clear_day_ahead(tables),
    )
    days, found = [energy.OperatingDay(tables, day_ahead) for _ in range(11)], []
    [seconds] = medians_s(
        lambda: found.append(energy.estimate_state(days.pop().interval(1), readings).voltage), rounds=11
    )
    theirs = np.array(given["voltage_pu"]) * np.exp(1j * np.radians(given["angle_deg"]))
    return {"seconds": seconds, "apart_pu": float(np.abs(found[0] - theirs).max())}


def _day(data: Path) -> dict[str, float]:
    from gridclear_pipelines.importers import read_source

    tables = read_source(data / "rts-gmlc").tables
    settings = energy.EnergySettings(start=datetime(2020, 7, 5), day=date(2020, 7, 6), mip_gap=0.01)
    results = energy.run_real_time(tables, energy.clear_day_ahead(tables, settings), settings)
    assert results["real_time_intervals"]["priced"].sum() == 288
    return {"seconds": results["energy_runs"]["solve_s"][0]}


if __name__ == "__main__":
    print(json.dumps({"estimate": _estimate, "day": _day}[sys.argv[1]](Path(sys.argv[2])) | {"peak_mb": own_peak_mb()}))
