"""The same hours, written in many ways."""

from datetime import UTC, date, datetime, timedelta

import pytest

from tests.support.reading import read

JULY = datetime(2024, 7, 1, 17, tzinfo=UTC)  # 1 PM Eastern daylight time


def starts(folder, title, cells, before=""):
    text = f"{before}{title},load_mw\n" + "".join(f"{cell},{7 + n}\n" for n, cell in enumerate(cells))
    return [start for (start,) in read(folder, hourly_load=text).rows("hourly_load", "interval_start")]


def hours_from(first, count):
    return [first + timedelta(hours=n) for n in range(count)]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("interval_start", "7/1/2024 1 PM"),
        ("interval_start", "7/1/24 1:00 p.m. ET"),
        ("interval_start", '"July 1, 2024 1:00\u202fPM"'),
        ("interval_start", "2024-07-01 17:00 GMT"),
        ("interval_start", "2024-07-01 13:00 UTC-4"),
        ("interval_start", "2024-07-01 22:30+0530"),
        ("interval_start", "2024-07-01 12:59:59"),
        ("interval_start", "2024-07-01 12:59:59.995000"),
        ("interval_start", "45474.5417"),
        ("interval_start", "7/1/2024 HE14"),
        ("interval_start (UTC)", "2024-07-01 17:00"),
        ("interval_start (UTC)", "2024-07-01 13:00-04:00"),
        ("interval_start_utc", "7/1/2024 5:00:00 PM"),
        ("Interval Start (EST)", "2024-07-01 12:00"),
        ("Interval Start (EPT)", "2024-07-01 13:00"),
        ("interval_start (dd/mm/yyyy hh:mm)", "01/07/2024 13:00"),
        ("interval_start (hour ending)", "2024-07-01 14:00"),
        ('"interval_start (hour ending, UTC)"', "2024-07-01 18:00"),
        ("", "2024-07-01 13:00:00-04:00"),
        ("interval_start,Time Zone", "2024-07-01 17:00,UTC"),
        ("hour_ending", "2024-07-01 14:00"),
        ("datetime_beginning_utc,datetime_beginning_ept", "7/1/2024 5:00:00 PM,7/1/2024 1:00:00 PM"),
        ("Date,Hour Ending", "7/1/2024,14"),
        ("date,HE", "2024-07-01 00:00:00,14:00"),
        ("interval_start,hour_ending", "2024-07-01,14"),
        ("date,hour_beginning", "2024-07-01,13"),
        ("Date,Time (UTC)", "2024-07-01,17:00"),
    ],
)
def test_one_hour(tmp_path, title, cell):
    assert starts(tmp_path, title, [cell]) == [JULY]


@pytest.mark.parametrize("before", ["UTC,MW\n", "All times in UTC\n\n", "Hourly load (UTC)\n"])
def test_a_zone_above_the_header(tmp_path, before):
    assert starts(tmp_path, "interval_start", ["2024-07-01 17:00"], before) == [JULY]


def test_the_time_of_an_export_says_nothing_of_the_rows(tmp_path):
    assert starts(tmp_path, "interval_start", ["2024-07-01 13:00"], "Exported 2025-01-01 09:00 UTC\n") == [JULY]


FALL, SPRING = datetime(2024, 11, 3, 4, tzinfo=UTC), datetime(2024, 3, 10, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    ("title", "form", "numbers", "first"),
    [
        ("interval_start", "2024-11-03 {:02}:00", [0, 1, 1, 2], FALL),
        ("interval_start (hour ending)", "2024-11-03 {:02}:00", [1, 2, 2, 3], FALL),
        ("interval_start (hour ending)", "2024-11-03 {:02}:00", [1, 1, 2, 3], FALL),
        ("date,hour_ending", "11/3/2024,{}", [1, 2, "2*", *range(3, 25)], FALL),
        ("date,hour_ending", "11/3/2024,{}", [1, 2, 25, *range(3, 25)], FALL),
        ("date,hour", "11/3/2024,{}", range(1, 26), FALL),
        ("interval_start (hour ending)", "2024-03-10 {:02}:00", [1, 3, 4], SPRING),
        ("date,hour_ending", "3/10/2024,{}", [1, 2, *range(4, 25)], SPRING),
        ("date,hour_ending", "3/10/2024,{}", range(1, 24), SPRING),
        ("date,hour", "3/10/2024,{}", [0, 1, *range(3, 24)], SPRING),
    ],
)
def test_the_days_when_the_clocks_change(tmp_path, title, form, numbers, first):
    assert starts(tmp_path, title, map(form.format, numbers)) == hours_from(first, len(numbers))


def test_the_repeated_hour_newest_first_and_in_each_profile(tmp_path):
    walls = [f"2024-11-03 {hour:02}:00" for hour in (0, 1, 1, 2)]
    assert starts(tmp_path, "interval_start", walls[::-1]) == hours_from(FALL, 4)[::-1]
    text = "profile,interval_start,output\n" + "".join(f"{name},{wall},1\n" for wall in walls for name in "ab")
    found = read(tmp_path, hourly_profiles=text).rows("hourly_profiles", "interval_start")
    assert found == [(hour,) for hour in hours_from(FALL, 4) for _ in "ab"]


def test_a_column_that_slips_a_minute(tmp_path):
    assert starts(tmp_path, "interval_start", ["7/1/2024 13:00", "7/1/2024 13:59"]) == hours_from(JULY, 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("interval_start (CST),load_mw\n2024-07-01 12:00,1", "must be in Eastern time"),
        ("interval_start,load_mw\n2024-11-03 00:00,1\n2024-11-03 01:00,1\n2024-11-03 02:00,1", "happens twice"),
        ("interval_start,load_mw\n2024-11-03 01:00,1\n2024-11-03 05:00,1\n2024-11-03 01:00,1", "happens twice"),
        ("interval_start,load_mw\n2024-03-10 02:00,1", "does not exist"),
        ("date,hour,load_mw\n2024-07-01,1,1\n2024-07-01,2,1", "could be beginning or ending"),
        ("date,HE,load_mw\n2024-07-01,0,1", "runs from 1 to 24"),
        ("date,HE,load_mw\n2024-07-01,24,1\n2024-07-01,25,1", "hour 25"),
    ],
)
def test_a_doubtful_hour_is_refused(tmp_path, text, words):
    assert words in read(tmp_path, hourly_load=text).refusal


def test_a_deadline_keeps_its_seconds(tmp_path):
    found = read(tmp_path, offers="resource_id,segment,max_mw,price,submitted_at\na,1,1,1,2024-07-01 12:59:59")
    assert found.rows("offers", "submitted_at") == [(JULY - timedelta(seconds=1),)]


def test_days_come_first_only_where_they_must(tmp_path):
    days = read(tmp_path, holidays="day\n25/12/2024\n31/01/2024\n04/07/2024\n4.7.2025").rows("holidays", "day")
    assert days[2:] == [(date(2024, 7, 4),), (date(2025, 7, 4),)]
    assert "25/12/2024: is not a date" in read(tmp_path, holidays="day\n25/12/2024\n04/07/2024").refusal
