"""Turn a column of text into its declared type.

Polars reads the plain forms. What it leaves goes to a Python parser, once for each distinct text.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from gridclear.errors import InputError
from gridclear_pipelines.cases.headers import DATED, Header, squash
from gridclear_pipelines.cases.numbers import DecimalMark, parse_number, split_unit
from gridclear_pipelines.cases.time_columns import Parsed, read_times
from gridclear_pipelines.cases.times import parse_day, parse_month
from gridclear_pipelines.cases.units import is_percent, unit_fits
from gridclear_pipelines.cases.workbooks.cells import UNCALCULATED
from gridclear_pipelines.tables import Column

_FAILED = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!")
_NOT_VALUES = {
    **dict.fromkeys(_FAILED, "is a formula that failed: mend it in Excel and save again"),
    **dict.fromkeys(('"', "''", "〃", "ditto"), "repeats the cell above: write that out"),
    UNCALCULATED: "is a formula that was never calculated: open the file in Excel and save it, or store values",
}
_TRUTH = {**dict.fromkeys(("true", "yes", "y", "t", "1"), True), **dict.fromkeys(("false", "no", "n", "f", "0"), False)}

# What R, pandas, databases and people write in an empty cell.
_NO_VALUES = ("NA", "N/A", "N.A.", "NULL", "(null)", "NaN", "NaT", "None", "<NA>", "\\N", "(blank)", "--", *"-–—.")
NO_VALUE = sorted({way for word in _NO_VALUES for way in (word, word.lower(), word.upper())} | {"Null", "N/a"})

_LONG = 50_000

Parser = Callable[[str], object]


@dataclass(frozen=True)
class Context:
    """What the rest of the file says about a column."""

    mark: DecimalMark
    typed: bool
    hourly: bool
    series: pl.Series


def may_be_empty(column: Column) -> bool:
    return column.nullable or not column.required


def says_empty(cells: pl.Expr, column: Column) -> pl.Expr:
    return cells.is_in([word for word in NO_VALUE if word.lower() not in column.choices], nulls_equal=True)


def parse_column(cells: pl.Series, header: Header, context: Context) -> Parsed:
    """A long column of times or names has few distinct texts. Only the clocks' changes make one mean two things."""
    if header.column.kind in ("text", "area", "time") and len(cells) > _LONG and not header.clock.hour_ending:
        texts = cells.unique(maintain_order=True).drop_nulls()
        if 2 * len(texts) < len(cells):
            parsed = _parse_cells(texts, header, replace(context, series=pl.zeros(len(texts), eager=True)))
            if header.column.kind != "time" and parsed.values.equals(texts):
                return replace(parsed, values=cells)
            if not parsed.reasons and not texts.str.contains("(?i)HE|ending").any():
                return replace(parsed, values=parsed.values.gather(cells.cast(pl.Enum(texts)).to_physical()))
    return _parse_cells(cells, header, context)


def _parse_cells(cells: pl.Series, header: Header, context: Context) -> Parsed:
    column = header.column
    day_first = column.kind in DATED and (header.clock.day_first or _days_come_first(cells))
    if column.kind == "time":
        parsed = read_times(cells, header, day_first, context.hourly, context.series)
    else:
        if column.kind in ("text", "area"):
            cells = _tidy_names(cells)
        parsed = _parse(cells, *_plain_and_parser(cells, header, context, day_first))
    for text in parsed.reasons:
        if text in _NOT_VALUES:
            parsed.reasons[text] = _NOT_VALUES[text]
        elif re.fullmatch("##+", text):
            parsed.reasons[text] = "was saved as Excel showed it: widen the column, and save again"
        elif text in NO_VALUE:
            parsed.reasons[text] += ", and the cell must be filled" + ": write 0 for zero" * (column.kind == "number")
    if day_first and not header.clock.day_first:
        parsed.assumed[cells.drop_nulls()[0]] = "was read day first, as the column's other dates must be"
    if header.in_percent:
        _doubt_fractions(cells, parsed)
    return parsed


def _parse(cells: pl.Series, plain: pl.Series, parser: Parser) -> Parsed:
    parsed, others = Parsed(plain), {}
    if plain.null_count() == cells.null_count():
        return parsed
    for text in cells.filter(plain.is_null() & cells.is_not_null()).unique():
        try:
            if text in _NOT_VALUES:
                raise InputError(_NOT_VALUES[text])
            others[text] = parser(text)
        except InputError as error:
            parsed.reasons[text] = str(error)
    if others:
        parsed.values = plain.fill_null(cells.replace_strict(others, default=None, return_dtype=plain.dtype))
    return parsed


def _plain_and_parser(cells: pl.Series, header: Header, context: Context, day_first: bool) -> tuple[pl.Series, Parser]:
    column = header.column
    match column.kind:
        case "number":
            plain = cells.cast(pl.Float64, strict=False)
            doubtful = cells.str.contains(".", literal=True) if context.mark != "." else False
            plain = unless(plain, ~plain.is_finite() | doubtful) + 0.0
            return plain / 100 if header.in_percent else plain, partial(_number, header, context)
        case "integer":
            return cells.cast(pl.Int64, strict=False), partial(_integer, header, context)
        case "boolean":
            return unless(cells.is_null(), True), partial(_truth, column)
        case "date":
            return unless(cells, True).cast(pl.Date), partial(parse_day, day_first=day_first)
        case "month":
            return unless(cells, True).cast(pl.Date), partial(parse_month, day_first=day_first)
    if column.choices:
        return unless(cells, ~cells.is_in(column.choices)), partial(_choice, column)
    return unless(cells, cells.is_in(list(_NOT_VALUES))), str


def unless(values: pl.Series, doubtful: pl.Series | bool) -> pl.Series:
    if isinstance(doubtful, bool):
        return values.clear(len(values)) if doubtful else values
    return pl.select(pl.when(~pl.lit(doubtful)).then(values)).to_series() if doubtful.any() else values


def _tidy_names(cells: pl.Series) -> pl.Series:
    """Names that look the same are the same. pandas writes whole numbers as 1.0 once a column has an empty cell."""
    if not cells.str.contains(r"[^ -<>-~]|\.0").any():
        return cells
    if cells.str.contains(r'[^ -~]|^="').any():
        cells = cells.str.normalize("NFC").str.replace_all("\u00a0", " ").str.replace(r'^="(.*)"$', "$1")
    if cells.str.ends_with(".0").any() and cells.str.contains(r"^[0-9]+\.0$").all():
        return cells.str.strip_suffix(".0")
    return cells


def _days_come_first(cells: pl.Series) -> bool:
    """Only where dates such as 31/01/2024 leave no doubt. One alone among dates that read both ways may be a slip."""
    if not cells.str.contains(r"^(1[3-9]|[23][0-9])[/-][0-9]{1,2}[/-]").any():
        return False
    parts = cells.str.extract_groups(r"^([0-9]{1,2})[/-]([0-9]{1,2})[/-]").struct.unnest().drop_nulls()
    first, second = parts.cast(pl.Int64).unique()
    return not (second > 12).any() and bool((first > 12).sum() > 1 or (first > 12).all())


def _doubt_fractions(cells: pl.Series, parsed: Parsed) -> None:
    """Under a header that says %, a column of 0.05 and 0.1 most likely holds fractions already."""
    bare = (~cells.str.contains("(?i)%|p") & (parsed.values > 0)).fill_null(False)
    small = bare & (parsed.values <= 0.01).fill_null(False)
    if small.any() and small.sum() == bare.sum():
        for text, value in zip(cells.filter(small), parsed.values.filter(small), strict=True):
            parsed.reasons[text] = (
                f"could mean {value * 1e4:g}% or {value * 100:g}%, since the header says %: "
                "take % out of the header if these are fractions, or write % in each cell"
            )
        parsed.values = unless(parsed.values, small)
    elif (tiny := small & (parsed.values < 0.003).fill_null(False)).any():
        text = cells.filter(tiny)[0]
        parsed.assumed[text] = f"was read as {text}%, since the header says %: check that it is not a fraction already"


def _number(header: Header, context: Context, text: str) -> float:
    column, (figure, unit) = header.column, split_unit(text)
    priced = unit.startswith(("/", "per "))  # as in $20/MW-day
    if unit and not (column.unit and unit_fits("$" * priced + unit, column.unit)):
        raise InputError(f"must be in {column.unit}" if column.unit else "must be a number with no unit")
    figure += "%" * is_percent(unit)
    value = parse_number(figure, context.mark, typed=context.typed, percent_allowed=column.unit == "fraction")
    return value / 100 if header.in_percent and "%" not in figure and not unit else value


def _integer(header: Header, context: Context, text: str) -> int:
    value = _number(header, context, text)
    if not value.is_integer() or abs(value) > 2**53:
        raise InputError("is not a whole number")
    return int(value)


def _truth(column: Column, text: str) -> bool:
    word = column.synonyms.get(text.upper(), re.sub(r"(?<=[01])[.,]0+$|\.$", "", text.casefold()))
    if word not in _TRUTH:
        raise InputError(f"is not one of {', '.join([*column.synonyms, 'true', 'false'])}")
    return _TRUTH[word]


def _choice(column: Column, text: str) -> str:
    """A text that is no choice is kept, for the expectations to refuse."""
    names = {**{choice: choice for choice in column.choices}, **column.synonyms}
    return {squash(name): choice for name, choice in names.items()}.get(squash(text), text)
