"""A small standing case, and runs of it that are published without the command line's seconds."""

from unittest.mock import patch

from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.orchestration.recorded import run_and_publish
from gridclear_pipelines.steps.engine import execution
from gridclear_pipelines.steps.engine.scopes import ENERGY
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.tables.findings import describe
from tests.support.cases import write
from tests.support.energy import as_files


def write_days(folder, days=3, settings="", **tables):
    """Load is 80 MW, but 150 MW from 22:00 to midnight on the first day. Only `steam` can make up the rest."""
    loads = (f"a,{hour},{150 if hour in (23, 24) else 80}" for hour in range(1, 24 * days + 1))
    usual = {
        "buses": "bus a",
        "units": "unit_id,bus,min_mw,max_mw,min_run_hours,initial_hours,startup_hours "
        "base,a,0,100,,9, steam,a,40,100,6,-9,22",
        "energy_offers": "unit_id,mw,price base,100,20 steam,100,50",
        "demand": "bus,period,mw " + " ".join(loads),
    }
    return write(folder, as_files(usual, tables), settings=f"[energy]\nstart = 2026-07-01\nmip_gap = 0\n{settings}")


def published(folder, status="succeeded", **energy):
    home = Home.find()
    case = read_case(folder, {f"energy.{name}": str(value) for name, value in energy.items()}, home)
    run = execution.Execution.at(home, case, ENERGY, "highs", None)
    with patch.object(execution, "check_table", lambda *_: []):
        run_and_publish(run, home, None)
    assert run.status == status, [run.message, *describe(run.findings)]
    return run
