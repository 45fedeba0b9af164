"""A what-if and a large sweep, against importing Dagster and Great Expectations."""

import itertools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benchmarks.cases import real_size_case
from benchmarks.commands import GRIDCLEAR
from benchmarks.timing import Row, command, medians_s, peak_memory_mb, under_1_gb, within
from gridclear_pipelines.cases.writing import write_case
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.query import run_query

DRAWS = pl.DataFrame(
    {
        "change": ["requirement_mw", "cetl_mw", "scale_offers"],
        "lda": ["RTO", "DOM", None],
        "low": [-3e3, -500, 0.8],
        "high": [3e3, 500, 1.2],
    }
)
SCENARIOS = 10_000


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        mw = itertools.count(1569)  # so that no round finds the one before in the cache

        def whatif() -> None:
            command(GRIDCLEAR, "whatif", "pjm-2025-2026", "--add", f"BGE={next(mw)}", "--home", Path(folder, "asked"))

        whatif()
        whatif_s, imports_s = medians_s(
            whatif, lambda: command(sys.executable, "-c", "import dagster, great_expectations"), rounds=3
        )
        against = "against importing Dagster and Great Expectations"
        yield within(f"A second `gridclear whatif` on a year, with a new question, {against}", whatif_s, imports_s, 0.4)

        case, home, contents = Path(folder, "case"), Path(folder, "swept"), real_size_case(0, blocks=0)
        write_case(case, contents.tables | {"scenarios": DRAWS}, contents.settings | {"sweep.draws": SCENARIOS})
        peaks_mb: list[float] = []
        (sweep_s,) = medians_s(
            lambda: peaks_mb.append(peak_memory_mb([GRIDCLEAR, "sweep", case, "--home", home])), rounds=1
        )
        verified = run_query(Home.find(home), "select count(*) from scenario_results where status = 'succeeded'")[1]
        if verified != [(SCENARIOS,)]:
            raise RuntimeError(f"only {verified[0][0]} scenarios were verified")
        yield within(
            "A first sweep of 10,000 flexible scenarios, each verified, against the same", sweep_s, imports_s, 5
        )
        yield under_1_gb("Its peak memory, summed over all its processes", peaks_mb[0])
