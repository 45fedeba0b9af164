"""Turn a file of any supported format into a grid of text. All that follows is the same for every format."""

import codecs
import csv
import io
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import polars as pl

from gridclear.errors import InputError
from gridclear_pipelines.cases.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, require_bytes, require_shape

HEADER_SEARCH_ROWS = 50
BLANKS = " \t\n\u00a0\u200b\ufeff\u3000\x1a"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass
class Marks:
    """What a sheet shows besides its values. Rows and columns count from 0."""

    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top, left, and just past bottom and right
    sum_rows: set[int] = field(default_factory=set)  # where a formula adds up its own column


@dataclass(frozen=True)
class Grid:
    """Every cell as text, blank rows included, so that a row's place gives the number that the user sees."""

    cells: pl.DataFrame  # null past the end of a row
    first_row: int = 1
    delimiter: str = ""  # empty where the format stores numbers as numbers
    warnings: tuple[str, ...] = ()
    marks: Marks = field(default_factory=Marks)
    padded: bool = True  # False where no cell can have blanks around it


def decode(content: bytes, code_page: str | None = None) -> tuple[str, tuple[str, ...]]:
    """The text, and a warning if its encoding had to be assumed."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    warnings: tuple[str, ...] = ()
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"is damaged: it begins as {encoding}, but byte {error.start} is not") from error
        text, warnings = _decode_legacy(content, code_page, content.count(b"\n", 0, error.start) + 1)
    if "\0" in text:
        raise InputError("is not a text file: check that its name ends as its format does")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text, warnings


def _decode_legacy(content: bytes, code_page: str | None, row: int) -> tuple[str, tuple[str, ...]]:
    cure = "save it as CSV UTF-8, or set code_page in case.toml"
    sample = content[:1_000_000].decode(errors="replace")
    if not code_page and len(re.findall("[^\\x00-\\x7f]", sample)) > 2 * sample.count("\ufffd") > 0:
        raise InputError(f"is mostly UTF-8, but row {row} is not: {cure}")
    try:
        text = content.decode(code_page or "cp1252")
    except UnicodeDecodeError:
        raise InputError(f"is neither UTF-8, UTF-16 nor {code_page or 'Windows-1252'} text: {cure}") from None
    return text, () if code_page else (f"is not UTF-8, so it was read as Windows-1252; if names look wrong, {cure}",)


def text_grid(content: bytes, known_headers: Callable[[list[str]], int], code_page: str | None = None) -> Grid:
    """The delimiter is the one that brings out the most known column names."""
    text, warnings = decode(content, code_page)
    if len(text) > MOST_ROWS and '"' in text:
        require_shape(text.count("\n"), 1)
    delimiter = _delimiter(text[:100_000], known_headers)
    cells = spread(_split_quoted(text, delimiter)) if '"' in text else _split_plain(text, delimiter)
    padded = any(mark in text for mark in BLANKS.replace("\n", '"') if mark != delimiter)
    return Grid(cells, delimiter=delimiter, warnings=warnings, padded=padded)


def _delimiter(top: str, known_headers: Callable[[list[str]], int]) -> str:
    def merit(mark: str) -> tuple[int, int]:
        best = 0
        with suppress(csv.Error):
            for row in islice(csv.reader(io.StringIO(top), delimiter=mark, skipinitialspace=True), HEADER_SEARCH_ROWS):
                best = max(best, known_headers(row))
        return best, 0 if best else top.count(mark)

    as_r_writes = re.match(r'"[^"\n]*" "', top)  # write.table puts spaces between quoted names
    marks = [mark for mark in ",;\t|" + " " * bool(as_r_writes) if mark in top or mark == ","]
    return max(marks, key=merit) if len(marks) > 1 else ","


def _split_plain(text: str, delimiter: str) -> pl.DataFrame:
    """Polars' own reader is quicker, but cannot tell a short row from one with empty cells."""
    rows, width = text.count("\n") + (not text.endswith("\n")), text.count(delimiter, 0, text.find("\n") + 1) + 1
    require_shape(rows, 1)
    if width > 1 and text.count(delimiter) == rows * (width - 1):
        require_shape(rows, width)
        with suppress(pl.exceptions.PolarsError):  # a row is too long, and so another is short
            schema = dict.fromkeys(map(str, range(width)), pl.String)
            cells = pl.read_csv(text.encode(), has_header=False, separator=delimiter, quote_char=None, schema=schema)
            if len(cells) == rows:
                return cells.fill_null("")
    return spread(pl.Series([text]).str.split("\n").explode(), delimiter)


def _split_quoted(text: str, delimiter: str) -> pl.Series:
    rows: list[str] = []
    if text.count(delimiter) > MOST_CELLS:
        require_shape(MOST_ROWS, MOST_COLUMNS)
    try:
        for row in csv.reader(io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True):
            rows.append("\0".join(row))
    except csv.Error as error:
        raise InputError(f"has a quotation mark out of place in row {len(rows) + 1} ({error})") from error
    return pl.Series(rows, dtype=pl.String)


def spread(lines: pl.Series, delimiter: str = "\0") -> pl.DataFrame:
    """Lines of cells, of any lengths, as columns."""
    width = int(lines.str.count_matches(delimiter, literal=True).to_numpy().max(initial=0)) + 1
    require_shape(len(lines), width)
    cell = pl.col("cells").list
    return (
        lines.str.split(delimiter)
        .to_frame("cells")
        .select(cell.get(n, null_on_oob=True).alias(str(n)) for n in range(width))
    )


def read_parquet(content: bytes) -> pl.DataFrame:
    """Arrow reads it, since it tells the sizes first and raises for a damaged file where Polars may abort."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
        require_shape(max(file.metadata.num_rows, sum(group.num_rows for group in groups)), file.metadata.num_columns)
        require_bytes(sum(group.total_byte_size for group in groups))
        if nested := [field.name for field in file.schema_arrow if pa.types.is_nested(field.type)]:
            raise InputError(f"has lists or records in the column {nested[0]}: flatten or remove it")
        # As dictionaries, so that one long text in every row is measured before it is repeated.
        table = pq.ParquetFile(io.BytesIO(content), read_dictionary=file.schema_arrow.names).read()
        table.validate(full=True)
        coded = (chunk for column in table.columns for chunk in column.chunks if pa.types.is_dictionary(chunk.type))
        require_bytes(
            sum(
                int(
                    pl.Series(chunk.dictionary)
                    .cast(pl.Binary)
                    .bin.size()
                    .cast(pl.Int64)
                    .gather(pl.Series(chunk.indices))
                    .sum()
                )
                for chunk in coded
            )
        )
        return pl.DataFrame(table)
    except InputError:
        raise
    except (pa.ArrowException, pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
        raise InputError(f"is not a readable Parquet file ({error})") from error


def parquet_grid(content: bytes) -> Grid:
    return frame_grid(read_parquet(content))


def as_text(frame: pl.DataFrame) -> pl.DataFrame:
    columns = []
    for series in frame:
        try:
            columns.append(series.cast(pl.String))
        except pl.exceptions.PolarsError:
            columns.append(pl.Series(series.name, [None if cell is None else str(cell) for cell in series], pl.String))
    return pl.DataFrame(columns)


def frame_grid(frame: pl.DataFrame) -> Grid:
    """A frame has no header row, so its first row of data is row 1."""
    columns = (pl.concat([pl.Series([cells.name]), cells]).alias(str(n)) for n, cells in enumerate(as_text(frame)))
    return Grid(pl.DataFrame(list(columns)), first_row=0)
