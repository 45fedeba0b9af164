"""gridclear import and example: the commands that write a case."""

from pathlib import Path

import click

from gridclear_pipelines.cli.options import PATH, home_option, say
from gridclear_pipelines.reports.text import as_table
from gridclear_pipelines.tables.findings import counted


@click.command("import")
@click.argument("file", type=PATH)
@click.option("--to", "case", type=PATH, required=True, metavar="CASE", help="The case's folder; made if need be.")
@home_option
def import_file(file: Path, case: Path) -> None:
    """Add the tables of FILE to CASE, which keeps its other tables and its settings.

    FILE is a PJM planning workbook, a MATPOWER case, pglib-uc or UnitCommitment.jl JSON, or an RTS-GMLC folder.
    """
    from gridclear_pipelines.cases.writing import write_case
    from gridclear_pipelines.importers import read_source

    imported = read_source(file)
    for warning in imported.warnings:
        say(f"warning: {warning}")
    for note in imported.notes + write_case(case, imported.tables, imported.settings):
        say(f"note: {note}")
    tables = ", ".join(f"{name} ({counted(len(frame), 'row')})" for name, frame in imported.tables.items())
    click.echo(f"Imported {imported.title} into {case}: {tables}.")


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
