"""Read a column of times. What one means can depend on its header, and on the rows around it."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import polars as pl

from gridclear.errors import InputError
from gridclear_pipelines.cases.headers import Header
from gridclear_pipelines.cases.times import EASTERN, NEVER, TWICE, parse_hour_ending, parse_moment

_HOUR = timedelta(hours=1)
_DRIFT = timedelta(seconds=5)
_SCHEMA = {"text": pl.String(), "moment": pl.Datetime("us"), "is_utc": pl.Boolean(), "hour_number": pl.Int64()}
_MOMENT, _NUMBER = pl.col("moment"), pl.col("hour_number")


@dataclass
class Parsed:
    values: pl.Series  # null where a cell cannot be read
    reasons: dict[str, str] = field(default_factory=dict)  # for each text that cannot
    assumed: dict[str, str] = field(default_factory=dict)  # a warning, with the first text that called for it


def read_times(cells: pl.Series, header: Header, day_first: bool, hourly: bool, series: pl.Series) -> Parsed:
    """Rows with the same value in `series` follow one another in time, if the file is in order."""
    parsed = Parsed(cells)
    rows = _moments(cells, day_first, parsed).with_columns(series=series)
    ending = _NUMBER.is_not_null() | header.clock.hour_ending
    if not hourly and len(numbered := rows.filter(ending & _MOMENT.is_not_null())):
        parsed.reasons |= dict.fromkeys(numbered["text"], "is an hour ending, where the time itself is due")
        rows = rows.with_columns(pl.when(~ending).then(_MOMENT))
    if (minutes := header.clock.offset_minutes) is not None:
        shifted = pl.when("is_utc").then(_MOMENT).otherwise(_MOMENT - timedelta(minutes=minutes))
        rows = rows.with_columns(shifted, is_utc=True)
    if header.column.name == "interval_start":
        rows = _without_drift(rows, hourly, parsed)
    else:
        rows = rows.with_columns(series=pl.int_range(pl.len()))  # an event's time says nothing of the next one's
    parsed.values = _hour_starts(rows, ending, parsed) if rows.select(ending.any()).item() else _in_utc(rows, _MOMENT)
    for text, moment in rows.filter(parsed.values.is_null() & _MOMENT.is_not_null()).select("text", "moment").rows():
        parsed.reasons.setdefault(text, NEVER if moment.month < 7 else TWICE)
    return parsed


def _moments(cells: pl.Series, day_first: bool, parsed: Parsed) -> pl.DataFrame:
    """Polars reads ISO times to the minute or second. What it leaves goes to Python, once for each distinct text."""
    text = pl.col("text")
    iso = pl.when(text.str.contains(r"^(19|20|21)\d\d-\d\d-\d\d[T ]\d\d:\d\d(:[0-5]|[+-]|$)")).then(
        text.str.replace("T", " ")
    )
    rows = cells.to_frame("text").with_columns(
        iso=iso, moment=pl.lit(None, pl.Datetime("us")), is_utc=False, hour_number=pl.lit(None, pl.Int64)
    )
    for form in ("%Y-%m-%d %H:%M%:z", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%d %H:%M:%S%.f%:z"):
        if rows["iso"].null_count() < len(rows):
            read = rows["iso"].str.to_datetime(form, time_unit="us", strict=False, cache=False)
            rows = rows.with_columns(
                _MOMENT.fill_null(read.dt.replace_time_zone(None)),
                pl.col("is_utc") | (read.is_not_null() & form.endswith("z")),
                pl.when(read.is_null()).then(pl.col("iso")),
            )
    others = []
    for other in rows.filter(_MOMENT.is_null())["text"].drop_nulls().unique():
        try:
            moment, number = parse_hour_ending(other, day_first) or (parse_moment(other, day_first), None)
            others.append((other, _naive(moment) + (number or 0) * _HOUR, moment.tzinfo is not None, number))
        except InputError as error:
            parsed.reasons[other] = str(error)
    if others:
        rows = rows.update(pl.DataFrame(others, schema=_SCHEMA, orient="row"), on="text")
    return rows


def _naive(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _without_drift(rows: pl.DataFrame, hourly: bool, parsed: Parsed) -> pl.DataFrame:
    """Excel adds an hour as a fraction of a day, so a column that is filled down slips to 10:59:59, shown as 10:59."""
    minute = _MOMENT.dt.round("1m")
    rows = rows.with_columns(
        pl.when((_MOMENT - minute).abs() <= _DRIFT).then(minute).otherwise(_MOMENT).alias("moment")
    )
    short = (_MOMENT.dt.minute() == 59) & (_MOMENT.first(ignore_nulls=True).dt.minute() == 0)
    if hourly and len(slipped := rows.filter(short)):
        parsed.assumed[slipped["text"][0]] = (
            "was read as the next full hour, as were others like it: Excel's times slip"
        )
        rows = rows.with_columns(pl.when(short).then(_MOMENT.dt.round("1h")).otherwise(_MOMENT))
    return rows


def _hour_starts(rows: pl.DataFrame, ending: pl.Expr, parsed: Parsed) -> pl.Series:
    """Hours ending are labelled in three ways on the days when the clocks change. Only one fits a day's rows."""
    back = pl.when(ending).then(_HOUR).otherwise(timedelta(0))
    # A 25 that follows hour 2 is that hour again.
    again = ((_NUMBER == 25) & (_NUMBER.shift().over("series") == 2)).fill_null(False)
    rows = rows.with_columns(
        pl.when(again).then(_MOMENT - 23 * _HOUR).otherwise(_MOMENT).alias("moment"),
        pl.when(again).then(2).otherwise(_NUMBER).alias("hour_number"),
    )
    hours = _NUMBER * _HOUR
    rows = rows.with_columns(day=pl.coalesce(_MOMENT - hours, _MOMENT - back).dt.date(), back=back, hours=hours)
    rows = rows.with_columns(
        by_start=_in_utc(rows, _MOMENT - back),
        by_end=_in_utc(rows, _MOMENT) - rows["back"],
        counted=_in_utc(rows, _MOMENT - hours) + rows["hours"] - rows["back"],
    )
    day = ("series", "day")
    midnight = pl.col("day").cast(pl.Datetime("us"))
    length = (midnight + 24 * _HOUR).dt.replace_time_zone(EASTERN.key) - midnight.dt.replace_time_zone(EASTERN.key)
    counts_up = (pl.col("hours").max().over(day) == length) & (length != 24 * _HOUR) & ~pl.col("is_utc")
    fits = {way: (pl.col(way).is_not_null() | _MOMENT.is_null()).all().over(day) for way in ("by_start", "by_end")}
    late = (_NUMBER == 25) & (length != 25 * _HOUR)
    parsed.reasons |= dict.fromkeys(rows.filter(late)["text"], "is hour 25 of a day when the clocks do not go back")
    if len(long := rows.filter((_NUMBER == 25) & ~late)):
        parsed.assumed[long["text"][0]] = "was read as the day's last hour: if it repeats hour 2, put it after hour 2"
    starts = (
        pl.when(late)
        .then(None)
        .when(counts_up & ~fits["by_start"])
        .then(pl.col("counted"))
        .when(fits["by_end"] & ~fits["by_start"])
        .then(pl.col("by_end"))
        .otherwise(pl.col("by_start"))
    )
    return rows.select(starts).to_series()


def _in_utc(rows: pl.DataFrame, moment: pl.Expr) -> pl.Series:
    """November's repeated hour is told apart where it appears twice, and its rows and their neighbours are in order."""
    wall = pl.when(~pl.col("is_utc")).then(moment)
    early, late = pl.col("early"), pl.col("late")
    rows = rows.with_columns(
        wall=wall,
        **{
            name: wall.dt.replace_time_zone(EASTERN.key, ambiguous=pl.lit(which), non_existent="null")
            .dt.convert_time_zone("UTC")
            .fill_null(pl.when("is_utc").then(moment).dt.replace_time_zone("UTC"))
            for name, which in (("early", "earliest"), ("late", "latest"))
        },
    )
    times = rows.select(pl.when(early == late).then(early)).to_series()
    if times.null_count() == rows["early"].null_count():
        return times
    same = ("series", "wall")
    rows = rows.with_columns(is_first=pl.int_range(pl.len()).over(same) == 0, paired=pl.len().over(same) == 2)
    for direction in (1, -1):
        guess = pl.when(pl.col("is_first") == (direction > 0)).then(early).otherwise(late)
        step = (guess.diff().dt.total_seconds() * direction > 0).fill_null(True)
        tried = rows.with_columns(guess=guess, sound=(step & step.shift(-1, fill_value=True)).over("series"))
        sound = ((pl.col("sound") & pl.col("paired")) | (early == late)).all().over("series", pl.col("wall").dt.date())
        times = times.fill_null(tried.select(pl.when(sound).then(pl.col("guess"))).to_series())
    return times
