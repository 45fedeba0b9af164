"""Put tables' rows into a workbook that XlsxWriter has laid out.

XlsxWriter takes ten microseconds a cell, and a year's run has millions. Polars writes the same XML by whole columns.
"""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from gridclear.errors import GridclearError
from gridclear.frames import EASTERN

_LONGEST_TEXT = 32_767
_EXCEL_DAY_OF_1970 = 25_569
_ROWS_AT_ONCE = 50_000
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {
    chr(code): f"_x{code:04X}_" for code in (*range(9), *range(11, 32), 0xFFFE, 0xFFFF)
}


@dataclass(frozen=True)
class Rows:
    """They go under a sheet's one row of names."""

    name: str
    frame: pl.DataFrame
    styles: Sequence[int]  # each column's place among the workbook's formats
    daylight_style: int  # for a time in daylight saving, in place of its column's


def fill_sheets(layout: bytes, sheets: Mapping[int, Rows], out: BinaryIO) -> None:
    """`sheets` are by number, from 1."""
    parts = {f"xl/worksheets/sheet{number}.xml": rows for number, rows in sheets.items()}
    with (
        zipfile.ZipFile(io.BytesIO(layout)) as source,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as target,
    ):
        for name in source.namelist():
            if (rows := parts.get(name)) is None:
                target.writestr(name, source.read(name))
                continue
            head, end, tail = source.read(name).partition(b"</sheetData>")
            extent = f'<dimension ref="A1:{xl_col_to_name(rows.frame.width - 1)}{len(rows.frame) + 1}"/>'
            with target.open(name, "w") as part:
                part.write(re.sub(rb"<dimension [^>]*>", extent.encode(), head, count=1))
                for start in range(0, len(rows.frame), _ROWS_AT_ONCE):
                    part.write(_xml(rows, start))
                part.write(end + tail)


def _xml(rows: Rows, start: int) -> bytes:
    frame = rows.frame.slice(start, _ROWS_AT_ONCE)
    number = pl.int_range(start + 2, start + 2 + len(frame), eager=True).cast(pl.String)
    cells = [
        pl.concat_str(pl.lit(f'<c r="{xl_col_to_name(place)}'), number, pl.lit('" '), *_cell(column, style, rows))
        for place, (column, style) in enumerate(zip(frame, rows.styles, strict=True))
        if column.count()
    ]
    line = pl.concat_str(pl.lit('<row r="'), number, pl.lit('">'), *cells, pl.lit("</row>"), ignore_nulls=True)
    return str(frame.select(line.str.join("")).item()).encode()


def _cell(column: pl.Series, style: int, rows: Rows) -> list[pl.Expr]:
    """What follows a cell's address. It is null for an empty cell."""
    value, opening = pl.lit(column), pl.lit(f's="{style}"><v>')
    if column.dtype == pl.Boolean:
        value, opening = value.cast(pl.Int8), pl.lit('t="b"><v>')
    elif column.dtype == pl.Date:
        value = value.cast(pl.Int32) + _EXCEL_DAY_OF_1970
    elif column.dtype == pl.Datetime:
        eastern = value.dt.convert_time_zone(EASTERN)
        value = eastern.dt.replace_time_zone(None).dt.epoch("s") / 86_400 + _EXCEL_DAY_OF_1970
        summer = eastern.dt.dst_offset().dt.total_seconds() > 0
        opening = pl.when(summer).then(pl.lit(f's="{rows.daylight_style}"><v>')).otherwise(opening)
    elif column.dtype.is_float() and not column.is_finite().all():
        opening = pl.when(value.is_finite()).then(opening).otherwise(pl.lit('t="e"><v>'))
        value = pl.when(~value.is_finite()).then(pl.lit("#NUM!")).otherwise(value.cast(pl.String))
    elif not column.dtype.is_numeric():
        return [pl.lit('t="inlineStr"><is>'), pl.lit(_text(column, rows.name)), pl.lit("</t></is></c>")]
    return [opening, value.cast(pl.String), pl.lit("</v></c>")]


def _text(column: pl.Series, table: str) -> pl.Series:
    texts = column.cast(pl.String)
    if (texts.str.len_chars() > _LONGEST_TEXT).any():
        raise GridclearError(f"{column.name} of {table} has text too long for Excel: export it as csv")
    if not texts.str.contains(r"[^!-~ ]|[&<>]|_x|^ | $").any():
        return "<t>" + texts
    texts = texts.str.replace_all("_(x[0-9A-Fa-f]{4}_)", "_x005F_${1}").str.replace_many(_ESCAPES)
    return '<t xml:space="preserve">' + texts
