"""The data folder's own Dagster instance."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy

from gridclear.errors import GridclearError
from gridclear_pipelines.store.home import Home, move_into_place

_SETTINGS = """telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 2
"""


def instance_folder(home: Home) -> Path:
    """$DAGSTER_HOME, else the home's own. Making that is not safe beside another process, so it is built aside."""
    if given := os.environ.get("DAGSTER_HOME"):
        if not Path(given).expanduser().is_dir():
            raise GridclearError(f"DAGSTER_HOME is {given}, which is not a folder: make it, or unset the variable")
        return Path(given).expanduser()
    folder = home.path / "dagster"
    with home.changing() as scratch:
        if not folder.exists():
            (scratch / "dagster").mkdir()
            (scratch / "dagster" / "dagster.yaml").write_text(_SETTINGS)
            with dg.DagsterInstance.from_config(str(scratch / "dagster")) as instance:
                instance.get_runs_count()  # each store makes its tables when it is first used
                instance.all_asset_keys()
            move_into_place(scratch / "dagster", folder)
    return folder


@contextmanager
def open_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    with dg.DagsterInstance.from_config(str(instance_folder(home))) as instance, ExitStack() as stack:
        if type(instance.event_log_storage).__name__ == "SqliteEventLogStorage":
            _keep_connections(instance.event_log_storage, stack)
        yield instance


def _keep_connections(log: Any, stack: ExitStack) -> None:
    """Dagster opens, checkpoints and closes SQLite for every event, which takes longer than the auctions do."""
    lock, first_connection = threading.RLock(), log.run_connection

    @cache
    def engine(shard: str) -> sqlalchemy.Engine:
        with first_connection(shard):  # makes the tables
            pass
        made = sqlalchemy.create_engine(log.conn_string_for_shard(shard), connect_args={"timeout": 60})
        # A power cut may then lose the last events of Dagster's log, but cannot damage it.
        sqlalchemy.event.listen(
            made, "connect", lambda connection, _: connection.execute("pragma synchronous = normal")
        )
        stack.callback(made.dispose)
        return made

    @contextmanager
    def connection(run_id: str = "index") -> Iterator[sqlalchemy.Connection]:
        with lock, engine(run_id).begin() as open_connection:
            yield open_connection

    log.run_connection = log.index_connection = connection
    log.has_table = cache(log.has_table)
