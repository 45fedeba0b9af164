"""The public test systems, and the commitment of one in a process of its own."""

import json
import os
import subprocess
import sys
import time
from functools import cache
from operator import itemgetter
from pathlib import Path

from benchmarks.peers import run_peer
from benchmarks.timing import own_peak_mb
from benchmarks.tuning import Tuned, best_setting
from gridclear.energy import EnergySettings, clear_day_ahead, verify_day_ahead
from gridclear_pipelines.importers import read_source


def data_folder() -> Path | None:
    """docs/benchmarks.md says what it holds."""
    if not (folder := os.environ.get("GRIDCLEAR_BENCH_DATA")):
        print("Set GRIDCLEAR_BENCH_DATA to measure the energy markets: see docs/benchmarks.md", file=sys.stderr)
    return Path(folder) if folder else None


@cache
def egret(task: str, file: Path) -> dict[str, float]:
    """With HiGHS's own settings."""
    return run_peer("egret", task, file, 0.01, "{}")


def tuned_peer(peer: str, *arguments: object, mip: bool = False) -> Tuned:
    return best_setting(
        lambda options: run_peer(peer, *arguments, json.dumps(options)), mip=mip, seconds=itemgetter("seconds")
    )


def in_own_process(module: str, *arguments: object) -> dict[str, float]:
    done = subprocess.run([sys.executable, "-m", module, *map(str, arguments)], check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def commit_file(file: Path, gap: float, time_limit_s: float = 600) -> dict[str, float]:
    """From reading the file to the priced tables. The result is verified, outside the time."""
    start, source = time.perf_counter(), read_source(file)
    settings = EnergySettings(
        mip_gap=gap,
        time_limit_s=time_limit_s,
        **{name.removeprefix("energy."): value for name, value in source.settings.items()},
    )
    results = clear_day_ahead(source.tables, settings)
    seconds = time.perf_counter() - start
    assert verify_day_ahead(results, source.tables, settings).is_empty()
    return results["energy_runs"].row(0, named=True) | {"seconds": seconds, "peak_mb": own_peak_mb()}


if __name__ == "__main__":
    print(json.dumps(commit_file(Path(sys.argv[1]), *map(float, sys.argv[2:]))))
