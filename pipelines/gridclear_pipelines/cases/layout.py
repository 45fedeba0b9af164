"""Find the header among a grid's top rows. It may take two rows, and have its units above or below it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from gridclear_pipelines.cases.clocks import Clock, clock_of
from gridclear_pipelines.cases.headers import BRACKETED, DATED, NUMERIC, Header, known_headers, match_header, squash
from gridclear_pipelines.cases.reading import Reading
from gridclear_pipelines.cases.units import is_power, is_unit, unit_fits, unit_words
from gridclear_pipelines.tables import Table
from gridclear_pipelines.tables.findings import Problem

Row = Sequence[str | None]

FIGURE = r"^[\s$(+'−-]*\.?\d"

_FILLER = re.compile(r"(?i)\W*(|units?|n/?a|none|text|string|name|id|code|number|no|integer|int|float|flag|y/n)\W*")
_CLOCK_WORDS = re.compile(
    r"\b(?:UTC|GMT|[ECMP][SD]T)\b(?:[+-][\d:]+)?|(?i:hour.ending|(?:central|mountain|pacific) (?:\w+ )?time)"
)
_UNIT_WORDS = re.compile(r"(?:\bin|\(|:)\s*((?:\$|USD)\s*(?:/|per )\s*[kMG]W[\w-]*|[kG]W[\w-]*)")
_SURELY_UNITS = {"$", "%", "€", "£", "fraction", "hours", "minutes", "degrees", "icap", "ucap"}


@dataclass
class Layout:
    """Rows count from the grid's top."""

    row: int  # of the names
    titles: list[str | None]
    used: set[int]  # the rows of names and units
    units: dict[int, str] = field(default_factory=dict)  # by column, from a row of their own

    @property
    def body_start(self) -> int:
        return max(self.used) + 1


def find_layout(top: Sequence[Row], table: Table) -> Layout | None:
    if top and len(top[0]) > 1 and known_headers(top[0], table) == len(top[0]):
        top = top[:5]  # no row further down could do better
    options = [Layout(place, list(row), {place}) for place, row in enumerate(top)]
    wordy = [any(row) and not any(cell and re.match(FIGURE, cell) for cell in row) for row in top]
    options += [
        Layout(place, _joined(top[place - 1], top[place], table), {place - 1, place})
        for place in range(1, len(top))
        if wordy[place - 1] and wordy[place] and top[place - 1] != top[place]
    ]
    # pandas writes two levels of names, and then its index's names in a row of their own.
    options += [
        Layout(pair.row, [a or b for a, b in zip(pair.titles, top[below], strict=True)], {*pair.used, below})
        for pair in options[len(top) :]
        if (below := pair.row + 1) < len(top) and wordy[below]
    ]
    scores = [known_headers(option.titles, table) for option in options]
    if not any(scores):
        return None
    layout = options[scores.index(max(scores))]
    # Where two tables were pasted one below the other, the first header counts, though the second has more columns.
    for option, score in zip(options[: max(min(layout.used) - 1, 0)], scores, strict=False):
        if score > 1 and has_required(option.titles, table) and not wordy[option.row + 1]:
            layout = option
            break
    _take_units(layout, top, table)
    return layout


def has_required(titles: Row, table: Table) -> bool:
    found = {header.column.name for title in titles if title and (header := match_header(title, table))}
    return all(column.name in found for column in table.columns if column.required)


def _joined(upper: Row, lower: Row, table: Table) -> list[str | None]:
    """A name may be split over the rows, stand in either, or take a word from a group's name to its left."""
    titles, group = [], None
    for above, below in zip(upper, lower, strict=True):
        group = above or group
        ways = [f"{group} {below}", f"{below} {group}"] if group and below and group != below else []
        ways = [way for way in ways if (header := match_header(way, table)) and (above or not header.unit)]
        ways += [cell for cell in (below, above) if cell and match_header(cell, table)]
        title = next(iter(ways), below or above)
        if above and below and title in (above, below) and (unit := _unit_in(below if title == above else above)):
            title = f"{title} ({unit})"
        titles.append(title)
    return titles


def _unit_in(cell: str) -> str:
    """The unit that a cell is, or that it has in brackets."""
    for text in (cell, *BRACKETED.findall(cell)):
        measures = is_unit(text) and (is_power(text) or unit_words(text) & _SURELY_UNITS)
        if (measures and not re.search(FIGURE + r"|\$\s*-", text)) or clock_of(text) not in (None, Clock()):
            return text.strip("()[]")
    return ""


def _is_filler(cell: str | None) -> bool:
    return not cell or (bool(_FILLER.fullmatch(cell)) and not _unit_in(cell))


def _take_units(layout: Layout, top: Sequence[Row], table: Table) -> None:
    headers = [match_header(title or "", table) for title in layout.titles]
    first = min(layout.used)
    for place, row in enumerate(top[:first]):
        filled = [cell for cell in row if cell and not _is_filler(cell)]
        only_units = bool(filled) and all(_unit_in(cell) == cell.strip("()[]") for cell in filled)
        if only_units or (place == first - 1 and (len(set(filled)) > 1 or not row[0])):
            units = {column: unit for column, cell in enumerate(row) if cell and (unit := _unit_in(cell))}
            layout.units |= {c: unit for c, unit in units.items() if _could_be_for(unit, headers[c])}
            layout.used |= {place} if only_units else set()
    for place in range(layout.body_start, min(layout.body_start + 2, len(top))):
        if top[place] == top[layout.row]:
            layout.used.add(place)  # the names are merged down over two rows
        elif _is_units_row(top[place], top[layout.row], headers):
            layout.used.add(place)
            for column, cell in enumerate(top[place]):
                if cell and not _is_filler(cell) and cell != top[layout.row][column]:
                    layout.units[column] = f"{layout.units.get(column, '')} {cell}".strip()
        elif _describes_columns(top[place], headers):
            layout.used.add(place)
            layout.units |= {column: unit for column, cell in enumerate(top[place]) if (unit := _unit_in(cell or ""))}
        else:
            break


def _could_be_for(unit: str, header: Header | None) -> bool:
    return header is None or (header.column.kind == "time") == (clock_of(unit) not in (None, Clock()))


def _is_units_row(row: Row, titles: Row, headers: Sequence[Header | None]) -> bool:
    cells = [
        (cell if cell != title else None, h.column) for cell, title, h in zip(row, titles, headers, strict=True) if h
    ]
    measured = [cell for cell, column in cells if cell and column.kind in NUMERIC + DATED]
    if not any(row) or any(re.match(FIGURE, cell) and not re.fullmatch(r"\W*0\W+1\W*", cell) for cell in measured):
        return False
    if all(_is_filler(cell) or BRACKETED.fullmatch(cell or "") for cell, column in cells if column.required):
        return not any(cell and cell.upper() == "NA" for cell, _ in cells)
    needs_figures = any(column.required and column.kind in NUMERIC + DATED for _, column in cells)
    return needs_figures and any(is_unit(cell) or clock_of(cell) not in (None, Clock()) for cell in measured)


def _describes_columns(row: Row, headers: Sequence[Header | None]) -> bool:
    """As in Installed capacity (MW), under icap_mw."""
    cells = [cell or "" for cell, header in zip(row, headers, strict=True) if header and header.column.kind == "number"]
    return any(map(_unit_in, cells)) and not any(re.search(r"\d", cell) or not cell for cell in cells)


def remarks_in_columns(titles: Row, body: pl.DataFrame) -> list[tuple[int, str]]:
    """A column of its own may give each row's time zone or unit. Each value is worded as a note would be."""
    places = [
        str(n) for n, title in enumerate(titles) if squash(title or "") in ("timezone", "tz", "unit", "units", "uom")
    ]
    firsts = (body.select("source_row", name).drop_nulls().unique(name, keep="first").head(10) for name in places)
    return sorted((row, f"in {text}") for values in firsts for row, text in values.rows())


def heed_remarks(remarks: Sequence[tuple[int, str]], headers: dict[str, Header], reading: Reading) -> None:
    """A title or a note may give the unit or the time zone of columns whose headers give none."""
    timed = [name for name, header in headers.items() if header.column.kind == "time"]
    open_zones = [name for name in timed if not _says_zone(headers[name].unit)]
    for row, text in remarks:
        for found in _CLOCK_WORDS.finditer(text):
            if re.search(r"\d:\d\d|\d{4}-\d\d-\d\d", text[: found.start()][-25:]):
                continue  # the time at which the file was made
            for name in timed if "ending" in found[0].lower() else open_zones:
                if (header := headers[name].with_unit(found[0])).clock != headers[name].clock or header.fault:
                    headers[name], rule = header, header.fault or f"was read as {found[0]}, as this row says"
                    (reading.errors if header.fault else reading.warnings).append(
                        Problem(rule, row, header.column.name, text)
                    )
        unit = "".join(_UNIT_WORDS.findall(text)[:1])
        for column in (header.column for header in headers.values() if unit and not header.unit):
            alike = "MW" in column.unit and is_power(unit) == is_power(column.unit)
            if alike and not unit_fits(unit, column.unit):
                rule = f"must be in {column.unit}, and this row says {unit}: convert it, or give its header a unit"
                reading.errors.append(Problem(rule, row, column.name, text))


def _says_zone(unit: str) -> bool:
    return bool(re.search(r"(?i)utc|gmt|\be[sdp]?t\b|eastern|local", unit))
