"""gridclear import and example: the commands that write a case."""

import shlex
from pathlib import Path

import click

from gridclear_pipelines.cli.options import PATH, home_option, say
from gridclear_pipelines.reports.text import as_table
from gridclear_pipelines.tables.findings import counted


@click.command("import")
@click.argument("file", type=PATH, nargs=-1, required=True)
@click.option("--to", "case", type=PATH, required=True, metavar="CASE", help="The case's folder; made if need be.")
@home_option
def import_file(file: tuple[Path, ...], case: Path) -> None:
    """Add the tables of each FILE to CASE, which keeps its other tables and its settings.

    FILE is a PJM planning or results workbook, Data Miner's hrl_load_metered export, a MATPOWER case, pglib-uc or
    UnitCommitment.jl JSON, or an RTS-GMLC folder.
    """
    from gridclear_pipelines.cases.writing import write_case
    from gridclear_pipelines.importers import read_source
    from gridclear_pipelines.importers.metered_load import joined_with_case

    for imported in joined_with_case([read_source(source) for source in file], case):
        for warning in imported.warnings:
            say(f"warning: {warning}")
        for note in imported.notes + write_case(case, imported.tables, imported.settings):
            say(f"note: {note}")
        tables = ", ".join(f"{name} ({counted(len(frame), 'row')})" for name, frame in imported.tables.items())
        click.echo(f"Imported {imported.title} into {case}: {tables}.")
    click.echo(_next_step(case))


def _next_step(case: Path) -> str:
    from gridclear_pipelines.cases.case import missing_tables
    from gridclear_pipelines.cases.folder import read_folder

    held = list(read_folder(case, {}).sources)
    missing = list(missing_tables(held))
    missing = list(dict.fromkeys([*missing, *missing_tables(held + missing)]))
    command = f"gridclear run {shlex.quote(str(case))}"
    if not missing:
        return f"Next: {command}"
    files = " and ".join(f"{table}.csv" for table in missing)
    results = ", or import PJM's results workbook for that year" * ("offers" in missing)
    return f"Add {files} to it{results}. `gridclear example blank --to DIR` writes their headers.\nThen: {command}"


@click.command()
@click.argument("name", required=False)
@click.option("--to", "case", type=PATH, metavar="CASE", help="A new or empty folder.")
@home_option
def example(name: str | None, case: Path | None) -> None:
    """Write the built-in example NAME to edit. Without NAME, list them."""
    from gridclear_pipelines.examples import EXAMPLES, write_example

    if name is None and case is None:
        click.echo(as_table(["name", "what it is"], [(key, found.about) for key, found in EXAMPLES.items()]), nl=False)
        return
    if name is None or name not in EXAMPLES:
        raise click.UsageError(f"NAME must be one of {', '.join(EXAMPLES)}")
    if case is None:
        raise click.UsageError("say where to write it, with --to CASE")
    write_example(name, case)
    click.echo(f"Wrote {name} to {case}. {EXAMPLES[name].about}\nEdit it, then: gridclear check {case}")
