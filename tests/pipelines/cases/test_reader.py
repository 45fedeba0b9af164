"""One table, saved in the ways that people save it."""

import re
from datetime import UTC, datetime

import polars as pl
import pytest
import xlsxwriter

from gridclear_pipelines import Case
from gridclear_pipelines.cases.case import read_case
from tests.support.cases import REPOSITORY

ROWS = [("007", 1, 1234.5, 20.0, 0.05), ("Süd", 2, 3.0, 0.0, None)]
HEADER = ["resource_id", "segment", "max_mw", "price", "eford"]


def offers_in(folder):
    reading = read_case(folder).readings["offers"]
    assert reading.errors == []
    return reading.frame


def errors_in(folder, text):
    (folder / "offers.csv").write_text(text)
    return [(error.row, error.column, error.rule) for error in read_case(folder).readings["offers"].errors]


PLAIN = "resource_id,segment,max_mw,price,eford\n007,1,1234.5,20,0.05\nSüd,2,3,0,\n"
SAVED = {
    "plain": PLAIN.encode(),
    "mark and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "European": PLAIN.replace(",", ";").replace(".", ",").encode("cp1252"),
    "dressed": 'My offers\n\nResource ID,Segment,Max MW,Price ($/MW-day),EFORd,\n007,1,"1,234.50",$20.00,5%,\n,,,,,\n'
    " Süd ,2.0,3,0,,\n".encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_text_files(tmp_path, way):
    (tmp_path / "offers.csv").write_bytes(SAVED[way])
    assert offers_in(tmp_path).select(HEADER).rows() == ROWS


def test_parquet(tmp_path):
    pl.DataFrame(ROWS, schema=HEADER, orient="row").write_parquet(tmp_path / "offers.parquet")
    assert offers_in(tmp_path).select(HEADER).rows() == ROWS


@pytest.mark.parametrize(("file", "sheet"), [("offers.xlsx", "Sheet1"), ("my case.xlsx", "Offers")])
def test_workbooks_keep_the_row_numbers_that_the_user_sees(tmp_path, file, sheet):
    with xlsxwriter.Workbook(tmp_path / file) as workbook:
        page = workbook.add_worksheet(sheet)
        for place, row in enumerate([HEADER, *ROWS]):
            page.write_row(place + 2, 1, row)
    frame = offers_in(tmp_path)
    assert frame.select(HEADER).rows() == ROWS
    assert frame["source_row"].to_list() == [4, 5]


def test_a_failed_formula_is_not_an_empty_cell(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "offers.xlsx") as workbook:
        page = workbook.add_worksheet()
        page.write_row(0, 0, HEADER)
        page.write_row(1, 0, ["a", 1, 5, 20])
        page.write_formula(1, 4, "=NA()", None, "#N/A")
    [error] = read_case(tmp_path).readings["offers"].errors
    assert (error.row, error.column, error.value) == (2, "eford", "#N/A")


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("resource_id;segment;max_mw;price\na;1;1.234;5", (2, "max_mw"), "could mean 1234 or 1.234"),
        ("resource_id,segment,max_mw,price\na,1,1,234,5", (2, None), "past the last named column"),
        ("resource_id,segment,max_mw,price\na,1,1,5\nb,1,1,5\nc,1,1,5,7", (4, None), "past the last named column"),
        ("resource_id,segment,max_mw,price\na,1,inf,5", (2, "max_mw"), "not a finite number"),
        ("resource_id,segment,max_mw,price\na,1.5,1,5", (2, "segment"), "not a whole number"),
        ("resource_id,segment,max_mw,Price ($/kW-month)\na,1,1,5", (1, "price"), "must be in $/MW-day"),
        ("resource_id,segment,max_mw,price,submitted_at\na,1,1,5,2025-11-02 01:30", (2, "submitted_at"), "twice"),
    ],
)
def test_a_doubtful_value_is_refused_and_never_guessed(tmp_path, text, place, words):
    [(row, column, rule)] = errors_in(tmp_path, text)
    assert (row, column) == place
    assert words in rule


@pytest.mark.parametrize("text", ["2025-07-01 14:30", "7/1/2025 2:30 PM", "2025-07-01T18:30Z", "45839.6041666667"])
def test_times_are_eastern_unless_they_say_otherwise(tmp_path, text):
    (tmp_path / "offers.csv").write_text(f"resource_id,segment,max_mw,price,submitted_at\na,1,1,5,{text}")
    assert offers_in(tmp_path)["submitted_at"][0] == datetime(2025, 7, 1, 18, 30, tzinfo=UTC)


def test_text_cells_with_decimal_commas_make_a_point_a_thousands_mark_or_a_doubt(tmp_path):
    frame = pl.DataFrame({"resource_id": ["a", "b"], "segment": 1, "max_mw": ["3.000", "1.234"], "price": "20,5"})
    frame.write_excel(tmp_path / "offers.xlsx")
    reading = read_case(tmp_path).readings["offers"]
    assert (reading.frame["max_mw"].to_list(), reading.errors[0].row) == ([3000, None], 3)


def test_another_code_page_is_named_in_the_settings_and_a_stray_byte_is_refused(tmp_path):
    text = "resource_id,segment,max_mw,price\nСевер,1,1,5\n"  # noqa: RUF001
    (tmp_path / "offers.csv").write_bytes(text.encode() + b"\xe9,1,1,5")
    assert "is mostly UTF-8, but row 3 is not" in read_case(tmp_path).findings[0].problems[0].rule
    (tmp_path / "offers.csv").write_bytes(text.encode("cp1251"))
    (tmp_path / "case.toml").write_text('code_page = "cp1251"')
    assert offers_in(tmp_path)["resource_id"][0] == text.split()[1][:5]


def test_the_manuals_small_case_clears_at_its_prices(tmp_path):
    page = (REPOSITORY / "docs/cases.md").read_text().partition("## When")[0]
    for name, text in re.findall(r"(?ms)^`(\w+\.\w+)`.*?```\w+\n(.*?)```", page):
        (tmp_path / name).write_text(text)
    assert dict(Case.load(tmp_path).run()["capacity_prices"]["lda", "price"].rows()) == {"RTO": 220, "CITY": 340}
