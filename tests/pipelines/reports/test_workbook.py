"""The workbook and the query table, as their readers see them."""

from datetime import UTC, date, datetime

import openpyxl
import polars as pl
import pytest
from python_calamine import CalamineWorkbook

from gridclear_pipelines import Case
from gridclear_pipelines.reports.workbook import write_workbook
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun
from tests.support.cases import SMALL, gridclear, write


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbook")
    case = write(folder / "case", SMALL, zones="zone,lda,peak_load_mw\n=town,CITY,250\ncountry,RTO,650")
    Case.load(case).run().publish(folder / "home")
    return folder / "home"


def test_it_opens_with_the_answer_and_links_to_every_sheet(home, tmp_path):
    gridclear("export", "latest", "--to", tmp_path / "run.xlsx", "--home", home)
    book = openpyxl.load_workbook(tmp_path / "run.xlsx")
    assert book.sheetnames[:4] == ["Summary", "Contents", "capacity_prices", "zonal_prices"]
    summary = {row[0].value: row for row in book["Summary"].iter_rows()}
    assert any("$220.00 per MW-day" in str(text) for text in summary)
    assert (summary["CITY"][1].value, summary["=town"][0].data_type) == (340, "s")
    links = [row[0].hyperlink.location for row in book["Contents"].iter_rows() if row[0].hyperlink]
    assert links == [f"'{name}'!A1" for name in book.sheetnames[2:]]
    sheet = book["capacity_prices"]
    columns = {cells[0].value: cells for cells in sheet.columns}
    assert [cell.value for cell in columns["price"][1:]] == [220, 340]
    assert "/MW-day" in columns["price"][1].number_format
    assert "MW" in columns["cleared_mw"][1].number_format
    assert "$/MW-day" in columns["price"][0].comment.text
    assert sheet.auto_filter.ref == sheet.dimensions


def test_every_kind_of_cell_comes_back_as_it_was(home, tmp_path):
    texts = [" <a> & b", "=1+1", "bell\a _x0041_ é\nline", None]
    rows = pl.DataFrame(
        {
            "text": texts,
            "time": [datetime(2024, 11, 3, hour, 30, tzinfo=UTC) for hour in (4, 5, 6, 7)],
            "day": [date(2025, 6, 1), None, None, None],
            "figure": [0.1 + 0.2, -1e-9, None, float("inf")],
            "flag": [True, False, None, None],
        }
    )
    write_workbook(StoredRun.find(Home.find(home), "latest"), {"offers": rows}, tmp_path / "run.xlsx")
    found = CalamineWorkbook.from_path(tmp_path / "run.xlsx").get_sheet_by_name("offers").to_python()[1:]
    assert found == [
        [texts[0], datetime(2024, 11, 3, 0, 30), date(2025, 6, 1), 0.1 + 0.2, True],
        [texts[1], datetime(2024, 11, 3, 1, 30), "", -1e-9, False],
        [texts[2], datetime(2024, 11, 3, 1, 30), "", "", ""],
        ["", datetime(2024, 11, 3, 2, 30), "", "", ""],
    ]
    sheet = openpyxl.load_workbook(tmp_path / "run.xlsx")["offers"]
    assert [cell.number_format[-4:-1] for cell in sheet["B"][1:]] == ["EDT", "EDT", "EST", "EST"]
    assert sheet["D5"].value == "#NUM!"


def test_the_table_rounds_and_csv_does_not(home):
    sql = "select 1234567.891::double as cost_usd, 1e4 / 3 as mw, 1 / 19 as eford, -1e-12 as price, 2026 as y"
    assert gridclear("sql", sql, "--home", home).stdout.split()[-5:-2] == ["1,234,568", "3,333.33", "0.0526"]
    assert gridclear("sql", sql, "--home", home).stdout.split()[-2:] == ["0", "2026"]
    assert f"1234567.891,{1e4 / 3}," in gridclear("sql", sql, "--home", home, "--format", "csv").stdout


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (("sql", "from lmps"), "no run has anything in lmps"),
        (("sql", "from buy_bids"), "add buy_bids.csv"),
        (("sql", "from capacity_prices where lda = 'PECO'"), "has no lda 'PECO'. It has CITY, RTO."),
        (("sql", "from capacity_prices where auction = 'bra'"), "write 'BRA'"),
        (("sql", "from offers where run_id = 'abc'"), "no run has the id 'abc'"),
        (("sql", "from offers where price < 0"), "none meets all the query's conditions"),
        (("query", "congestion"), "has nothing in binding_constraints"),
    ],
)
def test_an_empty_result_says_why(home, words, reason):
    result = gridclear(*words, "--home", home, "--format", "json")
    assert result.stdout == "[]\n"
    assert reason in result.stderr
