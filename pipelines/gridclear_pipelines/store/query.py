"""Run a user's query, which must not change anything."""

import re
from collections.abc import Mapping
from typing import Any

import duckdb

from gridclear.errors import GridclearError
from gridclear_pipelines.store.database import Connection, reading
from gridclear_pipelines.store.home import Home

_Type = duckdb.StatementType


def run_query(
    home: Home, sql: str, parameters: Mapping[str, str | None] | None = None
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The column names and the rows."""
    if not home.runs.is_dir():
        raise GridclearError(
            f"there is no warehouse in {home.path}: run a case first, such as `gridclear demo`, or give --home"
        )
    with reading(home) as connection:
        try:
            _require_one_query(connection, sql)
            result = connection.execute(sql, parameters)
            return [column[0] for column in result.description], result.fetchall()
        except duckdb.Error as error:
            raise GridclearError(str(error)) from error


def _require_one_query(connection: Connection, sql: str) -> None:
    """A read-only connection could still COPY over a run's files."""
    statements = connection.extract_statements(re.sub(r"(?is)^\s*explain\s+(analyze\s+)?", "", sql))
    if len(statements) != 1 or not _is_query(connection, statements[0]):
        raise GridclearError("gridclear sql is read-only, and takes one query: SELECT, DESCRIBE, SHOW or EXPLAIN")


def _is_query(connection: Connection, statement: duckdb.Statement) -> bool:
    if statement.type != _Type.MULTI:
        return bool(statement.type == _Type.SELECT)
    # Whatever holds a PIVOT has this type, a COPY too. Only a query can stand as a subquery.
    try:
        return len(connection.extract_statements(f"from ({statement.query.rstrip().rstrip(';')}\n)")) == 1
    except duckdb.Error:
        return False
