"""Each fault ends in a whole run or none, with a message that names it."""

import errno
import os
import resource
import signal
import subprocess

import numpy as np
import polars as pl
import pytest

from gridclear_pipelines.store.home import Home
from tests.support.cases import GRIDCLEAR, SMALL, gridclear, query, write
from tests.support.energy import TWO_BUSES, as_files, hourly, random_units

OUTCOME = "select status, (select count(*) from capacity_prices) + (select count(*) from lmps) from runs"


def test_a_disk_that_fills_while_publishing(tmp_path, monkeypatch):
    case, write_parquet = write(tmp_path / "case", SMALL), pl.DataFrame.write_parquet

    def full(frame, file, **options):
        if getattr(file, "stem", "") == "runs":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write_parquet(frame, file, **options)

    with monkeypatch.context() as patch:
        patch.setattr(pl.DataFrame, "write_parquet", full)
        assert "No space left on device" in gridclear("run", case, status=1).stderr
    assert query("select count(*) from capacity_prices") == [(0,)]
    gridclear("run", case)
    assert query(OUTCOME) == [("succeeded", 2)]


def run_process(case, **options):
    return subprocess.run(
        [*options.pop("before", []), GRIDCLEAR, "run", case], capture_output=True, text=True, **options
    )


@pytest.mark.slow
@pytest.mark.parametrize("most_bytes", [1_000, 150_000])
def test_a_disk_with_no_room_for_dagsters_log_or_the_warehouse(tmp_path, most_bytes):
    case = write(tmp_path / "case", SMALL)
    gridclear("run", case, "--set", "capacity.price_cap=300")
    done = run_process(case, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)))
    assert (done.returncode, "Traceback" in done.stderr, "cannot" in done.stderr) == (1, False, True), done.stderr
    assert query("select count(*) from capacity_prices") == [(2,)]
    gridclear("verify")


@pytest.mark.slow
def test_a_read_only_home_refuses_a_run_and_answers_queries(tmp_path):
    case, home = write(tmp_path / "case", SMALL), Home.find().path
    gridclear("run", case)
    # Root would write to it anyway, so it gives up that power.
    before = ["setpriv", "--bounding-set=-dac_override"] if os.getuid() == 0 else []
    if before and subprocess.run(["env", *before, "true"], capture_output=True).returncode:
        pytest.skip("root cannot be kept from writing here")
    subprocess.run(["chmod", "-R", "a-w", home], check=True)
    try:
        done = run_process(case, before=before)
        answer = subprocess.run([*before, GRIDCLEAR, "sql", OUTCOME, "--format", "csv"], capture_output=True, text=True)
    finally:
        subprocess.run(["chmod", "-R", "u+w", home], check=True)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (
        1,
        f"error: cannot write to the data folder {home}: Permission denied",
    )
    assert answer.stdout.splitlines()[1:] == ["succeeded,2"]


@pytest.mark.slow
def test_eight_runs_at_once(tmp_path):
    command = [GRIDCLEAR, "run", write(tmp_path / "case", SMALL), "--set"]
    runs = [subprocess.Popen([*command, f"capacity.price_cap={300 + n}"], stdout=subprocess.DEVNULL) for n in range(8)]
    assert [run.wait() for run in runs] == [0] * 8
    assert query("select price from capacity_prices where lda = 'CITY' order by 1") == [(300 + n,) for n in range(8)]


@pytest.mark.slow
def test_ctrl_c_in_a_long_solve(tmp_path):
    rng = np.random.default_rng(0)
    tables = random_units(rng, 150) | {"demand": hourly(*rng.uniform(2500, 5000, 48))}
    case = write(
        tmp_path / "case",
        {name: table.write_csv() for name, table in tables.items()},
        buses="bus\na",
        settings="[energy]\nmip_gap = 0",
    )
    with subprocess.Popen([GRIDCLEAR, "run", case], stderr=subprocess.PIPE, text=True) as run:
        progress = next(line for line in run.stderr if "gap" in line)
        run.send_signal(signal.SIGINT)
        said = run.communicate(timeout=60)[1]
    assert "cost $" in progress
    assert (run.returncode, "it was interrupted" in said, "Traceback" in said) == (1, True, False), said
    assert query(OUTCOME) == [("failed", 0)]


def test_a_solver_that_fails(tmp_path, monkeypatch):
    import highspy

    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError)
    assert (
        "HiGHS stopped with the status"
        in gridclear("run", write(tmp_path / "case", as_files(TWO_BUSES)), status=1).stderr
    )
    assert query(OUTCOME) == [("failed", 0)]


@pytest.mark.slow
def test_a_solver_with_no_licence(tmp_path):
    pytest.importorskip("gurobipy")
    (licence := tmp_path / "gurobi.lic").write_text("TYPE=NONE\n")
    command = [GRIDCLEAR, "run", write(tmp_path / "case", as_files(TWO_BUSES)), "--solver", "gurobi"]
    done = subprocess.run(command, env={**os.environ, "GRB_LICENSE_FILE": str(licence)}, capture_output=True, text=True)
    assert (done.returncode, "no usable licence" in done.stderr) == (1, True), done.stderr
    assert query(OUTCOME) == [("failed", 0)]


def test_a_capacity_auction_that_runs_out_of_time(tmp_path):
    offers = "resource_id,segment,min_mw,max_mw,price\n" + "".join(
        f"r{n},1,{mw},{mw},{150 + n % 7}\n" for n, mw in enumerate(range(41, 101))
    )
    resources = "resource_id,lda,icap_mw,eford\n" + "".join(
        f"r{n},{'RTO' if n % 2 else 'CITY'},{41 + n},0\n" for n in range(60)
    )
    case = write(tmp_path / "case", SMALL, offers=offers, resources=resources)
    assert "time" in gridclear("run", case, "--set", "capacity.time_limit_s=1e-9", status=1).stderr.splitlines()[-1]
    assert query(OUTCOME) == [("failed", 0)]


def test_names_stay_text_in_paths_and_queries(tmp_path):
    name, home = "../x'; drop view runs; --", tmp_path / "it's a [home]"
    gridclear(
        "run",
        write(tmp_path / "case", {table: text.replace("town", name) for table, text in SMALL.items()}),
        "--set",
        f"name={name}",
        "--home",
        home,
    )
    assert query("select case_name, resource_id from latest_capacity_awards where lda = 'CITY'", home) == [(name, name)]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case", home.name]


def test_verify_finds_a_changed_file_and_prune_keeps_each_cases_newest_run(tmp_path):
    for _ in range(2):
        gridclear("run", write(tmp_path / "case", SMALL))
    old, new = (run for (run,) in query("select run_id from runs order by started_at"))
    assert "2 runs checked" in gridclear("verify").stdout
    (Home.find().run_folder(old) / "capacity_prices.parquet").write_bytes(b"rubbish")
    assert f"run {old}: capacity_prices.parquet has changed" in gridclear("verify", status=1).stderr
    assert "removes 0 runs" in gridclear("prune", "--older-than", 1).stdout
    assert old in gridclear("prune", "--older-than", 0).stdout
    assert Home.find().run_ids() == sorted([old, new])
    gridclear("prune", "--older-than", 0, "--yes")
    assert query("select distinct run_id from capacity_prices") == [(new,)]
