"""Read Excel's older .xls, with xlrd, which tells failed formulas, formats and hidden rows."""

import io
from collections.abc import Callable, Iterator
from typing import Any

from gridclear_pipelines.cases.grids import Grid, Marks
from gridclear_pipelines.cases.workbooks.cells import cell_text, grid_of


def grids(content: bytes, wanted: Callable[[str], bool]) -> dict[str, Grid | None]:
    import xlrd

    _require_chains_end(xlrd.compdoc.CompDoc(content, logfile=io.StringIO()))
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    return {name: _grid(book.sheet_by_name(name)) if wanted(name) else None for name in book.sheet_names()}


def _require_chains_end(document: Any) -> None:
    """In a damaged file a small stream's sectors can form a loop, which xlrd would follow until memory ran out."""
    for node in document.dirlist:
        if node.name.lower() in ("workbook", "book") and node.tot_size < document.min_size_std_stream:
            sector, seen = node.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("its sectors form a loop")
                seen.add(sector)
                sector = document.SSAT[sector]


def _grid(sheet: Any) -> Grid:
    marks = Marks(
        hidden=bool(sheet.visibility),
        hidden_rows={row for row, about in sheet.rowinfo_map.items() if about.hidden},
        hidden_columns={column for column, about in sheet.colinfo_map.items() if about.hidden},
        merged=[(top, left, bottom, right) for top, bottom, left, right in sheet.merged_cells],
    )
    return grid_of((list(_texts(sheet, row, marks)) for row in range(sheet.nrows)), marks)


def _texts(sheet: Any, row: int, marks: Marks) -> Iterator[str]:
    import xlrd

    book = sheet.book
    for column, cell in enumerate(sheet.row(row)):
        value, style = cell.value, book.xf_list[cell.xf_index]
        if cell.ctype == xlrd.XL_CELL_ERROR:
            value = xlrd.error_text_from_code[value]
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        elif cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(value, book.datemode)
            value = moment.time() if value < 1 else moment
        if value != "" and book.font_list[style.font_index].struck_out:
            marks.struck.add((row, column))
        yield cell_text(value, book.format_map[style.format_key].format_str or "")
