"""Make interval_start of the columns that load data comes with: a timestamp by another name, or a date and an hour."""

import re
from collections.abc import Sequence

import polars as pl

from gridclear_pipelines.cases.clocks import clock_of
from gridclear_pipelines.cases.headers import Header
from gridclear_pipelines.cases.reading import Reading
from gridclear_pipelines.tables import Table
from gridclear_pipelines.tables.findings import Problem

_HOUR_NUMBER = r"(?i)^(?:HE ?)?(\d\d?)(?:\.0|00)?[*X]?$"
_TIME_OF_DAY = r"(?i)^\d\d?(:\d\d(:\d\d)? ?([AP]M)?| ?[AP]M)$"
_MIDNIGHT = r"(?i)[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$"


def find_time_columns(
    titles: Sequence[str | None], body: pl.DataFrame, headers: dict[str, Header], table: Table
) -> tuple[str, str] | None:
    """Adds interval_start to `headers` if it has another title. Returns the date's and the hour's columns, if two."""
    start = next((column for column in table.columns if column.name == "interval_start"), None)
    if start is None or body.is_empty():
        return None
    timely = {
        str(place): title
        for place, title in enumerate(titles)
        if title and str(place) not in headers and re.search(r"(?i)date|time|hour|end|^(day|hr|h[eb])\b", title)
        if clock_of(title) is not None
    }
    hours = [name for name in timely if _mostly(body[name], f"{_HOUR_NUMBER}|{_TIME_OF_DAY}")]
    days = [name for name, header in headers.items() if header.column is start]
    if not days:
        days = [name for name in timely if name not in hours]
        if not days and titles[0] is None and _mostly(body["0"], r"^\d{4}-\d\d-\d\d"):  # pandas' index has no name
            days, timely["0"] = ["0"], ""
        if len(days) > 1:  # PJM gives both UTC and Eastern time
            days = [name for name in days if Header(start, timely[name]).clock.offset_minutes is not None]
        if len(days) != 1:
            return None
        headers[days[0]] = Header(start, timely[days[0]], loose=True)
    if len(hours) != 1 or _mostly(body[days[0]].str.replace(_MIDNIGHT, ""), r"(?i):|\dT\d|[AP]M|HE|^\d{5}\.\d"):
        return None
    headers[days[0]] = headers[days[0]].with_unit(timely[hours[0]])
    return days[0], hours[0]


def _mostly(cells: pl.Series, pattern: str) -> bool:
    return 2 * cells.str.contains(pattern).sum() > cells.count()


def join_hours(body: pl.DataFrame, day: str, hour: str, headers: dict[str, Header], reading: Reading) -> pl.DataFrame:
    header, numbers = headers[day], body[hour].str.extract(_HOUR_NUMBER).cast(pl.Int64, strict=False)
    ending = header.clock.hour_ending or body[hour].str.contains("(?i)^HE").any()
    if numbers.count() and not ending and not re.search(r"(?i)begin|\bhb\b|start", header.unit):
        ending = bool((numbers >= 24).any())
        if ending == (numbers == 0).any():
            rule = "has hours that could be beginning or ending: name their column hour_beginning or hour_ending"
            reading.errors.append(Problem(rule, column=header.column.name))
        elif ending:
            reading.warnings.append(Problem("was read as hour ending, since hours run to 24", column="interval_start"))
    number = pl.lit(numbers.cast(pl.String))
    time = pl.coalesce("HE " + number if ending else number + ":00", pl.col(hour), pl.lit("with no hour"))
    return body.with_columns((pl.col(day).str.replace(_MIDNIGHT, "") + " " + time).alias(day))
