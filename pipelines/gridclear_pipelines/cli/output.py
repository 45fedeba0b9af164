"""Rows as a table, CSV or JSON."""

import csv
import io
import json
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from gridclear_pipelines.reports.text import Rows, as_table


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


FORMATS = {"table": as_table, "csv": as_csv, "json": as_json}
