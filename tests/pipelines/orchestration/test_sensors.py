"""The sensors, the schedule and the partitions, on a real instance."""

import dagster as dg
import pytest

from gridclear_pipelines.definitions import defs
from gridclear_pipelines.orchestration import sensors
from gridclear_pipelines.orchestration.instance import open_instance
from gridclear_pipelines.store.home import Home
from tests.pipelines.steps.test_year import YEAR
from tests.support.cases import SMALL, gridclear, query, write


@pytest.fixture
def instance(monkeypatch):
    monkeypatch.setattr(sensors, "QUIET_S", 0)
    with open_instance(Home.find()) as opened:
        yield opened


def test_the_inbox_waits_until_files_are_whole_and_asks_again_only_when_they_change(instance):
    cursor = None

    def tick():
        nonlocal cursor
        result = sensors.inbox(dg.build_sensor_context(instance, cursor))
        cursor = result.cursor
        return [request.run_key for request in result.run_requests]

    case = write(Home.find().inbox / "my case", SMALL)
    (case / "zones.csv.part").touch()
    assert tick() == tick() == []
    (case / "zones.csv.part").unlink()
    assert tick() == []
    keys = tick()
    write(case, SMALL)  # saved again, unchanged
    assert tick() == tick() == []
    for offers in (SMALL["offers"].replace("50", "51"), SMALL["offers"]):
        write(case, offers=offers)
        keys += tick() + tick()
    assert len(set(keys)) == len(keys) == 3


@pytest.mark.slow
def test_a_backfill_replays_cases_that_the_command_line_ran_and_each_job_does_its_own_part(tmp_path, instance):
    gridclear("run", write(tmp_path / "2025", YEAR), "--set", "capacity.through=BRA", history=True)
    for job in ("incremental_auction", "seasonal_market"):
        defs.resolve_job_def(job).execute_in_process(instance=instance, partition_key="2025", raise_on_error=False)
    found = query("select job, status, earlier_run_id is not null from runs order by started_at")
    assert found[1] == ("incremental_auction", "succeeded", True)
    assert found[2] == ("seasonal_market", "rejected", False)  # it has no seasonal tables
    assert query("select distinct auction from latest_capacity_prices order by 1") == [("BRA",), ("IA1",)]


@pytest.mark.slow
def test_the_nightly_check_is_recorded_and_publishes_no_result(instance):
    write(Home.find().inbox / "case", SMALL)
    instance.add_dynamic_partitions("cases", ["case"])
    [request] = sensors.nightly_quality(dg.build_schedule_context(instance))
    assert (
        defs.resolve_job_def("check_case")
        .execute_in_process(instance=instance, partition_key=request.partition_key)
        .success
    )
    assert query("select distinct kind, passed from check_history") == [("check", True)]
    assert query("select count(*) from latest_runs") == [(0,)]
