"""Rows as a table, CSV or JSON."""

import csv
import io
import json
import math
import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from gridclear_pipelines.reports.text import Rows, as_table


def as_rounded_table(names: Sequence[str], rows: Rows) -> str:
    """For reading. CSV and JSON keep every digit."""
    shown = [[_for_reading(cell) for cell in row] for row in rows]
    columns = ([row[place] for row in shown] for place in range(len(names)))
    return as_table(names, shown, [_decimals(name, cells) for name, cells in zip(names, columns, strict=True)])


def _for_reading(cell: Any) -> Any:
    if isinstance(cell, datetime):
        return cell.replace(microsecond=0)
    return float(cell) if isinstance(cell, Decimal) else cell


def _decimals(name: str, cells: Sequence[Any]) -> int:
    """None for large sums of money, two for most figures, and more where a column's are all small, as rates are."""
    sizes = [abs(cell) for cell in cells if isinstance(cell, float) and math.isfinite(cell)]
    largest = max(sizes, default=0)
    if largest >= 10_000 and "usd" in name.lower():
        return 0
    plain = largest >= (0.1 if re.search("price|lmp|adder|credit|congestion|usd|_mw", name) else 10)
    most = 2 if plain or not largest else min(max(4, 2 - math.floor(math.log10(largest))), 8)
    needed = max((len(f"{size:.{most}f}".rstrip("0").partition(".")[2]) for size in sizes), default=0)
    return 2 if needed == 1 and re.search("price|lmp|usd", name) else needed


def as_csv(names: Sequence[str], rows: Rows) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([str(cell).lower() if isinstance(cell, bool) else cell for cell in row] for row in rows)
    return text.getvalue()


def as_json(names: Sequence[str], rows: Rows) -> str:
    keys: list[str] = []
    for name in names:  # a join can give two columns one name
        while name in keys:
            name += "_"
        keys.append(name)
    return json.dumps([_plain(dict(zip(keys, row, strict=True))) for row in rows], indent=1, ensure_ascii=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


FORMATS = {"table": as_rounded_table, "csv": as_csv, "json": as_json}
