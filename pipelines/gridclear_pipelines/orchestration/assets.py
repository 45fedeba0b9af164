"""An asset for each table, and an asset check for each check, made from the steps.

Each op reads the case as it now is. What it needs from earlier steps comes from the cache, or is computed again.
So any selection can run alone, and no selection can mix the tables of different inputs.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dagster as dg

from gridclear_pipelines.checks.sql_rules import sql_rules
from gridclear_pipelines.orchestration import events
from gridclear_pipelines.orchestration.instance import (
    CASES,
    check_fields,
    last_materialization,
    materialization,
    metadata_of,
    version_of,
)
from gridclear_pipelines.orchestration.messages import CASE_FILES, PUBLISHED_RUN, Checked, Event, Key, Materialized
from gridclear_pipelines.steps.engine.execution import Execution
from gridclear_pipelines.steps.engine.needs import TABLES
from gridclear_pipelines.steps.engine.record import publish
from gridclear_pipelines.steps.engine.step import Step
from gridclear_pipelines.steps.graph import STEPS, asset_key
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.version import code_version
from gridclear_pipelines.tables import ENERGY_INPUTS, INPUTS

# Dagster skips all that is downstream of an output that is not given, and most cases lack most tables. An output with
# this metadata is given, and is not recorded as a materialisation.
_NO_WORK = {"__source_asset_observation__": True}
# Nor has such a table any checks, of which Dagster would warn for every step downstream.
logging.getLogger("dagster._core.execution.plan.active").addFilter(
    lambda said: "emitted no result" not in str(said.msg)
)

Results = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]


@dataclass(frozen=True)
class Launched:
    """The resource that a Dagster run's ops share."""

    run: Execution
    home: Home
    partition: str


def _spec(key: Key, deps: Iterable[Key], group: str) -> dg.AssetSpec:
    table = TABLES[key[-1]]
    columns = [dg.TableColumn(column.name, column.sql_type, column.comment) for column in table.stored_columns]
    return dg.AssetSpec(
        dg.AssetKey(key),
        deps=[dg.AssetKey(dep) for dep in dict.fromkeys(deps)],
        description=table.description,
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
        group_name=group,
        code_version=code_version(),
        skippable=True,
    )


def _check_spec(key: Key, name: str, description: str | None) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(name, asset=dg.AssetKey(key), description=description, blocking=True)


def _publishes(context: dg.AssetExecutionContext) -> bool:
    return any(node.name == PUBLISHED_RUN[0] for node in context.job_def.nodes)


def _report(context: dg.AssetExecutionContext, draft: Launched, found: Iterable[Event]) -> Results:
    """Only a Dagster run that set out to publish leaves a record of its failure in the warehouse."""
    news: Sequence[Event] = list(found)
    tables = {dg.AssetKey(event.key): event for event in news if isinstance(event, Materialized)}
    failed = draft.run.status != "succeeded"
    for key in sorted(context.selected_asset_keys, key=lambda key: (key != dg.AssetKey(CASE_FILES), key)):
        if event := tables.get(key):
            version = dg.DataVersion(event.data_version)
            yield dg.MaterializeResult(asset_key=key, metadata=metadata_of(event), data_version=version)
        elif not failed:
            yield dg.MaterializeResult(asset_key=key, metadata=_NO_WORK)
    if failed and _publishes(context):
        publish(draft.run, draft.home)
    for check in (event for event in news if isinstance(event, Checked)):
        if dg.AssetCheckKey(dg.AssetKey(check.key), check.name) in context.selected_asset_check_keys:
            yield dg.AssetCheckResult(**check_fields(check))
    if failed:
        context.log.error(cause := events.cause_of(draft.run))
        raise dg.Failure(cause, allow_retries=False)


def _attempt(context: dg.AssetExecutionContext, draft: Launched, work: Callable[[], None]) -> None:
    try:
        with draft.run.noting_failure():
            work()
    except BaseException:
        if _publishes(context):
            publish(draft.run, draft.home)
        raise


def _about_rules(table: str) -> str:
    return "\n".join(f"- {rule.name}: {rule.description}" for rule in sql_rules() if rule.table == table)


@dg.multi_asset(
    specs=[
        dg.AssetSpec(CASE_FILES, description="The case's files and settings.", group_name="case", skippable=True),
        *(
            _spec((name,), [CASE_FILES], "energy_tables" if name in ENERGY_INPUTS else "capacity_tables")
            for name in INPUTS
        ),
    ],
    check_specs=[
        _check_spec(CASE_FILES, "readable", "Every file, header, cell and setting can be read."),
        _check_spec(CASE_FILES, "rules", _about_rules("settings")),
        *(_check_spec((name,), "rules", about) for name in INPUTS if (about := _about_rules(name))),
        *(_check_spec((name,), "expectations", "The table's Great Expectations suite.") for name in INPUTS),
    ],
    partitions_def=CASES,
    can_subset=True,
)
def read_and_check(context: dg.AssetExecutionContext, draft: dg.ResourceParam[Launched]) -> Results:
    """One op for all the case's tables, so that a refusal lists every problem."""
    _attempt(context, draft, draft.run.check_inputs)
    yield from _report(context, draft, events.of_case(draft.run))


def _assets_of(step: Step) -> dg.AssetsDefinition:
    main = asset_key(step, step.writes[0])

    @dg.multi_asset(
        name=step.name,
        description=step.description,
        specs=[_spec(asset_key(step, table), events.upstream(step), step.group) for table in step.writes],
        check_specs=[_check_spec(main, name, find.__doc__) for name, find in step.checks.items()],
        partitions_def=CASES,
        can_subset=True,
    )
    def assets(context: dg.AssetExecutionContext, draft: dg.ResourceParam[Launched]) -> Results:
        run = draft.run
        if run.is_due(step) if _publishes(context) else step.has_work(run.case):
            _attempt(context, draft, lambda: run.run(step))
            yield from _report(context, draft, events.of_step(run.done[step.name]) if step.name in run.done else [])
        else:
            yield from (dg.MaterializeResult(asset_key=key, metadata=_NO_WORK) for key in context.selected_asset_keys)

    return assets


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            PUBLISHED_RUN,
            deps=[dg.AssetKey(key) for key in events.BEFORE_PUBLISHING],
            description="The run's inputs, checks and verified results, in the warehouse.",
            group_name="warehouse",
        )
    ],
    partitions_def=CASES,
)
def published_run(context: dg.AssetExecutionContext, draft: dg.ResourceParam[Launched]) -> Results:
    run, seen = draft.run, set(draft.run.done)
    _attempt(context, draft, run.run_all)
    if run.status == "succeeded":
        # Tables that this Dagster run did not select are published too. Where Dagster's are older, it learns of them.
        unseen = [event for name, done in run.done.items() if name not in seen for event in events.of_step(done)]
        last = partial(last_materialization, context.instance, partition=draft.partition)
        for event in (*([] if seen else events.of_case(run)), *unseen):
            if isinstance(event, Materialized) and event.data_version != version_of(last(event.key)):
                context.log_event(materialization(event, draft.partition, last))
        publish(run, draft.home)
    yield from _report(context, draft, [events.of_publishing(run)] * (run.status == "succeeded"))


ASSETS = [read_and_check, *map(_assets_of, STEPS), published_run]
