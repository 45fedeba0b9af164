"""From a case folder to SQL."""

import hashlib
import subprocess
from dataclasses import replace

import dagster as dg
import polars as pl
import pytest

from gridclear.capacity.year import auction
from gridclear_pipelines.orchestration.instance import open_instance
from gridclear_pipelines.store.home import Home
from tests.support.cases import GRIDCLEAR, SMALL, gridclear, query, records, write


@pytest.mark.slow
def test_a_price_leads_back_to_all_that_made_it(tmp_path):
    case = write(tmp_path / "case", SMALL)
    result = gridclear("run", case, "--solver", "highs", "--set", "capacity.price_cap=390", history=True)
    assert query("select lda, price, cleared_mw from capacity_prices") == [("RTO", 220, 990), ("CITY", 340, 190)]

    [run] = records("select distinct runs.* from capacity_prices join runs using (run_id)")
    assert run["run_id"] in result.stdout
    assert (run["case_name"], run["status"], run["solver"]) == ("case", "succeeded", "highs")
    digest = hashlib.sha256((case / "offers.csv").read_bytes()).hexdigest()
    assert query("select sha256, row_count from run_inputs where table_name = 'offers'") == [(digest, 2)]
    assert query("select value, source from run_settings where name = 'capacity.price_cap'") == [("390", "--set")]
    assert query("select parameter_version, price_cap from planning_years") == [(run["parameter_version"], 390)]
    with open_instance(Home.find()) as instance:
        assert instance.get_run_by_id(run["dagster_run_id"]).is_success
        event = instance.get_latest_materialization_event(dg.AssetKey(["bra", "capacity_prices"]))
        assert (event.run_id, event.asset_materialization.partition) == (run["dagster_run_id"], "case")
        offers = instance.get_latest_materialization_event(dg.AssetKey(["bra", "ucap_offers"])).asset_materialization
        made_from = event.asset_materialization.tags["dagster/input_data_version/bra/ucap_offers"]
        assert made_from == offers.tags["dagster/data_version"]


def test_a_result_that_fails_the_verifier_is_not_published(tmp_path, monkeypatch):
    def a_cent_too_high(*tables, clear=auction.clear_bra, **options):
        result = clear(*tables, **options)
        return replace(result, prices=result.prices.with_columns(pl.col("price") + 0.01))

    monkeypatch.setattr(auction, "clear_bra", a_cent_too_high)
    assert "RTO is priced at 220.01" in gridclear("run", write(tmp_path / "case", SMALL), status=1).stderr
    assert query("select status from runs") == [("failed",)]
    assert query("select count(*) from capacity_prices") == [(0,)]


def test_check_records_nothing(tmp_path):
    assert "is valid" in gridclear("check", write(tmp_path / "case", SMALL)).stdout
    assert not Home.find().path.exists()


@pytest.mark.slow
def test_the_demo_runs_as_a_process_and_says_that_its_offers_are_made_up(tmp_path):
    done = subprocess.run([GRIDCLEAR, "demo"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "made up" in done.stdout
    assert query("select count(distinct price) > 2 from capacity_prices where auction = 'BRA'") == [(True,)]
    assert query("select check_name from check_results where not passed") == []


def test_the_collar_example_clears_at_pjms_cap(tmp_path):
    gridclear("example", "collar", "--to", tmp_path / "case")
    gridclear("run", tmp_path / "case")
    assert query("select distinct price from capacity_prices") == [(333.44,)]
    assert "not empty" in gridclear("example", "collar", "--to", tmp_path / "case", status=1).stderr


@pytest.mark.parametrize(
    "words", [["run"], ["example", "nothing", "--to", "x"], ["sql", "select 1", "--format", "xml"]]
)
def test_wrong_usage_exits_2(words):
    assert "Usage" in gridclear(*words, status=2).stderr
