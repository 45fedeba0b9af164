"""The one reader: a grid of text, from any format, to a declared table."""

from dataclasses import dataclass, field

import polars as pl

from gridclear_pipelines.cases.grids import HEADER_SEARCH_ROWS, Grid
from gridclear_pipelines.cases.headers import Header, known_headers, match_header
from gridclear_pipelines.cases.limits import MOST_NAMES
from gridclear_pipelines.cases.numbers import decimal_mark
from gridclear_pipelines.cases.values import parse_column
from gridclear_pipelines.tables import Table
from gridclear_pipelines.tables.findings import Problem, nearest
from gridclear_pipelines.tables.frames import schema_of

_BLANKS = " \t\n\u00a0\u200b\ufeff"
_TOTALS = ("total", "totals", "grand total", "sum")


@dataclass
class Reading:
    """A cell that cannot be read is null, so that the checks that follow can still report on all the others."""

    frame: pl.DataFrame | None = None
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    absent_columns: set[str] = field(default_factory=set)


def read_table(grid: Grid, table: Table) -> Reading:
    reading = Reading(warnings=[Problem(warning) for warning in grid.warnings])
    cells = grid.cells.select(pl.all().str.strip_chars(_BLANKS).replace("", None))
    top = cells.head(HEADER_SEARCH_ROWS).rows()
    scores = [known_headers(list(row), table) for row in top]
    if not any(scores):
        names = ", ".join(column.name for column in table.columns if column.required)
        reading.errors.append(Problem(f"has no header row: it needs the columns {names}"))
        return reading
    place = scores.index(max(scores))
    for above, row in enumerate(top[:place]):
        if sum(cell is not None for cell in row) > 1:
            reading.warnings.append(Problem("lies above the header, and was not read", grid.first_row + above))

    header_row = grid.first_row + place
    body = cells.slice(place + 1).with_row_index("source_row", header_row + 1)
    body = body.filter(pl.any_horizontal(pl.exclude("source_row").is_not_null()))
    if len(body) and (label := next(cell for cell in body.row(-1)[1:] if cell)).casefold().rstrip(":") in _TOTALS:
        reading.errors.append(Problem("looks like a row of totals: remove it", body["source_row"][-1], None, label))
        body = body.head(-1)
    headers = _match_columns(top[place], header_row, body, table, reading)
    numeric = [body[name] for name, header in headers.items() if header.column.kind in ("number", "integer")]
    mark = decimal_mark(numeric, grid.delimiter)

    schema = schema_of(table)
    columns = {name: pl.repeat(None, len(body), dtype=dtype, eager=True) for name, dtype in schema.items()}
    columns["source_row"] = body["source_row"].cast(pl.Int64)
    for name, header in headers.items():
        columns[header.column.name], reasons = parse_column(body[name], header, mark, typed=not grid.delimiter)
        if reasons:
            unread = body.filter(pl.col(name).is_in(list(reasons))).select("source_row", name)
            reading.errors += [Problem(reasons[text], row, header.column.name, text) for row, text in unread.rows()]
    defaults = [pl.col(c.name).fill_null(c.default) for c in table.columns if c.default is not None]
    first = table.columns[0].name
    if table.name in MOST_NAMES and columns[first].n_unique() > MOST_NAMES[table.name]:
        reading.errors.append(
            Problem(f"has more than {MOST_NAMES[table.name]:,} different names, which is the most", column=first)
        )
    else:
        reading.frame = pl.DataFrame(columns).with_columns(defaults)
    return reading


def _match_columns(
    titles: tuple[str | None, ...], row: int, body: pl.DataFrame, table: Table, reading: Reading
) -> dict[str, Header]:
    """The header of each of the grid's columns that is to be read."""
    headers: dict[str, Header] = {}
    unknown = []
    for place, title in enumerate(titles):
        name, header = str(place), match_header(title or "", table)
        if title is None:
            _report_unnamed(place, titles, body, reading)
        elif header is None:
            unknown.append(title)
        elif any(header.column is other.column for other in headers.values()):
            reading.errors.append(Problem("appears twice in the header", row, header.column.name, title))
        else:
            headers[name] = header
            if not header.unit_fits:
                reading.errors.append(Problem(f"must be in {header.column.unit}", row, header.column.name, title))
    absent = [column for column in table.columns if all(column is not header.column for header in headers.values())]
    for title in unknown:
        hint = nearest(title, (column.name for column in absent))
        reading.warnings.append(Problem(f"is not a column of {table.name}, and was not read{hint}", row, None, title))
    for column in absent:
        if column.required:
            reading.absent_columns.add(column.name)
            reading.errors.append(Problem("is missing from the header", row, column.name))
    return headers


def _report_unnamed(place: int, titles: tuple[str | None, ...], body: pl.DataFrame, reading: Reading) -> None:
    filled = body.select("source_row", str(place)).drop_nulls().rows()
    if not any(titles[place:]):
        # Most often an unquoted 1,234, which has pushed the row's other cells out of their columns.
        rule = "lies past the last named column: name the column, or quote a value that holds the delimiter"
        reading.errors += [Problem(rule, row, None, text) for row, text in filled]
    elif filled:
        reading.warnings.append(Problem(f"column {place + 1} has no name, and was not read"))
