"""A run's last states, and a run that starts from them."""

import numpy as np
import polars as pl
import pytest

from gridclear import energy
from tests.support.energy import ONE_BUS, clear, column, frames, hourly, operate, random_units
from tests.support.random_energy import random_case
from tests.support.random_real_time import with_events
from tests.support.soak import seeds

OFFERS = {**ONE_BUS, "energy_offers": "unit_id,mw,price base,100,20 peak,100,50"}


def states_of(tables, day_ahead, real_time=None):
    states = energy.last_states(tables, day_ahead, real_time)
    return {unit: tuple(own) for unit, *own in states["unit_id", "initial_hours", "initial_mw", "from_market"].rows()}


def test_real_time_counts_only_if_it_ran_to_the_end():
    tables = frames(
        OFFERS,
        units="unit_id,bus,min_mw,max_mw,initial_hours base,a,5,100,3 peak,a,5,100,-2 idle,a,5,100,-1",
        demand=hourly(60),
        real_time_events="kind,target,first_interval,last_interval unit_outage,base,10,12",
    )
    planned = {"base": (4, 60, "day_ahead"), "idle": (-2, 0, "day_ahead"), "peak": (-3, 0, "day_ahead")}
    assert states_of(tables, clear(tables), operate(tables, last_interval=11)) == planned
    assert states_of(tables, clear(tables), operate(tables)) == {
        "base": (-0.25, 0, "real_time"),
        "idle": (-2, 0, "real_time"),
        "peak": (0.25, pytest.approx(60, abs=1e-3), "real_time"),
    }


def test_a_unit_added_for_the_forecast_is_on():
    units = "unit_id,bus,min_mw,max_mw base,a,5,100 peak,a,10,100"
    tables = frames(OFFERS, units=units, demand=hourly(60, 60), load_forecast="period,load_mw 1,60 2,150")
    assert states_of(tables, clear(tables))["peak"] == (1, 10, "day_ahead")


def test_a_store_starts_from_what_is_left_and_keeps_its_own_target():
    units = "unit_id,bus,max_mw,kind,storage_mwh,initial_mwh base,a,100,,, cell,a,20,storage,40,30"
    tables = frames(ONE_BUS, units=units, energy_offers="unit_id,mw,price base,100,20", demand=hourly(120))
    following = energy.start_from(tables | {"demand": hourly(50)}, energy.last_states(tables, clear(tables)))
    assert column(clear(following), "dispatch", "mw", unit_id="cell") == [-20]


def test_a_plant_goes_on_in_its_configuration():
    tables = frames(
        ONE_BUS,
        units="unit_id,bus,min_mw,max_mw,plant,starts_from_off one,a,20,50,p,true two,a,60,100,p,false",
        energy_offers="unit_id,mw,price one,50,20 two,100,20",
        plants="plant,kind p,combined_cycle",
        transitions="from_unit_id,to_unit_id one,two",
        demand=hourly(40, 90),
    )
    following = energy.start_from(tables | {"demand": hourly(90)}, energy.last_states(tables, clear(tables)))
    assert column(clear(following), "dispatch", "mw") == [0, 90]


@seeds(quick=6, soak=300, hard=[90])
def test_the_rest_of_a_best_schedule_is_best_from_where_its_start_ends(seed):
    """A state that was lost would let the second half cost less, and one that was made up would cost more."""
    rng = np.random.default_rng(seed)
    tables, loads_mw, cut = random_units(rng, 3), rng.uniform(30, 200, 6), int(rng.integers(1, 6))
    cell = {"unit_id": "cell", "bus": "a", "max_mw": 15.0, "kind": "storage", "storage_mwh": 40.0, "initial_mwh": 10.0}
    units = tables["units"].with_columns(startup_hours=pl.Series(rng.integers(0, 5, 3)))
    units = pl.concat([units, pl.DataFrame([cell | {"charge_efficiency": 0.9}])], how="diagonal_relaxed")
    tables = frames(ONE_BUS, tables, units=units)
    whole = clear(tables | {"demand": hourly(*loads_mw)})

    def usd(results, after):
        dispatch, short = (results[name].filter(pl.col("period") > after) for name in ("dispatch", "shortages"))
        return dispatch["cost_usd"].sum() + 10_000 * short["unserved_mw"].abs().sum()

    first = {name: whole[name].filter(pl.col("period") <= cut) for name in ("dispatch", "reserve_adequacy")}
    states = energy.last_states(tables | {"demand": hourly(*loads_mw[:cut])}, first)
    rest = clear(energy.start_from(tables | {"demand": hourly(*loads_mw[cut:])}, states))
    assert usd(rest, 0) == pytest.approx(usd(whole, cut), abs=0.1)


@seeds(quick=4, soak=200)
def test_a_day_after_any_day_keeps_every_rule(seed):
    """Day-ahead starts from the plan of the day before, as at noon, and real time from what then happened."""
    tables, options = random_case(seed, periods=2, thermal=3)
    tables, options = with_events(tables, options | {"period_minutes": 15}, seed, 6)
    settings, planned = energy.EnergySettings(**options), clear(tables, **options)
    happened = energy.run_real_time(tables, planned, settings, noise=seed % 2)
    at_noon, at_midnight = (
        energy.start_from(tables, energy.last_states(tables, planned, late, settings)) for late in (None, happened)
    )
    clear(at_midnight, **options)
    day_ahead = clear(at_noon, **options)
    results = energy.run_real_time(at_midnight, day_ahead, settings, noise=0)
    assert energy.verify_real_time(results, at_midnight, day_ahead, settings).rows() == []
