"""Made-up results, laid out in ways that PJM's workbooks are and might be."""

import polars as pl
import pytest
import xlsxwriter

from gridclear import InputError
from gridclear_pipelines.examples.pjm import published
from gridclear_pipelines.importers import read_source
from tests.support.cases import PUBLIC_DATA, needs_public_data

TITLE = ["Summary of 2031/2032 Base Residual Auction Results"]
AREAS = [("RTO", 100, 900.5), ("MAAC", 120, 400), ("PSNORTH", 150, 30)]
SPELLED = [("RTO *", 100, 900.5), ("MAAC", 120, 400), ("PS-NORTH", 150, 30)]
SIDE_BY_SIDE = [
    TITLE,
    ["Capacity Cleared & Resource Clearing Prices"],
    [None, "Base Residual Auction"],
    ["LDA/External Source Zone", "Total Resources Cleared (MW)", "Locational Price Adder", "Resource Clearing Price"],
    *([lda, mw, 7, price] for lda, price, mw in SPELLED),
    ["WEST 1", 5, 0, 90],
    ["* RTO resources include external ones"],
]
LAYOUTS = {
    "side by side": SIDE_BY_SIDE,
    "further right": [[None, None, *row] for row in SIDE_BY_SIDE],
    "one under the other, with later auctions": [
        TITLE,
        ["Resource Clearing Prices [$/MW-day]"],
        ["LDA", "1st Incremental Auction", "Base Residual Auction"],
        *([lda, 1, price] for lda, price, _ in AREAS),
        ["Participant Buy Bids/Sell Offers Cleared [MW]"],
        ["LDA", "1st Incremental Auction", None, "Base Residual Auction"],
        [None, "Buy Bids Cleared", "Sell Offers Cleared", "Participant Sell Offers Cleared"],
        *([lda, 2, 3, mw] for lda, _, mw in AREAS),
    ],
    "with products, and the RTO last": [
        TITLE,
        ["LDA", "Base Generation Resource Clearing Price", "Capacity Performance Resource Clearing Price"],
        *([lda, 80, price] for lda, price, _ in reversed(AREAS)),
        [],
        ["Cleared & Make-Whole MWs"],
        ["LDA", "Annual Resources Cleared [MW]", "Total Resources Cleared [MW]", "Total Make-whole Cleared [MW]"],
        *([lda, 9, mw, 1] for lda, _, mw in reversed(AREAS)),
        ["Total", 1, 2, 3],
    ],
    "areas across": [TITLE, *zip(("LDA", "Resource Clearing Price", "Total MW Cleared"), *SPELLED, strict=True)],
}


def imported(folder, *sheets):
    with xlsxwriter.Workbook(folder / "results.xlsx") as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for place, row in enumerate(rows):
                sheet.write_row(place, 0, row)
    return read_source(folder / "results.xlsx")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_figures_are_found_by_their_labels(tmp_path, layout):
    out = imported(tmp_path, [["Notes"]], LAYOUTS[layout])
    assert sorted(out.tables["published_results"].rows()) == sorted((*area, None) for area in AREAS)
    assert (out.settings, out.warnings) == ({"delivery_year": "2031/2032"}, [])


def test_sheets_that_disagree_are_reported(tmp_path):
    other = [[121 if cell == 120 else cell for cell in row] for row in SIDE_BY_SIDE]
    assert "the price of MAAC is taken from sheet Sheet1" in imported(tmp_path, SIDE_BY_SIDE, other).warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "said"), [(400, None, "gives MAAC a price or cleared MW"), (400, "#REF!", "row 6")]
)
def test_a_figure_that_is_lacking_is_refused(tmp_path, old, new, said):
    with pytest.raises(InputError, match=said):
        imported(tmp_path, [[new if cell == old else cell for cell in row] for row in SIDE_BY_SIDE])


@needs_public_data
@pytest.mark.parametrize("year", [2021, 2023, 2025, 2026, 2027])
def test_pjms_workbooks_and_the_examples_hold_pjms_results(year):
    got = read_source(next(PUBLIC_DATA.glob(f"pjm/results/{year}-*"))).tables["published_results"]
    due = pl.read_csv(PUBLIC_DATA / "pjm/published.csv").filter(delivery_year=f"{year}/{year + 1}")
    assert got["lda", "price", "cleared_mw"].rows() == due["lda", "clearing_price", "total_cleared_mw"].rows()
    assert got.equals(published("results", year))
