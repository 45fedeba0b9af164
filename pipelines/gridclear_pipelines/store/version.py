"""Which code made a run."""

import hashlib
from functools import cache
from importlib import metadata
from importlib.resources import files
from pathlib import Path

_LIBRARIES = ("numpy", "scipy", "polars", "duckdb", "highspy", "clarabel", "great-expectations")


@cache
def code_version() -> str:
    """The release, and a hash of the source, so that an edited checkout is told from the release that it began as."""
    digest = hashlib.sha256()
    for package in ("gridclear", "gridclear_pipelines", "gridclear_pipelines.sql"):
        root = Path(str(files(package)))
        # An installed wheel holds the SQL package inside the pipeline's; a checkout holds it beside.
        for path in sorted(root.rglob("*.*")):
            if path.suffix in (".py", ".sql", ".csv") and (name := path.relative_to(root)).parts[0] != "sql":
                digest.update(name.as_posix().encode() + path.read_bytes())
    return f"{metadata.version('gridclear')}+{digest.hexdigest()[:10]}"


@cache
def library_versions() -> tuple[str, ...]:
    """Of those that could change a result or a verdict."""
    return tuple(map(metadata.version, _LIBRARIES))
