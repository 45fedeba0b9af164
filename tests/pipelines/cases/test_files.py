"""Every file in a case's folder is read, stops the run, or is named as unused."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import openpyxl
import polars as pl
import pytest
import xlsxwriter
from openpyxl.styles import Font

from gridclear_pipelines.cases.writing import write_case
from tests.support.reading import Read, read, said

CAPS = b"resource_id,cap_type,price\ncity,default,100\n"
HEADER = ["auction", "resource_id", "segment", "max_mw", "price"]
SAVED = Path(__file__).with_name("saved")


def zipped(*names):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, CAPS)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("offer_caps.csv.gz", gzip.compress(CAPS)),
        ("offer_caps.csv.bz2", bz2.compress(CAPS)),
        ("offer_caps.csv.xz", lzma.compress(CAPS)),
        ("Offer Caps.ZIP", zipped("caps.csv", "__MACOSX/._caps.csv")),
        ("offer_caps.csv.txt", CAPS),
        ("offer_caps.csv.csv", CAPS),
        ("offer_caps.xls", CAPS.replace(b",", b"\t")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_packed_and_misnamed_files_are_read_and_kept(tmp_path, name, content):
    found = read(tmp_path, {name: content})
    assert found.rows("offer_caps", "resource_id price") == [("city", 100)]
    assert found.folder.contents == {name: content}


@pytest.mark.parametrize("name", ["offers", "offers.parquet"])
def test_a_folder_of_parquet_parts(tmp_path, name):
    rows = [("BRA", "a", 1, 5.5, 20.0), ("IA1", "b", 1, 3.0, 0.0)]
    pl.DataFrame(rows, schema=HEADER, orient="row").to_pandas().to_parquet(tmp_path / name, partition_cols=["auction"])
    found = read(tmp_path, {f"{name}/_SUCCESS": ""})
    assert found.rows("offers", " ".join(HEADER)) == rows
    (tmp_path / "again").mkdir()
    assert read(tmp_path / "again", found.folder.contents).rows("offers", " ".join(HEADER)) == rows


@pytest.mark.parametrize(
    ("name", "content"),
    [
        *((name, CAPS) for name in ("offer_caps (1).csv", "offer_cap.csv", "ofer_caps.csv", "OfferCaps2026.csv")),
        *((name, CAPS) for name in ("Copy of offer_caps.csv", "offer_caps.csv.bak", "offer_caps", "offer_caps.dat")),
        ("offer_caps.json", "[]"),
        ("offer_caps.rds", b"\0\1"),
        ("offer_caps.zip", zipped("a.csv", "b.csv")),
        ("offer_caps.csv.gz", gzip.compress(CAPS)[:-9]),
        ("offer_caps.csv/part-0.csv", CAPS),
        ("offer_caps/2026.csv", CAPS),
        *((name, 'name = "x"') for name in ("settings.toml", "case.yaml", "case (1).toml", "case.txt")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_looks_meant_for_the_case_stops_it(tmp_path, name, content):
    assert read(tmp_path, {name: content}).refusal.startswith(name.split("/")[0])


def test_a_second_version_stops_the_run_unless_its_name_puts_it_aside(tmp_path):
    others = ["offer_caps_old.csv", "offer_caps.csv.1.bak", "unit_costs.csv", "README.md", "demand.png", "charts/a.png"]
    found = read(tmp_path, dict.fromkeys(others, CAPS), offer_caps=CAPS)
    assert found.errors == []
    assert all(name.split("/")[0] in said(found.warnings) for name in others)
    assert "and so does offer_caps.csv" in read(tmp_path, {"offer_caps (1).csv": CAPS}).refusal


def test_writing_a_case_heeds_files_by_other_names(tmp_path):
    read(tmp_path, {"case.toml.txt": "[Capacity]\nPrice_Cap = 300\n", "offer_caps.csv.gz": gzip.compress(CAPS)})
    caps = pl.DataFrame({"resource_id": "town", "cap_type": "default"})
    write_case(tmp_path, {"offer_caps": caps}, {"capacity.price_cap": 1.0, "capacity.price_floor": 2.0})
    found = Read(tmp_path)
    assert found.rows("offer_caps", "resource_id") == [("town",)]
    assert (found.settings.capacity.price_cap, found.settings.capacity.price_floor) == (300, 2)


def book(file, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, price in sheets.items():
        sheet = workbook.create_sheet(name.strip("_"))
        sheet.append(HEADER)
        sheet.append(["BRA", "a", 1, 5, price])
        sheet.sheet_state = "hidden" if name.startswith("_") else "visible"
    workbook.save(file)
    return workbook


@pytest.mark.parametrize("sheets", [{"_offers": 1, "Sheet1": 2}, {"Sheet1": 2, "_Sheet2": 1}, {"offers": 2, "_old": 1}])
def test_the_sheet_that_shows_wins(tmp_path, sheets):
    book(tmp_path / "offers.xlsm", **sheets)
    assert Read(tmp_path).rows("offers", "price") == [(2,)]


@pytest.mark.parametrize("sheets", [{"offers_2026": 2, "_offers": 1}, {"offer": 2}])
def test_a_sheet_that_looks_meant_for_the_case_stops_it(tmp_path, sheets):
    book(tmp_path / "study.xlsx", **sheets)
    assert f"(sheet {next(iter(sheets))})" in Read(tmp_path).refusal


def test_a_placeholder_is_not_a_price(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "offers.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for place, row in enumerate(
            [HEADER, ["BRA", "a", 1, 5, "=300*1.2"], ["BRA", "b", 1, 5], ["Total", "", "", "=SUM(D2:D3)"]]
        ):
            sheet.write_row(place, 0, row)
        sheet.write_formula(2, 4, "=2*3", None, 6)
    [error] = Read(tmp_path).errors
    assert (error.row, error.column, "never calculated" in error.rule) == (2, "price", True)


def marked(file):
    """The workbook that saved/ holds, as LibreOffice saved it in the other formats."""
    workbook = book(file, offers=20)
    sheet = workbook.active
    sheet["F1"], sheet["F2"] = "EFORd (%)", 0.005
    sheet["F2"].number_format = "0.0%"
    for row in [["IA1", "b", 1, 6, 20], [None, "c", 1, 7, 20], ["BRA", "d", 1, 8, 20], ["BRA", "e", 1, 9, 20, "#N/A"]]:
        sheet.append(row)
    sheet.merge_cells("A3:A4")
    sheet.row_dimensions[4].hidden = True
    for cell in sheet[5]:
        cell.font = Font(strike=True)
    workbook.save(file)


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_merged_hidden_struck_and_failed_cells_in_each_format(tmp_path, ending):
    if ending == "xlsx":
        marked(tmp_path / "offers.xlsx")
    else:
        (tmp_path / f"offers.{ending}").write_bytes((SAVED / f"offers.{ending}").read_bytes())
    found = Read(tmp_path)
    assert found.frames["offers"].select("auction", "resource_id", "eford").rows() == [
        ("BRA", "a", 0.005),
        ("IA1", "b", None),
        ("IA1", "c", None),
        ("BRA", "e", None),
    ]
    assert [(p.row, p.rule[:9]) for p in found.warnings] == [(5, "is struck"), (4, "is hidden")]
    assert [(p.row, p.value) for p in found.errors] == [(6, "#N/A")]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda sheet: sheet.merge_cells("D2:E2"), "max_mw, price 5: is merged across columns"),
        (lambda sheet: setattr(sheet["D2"], "number_format", '0 "kW"'), "5 kW: must be in ICAP MW"),
    ],
)
def test_doubtful_cells(tmp_path, change, words):
    workbook = book(tmp_path / "offers.xlsx", offers=20)
    change(workbook.active)
    workbook.save(tmp_path / "offers.xlsx")
    assert words in Read(tmp_path).refusal


def test_settings_that_are_plain_enough(tmp_path):
    text = (
        'Name = 2026\n[Capacity]\nprice-cap\u00a0= "329.17"\nthrough = "bra"\n[ENERGY]\nreal_time = "True"\nseed = 3.0'
    )
    found = read(tmp_path, {"case.toml.txt": text})
    capacity, energy = found.settings.capacity, found.settings.energy
    assert (found.errors, found.settings.name, capacity.price_cap, capacity.through) == ([], "2026", 329.17, "BRA")
    assert (energy.real_time, energy.seed) == (True, 3)


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("real_time = True", "write real_time = true"),
        ("price_cap = $329.17", "no $ sign: write price_cap = 329.17"),
        ("load_penalty = 10,000  # $/MWh", "no commas: write load_penalty = 10000"),
        ("price_cap = 329,17", "decimal point, not a comma: write price_cap = 329.17"),
        ("mip_gap = 0.1%", "write mip_gap = 0.001"),
        ("delivery_year = 2026/2027", 'write delivery_year = "2026/2027"'),
        ("name = “base”", 'write name = "base"'),
        (r'description = "C:\Users\me"', r"single quotes, as description = 'C:\Users\me'"),
        (r'description = "D:\new\bra"', r"single quotes, as 'D:\new\bra'"),
        (r'description = "D:\new"', r"single quotes, as 'D:\new'"),
    ],
)
def test_each_slip_in_the_settings_has_its_own_cure(tmp_path, line, cure):
    [error] = read(tmp_path, {"case.toml": f"# settings\n{line}\n"}).errors
    assert error.row == 2
    assert cure in error.rule
