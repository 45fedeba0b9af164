"""Read numbers as people and spreadsheets write them. An ambiguous one is refused, never guessed."""

import re
import unicodedata
from typing import Literal

import polars as pl

from gridclear.errors import InputError
from gridclear_pipelines.cases.units import is_unit

DecimalMark = Literal[".", ",", "unknown"]

_AMBIGUOUS = r"[1-9][0-9]{0,2}[.,][0-9]{3}"
_POINT = r"(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]*)(?:\.[0-9]*)?(?:[eE][+-]?[0-9]+)?"
_COMMA = r"(?:[1-9][0-9]{0,2}(?:\.[0-9]{3})+|[0-9]*)(?:,[0-9]*)?(?:[eE][+-]?[0-9]+)?"
_SPACED = re.compile(r"(?<=[0-9])[\s'’](?=[0-9]{3}(?![0-9]))")


def decimal_mark(columns: list[pl.Series], delimiter: str) -> DecimalMark:
    """What 1,234 and 1.234 mean in a file: its other numbers tell, and failing them its delimiter."""
    cells = pl.concat(columns) if columns else pl.Series(dtype=pl.String)
    if delimiter != ";" and not cells.str.contains(",", literal=True).any():
        return "."
    digits = cells.unique().str.replace_all(r"[^0-9.,]", "")
    telling = digits.filter(~digits.str.contains(f"^{_AMBIGUOUS}$"))
    point, comma = (telling.str.contains(f"^{form}$") for form in (_POINT, _COMMA))
    points, commas = (point & ~comma).any(), (comma & ~point).any()
    if points != commas:
        return "." if points else ","
    return "." if delimiter == "," and not commas else "unknown"


def split_unit(text: str) -> tuple[str, str]:
    """800 MW as 800 and MW."""
    found = re.fullmatch(r"(.*?[0-9.)])\s*((?:[^\W\d_]|[/°]|\$\s*(?:/|per))\D*)", text) if len(text) < 80 else None
    return (found[1], found[2]) if found and is_unit(found[2]) else (text, "")


def parse_number(text: str, mark: DecimalMark, *, typed: bool, percent_allowed: bool) -> float:
    """`typed` formats store numbers with a point, whatever their text cells use."""
    if re.fullmatch(r"\$\s*[-–—]|[-–—]\s*\$", text):
        return 0.0  # as Excel's Accounting format shows it
    wide = re.sub("[\uff01-\uff5e]", lambda found: unicodedata.normalize("NFKC", found[0]), text)
    body = re.sub("[−–]", "-", wide).replace("$", "", 1).strip().removeprefix("'")
    sign, scale = 1, 1
    if body.startswith("(") and body.endswith(")"):
        sign, body = -1, body[1:-1].strip()
    elif body.startswith(("-", "+")):
        sign, body = (-1 if body[0] == "-" else 1), body[1:].strip()
    elif body.endswith("-"):
        sign, body = -1, body[:-1].strip()
    if body.endswith("%"):
        if not percent_allowed:
            raise InputError("is a percentage, and this column is not a rate")
        scale, body = 100, body[:-1].strip()
    body = _SPACED.sub("", body)
    if re.fullmatch(_AMBIGUOUS, body):
        if typed and "." in body and mark == "," and not body.endswith("0"):
            mark = "unknown"  # a stored number, or text like the cells beside it
        if mark == "unknown":
            whole, decimal = re.sub("[.,]", "", body), body.replace(",", ".")
            raise InputError(f"could mean {whole} or {decimal}: write {whole}, or {body}0 for the decimal")
    elif re.fullmatch(_POINT, body):
        mark = "."
    elif re.fullmatch(_COMMA, body):
        mark = ","
    else:
        raise InputError("is not a finite number")
    try:
        value = float(body.replace(",", "") if mark == "." else body.replace(".", "").replace(",", "."))
    except ValueError:
        raise InputError("is not a finite number") from None
    if value == float("inf"):
        raise InputError("is not a finite number")
    return sign * value / scale + 0.0
