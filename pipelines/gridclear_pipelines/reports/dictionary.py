"""Write the pages of docs/tables from the declarations: `make docs`."""

import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from gridclear_pipelines.cases.settings_file import declared_settings
from gridclear_pipelines.checks.sql_rules import sql_rules
from gridclear_pipelines.store.database import reading
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.sql_files import header, read_sql, sql_names
from gridclear_pipelines.store.views import derived_views, view_columns
from gridclear_pipelines.tables import INPUTS, LINEAGE, PARAMETERS, RESULTS, SUBJECT_OF, Column, Table

_TITLES = {
    "capacity": "Capacity auctions",
    "outages": "Outage records",
    "seasonal": "Adequacy and the seasonal auction",
    "scenarios": "Scenarios and what-ifs",
    "energy": "Energy markets",
}


def pages() -> dict[str, str]:
    settings = ((f"`{name}`", _default(info.default), info.description) for name, info in declared_settings())
    queries = ((f"`{name}`", header(read_sql("queries", name))[0]) for name in sql_names("queries"))
    parts = {subject: [f"# {title}", *_subject(subject)] for subject, title in _TITLES.items()} | {
        "settings": ["# Settings", _grid(("Setting", "Default", "Meaning"), settings)],
        "runs": [
            "# The record of a run",
            *_section("Lineage", LINEAGE.values()),
            *_section("Planning parameters", PARAMETERS.values()),
        ],
        "views": ["# Views and queries", "## Views", *_views(), "## Named queries", _grid(("Query", "Gives"), queries)],
    }
    return {f"{name}.md": "\n\n".join(own) + "\n" for name, own in parts.items()}


def _subject(subject: str) -> Iterator[str]:
    yield "Bold columns are required."
    yield from _section("Case tables", (table for table in INPUTS.values() if SUBJECT_OF[table.name] == subject))
    yield from _section("Results", (table for table in RESULTS.values() if SUBJECT_OF[table.name] == subject))
    rules = (rule for rule in sql_rules() if SUBJECT_OF.get(rule.table, "capacity") == subject and not rule.references)
    yield "## Rules across rows and tables"
    rows = ((f"`{rule.name}`", rule.table, rule.severity, rule.description) for rule in rules)
    yield _grid(("Check", "Table", "Severity", "It requires"), rows)


def _views() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder, reading(Home.find(folder)) as connection:
        columns = view_columns(connection)
        for view in derived_views():
            if view.name in sql_names("views"):
                yield from (
                    f"### {view.name}",
                    view.description,
                    _grid(("Column", "Meaning"), columns[view.name].items()),
                )


def _section(title: str, tables: Iterable[Table]) -> Iterator[str]:
    yield f"## {title}"
    for table in tables:
        yield f"### {table.name}"
        yield table.description + (f" Key: {', '.join(table.key)}." if table.key else "")
        yield _grid(("Column", "Type or unit", "Meaning"), (_row(table, column) for column in table.columns))


def _row(table: Table, column: Column) -> tuple[str, str, str]:
    meaning = column.description
    if table.is_input:
        meaning += f" One of {', '.join(column.choices)}." if column.choices else ""
        meaning += f" Default: {_default(column.default)}." if column.default is not None else ""
    name = f"**{column.name}**" if table.is_input and column.required else column.name
    return name, column.unit or column.kind, meaning


def _default(value: object) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _grid(titles: tuple[str, ...], rows: Iterable[tuple[object, ...]]) -> str:
    lines = (titles, ("---",) * len(titles), *rows)
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    for file_name, text in pages().items():
        Path(sys.argv[1], file_name).write_text(text)
