"""Read .xlsx and .xlsm.

openpyxl, not a quicker reader: those hand over #N/A and #REF! as empty cells, which would pass for a default. Its
streaming mode drops formulas, merged cells and hidden rows, so its sheet parser is used directly.
"""

import io
import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from gridclear_pipelines.cases.grids import Grid, Marks
from gridclear_pipelines.cases.limits import MOST_COLUMNS
from gridclear_pipelines.cases.workbooks.cells import UNCALCULATED, cell_text, grid_of, sums_own_column


def grids(content: bytes, workbook_xml: bytes, wanted: Callable[[str], bool]) -> dict[str, Grid | None]:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    # Libraries that cannot calculate store 0 for each formula, and ask Excel to calculate when it opens the file.
    placeholders = bool(re.search(rb"fullCalcOnLoad=.(1|true)", workbook_xml))
    return {sheet.title: _grid(sheet, placeholders) if wanted(sheet.title) else None for sheet in book.worksheets}


class _Parser(WorkSheetParser):
    def __init__(self, source: Any, sheet: Any, placeholders: bool, marks: Marks) -> None:
        book = sheet.parent
        super().__init__(source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats)
        self.placeholders, self.marks = placeholders, marks

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        if (formula := element.find(FORMULA_TAG)) is not None:
            stored = element.findtext(VALUE_TAG)
            gave_empty_text = stored == "" and element.get("t") == "str"
            if (not stored and not gave_empty_text) or (self.placeholders and stored in ("", "0")):
                cell["value"] = UNCALCULATED
            if sums_own_column(formula.text or "", cell["column"] - 1):
                self.marks.sum_rows.add(cell["row"] - 1)
        return cell


def _grid(sheet: Any, placeholders: bool) -> Grid:
    marks = Marks(hidden=sheet.sheet_state != "visible")
    with sheet._get_source() as source:
        parser: Any = _Parser(source, sheet, placeholders, marks)
        grid = grid_of(_rows(parser, sheet, marks), marks)
    marks.hidden_rows = {int(row) - 1 for row, about in parser.row_dimensions.items() if _is_hidden(about)}
    for about in filter(_is_hidden, parser.column_dimensions.values()):
        marks.hidden_columns |= set(range(int(about["min"]) - 1, min(int(about["max"]), MOST_COLUMNS)))
    for span in parser.merged_cells.mergeCell if parser.merged_cells else ():
        marks.merged.append((span.min_row - 1, span.min_col - 1, span.max_row, span.max_col))
    return grid


def _is_hidden(about: dict[str, str]) -> bool:
    return about.get("hidden") in ("1", "true")


def _rows(parser: Any, sheet: Any, marks: Marks) -> Iterator[list[str]]:
    @cache
    def style(number: int) -> tuple[str, bool]:
        cell = ReadOnlyCell(sheet, 1, 1, None, "n", number)
        return cell.number_format or "", bool(cell.font.strike)

    last = 0
    for number, cells in parser.parse():
        if number <= last:
            raise ValueError(f"row {number} is out of order")
        yield from ([] for _ in range(last + 1, number))
        last, texts = number, [""] * max((cell["column"] for cell in cells), default=0)
        for cell in cells:
            if cell["value"] is not None:
                number_format, struck = style(cell["style_id"] or 0)
                texts[cell["column"] - 1] = cell_text(cell["value"], number_format)
                if struck:
                    marks.struck.add((number - 1, cell["column"] - 1))
        yield texts
