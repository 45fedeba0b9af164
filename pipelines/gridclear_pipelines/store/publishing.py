"""Put a run into the warehouse: its folder is built aside, and one rename publishes it."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path

import polars as pl

from gridclear.errors import GridclearError
from gridclear_pipelines.store.database import editing
from gridclear_pipelines.store.home import Home, move_into_place
from gridclear_pipelines.store.parameters import add_version
from gridclear_pipelines.store.parts import link_same_files, without_repeats
from gridclear_pipelines.store.stored_run import CASE, StoredRun
from gridclear_pipelines.store.upkeep import HASHES, hashes_in
from gridclear_pipelines.tables import PARAMETERS


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def publish_run(
    home: Home,
    run_id: str,
    frames: Mapping[str, pl.DataFrame],
    files: Mapping[str, bytes],
    earlier: StoredRun | None = None,
    shared: Collection[str] = (),
) -> None:
    """`files` are the case's own, kept as they were read. What `earlier` has of them and of `shared` stays there."""
    parameters = {name: frame for name, frame in frames.items() if name in PARAMETERS}
    with home.changing() as scratch:
        with editing(home, scratch) as edit:
            if parameters:
                add_version(edit, parameters)
        folder = scratch / "run"
        if earlier and home.run_folder(earlier.run_id).exists():
            frames = without_repeats(frames, earlier := StoredRun(home, earlier.run_id), shared)
            same = CASE in frames["run_parts"]["table_name"]
            files = {} if same else link_same_files(folder / CASE, earlier.case_folder, files)
        write_files(folder / CASE, files)
        for name, frame in frames.items():
            stored = frame if name in PARAMETERS else frame.select(pl.lit(run_id).alias("run_id"), pl.all())
            try:
                if len(frame):
                    stored.write_parquet(folder / f"{name}.parquet")
            except pl.exceptions.PolarsError as error:
                raise GridclearError(f"cannot write to the data folder {home.path}: {error}") from error
        (folder / HASHES).write_text(json.dumps(hashes_in(folder), indent=0))
        move_into_place(folder, home.run_folder(run_id))
