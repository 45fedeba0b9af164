"""Find a case's files. Each is read once, so that what is hashed, checked, cleared and kept is the same."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from gridclear.errors import InputError
from gridclear_pipelines.cases.grids import Grid, parquet_grid, text_grid
from gridclear_pipelines.cases.headers import known_headers, squash
from gridclear_pipelines.cases.limits import MOST_BYTES, MOST_SETTINGS_BYTES, require_bytes
from gridclear_pipelines.cases.settings_file import SETTINGS_FILE, SettingsReading, read_settings
from gridclear_pipelines.cases.workbooks import workbook_grids
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.findings import Problem, nearest

FORMATS = (".csv", ".tsv", ".xlsx", ".parquet")

_OTHER_SPREADSHEETS = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers")


def table_named(name: str) -> str | None:
    return next((table for table in INPUTS if squash(table) == squash(name)), None)


@dataclass(frozen=True)
class Source:
    file_name: str
    sheet: str = ""
    grid: Grid | None = None  # None where the file cannot be read

    def __str__(self) -> str:
        return f"{self.file_name} (sheet {self.sheet})" if self.sheet else self.file_name


@dataclass
class Folder:
    settings: SettingsReading
    contents: dict[str, bytes] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def add(self, table: str, source: Source) -> None:
        if table in self.sources:
            rule = f"holds {table}, and so does {self.sources[table]}: keep one"
            self.errors.append(Problem(rule, file_name=str(source)))
        else:
            self.sources[table] = source

    def pass_over(self, name: str, place: str) -> None:
        self.warnings.append(Problem(f"is not a table, and was not read{nearest(name, INPUTS)}", file_name=place))


def read_folder(path: Path, overrides: Mapping[str, str]) -> Folder:
    """`path` is a case folder, or one workbook, whose settings are those of the case.toml beside it."""
    folder = Folder(read_settings(b"", overrides))
    stamps = _stamps(path)
    for file in sorted(stamps, key=lambda file: file.name.lower() != SETTINGS_FILE):
        table = table_named(file.stem)
        try:
            _read_file(file, table, folder)
            if file.name.lower() == SETTINGS_FILE:
                folder.settings = read_settings(folder.contents[SETTINGS_FILE], overrides)
        except (InputError, OSError) as error:
            rule = f"cannot be read: {error.strerror}" if isinstance(error, OSError) else str(error)
            folder.errors.append(Problem(rule, file_name=file.name))
            if table:
                folder.sources.setdefault(table, Source(file.name))
    later = _stamps(path)
    changed = (
        file
        for file in stamps | later
        if stamps.get(file) != later.get(file) and (table_named(file.stem) or file.name in folder.contents)
    )
    folder.errors += [
        Problem("changed while the case was read: run it again once the files are saved", file_name=file.name)
        for file in changed
    ]
    return folder


def _stamps(path: Path) -> dict[Path, object]:
    files = sorted(path.iterdir()) if path.is_dir() else [path, *path.parent.glob(SETTINGS_FILE)]
    # ~$ marks Excel's lock files.
    return {file: _stamp(file) for file in files if not file.name.startswith((".", "~$")) and not file.is_dir()}


def _stamp(file: Path) -> object:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def read_bounded(file: Path, most: int = MOST_BYTES) -> bytes:
    require_bytes(file.stat().st_size, most)
    if not file.is_file():
        raise InputError("is a pipe or a device, and not a file")
    return file.read_bytes()


def _read_file(file: Path, table: str | None, folder: Folder) -> None:
    suffix = file.suffix.lower()
    if file.name.lower() == SETTINGS_FILE:
        folder.contents[SETTINGS_FILE] = read_bounded(file, MOST_SETTINGS_BYTES)
    elif suffix == ".xlsx":
        _read_workbook(file, table, folder)
    elif table and suffix in FORMATS:
        content = folder.contents[file.name] = read_bounded(file)
        score = partial(known_headers, table=INPUTS[table])
        grid = (
            parquet_grid(content)
            if suffix == ".parquet"
            else text_grid(content, score, folder.settings.settings.code_page)
        )
        folder.add(table, Source(file.name, grid=grid))
    elif table and suffix in (*_OTHER_SPREADSHEETS, ".txt", ".json"):
        raise InputError(f"is in a format that is not read: save it as one of {', '.join(FORMATS)}")
    elif suffix in FORMATS + _OTHER_SPREADSHEETS:
        folder.pass_over(file.stem, file.name)


def _read_workbook(file: Path, table: str | None, folder: Folder) -> None:
    """A workbook holds the table that it is named after, or a table in each sheet that is named after one."""
    content = read_bounded(file)
    grids = workbook_grids(content, lambda sheet: bool(table or table_named(sheet)))
    holds = {sheet: named for sheet in grids if (named := table_named(sheet))}
    filled = [sheet for sheet, grid in grids.items() if grid is None or not grid.cells.is_empty()]
    if table and table not in holds.values():
        columns = INPUTS[table]
        scores = {
            sheet: max((known_headers(list(row), columns) for row in grid.cells.head(50).rows()), default=0)
            for sheet, grid in grids.items()
            if grid and sheet not in holds
        }
        best = [sheet for sheet, score in scores.items() if score == max(scores.values())]
        if len(best) != 1:
            raise InputError(f"has no one sheet that holds {table}: name that sheet {table}")
        holds[best[0]] = table
    if not holds:
        folder.pass_over(file.stem, file.name)
        return
    folder.contents[file.name] = content
    for sheet, grid in grids.items():
        if sheet in holds:
            folder.add(holds[sheet], Source(file.name, sheet, grid))
        elif sheet in filled:
            folder.pass_over(sheet, str(Source(file.name, sheet)))
