"""Keep planning parameters in the warehouse, by the hash of their content."""

import hashlib
from collections.abc import Mapping

import polars as pl

from gridclear_pipelines.store.database import Edit, editing
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.sql_files import identifier, literal
from gridclear_pipelines.tables import PARAMETERS
from gridclear_pipelines.tables.frames import as_declared

Frames = Mapping[str, pl.DataFrame]


def store_parameters(home: Home, frames: Frames) -> dict[str, pl.DataFrame]:
    """Add the parameters if they are new, and return them as the warehouse holds them."""
    frames = {name: as_declared(PARAMETERS[name], frames[name].with_columns(parameter_version=None)) for name in frames}
    # Columns with nothing in them are left out, so that declaring a new one changes no version.
    filled = {name: frame.select(c for c in frame if c.count()) for name, frame in sorted(frames.items())}
    content = "".join(name + frame.sort(pl.all()).write_csv() for name, frame in filled.items() if frame.width)
    version = hashlib.sha256(content.encode()).hexdigest()[:16]
    with home.changing() as scratch, editing(home, scratch) as edit:
        add_version(edit, {name: f.with_columns(parameter_version=pl.lit(version)) for name, f in frames.items()})
        return {name: _select(edit, name, version) for name in frames}


def add_version(edit: Edit, frames: Frames) -> None:
    if _select(edit, "planning_years", frames["planning_years"]["parameter_version"][0]).is_empty():
        for name, frame in frames.items():
            edit.connection.from_arrow(frame.to_arrow()).insert_into(identifier(name))
        edit.changed = True


def _select(edit: Edit, name: str, version: str) -> pl.DataFrame:
    return pl.DataFrame(edit.connection.table(identifier(name)).filter(f"parameter_version = {literal(version)}").pl())
