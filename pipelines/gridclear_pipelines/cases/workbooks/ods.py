"""Read OpenDocument's .ods.

calamine gives the values. The file's XML gives what calamine leaves out: failed formulas, percentages and marks, and
the size, which a few bytes of repeated cells can make enormous.
"""

import io
from collections.abc import Callable, Iterator
from itertools import product
from xml.etree.ElementTree import Element, fromstring

from gridclear_pipelines.cases.grids import Grid, Marks
from gridclear_pipelines.cases.limits import MOST_COLUMNS, require_bytes, require_shape
from gridclear_pipelines.cases.workbooks.cells import UNCALCULATED, cell_text, grid_of, sums_own_column

_TABLE, _OFFICE, _STYLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "style", "text")
)
_EXTENDED_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def grids(content: bytes, xml: bytes, wanted: Callable[[str], bool]) -> dict[str, Grid | None]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    document = fromstring(xml)
    struck = {
        style.get(_STYLE + "name")
        for style in document.iter(_STYLE + "style")
        if any(part.get(_STYLE + "text-line-through-style", "none") != "none" for part in style)
    }
    surveys = {table.get(_TABLE + "name"): _Survey(table, struck) for table in document.iter(_TABLE + "table")}
    require_bytes(sum(survey.size for survey in surveys.values()))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    found: dict[str, Grid | None] = dict.fromkeys(book.sheet_names)
    for sheet in (sheet for sheet in book.sheets_metadata if wanted(sheet.name)):
        survey, values = surveys[sheet.name], book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        survey.marks.hidden = sheet.visible != SheetVisibleEnum.Visible
        rows = [[cell_text(value) for value in row] for row in values]
        for (row, column), text in survey.texts.items():
            rows += [[] for _ in range(len(rows), row + 1)]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        found[sheet.name] = grid_of(rows, survey.marks)
    return found


def _places(elements: Iterator[Element], what: str) -> Iterator[tuple[range, Element]]:
    end = 0
    for element in elements:
        start, end = end, end + max(int(element.get(f"{_TABLE}number-{what}-repeated", 1)), 1)
        yield range(start, end), element


def _is_hidden(element: Element) -> bool:
    return element.get(_TABLE + "visibility", "visible") != "visible"


class _Survey:
    def __init__(self, table: Element, struck_styles: set[str | None]) -> None:
        self.marks, self.size, width = Marks(), 0, 1
        self.texts: dict[tuple[int, int], str] = {}
        for columns, column in _places(table.iter(_TABLE + "table-column"), "columns"):
            self.marks.hidden_columns.update(columns[:MOST_COLUMNS] if _is_hidden(column) else ())
        for rows, row in _places(table.iter(_TABLE + "table-row"), "rows"):
            for columns, cell in _places(iter(row), "columns"):
                shown = "".join(text for line in cell.findall(_TEXT + "p") for text in line.itertext())
                if shown or any(name.startswith(_OFFICE) or name == _TABLE + "formula" for name in cell.attrib):
                    width = max(width, columns.stop)
                    require_shape(rows.stop, width)
                    self.size += len(rows) * len(columns) * (10 + len(shown or cell.get(_OFFICE + "string-value", "")))
                    require_bytes(self.size)
                    self.marks.hidden_rows.update(rows if _is_hidden(row) else ())
                    if cell.get(_TABLE + "style-name", "") in struck_styles:
                        self.marks.struck.update(product(rows, columns))
                    self._note(cell, shown, rows, columns)

    def _note(self, cell: Element, shown: str, rows: range, columns: range) -> None:
        kind, formula, text = cell.get(_OFFICE + "value-type"), cell.get(_TABLE + "formula", ""), None
        if cell.get(_EXTENDED_TYPE) == "error":
            text = shown if shown.startswith("#") else "#VALUE!"
        elif formula and not kind and not len(cell):
            text = UNCALCULATED
        elif kind == "percentage":
            text = cell_text(float(cell.attrib[_OFFICE + "value"]), "0%")
        elif kind == "float" and shown.startswith("0") and shown.isdecimal():
            text = cell_text(float(cell.attrib[_OFFICE + "value"]), "0" * len(shown))
        if text:
            self.texts.update(dict.fromkeys(product(rows, columns), text))
        if sums_own_column(formula, columns.start):
            self.marks.sum_rows.add(rows.start)
        down, across = (int(cell.get(f"{_TABLE}number-{what}-spanned", 1)) for what in ("rows", "columns"))
        if down * across > 1:
            self.marks.merged.append((rows.start, columns.start, rows.start + down, columns.start + across))
