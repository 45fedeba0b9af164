"""The hash of one of a case's inputs."""

import hashlib
from collections.abc import Mapping
from pathlib import Path


def digest(contents: Mapping[str, bytes], name: str) -> str | None:
    """The SHA-256 of a file, or of the parts of a folder with their names. None if it was not read."""
    if name in contents:
        return hashlib.sha256(contents[name]).hexdigest()
    parts = [f"{digest(contents, part)}  {part}\n" for part in sorted(contents) if part.startswith(name + "/")]
    return hashlib.sha256("".join(parts).encode()).hexdigest() if parts else None


def stored_digest(folder: Path, name: str) -> str | None:
    files = (file for file in (folder / name, *(folder / name).rglob("*")) if file.is_file())
    return digest({file.relative_to(folder).as_posix(): file.read_bytes() for file in files}, name)
