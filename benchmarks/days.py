"""RTS-GMLC's week in a chain, with real time: against the same days run apart, and against Prescient.

It takes many minutes, so it runs only when it is named. Times are CPU seconds of the command and its children.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks.energy_data import data_folder
from benchmarks.peers import run_peer
from benchmarks.timing import Row, command, figure, under_1_gb, within
from gridclear_pipelines.cli.days import LOOK_AHEAD_HOURS
from gridclear_pipelines.store.home import Home

GAP = 0.01

_GRIDCLEAR = Path(sys.executable).with_name("gridclear")
_SET = ("--set", "energy.real_time=true", "--set", f"energy.mip_gap={GAP}", "--solver", "highs")


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _days_in(home: Path) -> list[dict[str, float]]:
    words = (_GRIDCLEAR, "sql", "from energy_days", "--format", "json", "--home", home)
    days: list[dict[str, float]] = json.loads(subprocess.run(words, check=True, capture_output=True).stdout)
    return days


def _live_peaks_mb(pid: int) -> float:
    """Each day has its own helper processes, so the peaks of those that have ended do not add up."""
    total_kb = 0
    with suppress(OSError, IndexError):
        for own in (pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()):
            # For an instant, a child that is being started is its parent again, with the same memory.
            if own == pid or Path(f"/proc/{own}/cmdline").read_bytes() != Path(f"/proc/{pid}/cmdline").read_bytes():
                total_kb += int(Path(f"/proc/{own}/status").read_text().split("VmHWM:")[1].split()[0])
    return total_kb / 1024


def in_a_chain(case: Path, home: Path) -> tuple[float, list[float]]:
    """The CPU seconds, and the peak memory during each day."""
    start, peaks_mb = _children_cpu_s(), defaultdict[int, float](float)
    with subprocess.Popen([_GRIDCLEAR, "days", case, *_SET, "--home", home], stdout=sys.stderr) as process:
        while process.poll() is None:
            day = len(Home(home).run_ids())
            peaks_mb[day] = max(peaks_mb[day], _live_peaks_mb(process.pid))
            time.sleep(0.2)
    assert process.returncode == 0
    return _children_cpu_s() - start, list(peaks_mb.values())[:7]


def apart(case: Path, home: Path) -> float:
    """Each day has the same look-ahead as in the chain, and the case's own first states."""
    start = _children_cpu_s()
    for day in range(5, 12):
        own = ("--set", f"energy.day=2020-07-{day:02}", "--set", f"energy.look_ahead_hours={LOOK_AHEAD_HOURS}")
        command(_GRIDCLEAR, "run", case, *_SET, *own, "--home", home)
    return _children_cpu_s() - start


def measure() -> Iterator[Row]:
    if not (data := data_folder()):
        return
    with tempfile.TemporaryDirectory() as scratch:
        command(_GRIDCLEAR, "import", data / "rts-gmlc", "--to", case := Path(scratch, "rts"))
        chain_s, peaks_mb = in_a_chain(case, Path(scratch, "chained"))
        days, apart_s = _days_in(Path(scratch, "chained")), apart(case, Path(scratch, "apart"))
    assert [day["real_time_intervals"] for day in days] == [288] * 7
    yield within("RTS-GMLC's seven days in a chain, with real time, against the seven apart", chain_s, apart_s, 1.2)
    yield under_1_gb("Its peak memory", max(peaks_mb))
    yield figure("Its peak on the second day, and on the seventh", f"{peaks_mb[1]:.0f} MB, {peaks_mb[6]:.0f} MB")

    theirs = run_peer("prescient", data / "rts-gmlc", len(days), LOOK_AHEAD_HOURS, GAP)
    cost_usd, unserved_mwh = (sum(day[name] for day in days) for name in ("real_time_cost_usd", "unserved_mwh"))
    # The two cannot agree exactly: Prescient dispatches hourly here, and has no losses, battery or quick starts.
    shown = f"${cost_usd:,.0f}", f"${theirs['cost_usd']:,.0f}", f"{cost_usd / theirs['cost_usd'] - 1:+.1%}"
    yield "The week's real-time cost, against Prescient", *shown, "none", ""
    yield "Its unserved energy", f"{unserved_mwh:,.1f} MWh", f"{theirs['unserved_mwh']:,.1f} MWh", "", "none", ""
