"""Find a case's files. Each is read once, so that what is hashed, checked, cleared and kept is the same.

Nothing is passed over in silence. What looks meant for a table, or for the settings, is read or stops the run.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from gridclear.errors import InputError
from gridclear_pipelines.cases import file_names
from gridclear_pipelines.cases.file_names import SETTINGS, is_settings, resembles, table_in, table_named
from gridclear_pipelines.cases.grids import HEADER_SEARCH_ROWS, Grid, parquet_grid, text_grid
from gridclear_pipelines.cases.headers import known_headers
from gridclear_pipelines.cases.layout import find_layout, has_required
from gridclear_pipelines.cases.limits import MOST_BYTES, MOST_SETTINGS_BYTES, require_bytes
from gridclear_pipelines.cases.parquet_parts import parts_grid, parts_in
from gridclear_pipelines.cases.settings_file import SETTINGS_FILE, SettingsReading, read_settings
from gridclear_pipelines.cases.unpacking import unpack
from gridclear_pipelines.cases.workbooks import WORKBOOKS, is_workbook, workbook_grids
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.findings import Problem, nearest

FORMATS = (".csv", ".tsv", ".xlsx", ".parquet")

_LITTER = ("thumbs.db", "desktop.ini", "__pycache__", "__macosx")
_MOST_NAMED = 20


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
    contents: dict[str, bytes] = field(default_factory=dict)  # a Parquet part's name begins with its folder's
    sources: dict[str, Source] = field(default_factory=dict)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    unused: list[Source] = field(default_factory=list)

    def add(self, table: str, source: Source) -> None:
        if table in self.sources:
            rule = f"holds {table}, and so does {self.sources[table]}: keep one"
            self.errors.append(Problem(rule, file_name=str(source)))
        else:
            self.sources[table] = source


def read_folder(path: Path, overrides: Mapping[str, str]) -> Folder:
    """`path` is a case folder, or one workbook, whose settings are those of the case.toml beside it."""
    folder = Folder(read_settings(b"", overrides))
    stamps = _stamps(path)
    for file in sorted(stamps, key=lambda file: not is_settings(file.name)):
        table = table_of(file)
        try:
            if is_settings(file.name):
                if SETTINGS_FILE in folder.contents:
                    raise InputError(f"holds settings, and so does {SETTINGS_FILE}: keep one")
                folder.contents[SETTINGS_FILE] = read_bounded(file, MOST_SETTINGS_BYTES)
                folder.settings = read_settings(folder.contents[SETTINGS_FILE], overrides)
            else:
                _read_entry(file, table, folder)
        except (InputError, OSError) as error:
            rule = f"cannot be read: {error.strerror}" if isinstance(error, OSError) else str(error)
            folder.errors.append(Problem(rule, file_name=file.name))
            if table:
                folder.sources.setdefault(table, Source(file.name))
    _report_unused(folder, path if path.is_dir() else path.parent)
    if not path.is_dir():
        beside = (file.name for file in _entries(path.parent) if file != path and table_in(file.name))
        rule = f"was not used, since the case is {path.name} alone: run the folder to use both"
        folder.warnings += [Problem(rule, file_name=name) for name in beside]
    later = _stamps(path)
    changed = (
        file
        for file in stamps | later
        if stamps.get(file) != later.get(file)
        and (table_of(file) or is_settings(file.name) or file.name in folder.contents)
    )
    folder.errors += [
        Problem("changed while the case was read: run it again once the files are saved", file_name=file.name)
        for file in changed
    ]
    return folder


def table_of(file: Path) -> str | None:
    """The table that a file, or a folder of parts, is read as."""
    table = table_in(file.name)
    if not table and file.is_dir() and table_named(file.name):
        parts = (part for pattern in ("*.parquet", "*=*/**/*.parquet") for part in file.glob(pattern))
        return table_named(file.name) if any(parts) else None
    return table


def _entries(path: Path) -> list[Path]:
    # ~$ marks Excel's lock files.
    files = (file for file in path.iterdir() if not file.name.startswith((".", "~$")))
    return sorted(file for file in files if file.name.lower() not in _LITTER)


def _stamps(path: Path) -> dict[Path, object]:
    files = (
        _entries(path) if path.is_dir() else [path, *(file for file in _entries(path.parent) if is_settings(file.name))]
    )
    return {file: _stamp(file) for file in files}


def _stamp(file: Path) -> object:
    try:
        if file.is_dir():
            return [(part, _stamp(part)) for part in parts_in(file)] if table_of(file) else None
        status = file.stat()
    except (OSError, InputError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def read_bounded(file: Path, most: int = MOST_BYTES) -> bytes:
    require_bytes(file.stat().st_size, most)
    if not file.is_file():
        raise InputError("is a pipe or a device, and not a file")
    return file.read_bytes()


def _read_entry(file: Path, table: str | None, folder: Folder) -> None:
    if file.is_dir():
        if table:
            _read_parts(file, table, folder)
        elif not (file / "warehouse.lock").exists():  # the data folder may lie in the case's
            folder.unused.append(Source(file.name + "/"))
    elif table:
        folder.contents[file.name] = read_bounded(file)
        content = unpack(folder.contents[file.name])
        if is_workbook(content) or file.suffix.lower() in (".xlsx", ".xlsm", ".ods"):
            _read_workbook(file.name, content, table, folder)
        else:
            folder.add(table, Source(file.name, grid=_grid(file.name, content, table, folder)))
    elif file.suffix.lower() in WORKBOOKS and (is_workbook(content := read_bounded(file)) or file.suffix != ".xls"):
        if _read_workbook(file.name, content, None, folder):
            folder.contents[file.name] = content
    else:
        folder.unused.append(Source(file.name))


def _grid(name: str, content: bytes, table: str, folder: Folder) -> Grid:
    if content.startswith(b"PAR1") or name.lower().endswith((".parquet", ".pq")):
        return parquet_grid(content)
    return text_grid(content, partial(known_headers, table=INPUTS[table]), folder.settings.settings.code_page)


def _read_parts(directory: Path, table: str, folder: Folder) -> None:
    files = parts_in(directory)
    if not files or (directory / "_delta_log").exists():
        raise InputError(f"is a folder, and not one of plain Parquet parts: save the table as {table}.parquet")
    require_bytes(sum(file.stat().st_size for file in files))
    parts = {file.relative_to(directory.parent).as_posix(): read_bounded(file) for file in files}
    folder.contents |= parts
    folder.add(table, Source(directory.name, grid=parts_grid(parts)))


def _read_workbook(name: str, content: bytes, table: str | None, folder: Folder) -> bool:
    """A workbook holds the table that it is named after, or a table in each sheet that is named after one."""
    grids = workbook_grids(content, lambda sheet: bool(table or resembles(sheet) or table_named(sheet)))
    sheets = {sheet: grid for sheet, grid in grids.items() if grid}
    holds = {sheet: named for sheet in sheets if (named := table_named(sheet))}
    if table and not any(holds[sheet] == table and not sheets[sheet].marks.hidden for sheet in holds):
        chosen = _sheet_of(table, {sheet: grid for sheet, grid in sheets.items() if holds.get(sheet, table) == table})
        holds = {sheet: named for sheet, named in holds.items() if named != table} | {chosen: table}
    for sheet, named in list(holds.items()):
        shown = (other for other in holds if holds[other] == named and not sheets[other].marks.hidden)
        if sheets[sheet].marks.hidden and any(shown):
            del holds[sheet]
    for sheet, grid in grids.items():
        if sheet in holds:
            folder.add(holds[sheet], Source(name, sheet, grid))
        elif (holds or grid) and not (grid and grid.cells.is_empty()):
            folder.unused.append(Source(name, sheet, grid))
    if not holds:
        folder.unused.append(Source(name))
    return bool(holds)


def _sheet_of(table: str, sheets: dict[str, Grid]) -> str:
    """A sheet with all the table's columns comes before one with some, and one that shows before a hidden one."""
    ranks = {sheet: (_likeness(grid, table), not grid.marks.hidden) for sheet, grid in sheets.items()}
    best = [sheet for sheet, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) != 1:
        raise InputError(f"has no one sheet that holds {table}, among {', '.join(best)}: name that sheet {table}")
    return best[0]


def _likeness(grid: Grid, table: str) -> float:
    """1 for a grid with all the columns that the table needs, and less for one with only some."""
    top = [[cell and cell.strip() for cell in row] for row in grid.cells.head(HEADER_SEARCH_ROWS).rows()]
    layout = find_layout(top, INPUTS[table])
    if layout is None:
        return 0
    return (
        1 if has_required(layout.titles, INPUTS[table]) else 1 - 1 / (1 + known_headers(layout.titles, INPUTS[table]))
    )


def _report_unused(folder: Folder, directory: Path) -> None:
    others = []
    for source in folder.unused:
        name = source.sheet or source.file_name
        if not source.sheet and not (file_names.is_data(name) and (resembles(name) or not name.endswith("/"))):
            others.append(name)
        elif rule := _why_it_stops(source, folder, directory):
            folder.errors.append(Problem(rule, file_name=str(source)))
        elif (table := resembles(name)) in folder.sources:
            folder.warnings.append(Problem(f"was not used: {table} is {folder.sources[table]}", file_name=str(source)))
        else:
            hint = nearest(name.partition(".")[0], INPUTS)
            folder.warnings.append(Problem(f"is not a table, and was not read{hint}", file_name=str(source)))
    if others:
        more = f" and {len(others) - _MOST_NAMED:,} more" * (len(others) > _MOST_NAMED)
        folder.warnings.append(Problem("not used", file_name=", ".join(others[:_MOST_NAMED]) + more))


def _why_it_stops(source: Source, folder: Folder, directory: Path) -> str | None:
    name = source.sheet or source.file_name
    table, away = resembles(name), "remove it" if source.sheet else "move it out of the folder"
    if table == SETTINGS:
        if SETTINGS_FILE in folder.contents or name.endswith("/"):
            return None
        return f"looks like the settings, which are read only from {SETTINGS_FILE}: save it as that, or {away}"
    if table is None or (source.grid and source.grid.marks.hidden and table in folder.sources):
        return None
    read = folder.sources.get(table)
    hidden = read and read.grid and read.grid.marks.hidden
    if read and not hidden and file_names.is_kept_aside(name):
        return None
    likeness = _likeness(source.grid, table) if source.grid else _peek(directory / source.file_name, table, folder)
    if read:
        same_name = not source.sheet and table_named(name.rpartition(".")[0]) and not name.endswith("/")
        meant = likeness == 1 or (likeness is None and same_name)
        return f"looks like {table}, and so does {read}: keep one, or put old in its name" if meant else None
    # Other data may share a word with a table, as unit_costs.csv does, but not its columns as well.
    if likeness is not None and likeness < 0.6 and not table_named(name.partition(".")[0]):
        return None
    cure = f"name the sheet {table}" if source.sheet else f"save it as {table}.csv"
    return f"looks like the table {table}, but was not read: {cure}, or {away}"


def _peek(file: Path, table: str, folder: Folder) -> float | None:
    """How like the table a file is. None if it cannot be read."""
    with suppress(InputError, OSError):
        if file.is_dir():
            return None if any(file_names.is_data(part.name) and part.is_file() for part in _entries(file)) else 0
        content = unpack(read_bounded(file))
        if is_workbook(content):
            return max((_likeness(grid, table) for grid in workbook_grids(content).values() if grid), default=0)
        if not re.match(rb"\s*[\[{<]", content):
            return _likeness(_grid(file.name, content, table, folder), table)
    return None
