"""Enter a run that executes elsewhere into Dagster's history, with its materialisations and checks."""

import gc
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

if __name__ == "__main__":
    gc.disable()  # the process is short, and collecting would take a third of its time

import dagster as dg

from gridclear_pipelines.checks.worker import Parent
from gridclear_pipelines.orchestration.instance import (
    CASES,
    check_fields,
    last_materialization,
    materialization,
    open_instance,
)
from gridclear_pipelines.orchestration.messages import PUBLISHED_RUN, Checked, Key, Materialized
from gridclear_pipelines.store.home import Home


def record(messages: Iterator[Any]) -> str:
    """The messages are the run's names, then its events, then the cause if it failed. Returns what went wrong here."""
    path, job_name, partition, dagster_run_id, run_id = next(messages)

    @dg.op(out={})
    def steps(context: dg.OpExecutionContext) -> Iterator[dg.AssetMaterialization | dg.AssetCheckEvaluation]:
        known = {tuple(key.path) for key in context.instance.get_asset_keys()}

        @cache  # each table comes after those that it was made from, so an answer holds for the rest of the run
        def last(key: Key) -> dg.EventLogRecord | None:
            return last_materialization(context.instance, key, partition) if key in known else None

        for event in messages:
            if isinstance(event, Checked):
                yield dg.AssetCheckEvaluation(**check_fields(event))
            elif isinstance(event, Materialized):
                yield materialization(event, partition, last)
                known.add(event.key)
                if event.key == PUBLISHED_RUN:
                    return
            elif event:
                context.log.error(event)
                raise dg.Failure(event)
            else:
                break
        raise dg.Failure("it stopped before it was published")

    try:
        home = Home(Path(path))
        with open_instance(home) as instance:
            if not instance.has_dynamic_partition(name := CASES.name or "", partition):
                with home.changing():  # two runs that add one key at once would collide
                    instance.add_dynamic_partitions(name, [partition])
            dg.GraphDefinition(job_name, node_defs=[steps]).to_job().execute_in_process(
                # The caller reports progress and problems itself.
                run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
                instance=instance,
                raise_on_error=False,
                run_id=dagster_run_id,
                tags={"gridclear/run_id": run_id, "dagster/partition": partition},
            )
    except Exception as error:
        return f"the run is not in Dagster's history: {str(error).splitlines()[0]}"
    return ""


if __name__ == "__main__":
    parent = Parent()
    parent.reply(record(parent.messages()))
    os._exit(0)
