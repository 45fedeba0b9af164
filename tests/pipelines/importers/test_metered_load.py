"""Data Miner's hrl_load_metered export, with made-up loads."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.cases import gridclear
from tests.support.reading import Read

HEADER = "datetime_beginning_utc,datetime_beginning_ept,nerc_region,mkt_region,zone,load_area,mw,is_verified\n"
AREAS = {"AECO": 100.5, "BC": 200, "RTO": 300.5}


def shown(time):
    return f"{time.month}/{time.day}/{time.year} {time.hour % 12 or 12}:00:00 {time:%p}"


def export(file, first, hours, areas=AREAS):
    starts = [datetime(*first, tzinfo=UTC) + timedelta(hours=n) for n in range(hours)]
    lines = (
        f"{shown(start)},{shown(start.astimezone(ZoneInfo('America/New_York')))},RFC,MIDATL,{area},{area},{mw},True\n"
        for start in starts
        for area, mw in areas.items()
    )
    file.write_text(HEADER + "".join(lines))
    return file


def years(case):
    load = Read(case).frames["hourly_load"]
    return load.group_by("weather_year").len().sort("weather_year").rows()


@pytest.mark.parametrize("areas", [AREAS, {"AECO": 100.5, "BC": 200}, {"RTO": 300.5}])
def test_the_total_is_never_added_to_its_parts(tmp_path, areas):
    said = gridclear("import", export(tmp_path / "load.csv", (2024, 11, 3, 4), 4, areas), "--to", tmp_path / "case")
    rows = Read(tmp_path / "case").rows("hourly_load", "interval_start load_mw")
    assert rows == [(datetime(2024, 11, 3, hour, tzinfo=UTC), 300.5) for hour in (4, 5, 6, 7)]
    assert "has only 4 hours" in said.stderr
    assert "Add resources.csv" in said.stdout
    assert said.stdout.endswith(f"gridclear run {tmp_path / 'case'}\n")


def test_files_add_up_to_years_in_any_order(tmp_path):
    total, case = {"RTO": 5}, tmp_path / "case"
    gridclear("import", export(tmp_path / "c.csv", (2024, 1, 1, 5), 8785, total), "--to", case)
    assert years(case) == [("2024", 8785)]
    halves = (
        export(tmp_path / "a.csv", (2023, 1, 1, 5), 5000, total),
        export(tmp_path / "b.csv", (2023, 7, 1, 4), 4418, total),
    )
    gridclear("import", *halves, export(tmp_path / "d.csv", (2020, 6, 1, 4), 8760, total), "--to", case)
    assert years(case) == [("2020/2021", 8760), ("2023", 8760), ("2024", 8785)]


@pytest.mark.parametrize(("cell", "words"), [("x", "row 3, column mw, value 'x'"), ("", "row 3, column mw: is empty")])
def test_a_bad_load_is_named(tmp_path, cell, words):
    file = export(tmp_path / "load.csv", (2024, 7, 1, 4), 1)
    file.write_text(file.read_text().replace(",200,", f",{cell},"))
    assert words in gridclear("import", file, "--to", tmp_path / "case", status=1).stderr
    assert not (tmp_path / "case").exists()
