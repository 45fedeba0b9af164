"""The SQL that builds the warehouse, from the declarations and the files of sql/schema and sql/views."""

import glob
import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from gridclear.declarations.columns import RUN_ID
from gridclear_pipelines.store.home import FORMAT_VERSION, Home
from gridclear_pipelines.store.sql_files import identifier, literal, read_sql
from gridclear_pipelines.store.views import derived_views
from gridclear_pipelines.tables import PARAMETERS, RUN_TABLES, SHARED_TABLES, Column, Table


def stored_columns(table: Table) -> tuple[Column, ...]:
    return table.columns if table.name in PARAMETERS else (RUN_ID, *table.stored_columns)


def empty_file_sql(table: Table, file: Path) -> str:
    nulls = ", ".join(f"null::{column.sql_type} as {identifier(column.name)}" for column in stored_columns(table))
    return read_sql("schema", "empty_file").format(typed_nulls=nulls, file=literal(str(file)))


def statements(home: Home) -> list[str]:
    tables = _table_statements(home, (*PARAMETERS.values(), *RUN_TABLES.values()))
    return [*tables, *(view.sql for view in derived_views())]


def parameter_statements(home: Home) -> list[str]:
    return list(_table_statements(home, PARAMETERS.values()))


def fingerprint(home: Home) -> str:
    return hashlib.sha256("".join(statements(home)).encode()).hexdigest()[:16]


def info_sql(home: Home) -> str:
    stamp = literal(fingerprint(home))
    return read_sql("schema", "warehouse_info").format(format_version=FORMAT_VERSION, fingerprint=stamp)


def _table_statements(home: Home, tables: Iterable[Table]) -> Iterator[str]:
    templates = {"table": read_sql("schema", "parameter_table"), "view": read_sql("schema", "run_view")}
    shared = read_sql("schema", "shared_run_view")
    # DuckDB would take a folder such as price=400, anywhere in the path, for the value of a column.
    by_folder = "=" not in str(home.path)
    for table in tables:
        kind, name = "table" if table.name in PARAMETERS else "view", identifier(table.name)
        yield (shared if table.name in SHARED_TABLES else templates[kind]).format(
            name=name,
            table_name=literal(table.name),
            columns=", ".join(identifier(column.name) for column in stored_columns(table)),
            files=literal(str(Path(glob.escape(str(home.runs)), "run_id=*", f"{table.name}.parquet"))),
            by_folder=by_folder,
        )
        yield f"comment on {kind} {name} is {literal(table.description)}"
        for column in stored_columns(table):
            yield f"comment on column {name}.{identifier(column.name)} is {literal(column.comment)}"
