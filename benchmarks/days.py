"""RTS-GMLC's week in a chain, with real time: against the same days run apart, and against Prescient.

It takes many minutes, so it runs only when it is named. Times are CPU seconds of the command and its children.
"""

import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.energy_data import data_folder
from benchmarks.peers import run_peer
from benchmarks.timing import Row, command, peak_memory_mb, under_1_gb, within
from gridclear_pipelines.cli.days import LOOK_AHEAD_HOURS

GAP = 0.01

_GRIDCLEAR = Path(sys.executable).with_name("gridclear")
_SET = ("--set", "energy.real_time=true", "--set", f"energy.mip_gap={GAP}", "--solver", "highs")


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _days_in(home: Path) -> list[dict[str, float]]:
    words = (_GRIDCLEAR, "sql", "from energy_days", "--format", "json", "--home", home)
    days: list[dict[str, float]] = json.loads(subprocess.run(words, check=True, capture_output=True).stdout)
    return days


def measure() -> Iterator[Row]:
    if not (data := data_folder()):
        return
    with tempfile.TemporaryDirectory() as scratch:
        case, chained, apart = (Path(scratch, name) for name in ("rts", "chained", "apart"))
        command(_GRIDCLEAR, "import", data / "rts-gmlc", "--to", case)
        start = _children_cpu_s()
        peak_mb = peak_memory_mb([_GRIDCLEAR, "days", case, *_SET, "--home", chained])
        chain_s, days = _children_cpu_s() - start, _days_in(chained)
        assert [day["real_time_intervals"] for day in days] == [288] * 7
        start = _children_cpu_s()
        for day in days:
            own = ("--set", f"energy.day={day['day']}", "--set", f"energy.look_ahead_hours={LOOK_AHEAD_HOURS}")
            command(_GRIDCLEAR, "run", case, *_SET, *own, "--home", apart)
        apart_s = _children_cpu_s() - start
    yield within("RTS-GMLC's seven days in a chain, with real time, against the seven apart", chain_s, apart_s, 1.2)
    yield under_1_gb("Its peak memory", peak_mb)

    theirs = run_peer("prescient", data / "rts-gmlc", len(days), LOOK_AHEAD_HOURS, GAP)
    cost_usd, unserved_mwh = (sum(day[name] for day in days) for name in ("real_time_cost_usd", "unserved_mwh"))
    # The two cannot agree exactly: Prescient dispatches hourly here, and has no losses, battery or quick starts.
    shown = f"${cost_usd:,.0f}", f"${theirs['cost_usd']:,.0f}", f"{cost_usd / theirs['cost_usd'] - 1:+.1%}"
    yield "The week's real-time cost, against Prescient", *shown, "none", ""
    yield "Its unserved energy", f"{unserved_mwh:,.1f} MWh", f"{theirs['unserved_mwh']:,.1f} MWh", "", "none", ""
