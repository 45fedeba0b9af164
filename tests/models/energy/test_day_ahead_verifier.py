"""Each column of each day-ahead result is corrupted in turn, and the verifier must stop it."""

from datetime import datetime, timedelta
from functools import cache

import polars as pl
import pytest

from gridclear.energy import EnergySettings, clear_day_ahead, verify_day_ahead
from gridclear_pipelines.tables import DAY_AHEAD_RESULTS, RESULTS
from tests.support.energy import ONE_BUS, TWO_BUSES, clear, frames, hourly

SETTINGS = EnergySettings(start=datetime(2026, 7, 1), contingencies="all", losses=True, mip_gap=0)

# It leaves no result table empty: z is cut off, the battery is out, and the forecast needs the spare unit.
TABLES = frames(
    buses="bus,zone a,WEST b,EAST c,EAST z,FAR",
    hubs="hub,bus MID,a MID,b",
    branches="branch_id,from_bus,to_bus,x_pu,r_pu,rating_mw 1,a,b,0.1,0.01,100 2,a,b,0.1,0.01,100 spur,b,c,0.1,0,0",
    units="""unit_id,bus,min_mw,max_mw,owner,no_load_usd,kind,storage_mwh,final_mwh
        west,a,0,300,w,0,,, town,b,10,120,t,90,,, spare,a,20,200,s,500,,, cell,c,0,10,s,,storage,20,5
        p,b,0,3,p,,,, q,b,0,2,q,,,, r,b,0,1,r,,,,""",
    unit_periods="unit_id,status cell,outage",
    energy_offers="""unit_id,schedule,mw,price west,price,300,20 town,price,120,80 town,cost,120,50 spare,price,200,70
        p,price,3,55 q,price,2,55 r,price,1,55""",
    demand="bus,period,mw b,1,150 b,2,160 z,1,5 z,2,5",
    energy_bids="""bid_id,kind,mw,price,source_bus,sink_bus,participant
        v,decrement,8,60,,MID,x u,up_to_congestion,5,40,a,b,y""",
    reserve_requirements="mw,zone 76,EAST",
    ftrs="ftr_id,source_bus,sink_bus,mw,participant r,a,EAST,150,x",
    load_forecast="period,load_mw 1,150 2,480",
)

# A run's time cannot be rechecked.
COLUMNS = [(name, own.name) for name in DAY_AHEAD_RESULTS for own in RESULTS[name].columns if own.name != "solve_s"]


@cache
def sound():
    results = clear_day_ahead(TABLES, SETTINGS)
    assert verify_day_ahead(results, TABLES, SETTINGS).rows() == []
    return results


def corrupted(series):
    """One cell: the first that is filled."""
    row = series.is_not_null().arg_max()
    if series.dtype == pl.String or series.dtype == pl.Boolean:
        wrong = "wrong" if series.dtype == pl.String else not series[row]
    else:
        wrong = series[row] + timedelta(hours=1) if series.dtype.is_temporal() else (series[row] or 0) + 2
    return series.clone().scatter(row, wrong)


@pytest.mark.parametrize(("name", "column"), COLUMNS)
def test_a_corrupted_column_is_stopped(name, column):
    table = sound()[name]
    assert len(verify_day_ahead(sound() | {name: table.with_columns(corrupted(table[column]))}, TABLES, SETTINGS))


@pytest.mark.parametrize("name", DAY_AHEAD_RESULTS)
def test_a_repeated_row_is_stopped(name):
    assert len(verify_day_ahead(sound() | {name: pl.concat([sound()[name], sound()[name][:1]])}, TABLES, SETTINGS))


def details(results, tables, rule):
    return " ".join(verify_day_ahead(results, tables).filter(rule=rule)["detail"])


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [("ramp_up_mw", 10, "more output"), ("max_energy_mwh", 90, "more output"), ("charge_mw", 5, "more charging")],
)
def test_a_dispatch_that_is_held_back_by_a_limit_that_the_case_lacks_is_not_supported(limit, value, words):
    units = pl.read_csv(b"unit_id,bus,max_mw,kind,storage_mwh\nu,a,100,,\ndear,a,500,,\ncell,a,30,storage,30")
    tables = frames(ONE_BUS, units=units, energy_offers="unit_id,mw,price u,100,20 dear,500,90", demand=hourly(40, 190))
    held = units.with_columns(pl.when(unit_id="cell" if limit == "charge_mw" else "u").then(value).alias(limit))
    held = held.with_columns(must_run=pl.col("unit_id") == "u")
    assert words in details(clear(tables | {"units": held}), tables, "prices")


def test_a_unit_that_escapes_mitigation_is_stopped():
    offers = "unit_id,schedule,mw,price west,price,300,20 town,price,200,500 town,cost,200,45"
    tables = frames(TWO_BUSES, energy_offers=offers)
    excused = clear(tables | {"units": tables["units"].with_columns(fails_pivotal_test=False)})
    tested = excused | {"energy_pivotal_tests": clear(tables)["energy_pivotal_tests"]}
    assert "none of its units is mitigated" in details(tested, tables, "selection")


def test_a_run_from_before_losses_were_priced_still_verifies():
    results = clear(frames(TWO_BUSES))
    older = {name: table for name, table in results.items() if name not in ("aggregate_lmps", "missed_limits")}
    older |= {"lmps": results["lmps"].drop("loss"), "congestion_rent": results["congestion_rent"][:, :5]}
    assert verify_day_ahead(older, frames(TWO_BUSES)).is_empty()
