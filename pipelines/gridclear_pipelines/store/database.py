"""Open and change warehouse.duckdb without ever writing to it in place.

Any connection from another process blocks a writer, and analysts leave theirs open for days. So a change is made
to a copy, under the home's lock, and the copy is renamed over the file.

An analyst who has the file open for writing would go on saving tables to the old one. Then it is left as it is and
marked as behind. Commands read a private copy, and the first after it is closed brings it up to date from the runs.
"""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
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
        connection = None if home.behind.exists() else _open_if_current(home, stack)
        if connection is None:
            private = Path(stack.enter_context(tempfile.TemporaryDirectory())) / home.database.name
            with home.changing() as scratch:
                with editing(home, scratch):
                    pass
                copy = scratch / home.database.name
                shutil.copyfile(copy if copy.exists() else home.database, private)
            connection = stack.enter_context(duckdb.connect(private, read_only=True))
        yield connection


def _open_if_current(home: Home, stack: ExitStack) -> Connection | None:
    try:
        connection = duckdb.connect(home.database, read_only=True)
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
    copy, copied = scratch / home.database.name, _stamp(home)
    with _keeping_writers_out(home) as writer:
        pass
    # Closing a file drops all of a process's locks on it, so one that this process has open is not touched.
    for file in (home.database, _log_of(home.database)) if writer != "this process" else ():
        with suppress(FileNotFoundError):
            shutil.copyfile(file, scratch / file.name)
    try:
        connection = _connect(copy)
    except duckdb.Error:
        _log_of(copy).unlink(missing_ok=True)
        if copy.exists():  # it may hold an analyst's tables
            copy.replace(scratch / "torn" if writer else home.database.with_suffix(".damaged"))
        connection = _connect(copy)
    try:
        with connection:
            edit = Edit(connection)
            if not _is_current(home, connection):
                _build(home, scratch, connection)
                edit.changed = True
            elif home.behind.exists():
                connection.execute("\n;".join(schema.parameter_statements(home)))
                edit.changed = True
            yield edit
    except duckdb.Error as error:
        raise GridclearError(f"cannot update {home.database}: {error}") from error
    if edit.changed:
        with _keeping_writers_out(home) as writer_now:
            if writer or writer_now or _stamp(home) != copied:
                home.behind.touch()
            else:
                move_into_place(copy, home.database)
                _log_of(home.database).unlink(missing_ok=True)  # the copy took in what it held
                home.behind.unlink(missing_ok=True)


@contextmanager
def _keeping_writers_out(home: Home) -> Iterator[str | None]:
    """Gives who has the file open for writing, if someone has. If not, a reader's lock keeps it so."""
    with ExitStack() as stack:
        writer = None
        try:
            stack.enter_context(duckdb.connect(home.database, read_only=True))
        except duckdb.ConnectionException:
            writer = "this process"
        except duckdb.Error as error:
            writer = "another" if re.search(r"set lock|another process|already open", str(error)) else None
        yield writer


def _stamp(home: Home) -> list[tuple[int, int]]:
    stamps = []
    for file in (home.database, _log_of(home.database)):
        with suppress(FileNotFoundError):
            stamps.append(((status := file.stat()).st_size, status.st_mtime_ns))
    return stamps


def _connect(file: Path) -> Connection:
    # DuckDB 2's own format does not open in older clients.
    return duckdb.connect(file, config={"storage_compatibility_version": "v1.0.0"})


def _log_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")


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
