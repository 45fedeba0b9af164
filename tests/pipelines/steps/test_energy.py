"""The energy markets from a case folder to SQL, by hand and by the clock."""

from datetime import UTC, datetime

import dagster as dg
import pytest

from gridclear_pipelines.orchestration import energy_days
from gridclear_pipelines.store.home import Home
from tests.support.cases import gridclear, near, problems, query, write
from tests.support.energy import TWO_BUSES, as_files


@pytest.mark.slow
def test_the_example_shows_what_it_says(tmp_path):
    gridclear("example", "energy", "--to", tmp_path / "day")
    assert "Meters are simulated" in gridclear("run", tmp_path / "day").stdout
    assert query("select count(*), count(real_time_lmp) from latest_hourly_lmps") == [(144, 144)]
    assert query("select distinct target from bad_measurements") == [("west-river",)]
    shown = {
        "binding_constraints": "market = 'day_ahead'",
        "schedule_selection": "selected and schedule = 'cost'",
        "energy_bid_awards": "kind = 'increment' and cleared_mw > 0",
        "dispatch": "unit_id = 'battery' and mw < 0",
        "price_eligibility": "reason like '%over 110%'",
        "branch_flows": "market = 'real_time' and branch_id = 'ridge-river' and flow_mw = 0",
    }
    assert [table for table, where in shown.items() if not query(f"from {table} where {where}")] == []
    gridclear("report", "latest", "--to", tmp_path / "day.html")
    assert "Real time prices by bus and hour" in (tmp_path / "day.html").read_text()


@pytest.mark.slow
def test_selection_is_compared_with_the_status_quo(tmp_path):
    units = "unit_id,bus,min_mw,max_mw,fails_pivotal_test west,a,0,300,false town,b,10,200,true"
    offers = "unit_id,schedule,mw,price west,price,300,20 town,price,10,25 town,price,200,90 town,cost,200,30"
    gridclear("run", write(tmp_path / "case", as_files(TWO_BUSES, units=units, energy_offers=offers)))
    gridclear("rerun", "latest", "--set", "energy.schedule_selection=status_quo")
    assert query("select schedule_selection, extra_cost_usd from selection_comparison order by 1") == near(
        [("package_a", 250 + 40 * 90 - 50 * 30), ("status_quo", 0)]
    )
    assert (
        "$90.00  $30.00"
        in gridclear("diff", *(run for (run,) in query("select run_id from runs order by started_at"))).stdout
    )


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"demand": "bus,mw bb,5"}, "demand.csv, row 2, column bus, value 'bb': is not in buses"),
        ({"demand": "bus,period,mw b,1,5 b,3,5"}, "has no demand for period 2 of 3"),
        ({"demand": "bus,mw b,5 b,5"}, "row 3, column bus, participant, period, value 'b': is a duplicate"),
        ({"load_forecast": "period,load_mw 1,5 3,5"}, "follows a missing period"),
        ({"energy_offers": "unit_id,mw,price west,9,20 west,300,10"}, "the curve of west must not fall"),
        ({"energy_offers": "unit_id,period,mw,price west,2,300,20"}, "in 1 of 2 periods"),
        ({"energy_offers": "unit_id,schedule,mw,price west,cheap,300,20"}, "must be price, pls, or"),
        ({"units": "unit_id,bus,min_mw,max_mw west,a,400,300 town,b,0,9"}, "must not be over max_mw, which is 300"),
        ({"units": "unit_id,bus,max_mw,kind west,a,300,storage town,b,9,"}, "must be given for storage"),
        (
            {"units": "unit_id,bus,max_mw,capacity_resource west,a,3, town,b,9, idle,b,9,true"},
            "is a capacity resource and must offer",
        ),
        ({"energy_bids": "bid_id,kind,mw,price,sink_bus x,increment,5,9,a"}, "must be given for the kind increment"),
        ({"start_costs": "unit_id,hours_off,cost_usd west,1,9 west,5,3"}, "less than a hotter start"),
        ({"unit_schedules": "unit_id,schedule west,pls"}, "has no steps for west"),
        ({"interfaces": "interface_id,branch_id,limit_mw i,line,5 i,other,6"}, "differs from another row of i"),
        (
            {"plants": "plant,kind p,hybrid", "transitions": "from_unit_id,to_unit_id west,town"},
            "the same combined cycle",
        ),
        ({"contingencies": "contingency_id,branch_id c,line"}, "the table contingencies is not used"),
    ],
)
def test_bad_input_is_named(tmp_path, tables, words):
    assert words in "\n".join(problems(write(tmp_path, as_files(TWO_BUSES, tables))))


def _standing_case(meters):
    demand = "bus,period,mw " + " ".join(f"b,{hour},150" for hour in range(1, 49))
    readings = "interval,kind,target,value " + " ".join(
        f"{288 + n},unit_mw,west,100 {288 + n},unit_mw,town,50" for n in meters
    )
    write(
        Home.find().inbox / "grid",
        as_files(TWO_BUSES, demand=demand, measurements=readings),
        settings="[energy]\nstart = 2026-07-01\nreal_time = true",
    )


@pytest.mark.slow
def test_the_schedules_clear_tomorrow_at_noon_then_one_interval_then_a_range_as_one_run():
    _standing_case([1])

    def due(schedule, *moment):
        return [
            request.partition_key
            for request in schedule(dg.build_schedule_context(scheduled_execution_time=datetime(*moment, tzinfo=UTC)))
        ]

    assert (due(energy_days.day_ahead_at_noon, 2026, 7, 1, 16), due(energy_days.day_ahead_at_noon, 2026, 7, 2, 16)) == (
        ["2026-07-02"],
        [],
    )
    assert due(energy_days.every_five_minutes, 2026, 7, 2, 4, 5) == ["2026-07-02-04:00"]
    dg.materialize([energy_days.day_ahead_days], partition_key="2026-07-02")
    dg.materialize([energy_days.five_minute_intervals], partition_key="2026-07-02-04:00")
    _standing_case(range(2, 12))
    tags = {
        "dagster/asset_partition_range_start": "2026-07-02-04:05",
        "dagster/asset_partition_range_end": "2026-07-02-04:55",
    }
    dg.materialize([energy_days.five_minute_intervals], tags=tags)

    runs = query("select run_id, earlier_run_id from runs order by started_at")
    assert [earlier for _, earlier in runs] == [None, runs[0][0], runs[1][0]]
    assert query(
        "select period, lmp, carried from latest_lmps where market = 'real_time' and bus = 'b' order by 1"
    ) == [(n, 50, n == 12) for n in range(1, 13)]
    assert query(
        "select real_time_mwh from latest_energy_settlements where position_id = 'town' and period = 1"
    ) == near([(50,)], 0.1)
    assert query("select periods from latest_energy_runs order by market") == [(24,), (12,)]
