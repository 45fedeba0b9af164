"""PyPSA: one hour of a network with linear costs, from a folder of gridclear's tables.

The arguments are `FOLDER SCALE OUTAGES OPTIONS`: the last two are JSON, and the options are HiGHS's.
"""

import json
import logging
import sys
import time
import warnings
from pathlib import Path

import pandas as pd
import pypsa

logging.disable(logging.WARNING)
warnings.simplefilter("ignore")
scale, outages = float(sys.argv[2]), json.loads(sys.argv[3])
chosen = {name: value for name, value in json.loads(sys.argv[4]).items() if name != "time_limit"}  # each solve is short
names = dict.fromkeys(("bus", "from_bus", "to_bus", "unit_id", "branch_id"), str)
buses, branches, units, offers, demand = (
    pd.read_csv(Path(sys.argv[1], f"{name}.csv"), dtype=names, index_col=0)
    for name in ("buses", "branches", "units", "energy_offers", "demand")
)


def solve():
    network, size_mw = pypsa.Network(), branches.rating_mw * scale
    network.add("Bus", buses.index)
    network.add("Load", demand.index, bus=demand.index, p_set=demand.mw)
    top_mw = units[["min_mw", "max_mw"]].abs().max(axis=1).clip(lower=1)
    limits = {"p_nom": top_mw, "p_min_pu": units.min_mw / top_mw, "p_max_pu": units.max_mw / top_mw}
    network.add("Generator", units.index, bus=units.bus, marginal_cost=offers.price, **limits)
    figures = {
        "x": branches.x_pu * size_mw / 100,
        "tap_ratio": branches.tap.replace(0, 1),
        "phase_shift": branches.shift_deg,
    }
    network.add("Transformer", branches.index, bus0=branches.from_bus, bus1=branches.to_bus, s_nom=size_mw, **figures)
    options = {"solver_name": "highs", "io_api": "direct", "solver_options": {"output_flag": False, **chosen}}
    if outages:
        network.optimize.optimize_security_constrained(
            branch_outages=pd.MultiIndex.from_product([["Transformer"], outages]), **options
        )
    else:
        network.optimize(**options)
    return network.objective


times = []
for _ in range(3):
    start, cost_usd = time.perf_counter(), solve()
    times.append(time.perf_counter() - start)
print(json.dumps({"seconds": sorted(times)[1], "cost_usd": cost_usd}))
