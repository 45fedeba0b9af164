"""Where things lie in the data folder, and the lock under which it changes."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from gridclear.errors import GridclearError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def find(cls, given: str | Path | None = None) -> "Home":
        return cls(Path(given or os.environ.get("GRIDCLEAR_HOME") or "gridclear-data").expanduser().resolve())

    @property
    def database(self) -> Path:
        return self.path / "warehouse.duckdb"

    @property
    def runs(self) -> Path:
        return self.path / "runs"

    @property
    def cache(self) -> Path:
        return self.path / "cache"

    @property
    def inbox(self) -> Path:
        return Path(os.environ.get("GRIDCLEAR_INBOX") or self.path / "inbox")

    @property
    def empty_run(self) -> Path:
        return self.run_folder("none")

    def run_folder(self, run_id: str) -> Path:
        return self.runs / f"run_id={run_id}"

    def run_ids(self) -> list[str]:
        return sorted(
            folder.name.partition("=")[2] for folder in self.runs.glob("run_id=*") if folder != self.empty_run
        )

    def check_format(self) -> None:
        marker = self.path / "FORMAT"
        if marker.exists() and (found := marker.read_text().strip()) != str(FORMAT_VERSION):
            raise GridclearError(
                f"{self.path} has format {found!r}, and this release reads format {FORMAT_VERSION}: upgrade gridclear"
            )

    @contextmanager
    def changing(self) -> Iterator[Path]:
        """Take the lock, and give a scratch folder on the same disk in which to build what is then renamed.

        Only the lock's holder has a scratch folder, so one that is already there is what a killed process left.
        """
        from filelock import FileLock

        self.check_format()
        scratch = self.path / "scratch"
        try:
            self.runs.mkdir(parents=True, exist_ok=True)
            with FileLock(self.path / "warehouse.lock"):
                shutil.rmtree(scratch, ignore_errors=True)
                scratch.mkdir()
                try:
                    if not (self.path / "FORMAT").exists():
                        (scratch / "FORMAT").write_text(f"{FORMAT_VERSION}\n")
                        move_into_place(scratch / "FORMAT", self.path / "FORMAT")
                    yield scratch
                finally:
                    shutil.rmtree(scratch, ignore_errors=True)
        except OSError as error:
            raise GridclearError(f"cannot write to the data folder {self.path}: {error.strerror or error}") from error


def move_into_place(built: Path, target: Path) -> None:
    """Flush a file or folder to disk and rename it, so that it appears whole or not at all."""
    for file in [built] if built.is_file() else [path for path in built.rglob("*") if path.is_file()]:
        with file.open("rb+") as handle:
            os.fsync(handle.fileno())
    built.replace(target)
