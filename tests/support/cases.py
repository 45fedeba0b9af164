"""Case folders written as text, and the command line run in this process."""

import json
import sys
from contextlib import nullcontext
from pathlib import Path
from textwrap import dedent
from unittest.mock import patch

import pytest
from click.testing import CliRunner

from gridclear_pipelines.cli import main
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.query import run_query

GRIDCLEAR = str(Path(sys.executable).with_name("gridclear"))
REPOSITORY = Path(__file__).parents[2]
PUBLIC_DATA = REPOSITORY.parent / "shared" / "data"

needs_public_data = pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="the public data is not beside the clone")

# CITY imports 100 MW and sells 190, where its curve pays 340. The RTO's then takes 800 of `base`, at 220.
SMALL = {
    "settings": 'delivery_year = "2025/2026"',
    "ldas": "lda,parent,cetl_mw\nRTO,,\nCITY,RTO,100",
    "vrr_points": "lda,mw,price\nRTO,900,400\nRTO,1000,200\nRTO,1100,0\nCITY,270,500\nCITY,300,260\nCITY,330,0",
    "resources": "resource_id,lda,icap_mw,eford\nbase,RTO,1000,0.2\ntown,CITY,200,0.05",
    "offers": "resource_id,segment,max_mw,price\nbase,1,1000,10\ntown,1,200,50",
}


def write(folder, *layers, **tables):
    """A later layer replaces a table of an earlier one, and None removes it."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in {name: text for layer in (*layers, tables) for name, text in layer.items()}.items():
        if text is not None:
            (folder / ("case.toml" if name == "settings" else f"{name}.csv")).write_text(dedent(text).strip() + "\n")
    return folder


def gridclear(*words, status=0, history=False):
    """A run enters Dagster's history only if that is asked for, since it takes longer than the run."""
    import dagster  # noqa: F401  (once loaded here, these are not started afresh for each command)
    import great_expectations  # noqa: F401

    with nullcontext() if history else patch("gridclear_pipelines.orchestration.history.record", return_value=""):
        result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == status, result.output
    assert "a fault in gridclear" not in result.output
    return result


def query(sql, home=None):
    return run_query(Home.find(home), sql)[1]


def records(sql):
    return json.loads(gridclear("sql", sql, "--format", "json").stdout)


def near(rows, tolerance=1e-6):
    return [pytest.approx(row, abs=tolerance) for row in rows]


def problems(folder):
    """What the checks on a case's tables report."""
    from gridclear_pipelines.cases.case import read_case
    from gridclear_pipelines.steps.engine.execution import Execution
    from gridclear_pipelines.tables.findings import describe

    run = Execution(read_case(folder))
    run.check_inputs()
    assert not run.failure
    return describe(run.findings)
