"""Programs written against a release keep working, and what it stored keeps opening."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gridclear_pipelines.store.home import FORMAT_VERSION, Home
from tests.compatibility import surface
from tests.support.cases import gridclear, query

HOMES = Path(__file__).with_name("homes")


def lacking(these, in_those):
    return {
        name: own - in_those.get(name, set())
        for name, own in these.items()
        if name not in in_those or own - in_those[name]
    }


def test_nothing_public_has_gone_and_nothing_is_public_by_accident():
    listed, present = surface.listed(), surface.present()
    assert lacking(listed, present) == {}
    assert lacking(present, listed) == {}, "run `python -m tests.compatibility.surface`"


def unpack(version):
    shutil.unpack_archive(HOMES / f"format-{version}.zip", Home.find().path)


@pytest.mark.slow
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_home_opens_whole_and_its_runs_repeat(version):
    """It holds the small capacity case, the two-bus energy case, and a refused run."""
    unpack(version)
    assert "3 runs checked" in gridclear("verify").stdout
    for file in Home.find().runs.glob("run_id=*/*.parquet"):
        assert query(f"select count(*) from {file.stem}") >= query(f"select count(*) from '{file}'"), file.stem
    assert query("select lda, price from capacity_prices order by 2") == [("RTO", 220), ("CITY", 340)]
    assert query("select distinct day_ahead_lmp, round(real_time_lmp) from hourly_lmps order by 1") == [
        (20, 20),
        (50, 50),
    ]
    assert query("select value from check_failures where severity = 'error'") == [("twon",)]
    gridclear("rerun", query("select run_id from capacity_prices")[0][0])
    assert query("select price from latest_capacity_prices order by 1") == [(220,), (340,)]


@pytest.mark.slow
def test_the_oldest_supported_duckdb_client_reads_every_view(tmp_path):
    unpack(FORMAT_VERSION)
    query("from runs")
    uv = Path(sys.executable).with_name("uv")
    subprocess.run(
        [uv, "pip", "install", "--quiet", "--python", sys.executable, "--target", tmp_path / "old", "duckdb==1.0.0"],
        check=True,
    )
    code = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
for (name,) in connection.execute("show tables").fetchall():
    connection.execute(f"from {name}").fetchall()
print(duckdb.__version__, connection.execute("select max(price) from latest_price_details").fetchone()[0])"""
    done = subprocess.run(
        [sys.executable, "-c", code, Home.find().database], cwd=tmp_path / "old", capture_output=True, text=True
    )
    assert done.stdout.split() == ["1.0.0", "340.0"], done.stderr
