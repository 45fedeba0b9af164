"""Clear every scenario, keeping each finished batch on disk so that an interrupted sweep resumes."""

import hashlib
import json
import shutil
from collections.abc import Iterator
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
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.store.version import code_version
from gridclear_pipelines.sweeps.workers import dask_workers, local_workers
from gridclear_pipelines.tables import RESULTS
from gridclear_pipelines.tables.frames import schema_of
from gridclear_pipelines.year.auction import Bra

BATCH = 10


def progress_folder(draft: Draft) -> Path:
    """The same inputs, settings and code share one."""
    identity = repr((draft.case.inputs(), draft.case.settings, code_version(), draft.solver))
    return draft.home.path / "sweeps" / hashlib.sha256(identity.encode()).hexdigest()[:16]


def run_sweep(draft: Draft) -> dict[str, pl.DataFrame]:
    plan = Plan(draft.read("scenarios"), **draft.case.settings.sweep.model_dump())
    folder, count = progress_folder(draft), -(-plan.count // BATCH)
    folder.mkdir(parents=True, exist_ok=True)
    done = {number for number in range(count) if _read(folder, number) is not None}
    if done:
        draft.progress(f"Resume after {min(len(done) * BATCH, plan.count):,} of {plan.count:,} scenarios")
    waiting = ((number, batch) for number, batch in enumerate(_batches(plan)) if number not in done)
    base, running = _base(draft), dict[Future[list[dict[str, Any]]], int]()
    with (
        dask_workers(base, draft.scheduler) if draft.scheduler else local_workers(base, count - len(done)) as (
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
                    draft.progress(f"{min(len(done) * BATCH, plan.count):,} of {plan.count:,} scenarios")
    parts = [_tables(batch, _read(folder, number) or []) for number, batch in enumerate(_batches(plan))]
    draft.after_publishing.append(lambda: shutil.rmtree(folder, ignore_errors=True))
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


def _base(draft: Draft) -> Base:
    auction, offers = Bra(draft, "BRA"), draft.read("ucap_offers", "BRA")
    options = dict(auction.inputs)
    caps = (
        offers.select("resource_id", "cap_type", "cap_price").drop_nulls().unique()
        if draft.case.has("offer_caps")
        else None
    )
    offers = offers.with_columns(price="submitted_price").drop("submitted_price", "mitigated", "cap_type", "cap_price")
    formula = {name: auction.parameters[name] for name in ("installed_reserve_margin", "forecast_pool_requirement")}
    return Base(
        options.pop("ldas"),
        options.pop("vrr_points")["lda", "mw", "price"],
        offers,
        caps,
        options,
        auction.solving,
        formula,
    )
