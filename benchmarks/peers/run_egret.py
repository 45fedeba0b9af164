"""Egret: `commit FILE GAP` or `build FILE` for pglib-uc, and `hour FILE SCALE OUTAGES` for a MATPOWER case.

The last argument of each is HiGHS's options, as JSON. It prints null if their time limit is reached.
"""

import json
import sys
import time
from functools import partial
from pathlib import Path

import pyomo.opt
from egret.models.dcopf import create_btheta_dcopf_model, create_ptdf_dcopf_model, solve_dcopf
from egret.models.scopf import solve_scopf
from egret.models.unit_commitment import create_tight_unit_commitment_model, solve_unit_commitment
from egret.parsers import matpower_parser, pglib_uc_parser

# Its lazy loop takes Pyomo's HiGHS solver for something that is no solver.
pyomo.opt.base.OptSolver = (pyomo.opt.base.OptSolver, type(pyomo.opt.SolverFactory("highs")))

task, file, *figures = sys.argv[1:]
options, cost_usd = json.loads(figures.pop()), None
if task == "hour":
    data, outages = matpower_parser.create_ModelData(file), json.loads(figures[1])
    for _, branch in data.elements("branch"):
        branch["rating_long_term"] *= float(figures[0])
        branch["rating_short_term"] = branch["rating_emergency"] = branch["rating_long_term"]
    data.data["elements"]["contingency"] = {name: {"branch_contingency": name} for name in outages}
    options.pop("time_limit", None)  # each solve is short
    # Egret has two models of a network with no outages, and gets the faster.
    models = [create_btheta_dcopf_model, create_ptdf_dcopf_model]
    solvers = [solve_scopf] if outages else [partial(solve_dcopf, dcopf_model_generator=model) for model in models]
    medians = []
    for solve in solvers:
        times = []
        for _ in range(3):
            start = time.perf_counter()
            solved = solve(data, "highs", solver_tee=False, options=options)
            times.append(time.perf_counter() - start)
        medians.append((sorted(times)[1], solved.data["system"]["total_cost"]))
    seconds, cost_usd = min(medians)
else:
    start, data = time.perf_counter(), pglib_uc_parser.create_ModelData(file)
    if task == "build":
        create_tight_unit_commitment_model(data)
    else:
        # Egret does not pass its own gap and time limit on to HiGHS.
        options = {"mip_rel_gap": float(figures[0]), "time_limit": 900} | options
        try:
            solved = solve_unit_commitment(data, "highs", solver_tee=False, solver_options=options)
        except Exception:  # it has no one error for a time limit with no schedule
            if time.perf_counter() - start < options["time_limit"]:
                raise
        if time.perf_counter() - start >= options["time_limit"]:
            print("null")
            sys.exit()
        cost_usd = solved.data["system"]["total_cost"]
    seconds = time.perf_counter() - start
peak_mb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
print(json.dumps({"seconds": seconds, "cost_usd": cost_usd, "peak_mb": peak_mb}))
