"""Every column of every real-time and settlement table is corrupted in turn, and so is each limit of a unit."""

from datetime import datetime, timedelta
from functools import cache

import polars as pl
import pytest

from gridclear import energy
from gridclear_pipelines.tables import REAL_TIME_RESULTS, RESULTS
from tests.support.energy import clear, frames

SETTINGS = {"period_minutes": 15, "start": datetime(2026, 7, 1), "losses": True}
MARKET = [*REAL_TIME_RESULTS, "energy_runs", "lmps", "aggregate_lmps", "dispatch", "branch_flows"]
MARKET += ["binding_constraints", "shortages"]
BOOKS = ["energy_settlements", "energy_credits", "energy_balance"]

# These describe the estimator's own work or the clock, in figures or words that no other table could bear out.
UNCHECKED = {
    "energy_runs": {"solve_s", "bound_usd", "gap", "penalty_usd"},
    "real_time_intervals": {"meter_count", "residual"},
    "real_time_alarms": {"module", "message"},
    "state_estimates": {"observable"},
    "bad_measurements": {"value", "normalised_residual"},
    "real_time_pivotal_tests": {"needed_mw"},  # of a pass that is not published; it shows in any score but 0
}

# The town's unit starts for a line in interval 1, load is shed in 2, and 3 fails.
CASE = frames(
    buses="bus,zone a,WEST b,EAST",
    hubs="hub,bus H,a H,b",
    branches="branch_id,from_bus,to_bus,x_pu,r_pu,rating_mw line,a,b,0.05,0.005,100",
    units="unit_id,bus,min_mw,max_mw,no_load_usd,owner,kind,storage_mwh,initial_mwh,final_mwh,reserve_mw,initial_mw "
    "west,a,0,300,0,w,,,,,5,100 town,b,5,60,60,t,,,,,0, cell,b,0,8,0,c,storage,4,3,0,0,",
    energy_offers="unit_id,mw,price,schedule west,300,20,price town,60,90,price town,60,45,cost",
    start_costs="unit_id,cost_usd town,2000",
    demand="bus,mw,participant b,90,p",
    energy_bids="bid_id,kind,mw,price,source_bus,sink_bus,participant in,import,4,10,a,,q inc,increment,2,5,H,,q "
    "utc,up_to_congestion,1,9,a,b,q",
    reserve_requirements="mw 8",
    ftrs="ftr_id,source_bus,sink_bus,mw,participant right,a,b,10,q",
    real_time_load="interval,load_mw 1,130 2,400 3,130",
    real_time_events="kind,first_interval,last_interval,target,value bad_meter,2,2,line,40 constraint,3,3,lien,5",
)


@cache
def sound():
    options = SETTINGS | {"line_penalty": 20_000}
    day_ahead, settings = clear(CASE, **options), energy.EnergySettings(**options)
    market = energy.run_real_time(CASE, day_ahead, settings, noise=0)
    return day_ahead, settings, market, energy.settle_energy(CASE, day_ahead, market, settings)


def broken_rules(tables=CASE, **changed):
    day_ahead, settings, market, books = sound()
    if set(changed) & set(BOOKS):
        return set(energy.verify_settlement(books | changed, tables, day_ahead, market, settings)["rule"])
    return set(energy.verify_real_time(market | changed, tables, day_ahead, settings)["rule"])


def corrupted(table, name):
    """One cell: of the approved case if there are cases, and one with a value if any has."""
    wanted = table[name].is_not_null() & (table["approved"] if "approved" in table.columns else True)
    old = table[name][row := wanted.arg_max()]
    if isinstance(old, bool):
        new = not old
    elif table[name].dtype == pl.String:
        new = "other"
    else:
        new = old + (timedelta(minutes=5) if isinstance(old, datetime) else 1)
    return table.with_columns(table[name].clone().scatter(row, new))


def test_the_sound_results_pass_and_fill_every_table():
    _, _, market, books = sound()
    assert broken_rules() | broken_rules(**books) == set()
    assert [name for name in MARKET + BOOKS if (market | books)[name].is_empty()] == []


@pytest.mark.parametrize("name", MARKET + BOOKS)
def test_a_corrupted_cell_or_a_lost_row_is_stopped(name):
    table = (sound()[2] | sound()[3])[name]
    columns = [own.name for own in RESULTS[name].columns if own.name not in UNCHECKED.get(name, ())]
    assert [column for column in columns if not broken_rules(**{name: corrupted(table, column)})] == []
    lost = table["approved"].arg_max() if "approved" in table.columns else 0
    assert name == "bad_measurements" or broken_rules(**{name: table.filter(pl.int_range(pl.len()) != lost)})


@pytest.mark.parametrize(
    ("unit_id", "limit", "rule"),
    [
        ("town", {"max_mw": 40}, "unit_limits"),
        ("town", {"min_mw": 50}, "unit_limits"),
        ("town", {"startup_mw": 10}, "unit_limits"),
        ("town", {"max_starts": 0}, "unit_limits"),
        ("town", {"max_energy_mwh": 3}, "unit_limits"),
        ("west", {"reserve_mw": 1}, "unit_limits"),
        ("town", {"ramp_up_mw": 60}, "ramps"),
        ("town", {"ramp_down_mw": 60}, "ramps"),
        ("town", {"min_down_hours": 0.3, "initial_hours": -0.25}, "minimum_times"),
        ("town", {"startup_hours": 0.1}, "minimum_times"),
        ("cell", {"initial_mwh": 0.5}, "storage"),
        ("town", {"max_mw": 90}, "dispatch_prices"),
        ("west", {"reserve_mw": 7}, "reserves"),
    ],
)
def test_results_that_agree_with_each_other_are_stopped_under_other_limits(unit_id, limit, rule):
    units = CASE["units"].with_columns(
        pl.when(unit_id=unit_id).then(value).otherwise(name if name in CASE["units"].columns else None).alias(name)
        for name, value in limit.items()
    )
    assert rule in broken_rules(CASE | {"units": units})


def test_prices_that_are_all_raised_alike_are_stopped():
    """They still follow from the shadow prices, and their parts add up."""
    tables = CASE | frames(real_time_events="kind,first_interval,target approve_case,1,low")
    tables["real_time_load"] = CASE["real_time_load"].clear()
    day_ahead, settings = clear(tables, period_minutes=5), energy.EnergySettings(period_minutes=5)
    market = energy.run_real_time(tables, day_ahead, settings)
    for names, columns, rule in (
        (["lmps", "aggregate_lmps"], ["lmp", "energy"], "prices"),
        (["dispatch_signals", "zone_dispatch_rates"], ["dispatch_rate"], "dispatch_prices"),
    ):
        for change in (-1, 1):
            moved = market | {name: market[name].with_columns(pl.col(columns) + change) for name in names}
            assert set(energy.verify_real_time(moved, tables, day_ahead, settings)["rule"]) == {rule}


@pytest.mark.parametrize("position_id", ["right", "inc", "utc", "town"])
def test_a_position_settled_consistently_on_another_quantity_is_stopped(position_id):
    rows = sound()[3]["energy_settlements"]
    doubled = pl.col("^.*_(mwh|usd)$") * (1 + (pl.col("position_id") == position_id))
    assert "positions_settled" in broken_rules(energy_settlements=rows.with_columns(doubled))
