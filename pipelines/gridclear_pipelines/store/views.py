"""The views that derive from the runs' tables, and the comment on each of their columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter

import duckdb

from gridclear.declarations.columns import RUN_ID
from gridclear_pipelines.store.sql_files import header, identifier, literal, read_sql, sql_names
from gridclear_pipelines.tables import RESULTS, RUN_TABLES, SUBJECT_OF


@dataclass(frozen=True)
class View:
    name: str
    description: str
    sql: str
    comments: dict[str, str]  # for all the columns that it could have: its own first, then its sources' in order


@cache
def derived_views() -> list[View]:
    """Each after those that it reads. A column that is not a source's is described by `-- @column text`."""
    files = {name: read_sql("views", name) for name in sql_names("views")}
    reads = {
        name: [s for s in re.findall(r"(?:from|join)\s+(\w+)", sql) if s in files or s in RUN_TABLES]
        for name, sql in files.items()
    }
    known = {name: {c.name: c.comment for c in (RUN_ID, *table.stored_columns)} for name, table in RUN_TABLES.items()}
    views, subjects = [], {name: SUBJECT_OF[name] for name in RESULTS}
    for name in filter(files.__contains__, TopologicalSorter(reads).static_order()):
        description, own = header(files[name])
        if about := [subjects[source] for source in reads[name] if source in subjects]:
            subjects[name] = about[0]
        known[name] = {column: text for source in reversed(reads[name]) for column, text in known[source].items()} | own
        views.append(
            View(name, description, f"create or replace view {identifier(name)} as\n{files[name]}", known[name])
        )
    template = read_sql("schema", "latest_view")
    for name, subject in subjects.items():
        case_name = "" if name in files and "case_name" in files[name] else "latest.case_name, "
        names = {"name": identifier(f"latest_{name}"), "table": identifier(name), "subject": literal(subject)}
        sql = template.format(**names, case_name=case_name)
        views.append(
            View(f"latest_{name}", f"{name} for each case's newest good run.", sql, known["runs"] | known[name])
        )
    return views


def view_columns(connection: duckdb.DuckDBPyConnection) -> dict[str, dict[str, str]]:
    """By derived view, each of its columns with its comment."""
    names = dict(connection.execute(read_sql("schema", "view_columns")).fetchall())
    return {view.name: {name: view.comments[name] for name in names[view.name]} for view in derived_views()}


def comment_statements(connection: duckdb.DuckDBPyConnection) -> Iterator[str]:
    columns = view_columns(connection)
    for view in derived_views():
        yield f"comment on view {identifier(view.name)} is {literal(view.description)}"
        for name, comment in columns[view.name].items():
            yield f"comment on column {identifier(view.name)}.{identifier(name)} is {literal(comment)}"
