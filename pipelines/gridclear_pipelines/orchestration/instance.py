"""The data folder's own Dagster instance, and our messages in Dagster's terms."""

import os
from pathlib import Path
from typing import Any

import dagster as dg

from gridclear.errors import GridclearError
from gridclear_pipelines.orchestration.messages import Checked, Materialized
from gridclear_pipelines.store.home import Home, move_into_place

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


def materialization(event: Materialized, partition: str) -> dg.AssetMaterialization:
    tags = {"dagster/data_version": event.data_version, "dagster/data_version_is_user_provided": "true"}
    return dg.AssetMaterialization(dg.AssetKey(event.key), metadata=metadata_of(event), partition=partition, tags=tags)


def check_fields(event: Checked) -> dict[str, Any]:
    warns = event.problems and not event.blocks
    return {
        "asset_key": dg.AssetKey(event.key),
        "check_name": event.name,
        "passed": not event.problems,
        "severity": dg.AssetCheckSeverity.WARN if warns else dg.AssetCheckSeverity.ERROR,
        "metadata": event.metadata,
    }
