"""The one reader: a grid of text, from any format, to a declared table."""

from collections.abc import Sequence

import polars as pl

from gridclear_pipelines.cases.date_and_hour import find_time_columns, join_hours
from gridclear_pipelines.cases.grids import BLANKS, HEADER_SEARCH_ROWS, Grid
from gridclear_pipelines.cases.headers import NUMERIC, Header, match_header
from gridclear_pipelines.cases.layout import Layout, Row, find_layout, heed_remarks, remarks_in_columns
from gridclear_pipelines.cases.limits import MOST_NAMES
from gridclear_pipelines.cases.marked_cells import fill_merged_down, report_marks, top_rows, without_struck_rows
from gridclear_pipelines.cases.numbers import decimal_mark
from gridclear_pipelines.cases.reading import Reading
from gridclear_pipelines.cases.shifted_rows import has_row_names, lengths, report_shifts
from gridclear_pipelines.cases.stray_rows import StrayRows
from gridclear_pipelines.cases.time_columns import Parsed
from gridclear_pipelines.cases.totals import total_rows
from gridclear_pipelines.cases.values import Context, may_be_empty, parse_column, says_empty, unless
from gridclear_pipelines.tables import Table
from gridclear_pipelines.tables.findings import Problem, nearest
from gridclear_pipelines.tables.frames import schema_of

__all__ = ["Reading", "read_table"]


def read_table(grid: Grid, table: Table) -> Reading:
    reading = Reading(warnings=[Problem(warning) for warning in grid.warnings])
    cells = grid.cells.select(pl.all().str.strip_chars(BLANKS)) if grid.padded else grid.cells
    cells = fill_merged_down(cells.select(pl.when(pl.all().str.len_bytes() > 0).then(pl.all())), grid)
    top = top_rows(cells, grid, HEADER_SEARCH_ROWS)
    layout = find_layout(top, table)
    if layout is None:
        names = ", ".join(column.name for column in table.columns if column.required)
        reading.errors.append(Problem(f"has no header row: it needs the columns {names}"))
        return reading
    length = lengths(grid)
    header_length = max(length[place] for place in layout.used)
    body = cells.with_row_index("source_row", grid.first_row).with_columns(length=length).slice(layout.body_start)
    body = body.filter(pl.any_horizontal(pl.col(cells.columns).is_not_null()))
    if grid.delimiter and has_row_names(layout.titles, header_length, body, table):
        layout.titles, header_length = [None, *layout.titles[:-1]], header_length + 1
    headers, hours = _match_columns(layout, grid.first_row + layout.row, body, table, reading)

    strays = StrayRows(headers, table, cells.head(layout.body_start).rows(), reading)
    body = strays.remove(without_struck_rows(body, grid, headers, reading))
    remarks = _titles_above(top, layout, grid.first_row, reading) + strays.notes
    heed_remarks(remarks + remarks_in_columns(layout.titles, body), headers, reading)
    if hours:
        body = join_hours(body, *hours, headers, reading)
    body = _without_words_for_empty(body, grid, headers, reading)
    body, values = _parse(body, grid, headers, table, reading)
    named = max(place for place, title in enumerate(layout.titles) if title) + 1
    report_shifts(body, grid, named, header_length, headers, reading)
    report_marks(body, grid, headers, reading)
    _doubt_cells_left_to_repeat(body, values, headers, reading)

    columns = {name: pl.Series(dtype=dtype).clear(len(body)) for name, dtype in schema_of(table).items()}
    columns |= {header.column.name: values[name] for name, header in headers.items()}
    columns["source_row"] = body["source_row"].cast(pl.Int64)
    defaults = [pl.col(c.name).fill_null(c.default) for c in table.columns if c.default is not None]
    first = table.columns[0].name
    if table.name in MOST_NAMES and columns[first].n_unique() > MOST_NAMES[table.name]:
        reading.errors.append(
            Problem(f"has more than {MOST_NAMES[table.name]:,} different names, which is the most", column=first)
        )
    else:
        reading.frame = pl.DataFrame(columns).with_columns(defaults)
    return reading


def _titles_above(top: Sequence[Row], layout: Layout, first_row: int, reading: Reading) -> list[tuple[int, str]]:
    titles = []
    for place, row in enumerate(top[: layout.row]):
        if place not in layout.used and (filled := [cell for cell in row if cell]):
            titles.append((first_row + place, ", ".join(filled)))
            if len(filled) > 1:
                reading.warnings.append(Problem("lies above the header, and was not read", first_row + place))
    return titles


def _match_columns(
    layout: Layout, row: int, body: pl.DataFrame, table: Table, reading: Reading
) -> tuple[dict[str, Header], tuple[str, str] | None]:
    """The header of each of the grid's columns that is to be read, and the two that make interval_start, if two do."""
    titles = {str(place): title for place, title in enumerate(layout.titles) if title}
    matched = {name: header for name, title in titles.items() if (header := match_header(title, table))}
    exact = {header.column.name for header in matched.values() if not header.loose}
    headers: dict[str, Header] = {}
    twice = set()
    for name, header in matched.items():
        if header.loose and header.column.name in exact:
            continue
        if any(header.column is other.column for other in headers.values()):
            reading.errors.append(Problem("appears twice in the header", row, header.column.name, titles[name]))
            twice.add(name)
        else:
            headers[name] = header
    hours = find_time_columns(layout.titles, body, headers, table)
    for name, header in headers.items():
        headers[name] = header.with_unit(unit := layout.units.get(int(name), ""))
        if fault := headers[name].fault:
            reading.errors.append(Problem(fault, row, header.column.name, f"{titles.get(name, '')} {unit}".strip()))

    absent = [column for column in table.columns if all(column is not header.column for header in headers.values())]
    for name in map(str, range(max(map(int, titles)) + 1)):
        # R and pandas number the rows in a first column with no name.
        if name not in (*titles, *headers) and not body[name].str.contains("^[0-9]+$" if name == "0" else "^$").all():
            reading.warnings.append(Problem(f"column {int(name) + 1} has no name, and was not read"))
        elif name in titles and name not in (*headers, *twice, *(hours or ())):
            rule = f"is not a column of {table.name}, and was not read{nearest(titles[name], (c.name for c in absent))}"
            reading.warnings.append(Problem(rule, row, None, titles[name]))
    for column in absent:
        if column.required:
            reading.absent_columns.add(column.name)
            reading.errors.append(Problem("is missing from the header", row, column.name))
    return headers, hours


def _without_words_for_empty(
    body: pl.DataFrame, grid: Grid, headers: dict[str, Header], reading: Reading
) -> pl.DataFrame:
    """NA and its like are empty in a column that may be. In one that names the row, they are names."""
    found = body.select(says_empty(pl.col(name), header.column) for name, header in headers.items())
    for name, header in headers.items():
        column, cells = header.column, body[name]
        is_name = column.kind in ("text", "area") and not column.choices
        if not (empty := found[name]).any():
            continue
        if column.kind in NUMERIC:
            # Excel's Comma format shows zero as a dash, and saves it with the spaces that pad it.
            saved = grid.cells[name].gather(body["source_row"] - grid.first_row)
            zero = saved.str.contains(r"^ ?-  +$").fill_null(False) & bool(grid.delimiter)
            cells, empty = unless(cells, zero).fill_null(unless(cells, ~zero).replace("-", "0")), empty & ~zero
        words = body.select("source_row", word=name).filter(empty)
        if may_be_empty(column):
            cells, reading.blanked[column.name] = unless(cells, empty), words
        if is_name and not column.references:
            rule = "was read as an empty cell" if may_be_empty(column) else "was read as a name, not as an empty cell"
            firsts = words.unique("word", keep="first", maintain_order=True).filter(pl.col("word") != "NA")
            reading.warnings += [Problem(rule, row, column.name, word) for row, word in firsts.rows()]
        body = body.with_columns(cells.alias(name))
    return body


def _doubt_cells_left_to_repeat(
    body: pl.DataFrame, values: pl.DataFrame, headers: dict[str, Header], reading: Reading
) -> None:
    """A merged cell that is saved as text leaves gaps below its first row. An empty auction is the default."""
    for name, header in headers.items():
        column, cells = header.column, values[name]
        if column.name == "auction" and column.default and cells.null_count() and cells[0] is not None:
            gaps = cells.is_null() & (cells.forward_fill() != column.default)
            rule = f"is empty, so it was read as {column.default}, and not as the auction above it"
            reading.warnings += [Problem(rule, row, column.name) for row in body["source_row"].filter(gaps)]


def _parse(
    body: pl.DataFrame, grid: Grid, headers: dict[str, Header], table: Table, reading: Reading
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that are not totals, as text and as values."""
    keys = [name for name, h in headers.items() if h.column.name in table.key and h.column.kind != "time"]

    def parse(rows: pl.DataFrame) -> tuple[dict[str, Parsed], pl.DataFrame]:
        mark = decimal_mark([rows[name] for name, h in headers.items() if h.column.kind in NUMERIC], grid.delimiter)
        in_series = keys and any(header.column.name == "interval_start" for header in headers.values())
        series = rows.select(keys).hash_rows() if in_series else pl.zeros(len(rows), pl.UInt64, eager=True)
        context = Context(mark, not grid.delimiter, table.name.startswith("hourly_"), series)
        columns = {name: parse_column(rows[name], header, context) for name, header in headers.items()}
        return columns, pl.DataFrame({name: parsed.values for name, parsed in columns.items()})

    columns, values = parse(body)
    sums = {place + grid.first_row for place in grid.marks.sum_rows}
    if totals := total_rows(body, values, headers, table, sums, reading):
        body = body.filter(~pl.col("source_row").is_in(totals))
        columns, values = parse(body)  # since a total's cells may have swayed how the others were read
    for name, parsed in columns.items():
        column, cells = headers[name].column.name, body[["source_row", name]]
        if parsed.reasons:
            unread = cells.filter(parsed.values.is_null() & pl.col(name).is_in(list(parsed.reasons)))
            reading.errors += [Problem(parsed.reasons[text], row, column, text) for row, text in unread.rows()]
        for text, rule in parsed.assumed.items():
            reading.warnings.append(Problem(rule, cells.filter(pl.col(name) == text).item(0, 0), column, text))
    return body, values
