"""A clean case, saved with several habits at once, is read as the clean case."""

import csv
import io
import random
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from gridclear_pipelines.cases.grids import Grid, Marks, text_grid
from gridclear_pipelines.cases.headers import known_headers
from gridclear_pipelines.cases.reader import read_table
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.frames import schema_of
from tests.support.habits import save
from tests.support.reading import Read
from tests.support.soak import seeds


def clean_case(rng):
    def maybe(value):
        return value if rng.random() < 0.7 else None

    def megawatts():
        return rng.randint(100, 15_000) / 4

    names = rng.sample(["west", "Süd 2", "007", "NA", "Sumpter", "Peach Bottom Unit Two", "A, B", "hill"], 5)
    owners = ["Acme Power", "Total", "Zed"]
    first = rng.choice([datetime(2024, 11, 3, 3, tzinfo=UTC), datetime(2024, 3, 10, 4, tzinfo=UTC)])
    return {
        "ldas": [
            {"lda": name, "parent": parent, "cetl_mw": parent and megawatts()}
            for name, parent in (("RTO", None), ("MAAC", "RTO"), ("CITY", "MAAC"))
        ],
        "resources": [
            {"resource_id": name, "icap_mw": megawatts(), "lda": rng.choice(["RTO", "CITY"])}
            | {
                "owner": maybe(rng.choice(owners)),
                "eford": maybe(rng.randint(2, 30) / 100),
                "planned": maybe(rng.random() < 0.5),
            }
            for name in names
        ],
        "offers": [
            {"auction": rng.choice(["BRA", "IA1"]), "resource_id": name, "segment": segment, "min_mw": maybe(10.0)}
            | {"max_mw": megawatts(), "price": rng.choice([0.0, 20.5, 1250.0])}
            for name in names
            for segment in (1, 2)
        ],
        "hourly_load": [{"interval_start": first + timedelta(hours=n), "load_mw": megawatts()} for n in range(7)],
    }


@seeds(quick=15, soak=1000)
def test_habits_change_nothing(tmp_path, seed):
    rng = random.Random(seed)
    case = clean_case(rng)
    for name, rows in case.items():
        save(tmp_path, name, rows, rng)
    found = Read(tmp_path)
    assert found.refusal == ""
    for name, rows in case.items():
        for got, row in zip(found.frames[name].select(list(rows[0])).to_dicts(), rows, strict=True):
            assert got == {key: pytest.approx(value) if type(value) is float else value for key, value in row.items()}


_WORDS = [
    *("", "", "", "1", "2", "3", "25", "0", "000", "1,200", "1.0", "-", "$-", "NA", "5%", "800 MW", "1e308", "#N/A"),
    *("Total", "Average", "all", "# x", "*", "Source: x", "a b c d e", "MW", "(kW)", "%", "UTC", "hour ending", "---"),
    *("date", "hour", "HE", "7/1/2024", "31/1/2024", "2024-11-03 01:00", "3/10/2024 HE 3", "1 PM", "24:00", "99999.9"),
    *(
        "2199-12-31 23:59:59-12:00",
        "2024-07-01 00:00:60",
        "11/3/2024 HE25",
        "\u0663",
        "\u00b2",
        "é",
        '"',
        "( )",
        "in kW",
    ),
]


@seeds(quick=3, soak=100)
def test_any_jumble_of_habits_is_read_or_refused(seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(60):
        table = INPUTS[rng.choice([*INPUTS, *["hourly_load", "resources"] * 15])]
        names = [column.name for column in table.columns if rng.random() < (0.9 if column.required else 0.2)]
        words = [*rng.sample(_WORDS, 5), "1", "2", "", *rng.sample(names, len(names) // 3)]
        lines = [[rng.choice(words) for _ in range(len(names) + rng.choice([-1, 0, 0, 0, 1]))] for _ in range(7)]
        lines.insert(rng.choice([0, 0, 1, 2]), [*names, *rng.sample(_WORDS, rng.choice([0, 1, 2]))])
        lines = lines[: rng.choice([1, 2, 3, 9, 9, 9])]
        csv.writer(text := io.StringIO()).writerows(lines)
        grid = text_grid(text.getvalue().encode(), partial(known_headers, table=table))
        if rng.random() < 0.3:
            cells = [(rng.randrange(9), rng.randrange(6)) for _ in range(6)]
            merged = [(row, column, row + rng.randint(1, 3), column + rng.randint(1, 2)) for row, column in cells[:2]]
            grid = Grid(grid.cells, marks=Marks(False, {2}, {1}, set(cells[2:]), merged, {rng.randrange(9)}))
        reading = read_table(grid, table)
        assert reading.errors or reading.frame.schema == schema_of(table)
        outcomes.add(bool(reading.errors))
    assert outcomes == {True, False}
