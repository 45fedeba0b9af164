"""Days that follow on, from a case folder to SQL."""

import re
import shutil
import subprocess
from datetime import UTC, datetime
from functools import partial

import dagster as dg
import polars as pl
import pytest

from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.orchestration import energy_days
from gridclear_pipelines.orchestration.chain import settings_to_continue
from gridclear_pipelines.reports.export import views_of
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.store.upkeep import damage_in, old_runs, remove_runs
from gridclear_pipelines.tables.findings import describe
from tests.support.cases import GRIDCLEAR, SMALL, gridclear, near, query, write
from tests.support.days import published, write_days

# Day 1: 22 h x 80 x $20, then 2 h x (100 x $20 + 50 x $50). Day 2: 24 h x 80 x $20, and 4 h x 40 MW at $30 more.
COSTS = [44_200, 43_200, 38_400]


def said(folder, **energy):
    case = read_case(folder, {f"energy.{name}": str(value) for name, value in energy.items()})
    return "\n".join(describe(map(case.placed, case.findings)))


def test_a_unit_two_hours_into_a_six_hour_run_stays_on_for_four_more(tmp_path):
    first = published(write_days(tmp_path / "grid"), day="2026-07-01").run_id
    second = published(tmp_path / "grid", day="2026-07-02", after=first[:6]).run_id
    assert query("select period from latest_dispatch where unit_id = 'steam' and committed order by 1") == [
        (1,),
        (2,),
        (3,),
        (4,),
    ]
    assert query(
        "select unit_id, from_run_id, from_market, initial_hours, initial_mw from initial_states order by 1"
    ) == [
        ("base", first, "day_ahead", 9 + 24, 100),
        ("steam", first, "day_ahead", 2, 50),
    ]
    assert query(f"select earlier_run_id from runs where run_id = '{second}'") == [(first,)]
    assert query("select run_id, after_run_id, day_ahead_cost_usd from energy_days") == near(
        [(first, None, COSTS[0]), (second, first, COSTS[1])]
    )


@pytest.mark.slow
def test_what_does_not_follow_on_is_named(tmp_path):
    folder = write_days(tmp_path / "grid")
    first = published(folder, day="2026-07-01").run_id
    ends = f"run {first} ends at 2026-07-02 00:00 EDT, and this case begins at"
    assert f"{ends} 2026-07-03 00:00 EDT: that is a gap of 24 hours" in said(folder, day="2026-07-03", after=first)
    assert re.search("error: .*an overlap of 24 hours.*--set energy.day=2026-07-02", said(folder, after=first))
    assert "this case has no date" in said(folder, start="", after=first)
    assert "there is no run 'nope'" in said(folder, after="nope")
    assert "this case has no units" in said(write(tmp_path / "year", SMALL), after=first)
    refused = published(folder, "rejected", day="2026-07-03", after=first).run_id
    assert f"run {refused} has no results" in said(folder, day="2026-07-02", after=refused)

    write_days(folder, units="unit_id,bus,max_mw,initial_hours base,a,100, stem,a,100, new,a,9,-1")
    assert [line.partition(", so")[0] for line in said(folder, day="2026-07-02", after=first).splitlines()] == [
        f"warning: units.csv, row 4, column unit_id, value 'new': is not a unit of run {first}",
        f"warning: units.csv: lacks steam, a unit of run {first}",
        f"error: units.csv, row 3, column unit_id, value 'stem': is not a unit of run {first}",
    ]


@pytest.mark.slow
def test_real_time_starts_from_how_the_day_before_did_end(tmp_path):
    """Tomorrow clears at noon, with steam planned on at midnight. It then trips at 23:50."""
    events = "kind,target,first_interval,last_interval unit_outage,steam,287,288"
    folder = write_days(tmp_path / "grid", settings="real_time = true", real_time_events=events)
    noon = published(folder, day="2026-07-01", first_interval=144, last_interval=144).run_id
    tomorrow = published(folder, day="2026-07-02", real_time=False, after=noon).run_id
    night = published(folder, day="2026-07-01", earlier_run=noon, first_interval=286).run_id
    early = published(folder, day="2026-07-02", earlier_run=tomorrow, after=night, last_interval=1).run_id
    later = published(folder, day="2026-07-02", earlier_run=early, first_interval=2, last_interval=2).run_id
    assert query(
        f"select market, from_run_id, from_market, initial_hours from initial_states where run_id = '{later}' "
        "and unit_id = 'steam' order by 1"
    ) == near([("day_ahead", noon, "day_ahead", 2), ("real_time", night, "real_time", -10 / 60)])


def _folder_rows(run_id, table):
    file = Home.find().run_folder(run_id) / f"{table}.parquet"
    return pl.read_parquet(file)["period"].to_list() if file.exists() else []


@pytest.mark.slow
def test_a_five_minute_run_stores_its_own_interval_and_shows_the_day_whole(tmp_path):
    folder, home = write_days(tmp_path / "grid", settings="real_time = true"), Home.find()
    runs = [published(folder, day="2026-07-01", real_time=False)]
    for number in (1, 2, 3):
        if number == 3:
            (folder / "case.toml").write_text((folder / "case.toml").read_text() + "# changed\n")
        settings = {"first_interval": number, "last_interval": number, "earlier_run": runs[-1].run_id}
        runs.append(published(folder, day="2026-07-01", **settings))
    first, _, second, last = ids = [run.run_id for run in runs]
    assert [_folder_rows(run_id, "lmps") for run_id in ids] == [list(range(1, 25)), [1], [2], [3]]
    assert _folder_rows(last, "demand") == []
    assert StoredRun(home, second).case_folder == home.run_folder(first) / "case"
    assert (StoredRun(home, last).case_folder / "demand.csv").samefile(home.run_folder(first) / "case" / "demand.csv")
    assert query("select count(*) from lmps group by run_id order by 1") == [(24,), (25,), (26,), (27,)]
    assert query("select count(*), count(real_time_lmp) from latest_hourly_lmps") == [(24, 1)]
    for name, frame in runs[-1].tables(("lmps", "dispatch", "units", "energy_runs", "energy_settlements")).items():
        assert StoredRun(home, last).read(name).equals(frame)
        assert query(f"select count(*) from {name} where run_id = '{last}'") == [(len(frame),)]

    assert old_runs(home, datetime.now(UTC)) == []
    remove_runs(home, [second])
    assert damage_in(home, last) == [f"run {second}, which stores some of its rows, is missing"]


@pytest.mark.slow
def test_prune_keeps_the_day_before_and_every_kept_day_can_be_run_again(tmp_path):
    folder, home, ids = write_days(tmp_path / "grid", days=4), Home.find(), [""]
    for day in range(1, 5):
        ids.append(published(folder, day=f"2026-07-0{day}", after=ids[-1]).run_id)
    # The first day stores the case's tables for all.
    assert [run.run_id for run in old_runs(home, datetime.now(UTC))] == [ids[2]]
    remove_runs(home, [ids[2]])
    shutil.rmtree(folder)
    third = StoredRun(home, ids[3])
    again = published(third.case_folder, day="2026-07-03", after=ids[2])
    assert again.read("initial_states").equals(third.read("initial_states"))
    assert again.read("initial_states")["initial_hours"].to_list() == [9 + 48, -20]


@pytest.mark.slow
def test_after_serves_auctions_and_days_and_a_five_minute_run_can_be_read(tmp_path):
    folder, home = write_days(tmp_path / "grid"), Home.find()
    gridclear("run", write(tmp_path / "year", SMALL))
    assert settings_to_continue(home, "latest", partial(read_case, tmp_path / "year")) == {
        "capacity.earlier_run": "latest"
    }
    assert "no energy market to follow" in gridclear("run", folder, "--after", "latest", status=1).stderr
    gridclear("run", folder, "--set", "energy.day=2026-07-01")
    gridclear("run", folder, "--set", "energy.day=2026-07-02", "--after", "latest")
    assert query("select day_ahead_cost_usd from energy_days") == near([(COSTS[0],), (COSTS[1],)])
    for number in (1, 2):
        settings = {"first_interval": number, "last_interval": number, "earlier_run": "latest"}
        last = published(folder, day="2026-07-02", real_time=True, **settings).run_id
    gridclear("report", last, "--to", tmp_path / "day.html")
    assert len(views_of(StoredRun(home, last))["lmps"]) == 24 + 2
    assert "$20" in gridclear("explain", last, "--bus", "a", "--interval", 1).stdout
    gridclear("rerun", last)
    gridclear("verify")
    assert query("select real_time_intervals from energy_days") == [(None,), (2,)]


@pytest.mark.slow
def test_a_range_of_days_resumes_after_a_kill(tmp_path):
    folder = write_days(tmp_path / "grid")
    with subprocess.Popen([GRIDCLEAR, "days", folder], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        assert b"Day 2 of 3, 2026-07-02\n" in process.stderr
        process.kill()
    assert "2026-07-01: published already" in gridclear("days", folder).stderr
    assert query("select day_ahead_cost_usd from energy_days") == near([(usd,) for usd in COSTS])
    assert query("select count(*) from runs") == [(3,)]
    assert gridclear("days", folder, "--from", "2026-07-02", "--after", "latest").stderr.count("already") == 2
    assert "already" not in gridclear("days", folder, "--to", "2026-07-01", "--look-ahead", 0).stderr
    assert (
        "holds the days from 2026-07-01 to 2026-07-03"
        in gridclear("days", folder, "--to", "2026-07-04", status=1).stderr
    )


@pytest.mark.slow
def test_noon_and_a_backfill_chain_in_order_and_make_up_for_a_missed_day():
    write_days(Home.find().inbox / "grid", days=4, settings="real_time = true")

    def backfill(asset, first, last):
        tags = {"dagster/asset_partition_range_start": first, "dagster/asset_partition_range_end": last}
        dg.materialize([asset], tags=tags)

    backfill(energy_days.day_ahead_days, "2026-07-01", "2026-07-02")
    dg.materialize([energy_days.day_ahead_days], partition_key="2026-07-04")
    ids, before, costs = zip(*query("select run_id, after_run_id, day_ahead_cost_usd from energy_days"), strict=True)
    assert (before, costs) == ((None, *ids[:3]), pytest.approx([*COSTS, COSTS[2]]))
    backfill(energy_days.five_minute_intervals, "2026-07-02-03:55", "2026-07-02-04:00")
    assert query("select distinct market, from_market from latest_initial_states order by 1") == [
        ("day_ahead", "day_ahead"),
        ("real_time", "real_time"),
    ]
