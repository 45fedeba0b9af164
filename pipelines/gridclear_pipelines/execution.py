"""Execute the Dagster assets for one case, as the command line does."""

import logging

import dagster as dg

from gridclear_pipelines.assets.all_stages import STAGES
from gridclear_pipelines.assets.stage import CASES
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.instance import open_instance
from gridclear_pipelines.jobs import ASSETS, CHECKS
from gridclear_pipelines.orchestration.partitions import partition_key


def run_case(draft: Draft) -> None:
    """Run every stage that is due. The run is recorded however it ends."""
    try:
        with open_instance(draft.home) as instance:
            _materialize(draft, ["published_run"], instance)
    except KeyboardInterrupt:
        draft.failure = "it was interrupted"
    finally:
        draft.close()


def check_case(draft: Draft) -> None:
    """Run all that comes before clearing, and record nothing."""
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        _materialize(draft, [], instance)


def _materialize(draft: Draft, last: list[str], instance: dg.DagsterInstance) -> None:
    stages, key = [stage.name for stage in STAGES if stage.is_due(draft)], partition_key(draft.case.name)
    selected = dg.AssetSelection.assets("case_files", *draft.case.readings, "validated_case", *stages, *last)
    job = dg.define_asset_job(draft.scope.job, selection=selected)
    definitions = dg.Definitions(ASSETS, jobs=[job], asset_checks=CHECKS, resources={"draft": draft})
    with draft.home.changing():  # two runs that add one key at once would collide
        instance.add_dynamic_partitions(CASES.name or "", [key])
    result = definitions.resolve_job_def(job.name).execute_in_process(
        # The caller reports progress and problems itself; Dagster's own log stays in its instance.
        run_config={"loggers": {"console": {"config": {"log_level": logging.getLevelName(logging.CRITICAL)}}}},
        instance=instance,
        partition_key=key,
        raise_on_error=False,
        run_id=draft.dagster_run_id,
        tags={"gridclear/run_id": draft.run_id},
    )
    if not result.success and draft.status == "succeeded" and not draft.published:
        draft.failure = f"it stopped early: see the Dagster run {draft.dagster_run_id}"
