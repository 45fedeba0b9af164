"""The jobs, and the resource through which a job's ops share one case."""

from pathlib import Path
from typing import Any

import dagster as dg

from gridclear.errors import GridclearError
from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.orchestration.assets import Launched
from gridclear_pipelines.orchestration.messages import CASE_FILES, PUBLISHED_RUN
from gridclear_pipelines.orchestration.partitions import case_of_partition, next_auction_settings, partition_key
from gridclear_pipelines.steps.engine import scopes
from gridclear_pipelines.steps.engine.execution import Execution
from gridclear_pipelines.steps.graph import STEPS, asset_key
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.tables import INPUTS


def _job(scope: scopes.Scope) -> Any:
    tables = [asset_key(step, table) for step in STEPS if scope.holds(step) for table in step.writes]
    keys = map(dg.AssetKey, (CASE_FILES, *INPUTS, *tables, PUBLISHED_RUN))
    return dg.define_asset_job(scope.job, dg.AssetSelection.assets(*keys), description=scope.description)


JOBS = {name: _job(scope) for name, scope in scopes.SCOPES.items()}


@dg.resource(
    config_schema={
        "case": dg.Field(str, default_value="", description="The case's folder; by default the partition's."),
        "home": dg.Field(str, default_value="", description="The data folder; by default $GRIDCLEAR_HOME."),
        "solver": dg.Field(str, default_value="auto", description="auto, highs or gurobi."),
        "set": dg.Field({str: str}, default_value={}, description="Settings that override case.toml's."),
    }
)
def draft(context: dg.InitResourceContext) -> Launched:
    """The case that the run works on."""
    assert context.run
    config, scope = context.resource_config, scopes.SCOPES.get(context.run.job_name, scopes.WHOLE_CASE)
    home, overrides = Home.find(config["home"]), dict(config["set"])
    partition = context.run.tags.get("dagster/partition")
    try:
        path = Path(config["case"]).resolve() if config["case"] else case_of_partition(home, partition)
        if scope is scopes.INCREMENTAL:
            overrides = next_auction_settings(home, path, overrides) | overrides
        case = read_case(path, overrides | scope.settings, home)
    except GridclearError as error:
        raise dg.Failure(str(error)) from None
    run = Execution.at(home, case, scope, config["solver"], context.run.run_id)
    return Launched(run, home, partition or partition_key(case.name))
