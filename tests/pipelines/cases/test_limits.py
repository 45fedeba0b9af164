"""Input past a limit is refused at once, and damaged input never gives a traceback."""

import gzip
import io
import json
import os
import random
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from gridclear import InputError
from gridclear_pipelines.cases import limits
from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.checks.sql_rules import RuleRunner, sql_rules
from gridclear_pipelines.importers import read_source
from gridclear_pipelines.tables.findings import describe
from tests.support.cases import SMALL, problems, write
from tests.support.formats import MATPOWER, PGLIB_UC, UNIT_COMMITMENT_JL

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "30"))
HEADER = "resource_id,segment,max_mw,price\n"
OFFERS = pl.DataFrame({"resource_id": ["base", "town"], "segment": 1, "max_mw": 5.5, "price": 20})


def workbook(*cells):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        for row, values in enumerate([OFFERS.columns, *OFFERS.rows()]):
            sheet.write_row(row, 0, values)
        for cell in cells:
            sheet.write(*cell)
    return buffer.getvalue()


def parquet(frame):
    frame.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(name, *pieces):
    with (
        zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as member,
    ):
        member.writelines(pieces)
    return buffer.getvalue()


def bomb():
    return zipped("xl/x.xml", *[bytes(1_000_000)] * 251)


def saved(ending):
    return (Path(__file__).with_name("saved") / f"offers.{ending}").read_bytes()


def repeated_cell(rows, columns):
    xml = zipfile.ZipFile(io.BytesIO(saved("ods"))).read("content.xml").decode()
    xml = xml.replace("<table:table-row ", f'<table:table-row table:number-rows-repeated="{rows}" ', 1)
    xml = xml.replace("<table:table-cell ", f'<table:table-cell table:number-columns-repeated="{columns}" ', 1)
    return zipped("content.xml", xml.encode())


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("offers.csv", lambda: (HEADER + "\n" * 5_000_001).encode(), "5,000,000 rows"),
        ("offers.csv", lambda: (HEADER + "," * 1000).encode(), "1,000 columns"),
        ("offers.csv", lambda: (HEADER + "," * 900 + "\n" * 60_000).encode(), "50,000,000 cells"),
        ("offers.xlsx", lambda: workbook((9, 2000, "far")), "1,000 columns"),
        ("offers.xlsx", bomb, "250,000,000 bytes"),
        ("offers.parquet", lambda: parquet(pl.select(price=pl.repeat(0, 5_000_001, dtype=pl.Int8))), "5,000,000 rows"),
        (
            "offers.parquet",
            lambda: parquet(pl.select(resource_id=pl.repeat("x" * 9999, 30_000).cast(pl.Categorical))),
            "250,000,000 bytes",
        ),
        (
            "ldas.csv",
            lambda: ("lda,parent,cetl_mw\n" + "".join(f"a{n},a0,1\n" for n in range(2001))).encode(),
            "2,000 different names",
        ),
        (
            "buses.csv",
            lambda: ("bus\n" + "".join(f"{n}\n" for n in range(100_001))).encode(),
            "100,000 different names",
        ),
        ("offers.csv.gz", lambda: gzip.compress(bytes(1_000_000), 1) * 251, "250,000,000 bytes"),
        ("offers.zip", lambda: zipped("offers.csv", *[bytes(1_000_000)] * 251), "250,000,000 bytes"),
        ("offers.ods", lambda: repeated_cell(1_000_000, 900), "50,000,000 cells"),
        ("case.toml", lambda: b"#" * 100_001, "100,000 bytes"),
    ],
)
def test_past_a_limit(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content())
    assert words in "\n".join(describe(read_case(tmp_path).findings))


def test_a_huge_file_and_a_pipe_are_not_read(tmp_path):
    with (tmp_path / "offers.csv").open("wb") as sparse:
        sparse.truncate(limits.MOST_BYTES + 1)
    os.mkfifo(tmp_path / "ldas.csv")
    said = "\n".join(describe(read_case(tmp_path).findings))
    assert "250,000,000 bytes" in said
    assert "is a pipe" in said


def test_an_xls_whose_sectors_form_a_loop(tmp_path):
    content = bytearray(saved("xls"))
    table = 512 * (1 + int.from_bytes(content[60:64], "little"))  # of the small streams' sectors
    content[table + 4 : table + 8] = bytes(4)
    (tmp_path / "offers.xls").write_bytes(content)
    assert "form a loop" in "\n".join(describe(read_case(tmp_path).findings))


def test_nesting_past_fifty(tmp_path):
    ldas = "lda,parent,cetl_mw\na0,,\n" + "".join(f"a{n + 1},a{n},1\n" for n in range(51))
    assert "a51 lies 51 areas deep" in "\n".join(problems(write(tmp_path, SMALL, ldas=ldas)))


def test_a_file_that_changes_while_the_case_is_read(tmp_path, monkeypatch):
    from gridclear_pipelines.cases import folder

    def read_while_saving(file, *most):
        if file.name == "resources.csv":
            (tmp_path / "offers.csv").write_text(HEADER)
        return file.read_bytes()

    write(tmp_path, SMALL)
    monkeypatch.setattr(folder, "read_bounded", read_while_saving)
    assert "offers.csv: changed while the case was read" in describe(read_case(tmp_path).findings)[0]


_TOKENS = [
    b",",
    b";",
    b'"',
    b"\n",
    b"\0",
    b"\xff",
    b"-",
    b"1e999",
    b"9" * 30,
    b"[",
    b"]",
    b"=",
    b"%",
    b"24:00",
    b"nan",
    b"\xe2\x82\xac",
    b".",
]
_VALUES = [None, True, -1, 0, 1e308, 10**30, float("nan"), "", "x", [], [[]], [1, "a"], {}, {"a": 1}]


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(content) + 1)
        content = (
            content[:place]
            + rng.choice([*_TOKENS, b"", rng.randbytes(1)])
            + content[place + rng.choice([0, 1, 1, 4]) :]
        )
    return content


def damaged_inside(archive, rng):
    with zipfile.ZipFile(io.BytesIO(archive)) as source, zipfile.ZipFile(buffer := io.BytesIO(), "w") as target:
        victim = rng.choice([name for name in source.namelist() if re.search("sheet|Strings|workbook|content", name)])
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), rng) if name == victim else source.read(name))
    return buffer.getvalue()


def overwritten(content, rng):
    place = rng.randrange(len(content))
    return content[:place] + rng.randbytes(1) + content[place + 1 :]


def with_a_strange_value(document, rng):
    if not isinstance(document, dict | list) or not document or rng.random() < 0.15:
        return rng.choice(_VALUES)
    copy, key = document.copy(), rng.choice(list(document) if isinstance(document, dict) else range(len(document)))
    copy[key] = with_a_strange_value(copy[key], rng)
    return copy


EVENTS = b"resource_id,event_id,event_type,start,end\nbase,1,U1,2024-11-03 01:30-05:00,11/4/2024 2:00 PM\n"
SETTINGS = (
    b'delivery_year = "2025/26"\n[capacity]\nprice_cap = 300.5\n[energy]\nday = 2020-07-06\nstart = "7/5/2020 0:00"\n'
)


@pytest.mark.parametrize(
    ("name", "content", "harm"),
    [
        ("offers.csv", lambda: SMALL["offers"].encode(), damaged),
        ("gads_events.csv", lambda: EVENTS, damaged),
        ("case.toml", lambda: SETTINGS, damaged),
        ("offers.xlsx", workbook, damaged_inside),
        ("offers.parquet", lambda: parquet(OFFERS), overwritten),
        ("offers.ods", lambda: saved("ods"), damaged_inside),
        ("offers.xls", lambda: saved("xls"), overwritten),
        ("offers.csv.gz", lambda: gzip.compress(SMALL["offers"].encode(), mtime=0), damaged),
        ("offers.zip", lambda: zipped("offers.csv", SMALL["offers"].encode()), overwritten),
    ],
)
@pytest.mark.slow
def test_a_damaged_table_is_read_or_refused_by_name(tmp_path, name, content, harm):
    write(tmp_path, SMALL, **{name.partition(".")[0].replace("case", "settings"): None})
    rng, whole, refused = random.Random(name), content(), 0
    for number in range(ROUNDS):
        (tmp_path / name).write_bytes(harm(whole, rng))
        case = read_case(tmp_path)
        with RuleRunner(case) as runner:
            rules = filter(runner.applies, sql_rules() if number % 4 == 0 else ())
            findings = [*case.findings, *(found for rule in rules for found in runner.findings(rule))]
        refused += any(finding.blocks for finding in findings)
    assert refused > 0


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("case.m", lambda rng: damaged(MATPOWER.encode(), rng)),
        ("uc.json", lambda rng: json.dumps(with_a_strange_value(PGLIB_UC, rng)).encode()),
        ("jl.json", lambda rng: json.dumps(with_a_strange_value(UNIT_COMMITMENT_JL, rng)).encode()),
        ("uc.json.gz", lambda rng: damaged(gzip.compress(json.dumps(PGLIB_UC).encode(), mtime=0), rng)),
        ("planning.xlsx", lambda rng: damaged_inside(workbook(), rng)),
    ],
)
def test_a_damaged_source_is_imported_or_refused(tmp_path, name, make):
    rng, imported = random.Random(name), 0
    for _ in range(3 * ROUNDS):
        (tmp_path / name).write_bytes(make(rng))
        with suppress(InputError):
            imported += bool(read_source(tmp_path / name).tables)
    assert imported < 3 * ROUNDS
