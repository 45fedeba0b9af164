"""Open and change warehouse.duckdb without ever writing to it in place.

Any connection from another process blocks a writer, and analysts leave theirs open for days. So a change is made
to a copy, under the home's lock, and the copy is renamed over the file.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from gridclear.errors import GridclearError
from gridclear_pipelines.store import schema, views
from gridclear_pipelines.store.home import Home, move_into_place
from gridclear_pipelines.tables import PARAMETERS, RUN_TABLES

Connection = duckdb.DuckDBPyConnection


@contextmanager
def reading(home: Home) -> Iterator[Connection]:
    """A read-only connection to a warehouse that is up to date."""
    home.check_format()
    with ExitStack() as stack:
        connection = _open_if_current(home, stack)
        if connection is None:
            with home.changing() as scratch, editing(home, scratch):
                pass
            connection = _open_if_current(home, stack)
        if connection is None:
            raise GridclearError(f"{home.database} cannot be opened, though it was just rebuilt")
        yield connection


def _open_if_current(home: Home, stack: ExitStack) -> Connection | None:
    if not home.database.exists():
        return None
    try:
        connection = duckdb.connect(home.database, read_only=True)
    except duckdb.Error:
        # A client that opened the file for writing shuts out all readers, but its bytes can still be copied.
        copy = _copy(home, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        try:
            connection = duckdb.connect(copy, read_only=True)
        except duckdb.Error:
            return None
    if _is_current(home, connection):
        return stack.enter_context(connection)
    connection.close()
    return None


class Edit:
    """A private copy of the warehouse, which replaces it if it is marked as changed."""

    def __init__(self, connection: Connection) -> None:
        self.connection, self.changed = connection, False


@contextmanager
def editing(home: Home, scratch: Path) -> Iterator[Edit]:
    """Call under the home's lock. A warehouse that is missing, damaged, moved or outdated is rebuilt first."""
    copy = _copy(home, scratch)
    try:
        connection = _connect(copy)
    except duckdb.Error:
        copy.unlink(missing_ok=True)
        _log_of(copy).unlink(missing_ok=True)
        connection = _connect(copy)
    try:
        with connection:
            edit = Edit(connection)
            if not _is_current(home, connection):
                _build(home, scratch, connection)
                edit.changed = True
            yield edit
    except duckdb.Error as error:
        raise GridclearError(f"cannot update {home.database}: {error}") from error
    if edit.changed:
        move_into_place(copy, home.database)
        _log_of(home.database).unlink(missing_ok=True)  # the copy took in what it held


def _connect(file: Path) -> Connection:
    # DuckDB 2's own format does not open in older clients.
    return duckdb.connect(file, config={"storage_compatibility_version": "v1.0.0"})


def _log_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")


def _copy(home: Home, folder: Path) -> Path:
    for file in (home.database, _log_of(home.database)):
        if file.exists():
            shutil.copyfile(file, folder / file.name)
    return folder / home.database.name


def _is_current(home: Home, connection: Connection) -> bool:
    try:
        found = connection.execute("select fingerprint from warehouse_info").fetchall()
    except duckdb.Error:
        return False
    return found == [(schema.fingerprint(home),)] and home.empty_run.exists()


def _build(home: Home, scratch: Path, connection: Connection) -> None:
    empties = scratch / "empty"
    empties.mkdir()
    tables = (*PARAMETERS.values(), *RUN_TABLES.values())
    connection.execute(";".join(schema.empty_file_sql(table, empties / f"{table.name}.parquet") for table in tables))
    if home.empty_run.exists():
        for file in empties.iterdir():
            move_into_place(file, home.empty_run / file.name)
    else:
        move_into_place(empties, home.empty_run)
    connection.execute("\n;".join(["begin", *schema.statements(home)]))
    connection.execute("\n;".join([*views.comment_statements(connection), schema.info_sql(home), "commit"]))
