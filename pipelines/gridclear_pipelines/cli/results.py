"""The commands that read one or two published runs."""

from pathlib import Path

import click

from gridclear_pipelines.cli.options import PATH, find_run, home_option
from gridclear_pipelines.reports.text import printable


@click.command()
@click.argument("run")
@click.option("--lda", help="Why this area has its price.")
@click.option("--resource", help="Why this resource's segments have their awards.")
@home_option
def explain(run: str, lda: str | None, resource: str | None) -> None:
    """Say why a price or an award in RUN is what it is."""
    if (lda is None) == (resource is None):
        raise click.UsageError("give one of --lda and --resource")
    from gridclear_pipelines.reports.explain_awards import explain_resource
    from gridclear_pipelines.reports.explain_prices import explain_area

    stored = find_run(run).with_results()
    click.echo(
        printable("\n\n".join(explain_resource(stored, resource or "") if lda is None else explain_area(stored, lda)))
    )


@click.command()
@click.argument("first")
@click.argument("second")
@home_option
def diff(first: str, second: str) -> None:
    """Show which inputs and settings differ between two runs, and what moved."""
    from gridclear_pipelines.reports.diff import differences

    click.echo(printable("\n".join(differences(find_run(first), find_run(second)))))


@click.command()
@click.argument("run")
@click.option("--to", "file", type=PATH, required=True, metavar="FILE.html")
@home_option
def report(run: str, file: Path) -> None:
    """Write RUN as one page that works offline."""
    from gridclear_pipelines.reports.page import render

    page = render(find_run(run))
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(page, encoding="utf-8")
    click.echo(f"Wrote {file}.")


@click.command()
@click.argument("run")
@click.option("--to", "target", type=PATH, required=True, metavar="FILE", help="A .xlsx or .xml file, or a folder.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["xlsx", "xml", "csv", "parquet"]),
    help="By default, by --to's ending, else csv.",
)
@home_option
def export(run: str, target: Path, form: str | None) -> None:
    """Write each of RUN's views, its offers and bids as accepted among them: a sheet, or a file, for each."""
    from gridclear_pipelines.reports.export import WRITERS, views_of

    ending, views = target.suffix.lower()[1:], views_of(find_run(run))
    target.parent.mkdir(parents=True, exist_ok=True)
    WRITERS[form or (ending if ending in WRITERS else "csv")](views, target)
    click.echo(f"Wrote {len(views)} views to {target}.")


@click.command()
@click.argument("run")
@click.option("--to", "folder", type=PATH, required=True, metavar="DIR", help="A new or empty folder.")
@home_option
def quality(run: str, folder: Path) -> None:
    """Write Great Expectations' Data Docs for RUN's inputs, with the failing rows. Here latest may be a refused run."""
    from gridclear_pipelines.reports.data_docs import write_data_docs

    click.echo(f"Wrote {write_data_docs(find_run(run, any_status=True), folder)}.")
