"""gridclear run, demo, check, rerun and sweep."""

import gc
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridclear.errors import GridclearError
from gridclear_pipelines.checks.expectations import in_background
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
from gridclear_pipelines.scopes import CHECK, SCOPES, SWEEP, WHOLE_CASE
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.tables.findings import counted, describe

if TYPE_CHECKING:
    from gridclear_pipelines.draft import Draft

_MOST_WARNINGS = 10  # shown of each check


@click.command()
@click.argument("case", type=PATH)
@click.option("--after", metavar="RUN", help="Continue that published run, and do not clear its auctions again.")
@solver_option
@set_option
@home_option
def run(case: Path, after: str | None, solver: str, overrides: dict[str, str]) -> None:
    """Validate CASE, run every stage that it has tables for, verify, and publish."""
    path = _case_path(case)
    with _pipeline():
        _run(path, solver, overrides | ({"capacity.earlier_run": after} if after else {}))


@click.command()
@click.option("--report", type=PATH, metavar="FILE.html", help="Write the run's report too.")
@solver_option
@home_option
def demo(report: Path | None, solver: str) -> None:
    """Run the built-in capacity example: PJM's 2023/24 parameters, with made-up offers."""
    with _pipeline(), tempfile.TemporaryDirectory() as folder:
        from gridclear_pipelines.examples import write_example

        write_example("demo", Path(folder, "demo"))
        draft = _run(Path(folder, "demo"), solver, {})
    if report:
        click.get_current_context().invoke(results.report, run=draft.run_id, file=report)


@click.command()
@click.argument("case", type=PATH)
@set_option
@home_option
def check(case: Path, overrides: dict[str, str]) -> None:
    """Validate CASE, and record nothing."""
    path = _case_path(case)
    with _pipeline(), tempfile.TemporaryDirectory() as scratch:
        from gridclear_pipelines.execution import check_case

        draft = _draft(path, Home.find(scratch), "highs", overrides, scope=CHECK, history=current_home())
        check_case(draft)
    _report_problems(draft, f"{draft.case.name} is refused")
    rows = sum(len(draft.read(table)) for table in draft.case.readings)
    click.echo(f"{draft.case.name} is valid: {counted(rows, 'row')}, {counted(len(draft.findings), 'check')}.")


@click.command()
@click.argument("run")
@solver_option
@set_option
@home_option
def rerun(run: str, solver: str, overrides: dict[str, str]) -> None:
    """Run RUN again from the inputs and settings that the warehouse keeps."""
    with _pipeline():
        stored = find_run(run)
        stored.require_sound_inputs()
        scope = SCOPES.get(stored.record["job"], WHOLE_CASE)
        _run(stored.case_folder, solver, stored.overrides() | overrides, scope=scope, rerun_of=stored)


@click.command()
@click.argument("case", type=PATH)
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to use, in place of this machine's cores.")
@solver_option
@set_option
@home_option
def sweep(case: Path, scheduler: str | None, solver: str, overrides: dict[str, str]) -> None:
    """Clear and verify the BRA of CASE under each of its scenarios. Run it again to resume."""
    path = _case_path(case)
    with _pipeline():
        _run(path, solver, overrides | {"capacity.through": "BRA"}, scope=SWEEP, scheduler=scheduler)


def _run(path: Path, solver: str, overrides: Mapping[str, str], **options: Any) -> "Draft":
    from gridclear_pipelines.cli.summary import summary
    from gridclear_pipelines.execution import run_case

    draft = _draft(path, current_home(), solver, overrides, **options)
    run_case(draft)
    _report_problems(draft, f"Run {draft.run_id} {draft.status}, and published no results")
    click.echo(summary(draft, given_home()))
    return draft


def _case_path(case: Path) -> Path:
    if not case.exists():
        raise GridclearError(f"there is no case at {case}: `gridclear example demo --to {case}` writes one")
    if case.name == "case.toml":
        return case.resolve().parent
    if not case.is_dir() and case.suffix.lower() != ".xlsx":
        raise GridclearError(f"{case} is not a case: name its folder, or one workbook with a sheet for each table")
    return case.resolve()


@contextmanager
def _pipeline() -> Iterator[None]:
    """Load the pipeline, with Great Expectations loading beside it."""
    with in_background():
        gc.disable()  # collecting while modules load takes a third of the import's time
        import gridclear_pipelines.execution  # noqa: F401

        gc.freeze()
        gc.enable()
        yield


def _draft(path: Path, home: Home, solver: str, overrides: Mapping[str, str], **options: Any) -> "Draft":
    from gridclear_pipelines.draft import Draft

    return Draft(path, home, str(uuid.uuid4()), solver, overrides, progress=lambda step: say(f"· {step}"), **options)


def _report_problems(draft: "Draft", verdict: str) -> None:
    if lines := describe(draft.findings, _MOST_WARNINGS):
        say("\n".join(lines))
    if draft.status != "succeeded":
        say(f"{verdict}: {draft.message}.")
        click.get_current_context().exit(1)
