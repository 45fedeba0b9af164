"""gridclear run, demo, check, rerun and sweep."""

import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gridclear.errors import InputError
from gridclear_pipelines.checks.expectations import in_background
from gridclear_pipelines.checks.worker import importing
from gridclear_pipelines.cli import results
from gridclear_pipelines.cli.options import (
    PATH,
    current_home,
    find_run,
    given_home,
    home_option,
    say,
    set_option,
    solver_option,
)
from gridclear_pipelines.orchestration.recorded import Tell, dagster_history, run_and_publish
from gridclear_pipelines.reports.text import printable
from gridclear_pipelines.steps.engine.scopes import CHECK, SCOPES, SWEEP, WHAT_IF, WHOLE_CASE, Scope
from gridclear_pipelines.tables.findings import counted, describe

if TYPE_CHECKING:
    from gridclear_pipelines.cases.case_reading import CaseReading
    from gridclear_pipelines.steps.engine.execution import Execution

_MOST_WARNINGS = 10  # shown of each check


@click.command()
@click.argument("case", type=PATH)
@click.option("--after", metavar="RUN", help="Continue that run: with its later auctions, or its next energy day.")
@solver_option
@set_option
@home_option
def run(case: Path, after: str | None, solver: str, overrides: dict[str, str]) -> None:
    """Validate CASE, run every stage that it has tables for, verify, and publish.

    CASE is a folder, a workbook, or an example's name.
    """
    with pipeline() as tell:
        from gridclear_pipelines.orchestration.chain import settings_to_continue

        overrides |= (
            settings_to_continue(current_home(), after, lambda more: _read(case, overrides | more)) if after else {}
        )
        finish(begin(case, solver, overrides), tell)


@click.command()
@click.option("--report", type=PATH, metavar="FILE.html", help="Write the run's report too.")
@solver_option
@home_option
def demo(report: Path | None, solver: str) -> None:
    """Run the built-in capacity example: PJM's 2023/24 parameters, with made-up offers."""
    with pipeline() as tell, tempfile.TemporaryDirectory() as folder:
        from gridclear_pipelines.examples import write_example

        write_example("demo", Path(folder, "demo"))
        finish(execution := begin(Path(folder, "demo"), solver, {}), tell)
    if report:
        click.get_current_context().invoke(results.report, run=execution.run_id, file=report)


@click.command()
@click.argument("case", type=PATH)
@set_option
@home_option
def check(case: Path, overrides: dict[str, str]) -> None:
    """Validate CASE, and record nothing."""
    with pipeline(recorded=False):
        from gridclear_pipelines.store.cache import DiskCache

        execution = begin(case, "highs", overrides, CHECK)
        execution.cache = DiskCache(current_home().cache, writes=False)
        execution.run_all()
    name = execution.case.name
    _report_problems(execution, f"{name} is refused")
    rows = sum(len(table.frame) for table in execution.inputs.values())
    click.echo(printable(f"{name} is valid: {counted(rows, 'row')}, {counted(len(execution.findings), 'check')}."))


@click.command()
@click.argument("run")
@solver_option
@set_option
@home_option
def rerun(run: str, solver: str, overrides: dict[str, str]) -> None:
    """Run RUN again from the inputs and settings that the warehouse keeps. Nothing is taken from the cache."""
    with pipeline(afresh=True) as tell:
        from gridclear_pipelines.store.cache import DiskCache

        stored = find_run(run)
        stored.require_sound_inputs()
        scope = (SCOPES | {WHAT_IF.job: WHAT_IF}).get(stored.record["job"], WHOLE_CASE)
        execution = begin(stored.case_folder, solver, stored.overrides() | overrides, scope)
        execution.cache, execution.rerun_of = DiskCache(stored.home.cache, reads=False), stored.run_id
        finish(execution, tell)


@click.command()
@click.argument("case", type=PATH)
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to use, in place of this machine's cores.")
@solver_option
@set_option
@home_option
def sweep(case: Path, scheduler: str | None, solver: str, overrides: dict[str, str]) -> None:
    """Clear and verify the BRA of CASE under each of its scenarios. Run it again to resume."""
    with pipeline() as tell:
        execution = begin(case, solver, overrides, SWEEP)
        execution.scheduler = scheduler
        finish(execution, tell)


@contextmanager
def pipeline(*, recorded: bool = True, afresh: bool = False) -> Iterator[Tell | None]:
    """Load the pipeline, with Dagster loading beside it, and Great Expectations too if no verdict can be known."""
    if recorded:
        current_home().check_path_for_dagster()
    else:
        current_home().check_path()
    with (
        in_background(afresh or not current_home().cache.exists()),
        dagster_history(lambda fault: say(f"warning: {fault}")) if recorded else nullcontext() as tell,
    ):
        with importing():
            import gridclear_pipelines.steps.engine.record  # noqa: F401
        yield tell


def begin(case: Path, solver: str, overrides: Mapping[str, str], scope: Scope = WHOLE_CASE) -> "Execution":
    from gridclear_pipelines.steps.engine.execution import Execution

    home = current_home()
    read = _read(case, {**overrides, **scope.settings})
    execution = Execution.at(home, read, scope, solver, str(uuid.uuid4()))
    execution.progress = lambda step: say(f"· {step}")
    return execution


def _read(case: Path, overrides: Mapping[str, str]) -> "CaseReading":
    """A folder or a workbook, or failing that the example so named."""
    from gridclear_pipelines.cases.case import case_path, read_case

    if not case.exists():
        from gridclear_pipelines.examples import EXAMPLES, write_example

        if str(case) in EXAMPLES:
            with tempfile.TemporaryDirectory() as folder:
                write_example(str(case), folder / case)
                return replace(read_case(folder / case, overrides, current_home()), path=None)
        if str(case).lower().startswith("pjm") and len(case.parts) == 1:
            years = ", ".join(name for name in EXAMPLES if name.startswith("pjm-"))
            raise InputError(f"there is no case or example {case}: PJM's years are {years}")
    return read_case(case_path(case), overrides, current_home())


def finish(execution: "Execution", tell: Tell | None, show: Callable[["Execution"], str] | None = None) -> None:
    """Run, publish, and print the summary or else the problems. With no `tell`, Dagster does not hear of it."""
    from gridclear_pipelines.reports.summary import summary

    run_and_publish(execution, current_home(), tell)
    if current_home().behind.exists():
        say("note: warehouse.duckdb is open for writing, so it gets its planning tables once it is closed")
    _report_problems(execution, f"Run {execution.run_id} {execution.status}, and published no results")
    click.echo(show(execution) if show else summary(execution, given_home()))


def _report_problems(execution: "Execution", verdict: str) -> None:
    if lines := describe(execution.findings, _MOST_WARNINGS):
        say("\n".join(lines))
    if execution.status != "succeeded":
        say(f"{verdict}: {execution.message}.")
        click.get_current_context().exit(1)
