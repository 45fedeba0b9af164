"""Tables by the hash of their content, and what each step made by its key.

Nothing here is needed: an entry that is missing, damaged or cannot be written is computed again.
"""

import hashlib
import io
import json
import uuid
from collections import OrderedDict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

import polars as pl

from gridclear_pipelines.tables import PARAMETERS, RESULTS
from gridclear_pipelines.tables.findings import Finding, Problem
from gridclear_pipelines.tables.frames import empty

_MOST_BYTES_IN_MEMORY = 256 << 20
_MOST_IN_MEMORY = 2000


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@dataclass
class Hashed:
    frame: pl.DataFrame

    def parquet(self) -> bytes:
        buffer = io.BytesIO()
        if len(self.frame):
            self.frame.rechunk().write_parquet(buffer, compression="lz4", statistics=False)
        return buffer.getvalue()

    @cached_property
    def sha256(self) -> str:
        return sha256(self.parquet())


@dataclass(frozen=True)
class Outcome:
    """What one step made and found."""

    first_run_id: str
    tables: dict[str, Hashed] = field(default_factory=dict)
    findings: dict[str, list[Finding]] = field(default_factory=dict)  # by the check that found them


class Cache:
    """Keeps nothing."""

    def get(self, key: str) -> Outcome | None:
        return None

    def put(self, key: str, outcome: Outcome) -> None:
        pass


class MemoryCache(Cache):
    """Drops what was used least lately."""

    def __init__(self) -> None:
        self._entries: OrderedDict[str, tuple[Outcome, float]] = OrderedDict()

    def get(self, key: str) -> Outcome | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        return self._entries[key][0]

    def put(self, key: str, outcome: Outcome) -> None:
        entries = self._entries
        entries[key] = outcome, sum(table.frame.estimated_size() for table in outcome.tables.values())
        while len(entries) > _MOST_IN_MEMORY or sum(size for _, size in entries.values()) > _MOST_BYTES_IN_MEMORY:
            entries.popitem(last=False)


@dataclass
class DiskCache(Cache):
    folder: Path
    reads: bool = True
    writes: bool = True

    def table_file(self, digest: str) -> Path:
        return self.folder / "tables" / f"{digest}.parquet"

    def _entry_file(self, key: str) -> Path:
        return self.folder / "steps" / f"{key}.json"

    def get(self, key: str) -> Outcome | None:
        with suppress(OSError, ValueError):
            if self.reads:
                first_run_id, hashes, findings = json.loads(self._entry(key))
                return Outcome(
                    first_run_id,
                    {name: self.table(name, digest) for name, digest in hashes.items()},
                    {
                        check: [Finding(**own | {"problems": [Problem(**p) for p in own["problems"]]}) for own in found]
                        for check, found in findings.items()
                    },
                )
        return None

    def _entry(self, key: str) -> bytes:
        seal, _, body = self._entry_file(key).read_bytes().partition(b"\n")
        if seal.decode() != sha256(key.encode() + body):
            raise ValueError("damaged")
        return body

    def table(self, name: str, digest: str) -> Hashed:
        content = b"" if digest == sha256(b"") else self.table_file(digest).read_bytes()
        if sha256(content) != digest:
            raise ValueError("damaged")
        table = Hashed(pl.read_parquet(content) if content else empty((PARAMETERS | RESULTS)[name]))
        table.sha256 = digest
        return table

    def put(self, key: str, outcome: Outcome) -> None:
        if not self.writes:
            return
        with suppress(OSError):
            for table in outcome.tables.values():
                table.sha256 = sha256(content := table.parquet())
                if content:
                    _write(self.table_file(table.sha256), content)
            hashes = {name: table.sha256 for name, table in outcome.tables.items()}
            findings = {check: list(map(asdict, found)) for check, found in outcome.findings.items()}
            body = json.dumps([outcome.first_run_id, hashes, findings]).encode()
            _write(self._entry_file(key), sha256(key.encode() + body).encode() + b"\n" + body)

    def keep_only(self, keys: Collection[str]) -> None:
        kept = set()
        for key in keys:
            with suppress(OSError, ValueError):
                kept |= {self._entry_file(key), *map(self.table_file, json.loads(self._entry(key))[1].values())}
        for file in set(self.folder.glob("*/*")) - kept:
            file.unlink(missing_ok=True)


def _write(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    aside = file.with_name(uuid.uuid4().hex)
    try:
        aside.write_bytes(content)
        aside.replace(file)
    finally:
        aside.unlink(missing_ok=True)
