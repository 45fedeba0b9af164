"""The jobs, and the resource through which a job's assets share one run."""

from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from gridclear.errors import GridclearError
from gridclear_pipelines import scopes
from gridclear_pipelines.assets.all_stages import STAGES
from gridclear_pipelines.assets.ingest import case_checks, ingest, validated_case
from gridclear_pipelines.assets.lineage import with_column_lineage
from gridclear_pipelines.assets.publish import published_run
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.orchestration.partitions import case_of_partition, next_auction_settings
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.tables import INPUTS

ASSETS = [ingest, validated_case, *with_column_lineage(STAGES), published_run]
CHECKS = [case_checks, *(checks for stage in STAGES for checks in stage.checks)]

JOBS = {
    name: dg.define_asset_job(
        name,
        dg.AssetSelection.assets(
            "case_files", *INPUTS, "validated_case", *(s.name for s in STAGES if scope.holds(s.group)), "published_run"
        ),
        description=scope.description,
    )
    for name, scope in scopes.SCOPES.items()
}


@dg.resource(
    config_schema={
        "case": dg.Field(str, default_value="", description="The case's folder; by default the partition's."),
        "home": dg.Field(str, default_value="", description="The data folder; by default $GRIDCLEAR_HOME."),
        "solver": dg.Field(str, default_value="auto", description="auto, highs or gurobi."),
        "set": dg.Field({str: str}, default_value={}, description="Settings that override case.toml's."),
    }
)
def draft(context: dg.InitResourceContext) -> Iterator[Draft]:
    """The run in progress. It is recorded however it ends."""
    assert context.run
    config, scope = context.resource_config, scopes.SCOPES.get(context.run.job_name, scopes.WHOLE_CASE)
    home, overrides = Home.find(config["home"]), dict(config["set"])
    try:
        path = (
            Path(config["case"]).resolve()
            if config["case"]
            else case_of_partition(home, context.run.tags.get("dagster/partition"))
        )
    except GridclearError as error:
        raise dg.Failure(str(error)) from None
    if scope is scopes.INCREMENTAL:
        overrides = next_auction_settings(home, path, overrides) | overrides
    elif scope in (scopes.BRA, scopes.SWEEP):
        overrides["capacity.through"] = "BRA"
    run = Draft(path, home, context.run.run_id, config["solver"], overrides, scope=scope)
    try:
        yield run
    finally:
        run.close()
