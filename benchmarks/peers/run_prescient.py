"""Prescient: `FOLDER DAYS LOOK_AHEAD_HOURS GAP` for RTS-GMLC, with an hourly dispatch.

It gets the system as our importer leaves it: spinning reserve alone, no DC line, and the same units on at first.
"""

import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.opt
from prescient.simulator import Prescient, config

# It knows nothing of HiGHS, and asks of a solver some things that Pyomo's HiGHS lacks.
highs = type(pyomo.opt.SolverFactory("highs"))
plain_solve = highs.solve


def timed_solve(*arguments: object, warmstart: bool = False, **options: object) -> object:
    began, results = time.perf_counter(), plain_solve(*arguments, **options)
    results.solver.wallclock_time = time.perf_counter() - began
    return results


highs.solve, highs.reset = timed_solve, lambda _: None
config.prescient_solvers.append("highs")
pyomo.opt.base.OptSolver = (pyomo.opt.base.OptSolver, highs)

TIME = ["Year", "Month", "Day", "Period"]


def series(files: dict[str, Path], name: str, each_day: int) -> pd.DataFrame:
    """A missing real-time series is interpolated. The last day is repeated, since the look-ahead reads past it."""
    if name in files:
        table = pd.read_csv(files[name])
    else:
        hourly = pd.read_csv(files[name.replace("real_time", "day_ahead")])
        table, hours = hourly.loc[hourly.index.repeat(12)].reset_index(drop=True), np.arange(len(hourly)) + 0.5
        table["Period"] = table.index % each_day + 1
        for column in hourly.columns.drop(TIME):
            table[column] = np.interp((table.index + 0.5) / 12, hours, hourly[column])
    last = table.tail(each_day)
    days = (pd.to_datetime(last[TIME[:3]]) + pd.Timedelta(days=more) for more in (1, 2))
    return pd.concat([table, *(last.assign(Year=on.dt.year, Month=on.dt.month, Day=on.dt.day) for on in days)])


def prepare(source: Path, folder: Path) -> str:
    """Returns the first day."""
    shutil.copytree(source / "SourceData", folder, copy_function=shutil.copyfile)
    folder.chmod(0o700)
    (folder / "dc_branch.csv").unlink()
    reserves, pointers, units = (
        pd.read_csv(folder / f"{name}.csv") for name in ("reserves", "timeseries_pointers", "gen")
    )
    reserves[reserves["Reserve Product"].str.startswith("Spin_Up")].to_csv(folder / "reserves.csv", index=False)
    pointers = pointers[(pointers["Category"] != "Reserve") | pointers["Object"].str.startswith("Spin_Up")]
    pointers = pointers.assign(**{"Data File": [Path(file).name.lower() for file in pointers["Data File"]]})
    pointers.to_csv(folder / "timeseries_pointers.csv", index=False)
    files = {file.name.lower().replace(".derived", ""): file for file in source.rglob("*.csv")}
    for name in set(pointers["Data File"]):
        (table := series(files, name, 288 if name.startswith("real_time") else 24)).to_csv(folder / name, index=False)
    hours = np.where(units["Category"].isin(["Coal", "Nuclear", "Gas CC"]), 168, -168)
    pd.DataFrame([hours], columns=units["GEN UID"]).to_csv(folder / "initial_status.csv", index=False)
    return "{}-{}-{}".format(*table[TIME[:3]].iloc[0])


source, days, look_ahead_hours, gap = sys.argv[1:]
with tempfile.TemporaryDirectory() as scratch:
    data, out = Path(scratch, "data"), Path(scratch, "out")
    first, start = prepare(Path(source), data), time.process_time()
    os.chdir(scratch)  # it leaves a file where it fails
    Prescient().simulate(
        data_path=str(data),
        output_directory=str(out),
        start_date=first,
        num_days=int(days),
        ruc_horizon=24 + int(look_ahead_hours),
        deterministic_ruc_solver="highs",
        deterministic_ruc_solver_options={"mip_rel_gap": float(gap), "time_limit": 900},
        sced_solver="highs",
        sced_frequency_minutes=60,
        sced_horizon=1,
        simulate_out_of_sample=True,
        run_ruc_with_next_day_data=True,
        disable_stackgraphs=True,
    )
    hours = pd.read_csv(out / "hourly_summary.csv")
peak_mb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
totals = {
    "cost_usd": hours["TotalCosts"].sum(),
    "unserved_mwh": hours["LoadShedding"].sum(),
    "load_mwh": hours["Demand"].sum(),
}
print(json.dumps({"seconds": time.process_time() - start, "peak_mb": peak_mb, "hours": len(hours), **totals}))
