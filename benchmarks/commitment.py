"""Commitment against Egret at its best settings, and of large grids. It takes most of an hour."""

import math
from collections.abc import Iterator
from functools import partial

from benchmarks.energy_data import data_folder, egret, in_own_process, tuned_peer
from benchmarks.timing import Row, faster, figure, memory_share, within

FERC_BEST_USD = 41_483_157  # a third party's unofficial result with Gurobi

_commit = partial(in_own_process, "benchmarks.energy_data")


def measure() -> Iterator[Row]:
    if not (data := data_folder()):
        return
    for name in ("rts_gmlc/2020-07-06", "ca/2014-09-01_reserves_3", "rts_gmlc/2020-01-27"):
        ours = _commit(file := data / f"pglib-uc/{name}.json", 0.01)
        theirs = tuned_peer("egret", "commit", file, 0.01, mip=True)
        assert math.isclose(ours["cost_usd"], theirs.answer["cost_usd"], rel_tol=0.0101)
        assert ours["bound_usd"] <= theirs.answer["cost_usd"] * (1 + 1e-6)
        yield faster(f"{name} to a 1% gap, against Egret ({theirs.name})", ours["seconds"], theirs.seconds, 10)
        yield memory_share("Its peak memory", ours["peak_mb"], theirs.answer["peak_mb"], 0.5)
    ours = _commit(file := data / "pglib-uc/ferc/2015-01-01_hw.json", 0.002)
    yield within(
        "ferc to a 0.2% gap, against Egret building its model", ours["seconds"], egret("build", file)["seconds"], 2
    )
    over = ours["cost_usd"] / FERC_BEST_USD - 1
    yield figure("Its cost over the best known", f"{over:.2%}", "at most 0.3%", over <= 0.003)
    yield figure("Its peak memory", f"{ours['peak_mb']:.0f} MB", "under 2 GB", ours["peak_mb"] < 2000)
    for name, gap in (
        ("case1354pegase", 0.002),
        ("case2383wp", 0.01),
        ("case6468rte", 0.01),
        ("case13659pegase", 0.01),
    ):
        ours = _commit(data / f"unitcommitment-jl/{name}_2017-02-01.json.gz", gap, 1500)
        met = ours["gap"] <= 0.01 and ours["seconds"] < 1800 and ours["peak_mb"] < 12_000
        yield figure(
            f"{name}, 36 hours with its contingencies, verified",
            f"{ours['seconds']:.0f} s, gap {ours['gap']:.2%}, {ours['peak_mb']:.0f} MB",
            *(("a 1% gap in 30 minutes, under 12 GB", met) if name == "case13659pegase" else ()),
        )
