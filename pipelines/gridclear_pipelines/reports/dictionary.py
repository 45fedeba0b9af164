"""Write docs/tables.md from the declarations: `make docs`."""

import tempfile
from collections.abc import Iterable, Iterator

from gridclear_pipelines.cases.settings_file import declared_settings
from gridclear_pipelines.checks.sql_rules import sql_rules
from gridclear_pipelines.store.database import reading
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.sql_files import header, read_sql, sql_names
from gridclear_pipelines.store.views import derived_views
from gridclear_pipelines.tables import INPUTS, LINEAGE, PARAMETERS, RESULTS, Column, Table

_OPENING = """# Tables and settings

`make docs` writes this page from the declarations in `pipelines/gridclear_pipelines/tables`.
Bold columns are required. In the warehouse, every table but the planning parameters also has `run_id`, and every
case table has `source_row`."""


def markdown() -> str:
    settings = ((f"`{name}`", _default(info.default), info.description) for name, info in declared_settings())
    rules = ((f"`{r.name}`", r.table, r.severity, r.description) for r in sql_rules() if not r.references)
    parts = [
        _OPENING,
        "## Settings",
        _grid(("Setting", "Default", "Meaning"), settings),
        *_section("Case tables", INPUTS.values()),
        "## Rules across rows and tables",
        _grid(("Check", "Table", "Severity", "It requires"), rules),
        *_section("Results", RESULTS.values()),
        *_section("Lineage", LINEAGE.values()),
        *_section("Planning parameters", PARAMETERS.values()),
        "## Derived views",
        *_views(),
        "## Named queries",
        _grid(
            ("Query", "Gives"), ((f"`{name}`", header(read_sql("queries", name))[0]) for name in sql_names("queries"))
        ),
    ]
    return "\n\n".join(parts) + "\n"


def _views() -> Iterator[str]:
    yield "Each result table and derived view also has a `latest_` view: each case's newest good run, with `case_name`."
    with tempfile.TemporaryDirectory() as folder, reading(Home.find(folder)) as connection:
        for view in derived_views():
            if view.name in sql_names("views"):
                yield from (
                    f"### {view.name}",
                    view.description,
                    _grid(("Column", "Meaning"), view.columns(connection).items()),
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
    print(markdown(), end="")
