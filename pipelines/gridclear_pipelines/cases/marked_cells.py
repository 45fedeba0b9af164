"""Heed what a sheet shows besides its values: merged cells, and what is hidden or struck through."""

from collections import defaultdict

import polars as pl

from gridclear_pipelines.cases.grids import Grid
from gridclear_pipelines.cases.headers import Header
from gridclear_pipelines.cases.reading import Reading
from gridclear_pipelines.tables.findings import Problem


def fill_merged_down(cells: pl.DataFrame, grid: Grid) -> pl.DataFrame:
    """A row with nothing of its own stays empty: the row above is only drawn taller."""
    spans = defaultdict(list)
    for top, left, bottom, _ in sorted(grid.marks.merged):
        if 0 <= top < min(bottom, len(cells)) - 1 and 0 <= left < cells.width:
            spans[str(left)].append((top, min(bottom, len(cells))))
    if not spans:
        return cells
    has_own = cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    for name, column_spans in spans.items():
        sources, end = list(range(len(cells))), 0
        for top, bottom in column_spans:
            if top >= end:
                sources[top:bottom], end = [top] * (bottom - top), bottom
        cells = cells.with_columns(pl.when(has_own).then(pl.col(name).gather(sources)))
    return cells


def top_rows(cells: pl.DataFrame, grid: Grid, count: int) -> list[list[str | None]]:
    """With a unit or a group's name that is merged across some columns written above each. A title spans them all."""
    rows = [list(row) for row in cells.head(count).rows()]
    for top, left, _, right in grid.marks.merged:
        if 0 <= top < len(rows) - 1 and 0 < left < cells.width and all(rows[top + 1][left:right]):
            rows[top][left:right] = [rows[top][left]] * len(rows[top][left:right])
    return rows


def without_struck_rows(body: pl.DataFrame, grid: Grid, headers: dict[str, Header], reading: Reading) -> pl.DataFrame:
    struck = defaultdict(set)
    for row, column in grid.marks.struck:
        if str(column) in headers:
            struck[row + grid.first_row].add(str(column))
    left_out = []
    merged = {str(left) for top, left, bottom, _ in grid.marks.merged if bottom > top + 1}
    for cells in body.filter(pl.col("source_row").is_in(list(struck))).iter_rows(named=True) if struck else ():
        row, filled = cells["source_row"], [name for name in headers if cells[name]]
        if filled and struck[row] >= set(filled) - merged:
            left_out.append(row)
            reading.warnings.append(Problem("is struck through, so the row was left out", row, None, cells[filled[0]]))
        else:
            rule = "is struck through, and was read all the same: strike the whole row, or delete what is not meant"
            reading.warnings += [
                Problem(rule, row, headers[n].column.name, cells[n]) for n in filled if n in struck[row]
            ]
    return body.filter(~pl.col("source_row").is_in(left_out)) if left_out else body


def report_marks(body: pl.DataFrame, grid: Grid, headers: dict[str, Header], reading: Reading) -> None:
    marks, rule = grid.marks, "is hidden, and was read all the same: delete it if it is not meant"
    if marks.hidden:
        reading.warnings.append(Problem(rule))
    hidden = (header for name, header in headers.items() if int(name) in marks.hidden_columns)
    reading.warnings += [Problem(rule, column=header.column.name) for header in hidden]
    if not marks.hidden_rows and not marks.merged:
        return
    read = {row - grid.first_row for row in body["source_row"]}
    reading.warnings += [Problem(rule, row + grid.first_row) for row in sorted(marks.hidden_rows & read)]
    for top, left, _, right in marks.merged:
        names = [name for name in headers if left <= int(name) < right]
        if top in read and names and names != [str(left)] and left < grid.cells.width and grid.cells[top, left]:
            columns = ", ".join(headers[name].column.name for name in names)
            rule = "is merged across columns: unmerge it, and fill the cells that it is meant for"
            reading.errors.append(Problem(rule, top + grid.first_row, columns, grid.cells[top, left]))
