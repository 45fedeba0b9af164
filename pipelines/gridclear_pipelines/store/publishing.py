"""Put a run into the warehouse: its folder is built aside, and one rename publishes it."""

import json
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from gridclear.errors import GridclearError
from gridclear_pipelines.store.database import editing
from gridclear_pipelines.store.home import Home, move_into_place
from gridclear_pipelines.store.parameters import add_version
from gridclear_pipelines.store.upkeep import HASHES, hashes_in
from gridclear_pipelines.tables import PARAMETERS


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def publish_run(home: Home, run_id: str, frames: Mapping[str, pl.DataFrame], files: Mapping[str, bytes]) -> None:
    """`files` are the case's own, kept as they were read."""
    parameters = {name: frame for name, frame in frames.items() if name in PARAMETERS}
    with home.changing() as scratch:
        with editing(home, scratch) as edit:
            if parameters:
                add_version(edit, parameters)
        folder = scratch / "run"
        write_files(folder / "case", files)
        for name, frame in frames.items():
            stored = frame if name in PARAMETERS else frame.select(pl.lit(run_id).alias("run_id"), pl.all())
            try:
                if len(frame):
                    stored.write_parquet(folder / f"{name}.parquet")
            except pl.exceptions.PolarsError as error:
                raise GridclearError(f"cannot write to the data folder {home.path}: {error}") from error
        (folder / HASHES).write_text(json.dumps(hashes_in(folder), indent=0))
        move_into_place(folder, home.run_folder(run_id))
