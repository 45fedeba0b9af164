"""Scenarios of SMALL, whose RTO clears 990 MW at 220 and CITY 190 at 340. Its curves fall $2 and $8 a MW."""

import subprocess
import sys
from pathlib import Path

import pytest

from gridclear_pipelines.store.home import Home
from tests.support.browser import free_port, wait_for
from tests.support.cases import GRIDCLEAR, SMALL, gridclear, query, write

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
    assert "the scenario 'broken' failed" in gridclear("sweep", case, "--set", "capacity.price_cap=390").stderr
    prices = {(name, lda): price for name, lda, price in query(PRICES)}
    assert [(prices[name, "RTO"], prices[name, "CITY"]) for name in names] == list(listed.values())
    gridclear("report", "latest", "--to", tmp_path / "report.html")
    assert "The distribution of its price" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_a_killed_sweep_resumes_and_a_cluster_that_loses_a_worker_gives_the_same_results(tmp_path):
    case, folder = write(tmp_path / "case", SMALL, RANDOM), Home.find().path / "sweeps"
    command = [GRIDCLEAR, "sweep", case, "--set", "sweep.draws=200"]

    def midway():
        return len(list(folder.glob("*/*.json"))) > 3

    with subprocess.Popen(command) as killed:
        wait_for(midway, 60)
        killed.kill()
    assert "Resume after" in subprocess.run(command, check=True, capture_output=True, text=True).stderr
    local = query(PRICES)
    draws = dict(query("select scenario, value from scenario_changes where change = 'add'"))
    assert len(draws) == 400
    assert all(price == pytest.approx(220 - 2 * draws[name], abs=1e-5) for name, lda, price in local if lda == "RTO")

    dask, address = Path(sys.executable).with_name("dask"), f"tcp://127.0.0.1:{(port := free_port())}"
    scheduler = [
        dask,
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
        dask,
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
