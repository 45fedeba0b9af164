"""Read an Excel workbook's sheets as grids.

openpyxl, not a quicker reader: those hand over #N/A and #REF! as empty cells, which would pass for a default.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, time
from itertools import repeat
from typing import Any

import polars as pl

from gridclear.errors import InputError
from gridclear_pipelines.cases.grids import Grid, spread
from gridclear_pipelines.cases.limits import require_bytes, require_shape

_FORMULA_WITHOUT_VALUE = re.compile(rb"(</f>|<f [^>]*/>)(<v ?/>|<v></v>)?</c>")


def workbook_grids(content: bytes, wanted: Callable[[str], bool] = lambda _: True) -> dict[str, Grid | None]:
    """Every sheet by name, with a grid for those that are wanted."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _grids(content, wanted)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can raise nearly anything
        raise InputError(f"is not a readable .xlsx workbook ({error}): save it again as .xlsx") from error


def _grids(content: bytes, wanted: Callable[[str], bool]) -> dict[str, Grid | None]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_bytes(sum(member.file_size for member in archive.infolist()))
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        uncalculated = any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in sheets)
    values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True) if uncalculated else None
    grids: dict[str, Grid | None] = dict.fromkeys(sheet.title for sheet in values.worksheets)
    for name in filter(wanted, grids):
        grids[name] = Grid(spread(pl.Series(list(_lines(values[name], formulas and formulas[name])), dtype=pl.String)))
    return grids


def _lines(sheet: Any, formulas: Any) -> Iterator[str]:
    size, width = 0, 1
    for number, (cells, sources) in enumerate(
        zip(_rows(sheet), _rows(formulas) if formulas else repeat(()), strict=False), start=1
    ):
        texts = [_text(cell) for cell in cells]
        for place, source in enumerate(sources):
            if texts[place] is None and source.data_type == "f":
                texts[place] = "#UNCALCULATED"
        line = "\0".join(text or "" for text in texts).rstrip("\0")
        # Formatted empty cells count toward the size, since they take as long to read.
        size, width = size + len(line) + 10 * len(texts), max(width, line.count("\0") + 1)
        require_bytes(size)
        require_shape(number, width)
        yield line


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs record a wrong size
    yield from sheet.iter_rows()


def _text(cell: Any) -> str | None:
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else None  # a formula that gave empty text
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ", "seconds")
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown = cell.number_format or ""
        if "%" in shown and not re.search(r'\\%|"[^"]*%[^"]*"', shown):
            return f"{value * 100:.15g}%"
        if value == int(value):
            return str(int(value)).zfill(len(shown) if set(shown) == {"0"} else 0)
    return str(value)
