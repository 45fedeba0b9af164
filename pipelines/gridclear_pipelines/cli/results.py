"""The commands that read one or two published runs."""

from pathlib import Path

import click

from gridclear.errors import InputError
from gridclear_pipelines.cli.options import PATH, current_home, find_run, home_option, say
from gridclear_pipelines.reports.text import printable

_MOST_RUNS = 20


@click.command("runs")
@click.argument("case", required=False)
@click.option("--all", "in_full", is_flag=True, help=f"List them all, and not only the newest {_MOST_RUNS}.")
@home_option
def list_runs(case: str | None, in_full: bool) -> None:
    """List the runs, newest first: all, or those of the case named CASE."""
    from gridclear_pipelines.reports.run_list import run_table
    from gridclear_pipelines.store.stored_run import StoredRun

    home = current_home()
    home.check_format()
    if not (runs := StoredRun.newest_first(home, case)):
        hint = "`gridclear runs` lists every case's" if case else "start with `gridclear demo`, or give --home"
        click.echo(f"There are no runs{f' of {case!r}' if case else ''} in {home.path}: {hint}.")
        return
    shown = runs if in_full else runs[:_MOST_RUNS]
    click.echo(run_table(shown), nl=False)
    if len(runs) > len(shown):
        click.echo(f"… and {len(runs) - len(shown):,} more: --all shows them")


@click.command()
@click.argument("run")
@click.option("--zone", help="What this zone pays for capacity, part by part.")
@click.option("--lda", help="Why this area has its price.")
@click.option("--resource", help="What this resource or unit sells, earns and pays, and why.")
@click.option("--bus", help="Why this bus has its energy prices: by default the highest.")
@click.option("--period", type=int, help="With --bus: the day-ahead period to explain.")
@click.option("--interval", type=int, help="With --bus: the real-time interval to explain.")
@home_option
def explain(
    run: str,
    zone: str | None,
    lda: str | None,
    resource: str | None,
    bus: str | None,
    period: int | None,
    interval: int | None,
) -> None:
    """Say why a bill, a price or an award is what it is. RUN is a run's id, a case's name, or latest."""
    if [zone, lda, resource, bus].count(None) != 3:
        raise click.UsageError("give one of --zone, --lda, --resource and --bus")
    if bus is not None:
        from gridclear_pipelines.reports.explain_energy import explain_bus

        click.echo(printable("\n\n".join(explain_bus(find_run(run).with_results(), bus, period, interval))))
        return
    if [period, interval] != [None, None]:
        raise click.UsageError("--period and --interval go with --bus")
    from gridclear_pipelines.reports.explain_awards import explain_resource
    from gridclear_pipelines.reports.explain_prices import explain_area
    from gridclear_pipelines.reports.explain_zone import explain_zone

    stored = find_run(run).with_results()
    if stored.is_whatif or (zone is not None and stored.record["kind"] == "sweep"):
        raise InputError(
            f"run {stored.run_id} holds scenarios, which `gridclear report` shows. To explain the case itself, "
            f"`gridclear run` it, and then give its name: {stored.record['case_name']}"
        )
    for name, answer in ((zone, explain_zone), (lda, explain_area), (resource, explain_resource)):
        if name is not None:
            click.echo(printable("\n\n".join(answer(stored, name))))


@click.command()
@click.argument("first")
@click.argument("second", required=False)
@click.option("--all", "in_full", is_flag=True, help="List every row that differs.")
@home_option
def diff(first: str, second: str | None, in_full: bool) -> None:
    """Show how the cost and prices moved from one run to another, and which inputs differ.

    Each is a run's id, a case's name, or latest. With FIRST alone, compare it with its case's run before it.
    """
    from gridclear_pipelines.reports.diff import differences

    named = find_run(first)
    before, after = (named.previous(), named) if second is None else (named, find_run(second))
    if before.is_whatif != after.is_whatif:
        asked = before if before.is_whatif else after
        raise InputError(
            f"run {asked.run_id} is a what-if, and the other is not. To compare its case itself, first run that: "
            f"gridclear run {asked.record['case_name']}"
        )
    if before == after:
        say(f"note: both are run {after.run_id}. `gridclear diff {first}` compares it with its case's run before it.")
    click.echo(printable("\n".join(differences(before, after, in_full=in_full))))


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
    from gridclear_pipelines.reports.export import export_run

    ending = target.suffix.lower()[1:]
    count = export_run(find_run(run), target, form or (ending if ending in ("xlsx", "xml", "parquet") else "csv"))
    click.echo(f"Wrote {count} views to {target}.")


@click.command()
@click.argument("run")
@click.option("--to", "folder", type=PATH, required=True, metavar="DIR", help="A new or empty folder.")
@home_option
def quality(run: str, folder: Path) -> None:
    """Write pages that show each of RUN's checks, and every row that broke one. Here latest may be a refused run."""
    from gridclear_pipelines.reports.data_docs import write_data_docs

    click.echo(f"Wrote {write_data_docs(find_run(run, any_status=True), folder)}.")
