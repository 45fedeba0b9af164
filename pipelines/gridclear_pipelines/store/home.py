"""Where things lie in the data folder, and the lock under which it changes."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from gridclear.errors import GridclearError

FORMAT_VERSION = 1

_LONGEST_PATH = 400


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def find(cls, given: str | Path | None = None) -> "Home":
        path = Path(given or os.environ.get("GRIDCLEAR_HOME") or "gridclear-data")
        try:
            return cls(path.expanduser().resolve())
        except (OSError, RuntimeError) as error:  # an unknown user after ~, or a loop of links
            raise GridclearError(f"cannot find the data folder {path}: {error}") from error

    @property
    def database(self) -> Path:
        return self.path / "warehouse.duckdb"

    @property
    def behind(self) -> Path:
        """It exists while the database lacks a change, because an analyst had it open for writing."""
        return self.path / "warehouse.behind"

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

    def check_path(self) -> None:
        """Refuse a path that DuckDB would misread."""
        if found := re.search(r"[\ud800-\udfff]" + r"|\\" * (os.sep == "/"), str(self.path)):
            _refuse(self.path, "a backslash" if found[0] == "\\" else "a byte that is not UTF-8", "--home")
        if any(len(os.fsencode(name)) > 255 for name in self.path.parts):
            _refuse(self.path, "a name of more than 255 bytes", "--home")

    def check_path_for_dagster(self) -> None:
        """Dagster puts its folder's path in a URL, unquoted, and SQLite takes none of over 512 bytes."""
        self.check_format()
        given = os.environ.get("DAGSTER_HOME")
        path, option = (Path(given).absolute(), "DAGSTER_HOME") if given else (self.path, "--home")
        if found := re.search(r"\?|%[0-9A-Fa-f]{2}", str(path)):
            _refuse(path, found[0], option)
        if len(os.fsencode(path)) > _LONGEST_PATH:
            _refuse(path, f"more than {_LONGEST_PATH} bytes", option)

    def check_format(self) -> None:
        self.check_path()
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


def _refuse(path: Path, fault: str, option: str) -> None:
    shown = str(path).encode(errors="replace").decode()
    raise GridclearError(
        f"the data folder cannot be {shown}, since its path has {fault}. Nothing was written: "
        f"name another with {option}"
    )


def move_into_place(built: Path, target: Path) -> None:
    """Flush a file or folder to disk and rename it, so that it appears whole or not at all."""
    for file in [built] if built.is_file() else [path for path in built.rglob("*") if path.is_file()]:
        with file.open("rb+") as handle:
            os.fsync(handle.fileno())
    built.replace(target)
