"""Rows as a table of plain text."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

Rows = Sequence[Sequence[Any]]


def printable(text: str) -> str:
    """Names come from users' files, and must not steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda control: repr(control[0])[1:-1], text)


def as_table(names: Sequence[str], rows: Rows, decimals: int | Sequence[int] | None = None) -> str:
    """With no `decimals`, each column shows as many as it needs, up to six."""
    columns = []
    for place, name in enumerate(names):
        values = [row[place] for row in rows]
        floats = [value for value in values if isinstance(value, float)]
        needed = max((len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in floats), default=0)
        places = decimals[place] if isinstance(decimals, Sequence) else decimals
        form = f".{needed}f" if places is None else f"z,.{places}f"
        cells = [name, *(format(v, form) if isinstance(v, float) else "" if v is None else str(v) for v in values)]
        cells = [printable(cell).replace("\n", "\\n") for cell in cells]
        width = max(map(len, cells))
        numeric = any(isinstance(value, int | float | Decimal) and not isinstance(value, bool) for value in values)
        cells = [cell.rjust(width) if numeric else cell.ljust(width) for cell in cells]
        columns.append([cells[0], "-" * width, *cells[1:]])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))
