"""gridclear sql and query."""

import click

from gridclear_pipelines.cli.options import current_home, find_run, home_option, say
from gridclear_pipelines.cli.output import FORMATS
from gridclear_pipelines.reports.text import as_table
from gridclear_pipelines.store.sql_files import header, read_sql, sql_names

_format_option = click.option("--format", "form", type=click.Choice(list(FORMATS)), default="table", show_default=True)


@click.command()
@click.argument("query")
@_format_option
@home_option
def sql(query: str, form: str) -> None:
    """Query the warehouse, read-only. `show tables` lists what it holds.

    The table is rounded for reading. CSV and JSON keep every digit.
    """
    _answer(query, form)


def _answer(query: str, form: str, parameters: dict[str, str | None] | None = None) -> None:
    from gridclear_pipelines.store.query import run_query

    names, rows = run_query(current_home(), query, parameters)
    click.echo(FORMATS[form](names, rows), nl=False)
    if not rows:
        from gridclear_pipelines.store.empty_results import why_empty

        say(why_empty(current_home(), query, parameters))


@click.command("query")
@click.argument("name", required=False)
@click.option("--run", default="latest", show_default=True, metavar="RUN", help="A run's id, a case's name, or latest.")
@click.option("--auction", default="BRA", show_default=True, help="For the queries on one auction.")
@click.option("--lda", help="For the queries on one area; by default the root.")
@_format_option
@home_option
def named_query(name: str | None, run: str, auction: str, lda: str | None, form: str) -> None:
    """Run the named query NAME. Without NAME, list them."""
    from gridclear_pipelines.cases.pjm_areas import SPELLINGS, area_key

    names = sql_names("queries")
    if name is None:
        click.echo(
            as_table(["name", "what it gives"], [(n, header(read_sql("queries", n))[0]) for n in names]), nl=False
        )
        return
    if name not in names:
        raise click.UsageError(f"NAME must be one of {', '.join(names)}")
    text = read_sql("queries", name)
    values = {"auction": auction.upper(), "lda": lda and SPELLINGS.get(area_key(lda), lda), "run": find_run(run).run_id}
    parameters = {key: value or None for key, value in values.items() if f"${key}" in text}
    _answer(text, form, parameters)
