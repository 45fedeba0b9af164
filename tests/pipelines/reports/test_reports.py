"""One run, explained, compared, repeated, reported and exported.

The RTO's curve takes 40 MW more at 200. `lump` would sell 120 at 180, and `=1+1` has them at 200.
"""

import csv
import re
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest

from gridclear_pipelines.store.sql_files import sql_names
from tests.support.browser import browser_page, colliding_labels, needs_browser
from tests.support.cases import SMALL, gridclear, query, write

CASE = SMALL | {
    "settings": 'name = "<b>bold</b>"\ndelivery_year = "2025/2026"',
    "ldas": "lda,parent,cetl_mw,reliability_requirement_mw\nRTO,,,980\nCITY,RTO,100,300",
    "zones": "zone,lda,peak_load_mw\nWEST,RTO,700\nTOWN,CITY,300",
    "resources": (
        "resource_id,lda,icap_mw,eford,owner\nbase,RTO,770,0,A\ntown,CITY,190,0,A\nlump,RTO,120,0,<b>\n=1+1,RTO,"
        "90,0,{=2}"
    ),
    "offers": (
        "resource_id,segment,min_mw,max_mw,price\nbase,1,,770,10\ntown,1,,190,50\nlump,1,120,120,180\n=1+1,1,,90,200"
    ),
}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    gridclear("run", write(folder / "case", CASE), "--home", folder / "home")
    [(run_id,)] = query("select run_id from runs", folder / "home")
    return folder / "home", run_id


@pytest.fixture
def run(published, monkeypatch):
    monkeypatch.setenv("GRIDCLEAR_HOME", str(published[0]))
    return published[1]


@pytest.mark.parametrize(
    ("option", "name", "sentence"),
    [
        ("--lda", "city", "CITY clears at $340.00/MW-day, $140.00 over RTO"),
        ("--lda", "CITY", "(CETL) of 100.0 MW, it can count on 290.0 MW. That is 10.0 MW (3.3%) short of its"),
        ("--lda", "RTO", "That is 20.0 MW (2.0%) over its reliability requirement of 980.0 MW"),
        ("--lda", "town", "TOWN is a zone, and lies in the area CITY"),
        # 300 MW at $340, less 110 imported MW at $140, for 365 days.
        ("--zone", "town", "TOWN pays $31,609,000 for capacity in 2025/2026: 300.0 MW at $288.67/MW-day"),
        ("--zone", "TOWN", "It lies in the area CITY, inside RTO."),
        ("--zone", "TOWN", "The adder of CITY     $140.00   $15,330,000"),
        ("--zone", "TOWN", "Transfer rights       -$51.33   -$5,621,000"),
        ("--resource", "town", "sells 190.0 MW of unforced capacity (UCAP), and earns $23,579,000"),
        ("--lda", "RTO", "The price is the offer of =1+1 segment 1, which clears 40.00 of its 90.00 MW"),
        # It would cost 21,600, displace 8,000, and add 80 MW worth 120 on average.
        ("--resource", "lump", "better off by $4,000.00 a day without it"),
        ("--resource", "=1+1", "It is marginal"),
    ],
)
def test_explain(run, option, name, sentence):
    assert sentence in gridclear("explain", run[:5], option, name).stdout


def test_an_unknown_run_or_name_is_refused(run):
    assert "did you mean 'lump'" in gridclear("explain", run, "--resource", "lumb", status=1).stderr
    assert "there is no run" in gridclear("diff", run, "../x", status=1).stderr
    assert (
        "CITY is not a zone but an area, which holds TOWN"
        in gridclear("explain", run, "--zone", "city", status=1).stderr
    )


@pytest.mark.slow
def test_rerun_needs_only_the_warehouse_and_diff_shows_what_moved(tmp_path):
    case = write(tmp_path / "mine", SMALL)
    gridclear("run", case, "--set", "capacity.price_cap=300")
    write(case, offers=SMALL["offers"].replace("1000,10", "1000,240"))
    gridclear("rerun", "latest")
    gridclear("run", case)
    first, again, edited = (
        run_id for (run_id,) in query("select run_id from runs where case_name = 'mine' order by started_at")
    )
    assert gridclear("diff", first, again).stdout.count("no change") == 3
    moved = gridclear("diff", first, edited).stdout
    # 800 MW at 220 and 190 at 300 become 790 at 240 and 190 at 340.
    assert moved.startswith("What the auctions pay sellers in the year rises by $7,738,000 (+9.1%), from $85,045,000")
    assert re.search(r"BRA CITY +\$300.00 +\$340.00 +\+\$40.00\n +BRA RTO +\$220.00 +\$240.00", moved)
    for line in ("capacity.price_cap: 300 → none", "price 10 → 240", "These rows are not listed"):
        assert line in moved
    assert "BRA RTO: price 220 → 240" in gridclear("diff", first, "mine", "--all").stdout
    assert f"From run {again} (mine) to run {edited}" in gridclear("diff", "mine").stdout
    newest, _, oldest = gridclear("runs").stdout.splitlines()[2:]
    assert re.fullmatch(rf"{edited} .* mine +run +succeeded +\$240.00/MW-day, RTO in BRA", newest)
    assert re.match(rf"{first} .* capacity.price_cap=300 +\$220.00", oldest)
    assert query(f"select price_without_collar from capacity_prices where run_id = '{first}'") == [(220,), (340,)]


@pytest.mark.parametrize("name", sql_names("queries"))
def test_every_named_query_runs(run, name):
    expected = {
        "revenue_by_owner": "A,960.0,79789000.0",
        "binding_areas": "CITY",
        "losing_blocks": "lump",
        "against_pjm": "269.92",
        "supply_curve": "200.0,90.0,1170.0,40.0",
    }
    assert expected.get(name, ",") in gridclear("query", name, "--format", "csv").stdout


def test_every_view_and_column_has_a_comment(run):
    assert query("select view_name from duckdb_views() where not internal and comment is null") == []
    assert query("select table_name, column_name from duckdb_columns() where not internal and comment is null") == []


def test_exports_keep_text_as_text(run, tmp_path):
    for target, *form in (["out.xlsx"], ["out.xml"], ["csv"], ["files", "--format", "parquet"]):
        gridclear("export", run, "--to", tmp_path / target, *form)
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    cells = {cell.value: cell.data_type for row in book["award_details"].iter_rows() for cell in row}
    assert (cells["=1+1"], cells["{=2}"], cells[340]) == ("s", "s", "n")
    assert {"capacity_prices", "offers", "ucap_offers", "zonal_prices"} <= set(book.sheetnames)
    assert "<b>" in [node.text for node in ElementTree.parse(tmp_path / "out.xml").findall("resources/row/owner")]
    assert "'=1+1" in [
        row["resource_id"] for row in csv.DictReader((tmp_path / "csv/offers.csv").read_text().splitlines())
    ]
    assert pl.read_parquet(tmp_path / "files/capacity_prices.parquet")["price"].to_list() == [200, 340]


@needs_browser
@pytest.mark.parametrize("width", [360, 1400])
def test_the_report_fits_the_screen_fetches_nothing_and_shows_names_as_text(run, tmp_path, width):
    gridclear("report", run, "--to", tmp_path / "report.html")
    with browser_page(width) as page:
        fetched = []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert page.inner_text("h1") == "<b>bold</b>, 2025/2026"
        assert page.locator("figure svg").count() == 2
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert len(fetched) == 1
        assert page.inner_text(".answer >> nth=0").endswith(
            "price in CITY ($340.00). Load pays $82.71 million for the year."
        )
        assert colliding_labels(page) == []


def test_a_refused_run_has_pages_with_every_finding_and_a_report_with_its_failing_rows(tmp_path):
    unread = "".join(f"\nbase,<i>{number}x,0,1" for number in range(2, 2100))
    offers = SMALL["offers"].replace("50", "-57.25") + "\nghost,1,1,1" + unread + "\nSource: a note"
    gridclear("run", write(tmp_path / "case", SMALL, offers=offers), status=1)
    gridclear("quality", "latest", "--to", tmp_path / "docs")
    first = (tmp_path / "docs/index.html").read_text()
    second = "".join(file.read_text() for file in (tmp_path / "docs").glob("errors-*.html"))
    assert all(words in first for words in ("was refused", "-57.25", "ghost", "a note", 'href="errors-2.html"'))
    assert all(f"&lt;i&gt;{number}x" in first + second for number in range(2, 2100))
    assert "://" not in first + second
    gridclear("report", "latest", "--to", tmp_path / "report.html")
    assert "problems are listed" in (tmp_path / "report.html").read_text()
