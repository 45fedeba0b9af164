"""Read dates and times: ISO, month first as Americans write them, and Excel's day numbers."""

import re
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo

from gridclear.errors import InputError
from gridclear_pipelines.cases.clocks import ZONES

EASTERN = ZoneInfo("America/New_York")

_EXCEL_EPOCH = datetime(1899, 12, 30)
_DAY_FORMATS = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d%b%Y", "%d.%m.%Y")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")
_WORDY_FORMATS = ("%b %d, %Y", "%B %d, %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%A, %B %d, %Y", "%a %m/%d/%Y")
_MONTH_FORMATS = ("%Y-%m", "%Y/%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%Y", "%b-%y", "%B-%y", "%Y %b")
_ZONE = rf"\(?((?:UTC|GMT)?[+-][01]?\d(?::?[0-5]\d)?|{'|'.join(ZONES)})\)?"
_CLOCK = re.compile(
    rf"(.+?)(?:T|,? |, at )(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?|(?= ?[AP]\.?M))"
    rf" ?(?:([AP])\.?M\.?)? ?(?:{_ZONE})?",
    re.IGNORECASE | re.ASCII,
)
_HOUR_NUMBER = re.compile(
    rf"(.+?),? (?:HE|hour ending) ?(\d\d?)(?::00(?::00)?|00)?[*X]? ?(?:{_ZONE})?", re.I | re.ASCII
)

TWICE = "happens twice, as the clocks go back: add -04:00 for the first or -05:00 for the second"
NEVER = "does not exist in Eastern time, as the clocks go forward: correct it or add its offset"


def parse_time(text: str) -> datetime:
    """Eastern prevailing time unless the text carries an offset; the result is in UTC."""
    moment = parse_moment(text)
    if moment.tzinfo is None:
        first, second = moment.replace(tzinfo=EASTERN), moment.replace(tzinfo=EASTERN, fold=1)
        if first.astimezone(UTC) != second.astimezone(UTC):
            raise InputError(TWICE if first.astimezone(UTC) < second.astimezone(UTC) else NEVER)
        moment = first
    return moment.astimezone(UTC)


def parse_day(text: str, day_first: bool = False) -> date:
    moment = parse_moment(text, day_first)
    if moment.hour or moment.minute or moment.second:
        raise InputError("has a time of day, where a date alone is due")
    return moment.date()


def parse_month(text: str, day_first: bool = False) -> date:
    compact = ("%Y%m",) if re.fullmatch(r"[0-9]{6}", text) else ()
    day = _by_format(text, _MONTH_FORMATS + compact) or parse_moment(text, day_first)
    if day.day != 1:
        raise InputError("is not a month: write it as 2019-10")
    return day.date()


def parse_hour_ending(text: str, day_first: bool = False) -> tuple[datetime, int] | None:
    """The midnight and the hour's number in a text such as 7/1/2024 HE14. None for any other text."""
    found = _HOUR_NUMBER.fullmatch(" ".join(text.split())) if len(text) < 80 else None
    if found is None:
        return None
    if not 1 <= int(found[2]) <= 25:
        raise InputError("is not an hour ending, which runs from 1 to 24")
    day = parse_day(found[1], day_first)
    return datetime(day.year, day.month, day.day, tzinfo=_zone(found[3])), int(found[2])


def parse_moment(text: str, day_first: bool = False) -> datetime:
    """With a zone only if the text gives a fixed one."""
    text = " ".join(text.split())
    if re.fullmatch(r"[1-9][0-9]{4}([.,][0-9]+)?", text):
        return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    clock = _CLOCK.fullmatch(text) if len(text) < 80 else None
    day_text = clock[1] if clock else text
    compact = ("%Y%m%d",) if re.fullmatch(r"[0-9]{8}", day_text) else ()
    day = _by_format(day_text, (_DAY_FIRST if day_first else _MONTH_FIRST) + _DAY_FORMATS + _WORDY_FORMATS + compact)
    if day is None:
        raise InputError("is not a date: write it as 2026-06-01 14:30, or month first as 6/1/2026 2:30 PM")
    if clock is None:
        return day
    hour, minute, second = int(clock[2]), int(clock[3] or 0), float(clock[4] or 0)
    if (hour, minute, second) > (24, 0, 0) or (clock[5] and not 1 <= hour <= 12):
        raise InputError("is not a time of day")
    if clock[5]:
        hour = hour % 12 + 12 * (clock[5].upper() == "P")
    return (day + timedelta(hours=hour, minutes=minute, seconds=second)).replace(tzinfo=_zone(clock[6]))


def _zone(text: str | None) -> timezone | None:
    name = (text or "ept").casefold()
    if offset := re.search(r"([+-])([01]?\d):?([0-5]\d)?$", name):
        return timezone(int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    return None if (hours := ZONES[name]) is None else timezone(timedelta(hours=hours))


@lru_cache(maxsize=4096)
def _by_format(text: str, formats: tuple[str, ...]) -> datetime | None:
    for form in formats:
        try:
            day = datetime.strptime(text, form)
        except ValueError:
            continue
        if 1900 <= day.year < 2200:
            return day
    return None
