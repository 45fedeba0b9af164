"""Clear every scenario, keeping each finished batch on disk so that an interrupted sweep resumes."""

import json
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import astuple
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from gridclear.capacity.scenarios.changes import Base
from gridclear.capacity.scenarios.plan import Plan, Scenario
from gridclear.errors import GridclearError
from gridclear_pipelines.steps.sweep.workers import dask_workers, local_workers
from gridclear_pipelines.tables import RESULTS
from gridclear_pipelines.tables.frames import schema_of

BATCH = 10


def run_sweep(
    base: Base, plan: Plan, folder: Path, scheduler: str | None, progress: Callable[[str], None]
) -> dict[str, pl.DataFrame]:
    count = -(-plan.count // BATCH)
    folder.mkdir(parents=True, exist_ok=True)
    done = {number for number in range(count) if _read(folder, number) is not None}
    if done:
        progress(f"Resume after {min(len(done) * BATCH, plan.count):,} of {plan.count:,} scenarios")
    waiting = ((number, batch) for number, batch in enumerate(_batches(plan)) if number not in done)
    running = dict[Future[list[dict[str, Any]]], int]()
    with (
        dask_workers(base, scheduler) if scheduler else local_workers(base, count - len(done)) as (
            submit,
            workers,
        )
    ):
        while running := running | {
            submit(batch): number for number, batch in islice(waiting, 2 * workers - len(running))
        }:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number = running.pop(future)
                (folder / f"{number}.json").write_text(json.dumps(future.result()))
                done.add(number)
                if len(done) * 20 // count > (len(done) - 1) * 20 // count:
                    progress(f"{min(len(done) * BATCH, plan.count):,} of {plan.count:,} scenarios")
    parts = [_tables(batch, _read(folder, number) or []) for number, batch in enumerate(_batches(plan))]
    return {name: pl.concat([part[name] for part in parts], rechunk=True) for name in parts[0]}


def _batches(plan: Plan) -> Iterator[list[Scenario]]:
    scenarios = iter(plan)
    return iter(lambda: list(islice(scenarios, BATCH)), [])


def _read(folder: Path, number: int) -> list[dict[str, Any]] | None:
    """None for a batch that is missing, or was cut off as it was written."""
    with suppress(FileNotFoundError, ValueError):
        return list(json.loads((folder / f"{number}.json").read_text()))
    return None


def _tables(batch: list[Scenario], results: list[dict[str, Any]]) -> dict[str, pl.DataFrame]:
    if len(results) != len(batch):
        raise GridclearError("the sweep's saved progress was removed as it ran: run it again")
    rows: dict[str, list[Any]] = {
        "scenario_prices": [(row["scenario"], *prices) for row in results for prices in row.get("prices", ())],
        "scenario_results": [[row.get(name) for name in schema_of(RESULTS["scenario_results"])] for row in results],
        "scenario_changes": [(scenario.name, *astuple(change)) for scenario in batch for change in scenario.changes],
    }
    return {name: pl.DataFrame(own, schema_of(RESULTS[name]), orient="row") for name, own in rows.items()}
