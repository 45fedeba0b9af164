"""The materialisations and check results of a run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from textwrap import indent

from gridclear_pipelines.orchestration.messages import CASE_FILES, PUBLISHED_RUN, Checked, Event, Key, Materialized
from gridclear_pipelines.reports.text import as_table
from gridclear_pipelines.steps.engine.execution import Done, Execution
from gridclear_pipelines.steps.engine.needs import AIDS, TABLES
from gridclear_pipelines.steps.engine.step import Step
from gridclear_pipelines.steps.graph import STEPS, asset_key, writers
from gridclear_pipelines.store.cache import Hashed, sha256
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.findings import Finding, describe

BEFORE_PUBLISHING = (CASE_FILES, *(asset_key(step, step.writes[0]) for step in STEPS))

_PREVIEW_ROWS = 5
_MOST_PROBLEMS_SHOWN = 50


def upstream(step: Step) -> Iterator[Key]:
    for need in step.needs:
        if need.name in INPUTS:
            yield (need.name,)
        elif need.name in TABLES:
            yield from (asset_key(writer, need.name) for writer in writers(need, step))
        elif need.name not in (*AIDS, "auction", "solver"):
            yield CASE_FILES


def of_case(run: Execution) -> Iterator[Event]:
    case = run.case
    version = sha256(repr((case.inputs(), case.settings)).encode())
    yield Materialized(CASE_FILES, version, {"case": case.name, "files": len(case.contents)})
    yield from (_table((name,), table, run.run_id, [CASE_FILES]) for name, table in run.inputs.items())
    checks: dict[tuple[Key, str], list[Done]] = defaultdict(list)
    for done in run.done.values():
        if done.table or done.name == "readable":
            checks[
                (done.table,) if done.table and done.table != "settings" else CASE_FILES,
                next(iter(done.outcome.findings)),
            ].append(done)
    for (key, name), own in checks.items():
        yield _check(key, name, (finding for done in own for finding in done.outcome.findings[name]))


def of_step(done: Done) -> Iterator[Event]:
    """Tables that failed a check are not materialised."""
    step, outcome = done.step, done.outcome
    if step:
        main = asset_key(step, step.writes[0])
        checks = [_check(main, name, outcome.findings[name]) for name in step.checks]
        if not any(check.blocks for check in checks):
            yield from (
                _table(asset_key(step, name), own, outcome.first_run_id, upstream(step))
                for name, own in outcome.tables.items()
            )
        yield from checks


def of_publishing(run: Execution) -> Materialized:
    return Materialized(PUBLISHED_RUN, run.run_id, {"run_id": run.run_id}, upstream=BEFORE_PUBLISHING)


def cause_of(run: Execution) -> str:
    """Why the run did not succeed."""
    problems = describe(finding for finding in run.findings if finding.blocks)[-_MOST_PROBLEMS_SHOWN:]
    return "\n".join([f"{run.status}: {run.message}", *problems])


def _table(key: Key, table: Hashed, first_run_id: str, made_from: Iterable[Key]) -> Materialized:
    top = table.frame.head(_PREVIEW_ROWS)
    top = top.select(column for column in top if column.count())
    # Indented, it is code: nothing in a user's cell is taken for Markdown.
    preview = indent(as_table(top.columns, top.rows()), "    ") if top.width else ""
    return Materialized(
        key,
        table.sha256,
        {"dagster/row_count": len(table.frame), "first_run_id": first_run_id},
        preview,
        tuple(made_from),
    )


def _check(key: Key, name: str, found: Iterable[Finding]) -> Checked:
    findings = list(found)
    lines = describe(findings)
    metadata: dict[str, int | str] = {"rules_checked": len(findings), "problem_count": len(lines)}
    shown = {"problems": "\n".join(lines[-_MOST_PROBLEMS_SHOWN:])} if lines else {}
    return Checked(key, name, any(finding.blocks for finding in findings), metadata | shown)
