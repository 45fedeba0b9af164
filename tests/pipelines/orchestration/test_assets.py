"""The assets as Dagster's own tools load and run them."""

import shutil

import dagster as dg
import polars as pl
import pytest

from gridclear import SolverError
from gridclear.capacity.year import auction
from gridclear_pipelines.definitions import defs
from gridclear_pipelines.orchestration.instance import open_instance
from gridclear_pipelines.store.cache import DiskCache
from gridclear_pipelines.store.home import Home
from tests.support.cases import SMALL, query, write

PRICES = dg.AssetKey(["bra", "capacity_prices"])
PUBLISHED = dg.AssetKey("published_run")
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@pytest.fixture
def case():
    return write(Home.find().inbox / "case", SMALL)


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as made:
        made.add_dynamic_partitions("cases", ["case"])
        yield made


def launch(instance, selection=None, job="base_residual_auction"):
    return defs.resolve_job_def(job).execute_in_process(
        QUIET, instance, "case", raise_on_error=False, asset_selection=selection
    )


def materialized(result):
    return {event.asset_key: event.materialization for event in result.get_asset_materialization_events()}


def test_an_asset_is_a_table_with_its_true_upstreams():
    dg.Definitions.validate_loadable(defs)
    node = defs.resolve_asset_graph().get(PRICES)
    parents = {key.to_user_string() for key in node.parent_keys}
    assert {"bra/ucap_offers", "planning_vrr_points", "transmission_offers"} <= parents
    assert not {"buy_bids", "offers", "ia1/ucap_offers"} & parents
    assert node.group_name == "bra"
    assert "price_adder" in [column.name for column in node.metadata["dagster/column_schema"].columns]


@pytest.mark.slow
def test_a_job_materialises_only_the_tables_that_the_case_has(case, instance):
    config = QUIET | {"resources": {"draft": {"config": {"case": str(case), "set": {"capacity.price_cap": "300"}}}}}
    result = defs.resolve_job_def("run_case").execute_in_process(config, instance, "case")
    assert query("select price from capacity_prices") == [(220,), (300,)]
    made = materialized(result)
    assert {key.path[0] for key in made if len(key.path) > 1} == {"bra"}
    assert not {"buy_bids", "lmps", "zonal_prices", "outage_rates"} & {key.path[-1] for key in made}
    prices = made[PRICES]
    assert (prices.metadata["dagster/row_count"].value, "CITY" in prices.metadata["preview"].value) == (2, True)
    stored = DiskCache(Home.find().cache).table_file(prices.tags["dagster/data_version"])
    assert pl.read_parquet(stored)["price"].to_list() == [220, 300]
    checks = {
        (own.asset_key.to_user_string(), own.check_name): own.passed for own in result.get_asset_check_evaluations()
    }
    assert checks["bra/capacity_prices", "verified"] and checks["offers", "expectations"] and checks["offers", "rules"]


def test_one_asset_materialises_alone_and_records_no_run(case, instance):
    result = launch(instance, [PRICES])
    assert (result.success, list(materialized(result))) == (True, [PRICES])
    write(case, offers=SMALL["offers"].replace("town", "twon"))
    assert not launch(instance, [PRICES]).success
    assert Home.find().run_ids() == []


@pytest.mark.slow
def test_publishing_alone_never_mixes_old_tables_with_new(case, instance):
    launch(instance, [PRICES])
    write(case, offers=SMALL["offers"].replace("200,50", "200,400"))
    result = launch(instance, [PUBLISHED])
    assert query("select price from capacity_prices where lda = 'CITY'") == [(400,)]
    assert "400" in materialized(result)[PRICES].metadata["preview"].value
    assert query("select passed from check_results where source = 'verifier' group by 1") == [(True,)]


def bra_job():
    return defs.resolve_job_def("base_residual_auction")


@pytest.mark.slow
def test_a_failed_run_executes_again_from_the_failure(case, monkeypatch):
    def out_of_order(*_, **__):
        raise SolverError("the solver is out of order")

    job, tags = dg.reconstructable(bra_job), {"dagster/partition": "case"}
    with open_instance(Home.find()) as instance:
        instance.add_dynamic_partitions("cases", ["case"])
        with monkeypatch.context() as patch:
            patch.setattr(auction.Bra, "results", out_of_order)
            first = dg.execute_job(job, instance, QUIET, tags=tags)
        shutil.rmtree(Home.find().cache)
        again = dg.ReexecutionOptions.from_failure(first.run_id, instance)
        second = dg.execute_job(job, instance, tags=tags, reexecution_options=again)
    assert not first.success
    assert [event.step_failure_data.error.to_string() for event in second.get_step_failure_events()] == []
    assert second.success
    steps = {event.step_key for event in second.get_step_success_events()}
    assert "bra_clearing" in steps and not {"read_and_check", "bra_offers"} & steps
    assert query("select status from runs order by started_at") == [("failed",), ("succeeded",)]
    assert query("select price from capacity_prices") == [(220,), (340,)]
