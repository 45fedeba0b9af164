"""The data folder's own Dagster instance, and our messages in Dagster's terms."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dagster as dg

from gridclear.errors import GridclearError
from gridclear_pipelines.orchestration.messages import Checked, Key, Materialized
from gridclear_pipelines.store.home import Home, move_into_place
from gridclear_pipelines.store.version import code_version

CASES = dg.DynamicPartitionsDefinition(name="cases")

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
    home.check_path_for_dagster()
    if given := os.environ.get("DAGSTER_HOME"):
        if not Path(given).expanduser().is_dir():
            raise GridclearError(f"DAGSTER_HOME is {given}, which is not a folder: make it, or unset the variable")
        return Path(given).expanduser()
    if (folder := home.path / "dagster").exists():
        return folder
    with home.changing() as scratch:
        if not folder.exists():
            (scratch / "dagster").mkdir()
            (scratch / "dagster" / "dagster.yaml").write_text(_SETTINGS)
            with dg.DagsterInstance.from_config(str(scratch / "dagster")) as instance:
                instance.get_runs_count()  # each store makes its tables when it is first used
                instance.all_asset_keys()
            move_into_place(scratch / "dagster", folder)
    return folder


def open_instance(home: Home) -> dg.DagsterInstance:
    return dg.DagsterInstance.from_config(str(instance_folder(home)))


def metadata_of(event: Materialized) -> dict[str, Any]:
    return {**event.metadata, **({"preview": dg.MetadataValue.md(event.preview)} if event.preview else {})}


def last_materialization(instance: dg.DagsterInstance, key: Key, partition: str) -> dg.EventLogRecord | None:
    wanted = dg.AssetRecordsFilter(dg.AssetKey(key), asset_partitions=[partition])
    return next(iter(instance.fetch_materializations(wanted, limit=1).records), None)


def version_of(record: dg.EventLogRecord | None) -> str:
    tags = record and record.asset_materialization and record.asset_materialization.tags
    return tags.get("dagster/data_version", "NULL") if tags else "NULL"


def materialization(
    event: Materialized, partition: str, last: Callable[[Key], dg.EventLogRecord | None]
) -> dg.AssetMaterialization:
    """With the tags by which Dagster later tells whether the table is out of date."""
    tags = {"data_version": event.data_version, "data_version_is_user_provided": "true", "code_version": code_version()}
    for key in event.upstream:
        record, name = last(key), "/".join(key)
        tags[f"input_data_version/{name}"] = version_of(record)
        tags[f"input_event_pointer/{name}"] = str(record.storage_id) if record else "NULL"
    own = {f"dagster/{name}": value for name, value in tags.items()}
    return dg.AssetMaterialization(dg.AssetKey(event.key), metadata=metadata_of(event), partition=partition, tags=own)


def check_fields(event: Checked) -> dict[str, Any]:
    warns = event.problems and not event.blocks
    return {
        "asset_key": dg.AssetKey(event.key),
        "check_name": event.name,
        "passed": not event.problems,
        "severity": dg.AssetCheckSeverity.WARN if warns else dg.AssetCheckSeverity.ERROR,
        "metadata": event.metadata,
    }
