"""Say why a query gave no rows."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

import duckdb

from gridclear_pipelines.store.database import Connection, reading
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.sql_files import identifier, literal
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.findings import counted

_MOST_VALUES = 20
_EQUALS = re.compile(r"""(\w+)"?\s*(?:==?|\bin\s*\()\s*(?:coalesce\()?(?:'((?:[^']|'')*)'|\$(\w+))""", re.IGNORECASE)


def why_empty(home: Home, sql: str, parameters: Mapping[str, str | None] | None = None) -> str:
    wanted = {
        column.lower(): value
        for column, text, name in _EQUALS.findall(sql)
        if (value := (parameters or {}).get(name) if name else text.replace("''", "'"))
    }
    with reading(home) as connection:
        known = {name for (name,) in connection.execute("show tables").fetchall()}
        named = re.findall(r'(?:\bfrom|\bjoin)\s+"?(\w+)', re.sub("--.*", "", sql.lower()))
        tables = [name for name in dict.fromkeys(named) if name in known]
        reasons = (reason for table in tables for reason in _reasons(connection, table, wanted))
        with suppress(duckdb.Error):  # the query's own conditions may have spared it a damaged file
            return "No rows: " + next(reasons, "none meets all the query's conditions.")
    return "No rows."


def _reasons(connection: Connection, table: str, wanted: Mapping[str, str]) -> Iterator[str]:
    rows = connection.sql(f"from {identifier(table)}")
    texts = [name for name, kind in zip(rows.columns, rows.types, strict=True) if str(kind) == "VARCHAR"]
    if "run_id" in texts and (run_id := wanted.get("run_id")):
        run = connection.execute("select status, message from runs where run_id = ?", [run_id]).fetchall()
        if not run:
            yield f"no run has the id {run_id!r}. A query needs the whole id, and `gridclear runs` lists them."
        elif not (rows := rows.filter(f"run_id = {literal(run_id)}")).limit(1).fetchall():
            yield f"run {run_id} has nothing in {table}. {_cause(table, *run[0])}"
    elif not rows.limit(1).fetchall():
        newest = connection.execute("select status, message from runs order by started_at desc limit 1").fetchall()
        yield f"no run has anything in {table}. {_cause(table, *newest[0]) if newest else 'Try `gridclear demo`.'}"
    for column in (column for column in texts if column in wanted):
        name, value = identifier(column), wanted[column]
        if not rows.filter(f"{name} = {literal(value)}").limit(1).fetchall():
            values = [
                own for (own,) in rows.filter(f"{name} is not null").select(name).distinct().order(name).fetchall()
            ]
            same = [own for own in values if own.casefold() == value.casefold()]
            more = f" and {counted(len(values) - _MOST_VALUES, 'other')}" * (len(values) > _MOST_VALUES)
            has = f"It has {', '.join(values[:_MOST_VALUES]) or 'none at all'}{more}."
            yield f"{table} has no {column} {value!r}. " + (f"Capitals matter: write {same[0]!r}." if same else has)


def _cause(table: str, status: str, message: str | None) -> str:
    if table == "check_failures":
        return "No check found a problem."
    if status != "succeeded":
        return f"The run {'was refused' if status == 'rejected' else 'failed'}: {message}. check_failures says why."
    if table in INPUTS:
        return f"It is an input: add {table}.csv to a case."
    return "It is filled only when a case has that stage's tables, and the stage has something to record."
