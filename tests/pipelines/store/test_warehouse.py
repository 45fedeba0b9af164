"""A run appears whole or not at all, whoever else has the warehouse open."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

import duckdb
import polars as pl
import pytest

from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.publishing import publish_run
from tests.support.cases import GRIDCLEAR, SMALL, gridclear, query, write

COUNT = "select count(*) from capacity_prices"


@pytest.fixture(scope="module")
def first_home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    gridclear("run", write(folder / "case", SMALL), "--home", folder / "home")
    return folder / "home"


@pytest.fixture
def home(first_home):
    """A copy, so every test here also shows that a data folder opens after it has moved."""
    shutil.copytree(first_home, Home.find().path)
    assert query(COUNT) == [(2,)]
    return Home.find()


@contextmanager
def analyst(home, read_only):
    code = f"""
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only={read_only})
for sql in sys.stdin:
    print(connection.execute(sql).fetchone()[0], flush=True)"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code, home.database], **pipes) as process:

        def ask(sql):
            print(sql, file=process.stdin, flush=True)
            return int(process.stdout.readline())

        yield ask


@pytest.mark.parametrize("read_only", [True, False])
def test_a_run_with_new_parameters_publishes_while_an_analyst_holds_the_warehouse_open(home, tmp_path, read_only):
    with analyst(home, read_only) as ask:
        assert ask(COUNT) == 2
        gridclear("run", write(tmp_path / "case", SMALL), "--set", "capacity.price_cap=300")
        assert ask(COUNT) == 4
        assert query("select count(*) from planning_years") == [(2,)]


def new_parameters(home, run_id):
    source = home.run_folder(home.run_ids()[0]) / "planning_years.parquet"
    years = pl.read_parquet(source).with_columns(parameter_version=pl.lit(run_id))
    publish_run(home, run_id, {"planning_years": years}, {})


def test_tables_that_an_analyst_saves_before_and_after_a_run_are_kept(home):
    with analyst(home, read_only=False) as ask:
        ask("create table before as select 1")
        new_parameters(home, "second")
        ask("create table afterwards as select 2")
        assert query("from before, afterwards, (select count(*) from planning_years)") == [(1, 2, 2)]
    assert query("from before, afterwards") == [(1, 2)]
    with analyst(home, read_only=True) as ask:
        assert (ask("from afterwards"), ask("select count(*) from planning_years")) == (2, 2)


def test_so_are_those_that_a_notebook_saves_around_its_own_run(home):
    with duckdb.connect(home.database) as notebook:
        new_parameters(home, "second")
        notebook.execute("create table afterwards as select 2")
    assert query("from afterwards, (select count(*) from planning_years)") == [(2, 2)]


@pytest.mark.parametrize(
    "name", ["what?now", "my%20data", "a\\b", "\udcff", "x" * 300, "/".join(["x" * 200] * 3)], ids=len
)
def test_a_path_that_cannot_work_is_refused_before_anything_is_written(tmp_path, name):
    case = write(tmp_path / "case", SMALL)
    assert "Nothing was written" in gridclear("run", case, "--home", tmp_path / name, status=1).stderr
    assert list(tmp_path.iterdir()) == [case]


def test_any_other_path_works(tmp_path):
    home = tmp_path / """50% it's "é" #1 [a]* {b} c=d; $e & f:g@h"""
    gridclear("run", case := write(tmp_path / "case", SMALL), "--home", home)
    assert query(COUNT, home) == [(2,)]
    assert set(tmp_path.iterdir()) == {case, home}


_KILLED_AT_A_RENAME = """
import os, pathlib, signal, sys
import polars as pl
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.publishing import publish_run

home, renames, rename = Home.find(), iter(range(int(sys.argv[1]))), pathlib.Path.replace
files = pathlib.Path(sys.argv[2]).glob("*.parquet")
frames = {file.stem: pl.read_parquet(file).drop("run_id", strict=False) for file in files}
kill = lambda: os.kill(os.getpid(), signal.SIGKILL)
pathlib.Path.replace = lambda *paths: kill() if next(renames, None) is None else rename(*paths)
publish_run(home, "second", frames, {})
"""


@pytest.mark.slow
def test_a_kill_at_any_rename_leaves_no_part_of_the_run_and_the_next_one_works(first_home, tmp_path, monkeypatch):
    [source] = (path.parent for path in first_home.glob("runs/*/case"))
    for renames in range(10):
        monkeypatch.setenv("GRIDCLEAR_HOME", str(tmp_path / str(renames)))
        command = [sys.executable, "-c", _KILLED_AT_A_RENAME]
        if subprocess.run([*command, str(renames), source]).returncode == 0:
            break
        assert query(f"select ({COUNT}), count(*) from runs") == [(0, 0)]
        subprocess.run([*command, "99", source], check=True)
        assert query(f"select ({COUNT}), count(*) from runs") == [(2, 1)]
    assert 3 <= renames < 9


@pytest.mark.parametrize("harm", [lambda file: file.unlink(), lambda file: file.write_bytes(b"rubbish" * 9999)])
def test_a_lost_or_damaged_warehouse_is_rebuilt_from_the_runs(home, harm):
    harm(home.database)
    assert query(f"select ({COUNT}), count(*) from planning_ldas") == [(2, 2)]


def test_a_newer_format_is_refused(home):
    (home.path / "FORMAT").write_text("99")
    assert "upgrade gridclear" in gridclear("sql", COUNT, status=1).stderr


@pytest.mark.parametrize(
    "sql",
    [
        "drop view runs",
        "copy (select 1) to 'x.csv'",
        "select 1; copy runs to 'x.csv'",
        "copy (pivot runs on status) to 'x.csv'",
    ],
)
def test_sql_changes_nothing(home, sql, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "read-only" in gridclear("sql", sql, status=1).stderr
    assert not (tmp_path / "x.csv").exists()


def test_sql_formats(home):
    sql = "pivot (select lda, price from capacity_prices) on lda using max(price)"
    assert gridclear("sql", sql, "--format", "csv").stdout == "CITY,RTO\n340.0,220.0\n"
    assert gridclear("sql", sql).stdout == "CITY  RTO\n----  ---\n 340  220\n"


def test_sql_imports_no_pipeline(home):
    done = subprocess.run([sys.executable, "-X", "importtime", GRIDCLEAR, "sql", COUNT], capture_output=True, text=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "duckdb" in loaded
    assert not loaded & {"dagster", "polars", "pandas", "great_expectations"}
