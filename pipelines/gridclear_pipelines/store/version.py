"""Which code made a run."""

import hashlib
from functools import cache
from importlib import metadata
from importlib.resources import files
from pathlib import Path


@cache
def code_version() -> str:
    """The release, and a hash of the source, so that an edited checkout is told from the release that it began as."""
    digest = hashlib.sha256()
    for package in ("gridclear", "gridclear_pipelines", "gridclear_pipelines.sql"):
        root = Path(str(files(package)))
        for path in sorted(root.rglob("*.sql" if package.endswith("sql") else "*.py")):
            # An installed wheel holds the SQL package inside the pipeline's; a checkout holds it beside.
            if path.suffix == ".sql" or path.parent.name != "sql":
                digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return f"{metadata.version('gridclear')}+{digest.hexdigest()[:10]}"
