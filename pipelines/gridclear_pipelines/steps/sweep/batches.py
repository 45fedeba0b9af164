"""Clear every scenario, keeping each finished batch on disk so that an interrupted sweep resumes."""

import io
import zipfile
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from itertools import islice
from pathlib import Path

import polars as pl

from gridclear.capacity.scenarios.plan import Plan
from gridclear.capacity.scenarios.study import Study, Tables
from gridclear_pipelines.steps.sweep.workers import dask_workers, local_workers

_BATCHES = 100
_SMALLEST_BATCH = 10


def run_sweep(study: Study, plan: Plan, folder: Path, scheduler: str | None, progress: Callable[[str], None]) -> Tables:
    size = max(-(-plan.count // _BATCHES), _SMALLEST_BATCH)
    count, scenarios = -(-plan.count // size), iter(plan)
    folder.mkdir(parents=True, exist_ok=True)
    done = {number: tables for number in range(count) if (tables := _read(folder / f"{number}.zip"))}
    if done:
        progress(f"Resume after {min(len(done) * size, plan.count):,} of {plan.count:,} scenarios")
    batches = enumerate(iter(lambda: list(islice(scenarios, size)), []))
    waiting, running = (batch for batch in batches if batch[0] not in done), dict[Future[Tables], int]()

    def keep(number: int, tables: Tables) -> None:
        done[number] = tables
        _write(folder / f"{number}.zip", tables)
        if count > 1 and len(done) * 10 // count > (len(done) - 1) * 10 // count:
            progress(f"{min(len(done) * size, plan.count):,} of {plan.count:,} scenarios")

    with dask_workers(study, scheduler) if scheduler else local_workers(study, count - len(done)) as (submit, workers):
        while len(done) < count:
            # Without a cluster, this process works too, and so takes the place of one worker.
            own = None if scheduler else next(waiting, None)
            running |= {submit(batch): number for number, batch in islice(waiting, 2 * workers - len(running))}
            if own:
                keep(own[0], study.clear(own[1]))
            for future in wait(running, 0 if own else None, FIRST_COMPLETED).done:
                keep(running.pop(future), future.result())
    return {name: pl.concat([done[number][name] for number in range(count)], rechunk=True) for name in done[0]}


def _write(file: Path, tables: Tables) -> None:
    # The folder is gone if the same sweep has just ended in another process.
    with suppress(FileNotFoundError), zipfile.ZipFile(file, "w") as archive:
        for name, frame in tables.items():
            archive.writestr(name, frame.write_ipc(None).getvalue())


def _read(file: Path) -> Tables | None:
    """None for a batch that is missing, damaged, or was cut off as it was written."""
    with suppress(FileNotFoundError, zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
        return {name: pl.read_ipc(io.BytesIO(archive.read(name))) for name in archive.namelist()}
    return None
