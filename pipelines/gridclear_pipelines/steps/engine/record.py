"""Publish a run: its results, if it succeeded, and the record of all that made it."""

from collections.abc import Sequence
from datetime import UTC, datetime

import polars as pl

from gridclear.solver import solver_version
from gridclear_pipelines.steps.engine.execution import Execution
from gridclear_pipelines.steps.engine.needs import TABLES
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.publishing import publish_run
from gridclear_pipelines.store.version import code_version
from gridclear_pipelines.tables import ENERGY_INPUTS, LINEAGE, PARAMETERS, SHARED_TABLES
from gridclear_pipelines.tables.frames import schema_of


def publish(run: Execution, home: Home) -> None:
    """A run that did not succeed publishes its record and its checks, and no result."""
    if not home.run_folder(run.run_id).exists():
        frames = run.tables(TABLES if run.status == "succeeded" and run.scope.kind != "check" else PARAMETERS)
        energy = run.case.settings.energy
        earlier = run.case.earlier_run if (energy.earlier_run or energy.after) and not run.case.earlier else None
        shared = SHARED_TABLES if energy.earlier_run else ENERGY_INPUTS
        publish_run(home, run.run_id, frames | lineage(run), run.case.contents, earlier, shared)


def lineage(run: Execution) -> dict[str, pl.DataFrame]:
    case, solver = run.case, vars(run).get("solver")  # chosen only once a step has needed one
    record = {
        "case_name": case.name,
        "status": run.status,
        "started_at": run.started_at,
        "finished_at": datetime.now(UTC),
        "delivery_year": case.settings.delivery_year,
        "parameter_version": run.read("planning_years")["parameter_version"].first(),
        "code_version": code_version(),
        "solver": solver or run.solver_choice,
        "solver_version": solver and solver_version(solver),
        "dagster_run_id": run.dagster_run_id,
        "case_path": case.path and str(case.path),
        "message": run.message,
        "earlier_run_id": case.earlier_run and case.earlier_run.run_id,
        "kind": run.scope.kind,
        "job": run.scope.job,
        "rerun_of": run.rerun_of,
    }
    checks = [
        (f, (f.check_name, f.table_name, f.severity, f.auction), done.outcome.first_run_id)
        for done in run.done.values()
        for found in done.outcome.findings.values()
        for f in found
    ]
    rows: dict[str, Sequence[tuple[object, ...]]] = {
        "runs": [tuple(record[column.name] for column in LINEAGE["runs"].columns)],
        "run_parts": [],  # known once it is stored
        "run_inputs": case.inputs(),
        "run_settings": case.settings_reading.rows(),
        "run_steps": [
            (done.name, ", ".join(done.reads), ", ".join(done.outcome.tables), done.key, done.outcome.first_run_id)
            for done in run.done.values()
            if done.key
        ],
        "check_results": [
            (*key, not f.problems, len(f.problems), f.source, f.description, first) for f, key, first in checks
        ],
        "check_failures": [
            (*key, p.file_name, p.row, p.column, p.value, p.rule) for f, key, _ in checks for p in f.problems
        ],
    }
    return {name: pl.DataFrame(rows[name], schema=schema_of(LINEAGE[name]), orient="row") for name in LINEAGE}
