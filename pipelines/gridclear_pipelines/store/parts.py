"""Store only what a run adds to the run that it continues.

Where a table begins with all the rows that the earlier run has, they stay where they are, and run_parts says so.
"""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

import polars as pl

from gridclear.errors import GridclearError
from gridclear_pipelines.store.stored_run import CASE, StoredRun
from gridclear_pipelines.tables.frames import schema_of
from gridclear_pipelines.tables.lineage import RUN_PARTS


def without_repeats(
    frames: Mapping[str, pl.DataFrame], earlier: StoredRun, shared: Collection[str]
) -> dict[str, pl.DataFrame]:
    """The frames to store, with run_parts. `shared` names the tables that may be left with the earlier run."""
    own, parts = dict(frames), []
    for name in sorted(own.keys() & shared):
        with suppress(GridclearError):  # what is damaged or gone there is stored here
            if len(before := earlier.read(name)) and own[name].head(len(before)).equals(before):
                own[name] = own[name].slice(len(before))
                parts += [(name, run_id) for run_id in earlier.holders(name)]
    files = ["file_name", "sha256"]
    if (
        frames["run_inputs"][files].equals(earlier.read("run_inputs")[files])
        and frames["runs"]["case_name"][0] == earlier.record["case_name"]
    ):
        with suppress(GridclearError):
            earlier.require_sound_inputs()
            parts += [(CASE, run_id) for run_id in earlier.holders(CASE)]
    return own | {"run_parts": pl.DataFrame(parts, schema_of(RUN_PARTS), orient="row")}


def link_same_files(folder: Path, earlier: Path, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Where the disk can, a case's file that has not changed takes no more room. Returns those still to be written."""
    left = dict(files)
    for name, content in files.items():
        with suppress(OSError):
            if (earlier / name).read_bytes() == content:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                os.link(earlier / name, folder / name)
                del left[name]
    return left
