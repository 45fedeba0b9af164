"""Scenarios of SMALL, whose RTO clears 990 MW at 220 and CITY 190 at 340. Its curves fall $2 and $8 a MW."""

import shutil
import subprocess
import sys

import pytest

from gridclear_pipelines.steps.engine.scopes import SWEEP
from gridclear_pipelines.store.home import Home
from tests.support.browser import free_port, wait_for
from tests.support.cases import GRIDCLEAR, SMALL, gridclear, query, write
from tests.support.stages import rows, run_stages, said

HEADER = "scenario,change,lda,resource_id,value,price,low,high\n"
RANDOM = {"scenarios": HEADER + ",add,,,,5,0,50\n,cetl_mw,CITY,,-5\n,cetl_mw,CITY,,5"}
PRICES = "select scenario, lda, price from scenario_prices where run_id = (select run_id from latest_runs) order by all"


def test_each_kind_of_change_and_a_scenario_that_fails(tmp_path):
    listed = {
        "retire,,town": (390, 390),
        "add,CITY,,5,1": (210, 300),
        "requirement_mw,,,10": (240, 340),
        "cetl_mw,CITY,,-5": (220, 380),
        "net_cone,CITY,,25": (220, 382.5),
        "scale_offers,,base,30": (300, 340),
        "lift_collar\nlif,retire,,town": (400, 500),
    }
    names = [row[:3] for row in listed]
    scenarios = HEADER + "".join(f"{row[:3]},{row}\n" for row in listed) + "broken,cetl_mw,CITY,,-101"
    case = write(
        tmp_path / "case", SMALL, scenarios=scenarios, ldas="lda,parent,cetl_mw,net_cone\nRTO,,,\nCITY,RTO,100,200"
    )
    done = gridclear("sweep", case, "--set", "capacity.price_cap=390")
    assert "the scenario 'broken' failed" in done.stderr
    # 800 MW at $210 and 195 at $300, where 800 at $220 and 190 at $340 cost $87.82 million.
    assert "add 210.00 -10.00 82.67 -5.15 CITY 300.00" in " ".join(done.stdout.split())
    prices = {(name, lda): price for name, lda, price in query(PRICES)}
    assert [(prices[name, "RTO"], prices[name, "CITY"]) for name in names] == list(listed.values())
    gridclear("report", "latest", "--to", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.index("5 MW more were offered in CITY at $1") < page.index("</section>")


def test_many_scenarios_are_cleared_by_workers_on_arrays(tmp_path):
    run = run_stages(tmp_path, SMALL, RANDOM, scope=SWEEP, settings=SMALL["settings"] + "\n[sweep]\ndraws = 15")
    draws = dict(rows(run, "scenario_changes", "scenario", "value", change="add"))
    assert len(draws) == 30
    assert dict(rows(run, "scenario_results", "scenario", "price_change")) == pytest.approx(
        {name: -2 * mw for name, mw in draws.items()}, abs=1e-5
    )


def test_an_unknown_place_gets_the_nearest(tmp_path):
    run = run_stages(tmp_path, SMALL, scope=SWEEP, scenarios=HEADER + "a,add,CITTY,,5", status="rejected")
    assert "is not an area or a zone; did you mean CITY?" in said(run)


@pytest.mark.slow
def test_a_killed_sweep_resumes_and_a_cluster_that_loses_a_worker_gives_the_same_results(tmp_path):
    case, folder = write(tmp_path / "case", SMALL, RANDOM), Home.find().path / "sweeps"
    command = [GRIDCLEAR, "sweep", case, "--set", "sweep.draws=2000"]

    def midway():
        return len(list(folder.glob("*/*.zip"))) > 3

    with subprocess.Popen(command) as killed:
        wait_for(midway, 60)
        killed.kill()
    assert "Resume after" in subprocess.run(command, check=True, capture_output=True, text=True).stderr
    local = query(PRICES)
    draws = dict(query("select scenario, value from scenario_changes where change = 'add'"))
    assert len(draws) == 4000
    assert all(price == pytest.approx(220 - 2 * draws[name], abs=1e-5) for name, lda, price in local if lda == "RTO")

    shutil.rmtree(Home.find().cache)  # or nothing would be cleared again
    dask, address = [sys.executable, "-m", "dask"], f"tcp://127.0.0.1:{(port := free_port())}"
    scheduler = [
        *dask,
        "scheduler",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    worker = [
        *dask,
        "worker",
        address,
        "--host",
        "127.0.0.1",
        "--nthreads",
        "1",
        "--no-nanny",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    cluster = [subprocess.Popen(words, cwd=tmp_path) for words in (scheduler, worker, worker)]
    try:
        with subprocess.Popen([*command, "--scheduler", address]) as sweep:
            wait_for(midway, 90)
            cluster[1].kill()
            assert sweep.wait(180) == 0
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert query("select count(*) from runs") == [(2,)]
    assert query(PRICES) == local
