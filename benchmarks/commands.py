"""Whole commands, against the imports that they cannot avoid."""

import itertools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benchmarks.cases import real_size_case
from benchmarks.timing import Row, command, medians_s, peak_memory_mb, under_1_gb, within
from gridclear_pipelines import Case
from gridclear_pipelines.cases.writing import write_case

GRIDCLEAR = Path(sys.executable).with_name("gridclear")


def first_run(case: Path) -> list[object]:
    """The command, with a data folder that has never been used."""
    return [GRIDCLEAR, "run", case, "--home", tempfile.mkdtemp(dir=case.parent)]


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        real, flexible, tenfold = (Path(folder, name) for name in ("real", "flexible", "tenfold"))
        for case, blocks, density in ((real, 500, 1), (flexible, 0, 1), (tenfold, 5000, 10)):
            contents = real_size_case(0, blocks=blocks, density=density)
            write_case(case, contents.tables, contents.settings)
        command(*(run := first_run(flexible)))
        (loaded := Case.load(flexible)).run()
        new = itertools.count(1)  # so that no round finds the one before in the cache

        def changed_offers() -> object:
            offers = loaded["offers"].with_columns(pl.col("price") * (1 + next(new) / 100))
            return loaded.with_tables(offers=offers).run()["capacity_prices"]

        real_s, again_s, python_s, imports_s, tenfold_s = medians_s(
            lambda: command(*first_run(real)),
            lambda: command(*run, "--set", f"capacity.price_cap={200 + next(new)}"),
            changed_offers,
            lambda: command(sys.executable, "-c", "import dagster, great_expectations"),
            lambda: command(*first_run(tenfold)),
        )
        against = "against importing Dagster and Great Expectations"
        yield within(f"A first `gridclear run`, with blocks, {against}", real_s, imports_s, 1.25)
        yield within("A flexible case run again with a new `--set`, against the same", again_s, imports_s, 0.6)
        yield within(
            "Its changed offers to verified prices, in warm Python, against the same", python_s, imports_s, 0.15
        )
        yield under_1_gb("A first run's peak memory, all three processes", peak_memory_mb(first_run(real)))
        yield within("Ten times the offers, against that first run", tenfold_s, real_s, 2.5)

        sql_s, duckdb_s = medians_s(
            lambda: command(GRIDCLEAR, "sql", "select lda, price from latest_capacity_prices", "--home", run[-1]),
            lambda: command(sys.executable, "-c", "import duckdb"),
            rounds=11,
        )
        yield within("`gridclear sql`, against importing DuckDB", sql_s, duckdb_s, 4)
