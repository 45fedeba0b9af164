"""Read a folder of Parquet parts as one table, as Spark, Dask, Arrow and pandas write them."""

from collections.abc import Mapping
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from gridclear.errors import InputError
from gridclear_pipelines.cases.grids import Grid, as_text, frame_grid, read_parquet
from gridclear_pipelines.cases.limits import require_bytes, require_shape

_MOST_PARTS = 10_000


def parts_in(folder: Path) -> list[Path]:
    """Without the writers' own records, such as _SUCCESS. part-10 follows part-9."""
    parts = []
    for file in folder.rglob("*"):
        if not file.is_dir() and not any(name.startswith((".", "_")) for name in file.relative_to(folder).parts):
            parts.append(file)
            if len(parts) > _MOST_PARTS:
                raise InputError(f"holds more than {_MOST_PARTS:,} files, which is the most")
    return sorted(parts, key=lambda file: (file.parent, len(file.name), file.name))


def parts_grid(parts: Mapping[str, bytes]) -> Grid:
    """A folder such as auction=BRA gives its parts that column."""
    frames: list[pl.DataFrame] = []
    rows = size = 0
    for name, content in parts.items():
        try:
            frame = as_text(read_parquet(content))
        except InputError as error:
            raise InputError(f"holds {name}, which {error}") from error
        for column, found, value in (unquote(folder).partition("=") for folder in name.split("/")[1:-1]):
            if found and column not in frame:
                cell = None if value == "__HIVE_DEFAULT_PARTITION__" else value
                frame = frame.with_columns(pl.lit(cell, pl.String).alias(column))
        if frames and set(frame.columns) != set(frames[0].columns):
            raise InputError(f"holds {name}, whose columns are not those of {next(iter(parts))}: write them again")
        frames.append(frame)
        rows, size = rows + len(frame), size + sum(int(cells.str.len_bytes().cast(pl.Int64).sum()) for cells in frame)
        require_shape(rows, frame.width)
        require_bytes(size)
    return frame_grid(pl.concat(frames, how="diagonal"))
