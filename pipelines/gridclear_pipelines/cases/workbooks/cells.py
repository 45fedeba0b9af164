"""A spreadsheet's typed cells as text, in the same way for every format."""

import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from functools import lru_cache

import polars as pl

from gridclear_pipelines.cases.grids import Grid, Marks, spread
from gridclear_pipelines.cases.limits import require_bytes, require_shape

UNCALCULATED = "#UNCALCULATED"

_SUM = re.compile(r"(?:SUM\(|SUBTOTAL\(\d+[,;])\[?\.?\$?([A-Z]+)\$?\d+:\.?\$?\1\$?\d+\]?\)$")


def sums_own_column(formula: str, column: int) -> bool:
    found = _SUM.search(formula)
    letters = reversed(found[1]) if found else ""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters)) == column + 1


def cell_text(value: object, number_format: str = "") -> str:
    if isinstance(value, datetime):
        value += timedelta(milliseconds=500)  # a day's fraction is seldom a whole second
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        in_percent, digits, unit = _shown(number_format)
        if in_percent:
            return f"{value * 100:.15g}%"
        return (str(int(value)).zfill(digits) if value % 1 == 0 else str(value)) + unit
    return "" if value is None else str(value)


@lru_cache(maxsize=1024)
def _shown(number_format: str) -> tuple[bool, int, str]:
    """Whether a format multiplies by 100, how far it pads with zeros, and a unit that it writes after the number."""
    quoted = r'"[^"]*"|\\.'
    bare = re.sub(quoted, "", number_format)
    words = re.sub(r'["\\]', "", "".join(re.findall(quoted, number_format.partition(";")[0]))).strip()
    # A comma after the digits shows thousands, so that the stored number is not in the unit shown.
    unit = words if re.search(r"%|\b[kG]W", words) and not re.search(r"[0#],(?![0#])", bare) else ""
    return "%" in bare, len(number_format) if set(number_format) == {"0"} else 0, f" {unit}" if unit else ""


def grid_of(rows: Iterable[list[str]], marks: Marks) -> Grid:
    lines, size, width = [], 0, 1
    for texts in rows:
        line = "\0".join(texts).rstrip("\0")
        lines.append(line)
        # Formatted empty cells count toward the size, since they take as long to read.
        size, width = size + len(line) + 10 * len(texts), max(width, line.count("\0") + 1)
        require_bytes(size)
        require_shape(len(lines), width)
    return Grid(spread(pl.Series(lines, dtype=pl.String)), marks=marks)
