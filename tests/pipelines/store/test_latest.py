"""A job replaces only its own tables in the latest_ views."""

import pytest

from gridclear_pipelines import Case
from gridclear_pipelines.steps.engine import scopes
from gridclear_pipelines.steps.engine.record import publish
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun
from tests.support.cases import SMALL, gridclear, query, write
from tests.support.energy import TWO_BUSES, as_files
from tests.support.stages import run_stages

SOURCES = "select (select any_value(run_id) from latest_price_details), (select any_value(run_id) from latest_lmps)"


@pytest.mark.slow
def test_one_markets_job_leaves_the_other_and_a_whole_run_replaces_both(tmp_path):
    def published(folder, scope, *layers):
        publish(run := run_stages(tmp_path / folder / "case", *layers, SMALL, scope=scope), Home.find())
        return run.run_id

    whole = published("both", scopes.WHOLE_CASE, as_files(TWO_BUSES))
    energy = published("both", scopes.ENERGY, as_files(TWO_BUSES))
    assert query(SOURCES) == [(whole, energy)]
    bra = published("both", scopes.BRA, as_files(TWO_BUSES))
    gridclear("prune", "--older-than", 0, "--yes")
    assert query(SOURCES) == [(bra, energy)]
    capacity_alone = published("one", scopes.WHOLE_CASE)
    assert query(SOURCES) == [(capacity_alone, None)]


def test_a_sweeps_auction_stands_in_only_until_the_case_has_its_own(tmp_path):
    def published(scope):
        scenarios = "scenario,change,lda,value\nmore,requirement_mw,RTO,10"
        publish(run := run_stages(tmp_path / "case", SMALL, scope=scope, scenarios=scenarios), Home.find())
        return run.run_id

    sql = "select any_value(a.run_id), any_value(b.run_id) from latest_capacity_prices a, latest_scenario_prices b"
    first = published(scopes.SWEEP)
    assert query(sql) == [(first, first)]
    whole, second = published(scopes.WHOLE_CASE), published(scopes.SWEEP)
    assert query(sql) == [(whole, second)]


def test_a_what_if_is_not_taken_for_its_cases_result(tmp_path):
    case = Case.load(write(tmp_path / "study", SMALL))
    own, asked = case.run().publish(), case.whatif(add={"RTO": 10}).publish()
    assert [StoredRun.find(Home.find(), name).run_id for name in ("study", "latest")] == [own, asked]
    assert (
        query("select distinct run_id from latest_capacity_prices")
        == query("select run_id from latest_runs")
        == [(own,)]
    )
