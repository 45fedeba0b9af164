"""A whole delivery year."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import first_run
from benchmarks.timing import Row, command, medians_s, peak_memory_mb, under_1_gb, within
from gridclear_pipelines.cases.writing import write_case
from gridclear_pipelines.examples.year import demo


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        year, alone, contents = Path(folder, "year"), Path(folder, "alone"), demo()
        write_case(year, contents.tables, contents.settings)
        first = {n: t.filter(auction="BRA") if "auction" in t.columns else t for n, t in contents.tables.items()}
        write_case(alone, {n: t for n, t in first.items() if n not in ("buy_bids", "transactions")}, contents.settings)
        times = medians_s(lambda: command(*first_run(year)), lambda: command(*first_run(alone)))
        yield within("The demo's whole year, against a run of its BRA alone", *times, 1.5)
        yield under_1_gb("Its peak memory, all its processes", peak_memory_mb(first_run(year)))
