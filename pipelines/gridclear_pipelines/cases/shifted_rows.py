"""Find cells that are out of their columns in a text file, and cells that lie beside a table."""

from collections.abc import Sequence

import polars as pl

from gridclear_pipelines.cases.grids import Grid
from gridclear_pipelines.cases.headers import DATED, NUMERIC, Header, match_header
from gridclear_pipelines.cases.layout import FIGURE
from gridclear_pipelines.cases.reading import Reading
from gridclear_pipelines.cases.values import NO_VALUE, may_be_empty
from gridclear_pipelines.tables import Table
from gridclear_pipelines.tables.findings import Problem

_LEADING = r"^[$(-]*[1-9][0-9]{0,2}$"
_THOUSANDS = r"^[0-9]{3}(\.[0-9]*)?\)?( ?[A-Za-z]+)?$"
_CURE = "write the number without a comma, or put it in quotes"


def lengths(grid: Grid) -> pl.Series:
    """How many cells each row has, empty ones included."""
    if not any(cells.null_count() for cells in grid.cells):
        return pl.repeat(grid.cells.width, len(grid.cells), dtype=pl.UInt32, eager=True)
    return grid.cells.select(pl.sum_horizontal(pl.all().is_not_null())).to_series()


def has_row_names(titles: Sequence[str | None], header_length: int, body: pl.DataFrame, table: Table) -> bool:
    """R's write.table begins each row with its name, and gives the header no cell above that."""
    if body.is_empty() or not (body["length"] == header_length + 1).all() or body["0"].n_unique() < len(body):
        return False
    headers = {place: header for place, title in enumerate(titles) if (header := match_header(title or "", table))}
    sample = body.head(1000)

    def misfits(shift: int) -> int:
        count = 0
        for place, header in headers.items():
            cells = sample[str(place + shift)]
            count += 0 if may_be_empty(header.column) else cells.null_count()
            if header.column.kind in NUMERIC + DATED:
                count += int((~cells.str.contains(r"^\W*\d") & ~cells.is_in(NO_VALUE)).sum())
        return count

    if misfits(1) != misfits(0):
        return misfits(1) < misfits(0) and body["0"].null_count() == 0 and (misfits(1) == 0 or _is_numbered(body))
    split = _split_number({str(place): header for place, header in headers.items()}, body, _THOUSANDS)
    every_row_split = body.select(split.is_not_null().all()).item()
    return _is_numbered(body) and body[str(header_length)].count() > 0 and not every_row_split


def _is_numbered(body: pl.DataFrame) -> bool:
    return body["0"].str.contains("^[0-9]+$").all()


def _split_number(
    headers: dict[str, Header], body: pl.DataFrame, rest: str, leading: str = _LEADING, *, must_fit: bool = False
) -> pl.Expr:
    """The first two cells of a row that may be one number, split at its comma."""

    def next_fits(after: str) -> pl.Expr:
        """If the two were joined, could the cell that follows stand in the second's column?"""
        header, place = headers.get(after), str(int(after) + 1)
        if not must_fit or not header or header.column.kind not in NUMERIC:
            return pl.lit(True)
        cell = pl.col(place) if place in body else pl.lit(None, pl.String)
        return cell.str.contains(r"^\W*\d").fill_null(False) | (
            (cell.is_null() | cell.is_in(NO_VALUE)) & may_be_empty(header.column)
        )

    pairs = [
        pl.when(pl.col(name).str.contains(leading) & pl.col(after).str.contains(rest) & next_fits(after)).then(
            pl.col(name) + "," + pl.col(after)
        )
        for name, header in headers.items()
        if header.column.kind == "number" and (after := str(int(name) + 1)) in body
    ]
    return pl.coalesce(*pairs, pl.lit(None, pl.String))


def report_shifts(
    body: pl.DataFrame, grid: Grid, named: int, header_length: int, headers: dict[str, Header], reading: Reading
) -> None:
    """`named` is the number of columns up to the last that has a name."""
    beside = [str(place) for place in range(named, grid.cells.width)]
    if not beside and body["length"].min() == named:
        if grid.delimiter == ",":  # every row is whole, so no row's length tells of a split
            _report_splits(body.select("source_row", number=_stray_thousands(headers), sure=True), reading)
        return
    length, extra = pl.col("length"), pl.coalesce(*beside, pl.lit(None, pl.String))
    split = _split_number(headers, body, _THOUSANDS) if grid.delimiter == "," else pl.lit(None, pl.String)
    past = pl.lit(False)
    if grid.delimiter and beside:
        last, next_cell = headers.get(str(named - 1)), pl.col(beside[0])
        # Rows may all end with one delimiter more than the header.
        unsplit = body.filter(split.is_null() | (length <= header_length))["length"]
        usual = header_length + (len(unsplit) > 0 and bool((unsplit > header_length).all()))
        # A shift would bring the next cell back into the last column, so one that could not stand there is a note.
        words = (
            ~(next_cell.str.contains(FIGURE) | next_cell.is_in(NO_VALUE))
            if last and last.column.kind in NUMERIC + DATED
            else False
        )
        past = next_cell.is_not_null() & ~pl.lit(False).or_(words)
        if header_length > named:  # as Excel pads every row, once there is a note at the side
            past &= (length > usual) | (split.is_not_null() & (length.min() < length))
        if (last is None or may_be_empty(last.column)) and grid.delimiter == ",":
            halves = pl.coalesce(split, _split_number(headers, body, r"^[0-9]+$", r"^-?[0-9]+$"))
            past |= next_cell.is_null() & (length > usual) & halves.is_not_null()
            split = pl.when(next_cell.is_null() & (length > usual)).then(halves).otherwise(split)
    rows = body.select("source_row", past=past.fill_null(False), extra=extra, split=split, length=length)
    for row, _, cell, number, count in rows.filter("past").iter_rows():
        if number:
            rule = f"runs past the last named column, with {count} cells under {named} names: {_CURE}"
        else:
            rule = "lies past the last named column: name the column, or quote a value that holds the delimiter"
        reading.errors.append(Problem(rule, row, None, number or cell))
    notes = rows.filter(~pl.col("past") & pl.col("extra").is_not_null())
    reading.warnings += [
        Problem("lies beside the table, and was not read", n, None, text) for n, _, text, *_ in notes.rows()
    ]
    if rows["split"].count() and not rows["past"].any():
        _report_hidden_shifts(body, headers, reading)


def _report_hidden_shifts(body: pl.DataFrame, headers: dict[str, Header], reading: Reading) -> None:
    """Where rows leave off their empty last cells, a split number makes none too long."""
    length, split = pl.col("length"), _split_number(headers, body, _THOUSANDS, must_fit=True)
    longer = (length > length.filter(split.is_null()).max()) & split.is_not_null()
    stray = _stray_thousands(headers)
    number = pl.coalesce(stray, pl.when(longer).then(split))
    sure = stray.is_not_null() | number.str.contains(r"^\D*[0-9]{1,2},")
    _report_splits(body.select("source_row", number=number, sure=sure), reading)


def _stray_thousands(headers: dict[str, Header]) -> pl.Expr:
    """A number's last three digits that look out of place in the next column: 050 among figures, or 200 as an owner."""
    found = []
    for name, header in headers.items():
        if header.column.kind == "number" and (after := headers.get(place := str(int(name) + 1))):
            cells = pl.col(place)
            if after.column.kind == "number":
                odd = cells.str.contains(r"^0[0-9]{2}(\.[0-9]*)?$")
            elif after.column.name in ("owner", "participant"):
                figures = cells.str.contains("^[0-9]").sum()
                odd = cells.str.contains("^[0-9]{3}$") & (2 * figures < pl.len() + 1) & (figures < 4)
            else:
                continue
            found.append(pl.when(odd & pl.col(name).str.contains(_LEADING)).then(pl.col(name) + "," + cells))
    return pl.coalesce(*found, pl.lit(None, pl.String))


def _report_splits(rows: pl.DataFrame, reading: Reading) -> None:
    for row, number, sure in rows.drop_nulls("number").iter_rows():
        rule = f"may be one number, split at its comma: {_CURE}; if it is two, write the first with .0 after it"
        (reading.errors if sure else reading.warnings).append(Problem(rule, row, None, number))
