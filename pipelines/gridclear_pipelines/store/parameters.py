"""Keep planning parameters in the warehouse, by the hash of their content."""

import hashlib
from collections.abc import Mapping

import polars as pl

from gridclear_pipelines.store.database import Edit
from gridclear_pipelines.store.sql_files import identifier, literal
from gridclear_pipelines.tables import PARAMETERS
from gridclear_pipelines.tables.frames import as_declared

Frames = Mapping[str, pl.DataFrame]


def versioned(frames: Frames) -> dict[str, pl.DataFrame]:
    """With the hash of their content in parameter_version."""
    frames = {name: as_declared(PARAMETERS[name], frames[name].with_columns(parameter_version=None)) for name in frames}
    # Columns with nothing in them are left out, so that declaring a new one changes no version.
    filled = {name: frame.select(c for c in frame if c.count()) for name, frame in sorted(frames.items())}
    content = "".join(name + frame.sort(pl.all()).write_csv() for name, frame in filled.items() if frame.width)
    version = hashlib.sha256(content.encode()).hexdigest()[:16]
    return {name: frame.with_columns(parameter_version=pl.lit(version)) for name, frame in frames.items()}


def add_version(edit: Edit, frames: Frames) -> None:
    version = literal(frames["planning_years"]["parameter_version"][0])
    if not edit.connection.table("planning_years").filter(f"parameter_version = {version}").fetchall():
        for name, frame in frames.items():
            edit.connection.from_arrow(frame.to_arrow()).insert_into(identifier(name))
        edit.changed = True
