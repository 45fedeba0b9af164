"""gridclear whatif."""

from pathlib import Path

import click

from gridclear.errors import InputError
from gridclear_pipelines.cli import results
from gridclear_pipelines.cli.options import PATH, home_option, set_option, solver_option
from gridclear_pipelines.cli.runs import begin, finish, pipeline
from gridclear_pipelines.steps.engine.scopes import WHAT_IF


@click.command()
@click.argument("case", type=PATH)
@click.option("--load", metavar="PLACE=MW|N%", multiple=True, help="More or less peak load in a zone or an area.")
@click.option("--add", metavar="PLACE=MW[@PRICE]", multiple=True, help="More UCAP offered, at $0 or at PRICE.")
@click.option("--remove", metavar="PLACE=MW", multiple=True, help="Less UCAP offered by the area's own sellers.")
@click.option("--retire", metavar="RESOURCE", multiple=True, help="One of the case's resources does not offer.")
@click.option("--cetl", metavar="AREA=MW", multiple=True, help="A higher or lower import limit.")
@click.option("--no-collar", is_flag=True, help="No price cap or floor.")
@click.option("--report", type=PATH, metavar="FILE.html", help="Write the answer as a page too.")
@solver_option
@set_option
@home_option
def whatif(
    case: Path, no_collar: bool, report: Path | None, solver: str, overrides: dict[str, str], **flags: tuple[str, ...]
) -> None:
    """Clear the Base Residual Auction of CASE as it is and as changed, and compare the prices and the bills.

    CASE is a folder, or an example such as pjm-2025-2026. Flags may be repeated.

    \b
      gridclear whatif pjm-2025-2026 --add BGE=1569
      gridclear whatif pjm-2026-2027 --load DOM=-3000 --no-collar
    """
    from gridclear_pipelines.cases.question import QUESTION, as_question

    try:
        question = as_question(((name, text) for name, texts in flags.items() for text in texts), no_collar=no_collar)
    except InputError as error:
        raise click.UsageError(str(error)) from error
    # Dagster would take longer to load than all the rest, so it does not hear of a what-if.
    with pipeline(recorded=False) as tell:
        finish(execution := begin(case, solver, overrides | {QUESTION: question}, WHAT_IF), tell)
    if report:
        click.get_current_context().invoke(results.report, run=execution.run_id, file=report)
