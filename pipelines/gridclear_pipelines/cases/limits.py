"""The most that a case may hold. Each is far above what PJM needs. docs/limits.md lists them."""

from gridclear.errors import InputError

MOST_BYTES = 250_000_000  # in one file, unpacked
MOST_SETTINGS_BYTES = 100_000
MOST_ROWS = 5_000_000
MOST_CELLS = 50_000_000
MOST_COLUMNS = 1_000
MOST_PERIODS = 9_000

# Distinct names in a table's first column.
MOST_NAMES = {"ldas": 2_000, "zones": 2_000, "buses": 100_000, "branches": 200_000, "units": 50_000}


def require_bytes(count: int, most: int = MOST_BYTES) -> None:
    if count > most:
        raise InputError(f"holds more than {most:,} bytes, unpacked, which is the most")


def require_shape(rows: int, columns: int) -> None:
    for count, most, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > most:
            raise InputError(f"has more than {most:,} {what}, which is the most")
