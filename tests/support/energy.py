"""Energy cases as text. A table's rows are separated by spaces, and every result is verified."""

import numpy as np
import polars as pl
import pytest

from gridclear import energy

ONE_BUS = {"buses": "bus a"}

# The line binds at 100 MW, so the town's own unit sets its price.
TWO_BUSES = {
    "buses": "bus,zone a,WEST b,EAST",
    "branches": "branch_id,from_bus,to_bus,x_pu,rating_mw line,a,b,0.1,100",
    "units": "unit_id,bus,max_mw,owner west,a,300,w town,b,200,t",
    "unit_periods": "unit_id,status west,self_committed town,self_committed",
    "energy_offers": "unit_id,mw,price west,300,20 town,200,50",
    "demand": "bus,mw b,150",
}


def frames(*layers, **tables):
    merged = {
        name: table
        for layer in (*layers, tables)
        for name, table in layer.items()
        if table is not None or name in tables
    }
    return {
        name: pl.read_csv(lines(table).encode()) if isinstance(table, str) else table
        for name, table in merged.items()
        if table is not None
    }


def lines(table):
    return "\n".join(table.split())


def as_files(*layers, **tables):
    return {name: lines(table) for layer in (*layers, tables) for name, table in layer.items()}


def hourly(*loads_mw, bus="a"):
    return pl.DataFrame({"bus": bus, "period": range(1, len(loads_mw) + 1), "mw": [float(mw) for mw in loads_mw]})


def clear(tables, solver="highs", **settings):
    settings = energy.EnergySettings(**{"mip_gap": 0} | settings)
    results = energy.clear_day_ahead(tables, settings, solver=solver)
    assert energy.verify_day_ahead(results, tables, settings).rows() == []
    results |= energy.settle_energy(tables, results, None, settings)
    assert energy.verify_settlement(results, tables, results, None, settings).rows() == []
    return results


def operate(tables, noise=0, solver="highs", **settings):
    day_ahead, settings = clear(tables, **settings), energy.EnergySettings(**settings)
    results = energy.run_real_time(tables, day_ahead, settings, noise=noise, solver=solver)
    assert not (broken := energy.verify_real_time(results, tables, day_ahead, settings).rows()), broken
    results |= energy.settle_energy(tables, day_ahead, results, settings)
    assert not (broken := energy.verify_settlement(results, tables, day_ahead, results, settings).rows()), broken
    return results


def column(results, table, name, **where):
    values = (results[table].filter(**where) if where else results[table])[name]
    return pytest.approx(values.to_list(), abs=2e-3) if values.dtype.is_float() else values.to_list()


def cost(results):
    return pytest.approx(results["energy_runs"]["cost_usd"][0], abs=2e-3)


def random_units(rng, count, buses=("a",)):
    """Thermal units with every kind of limit, and their offers and start costs."""
    units, offers, starts = [], [], []
    for number in range(count):
        name, low, on = f"u{number}", float(rng.integers(0, 40)), rng.random() < 0.5
        high, price, cost_usd = low + float(rng.integers(10, 80)), rng.uniform(10, 40), 0.0
        maybe = {
            "ramp_up_mw": rng.integers(8, 50),
            "ramp_down_mw": rng.integers(8, 50),
            "startup_mw": low + rng.integers(0, 30),
            "shutdown_mw": low + rng.integers(0, 30),
        }
        units.append(
            {
                "unit_id": name,
                "bus": str(rng.choice(buses)),
                "min_mw": low,
                "max_mw": high,
                "no_load_usd": rng.uniform(0, 400),
            }
            | {key: float(value) if rng.random() < 0.6 else None for key, value in maybe.items()}
            | {"min_run_hours": int(rng.integers(1, 4)), "min_down_hours": int(rng.integers(1, 3))}
            | {"initial_hours": int(rng.integers(1, 4)) * (1 if on else -1), "initial_mw": rng.uniform(low, high) * on}
        )
        offers += [(name, (low + high) / 2, price), (name, high, price + rng.uniform(0, 20))]
        starts += [(name, hours, cost_usd := cost_usd + rng.uniform(0, 400)) for hours in (1, 2, 4)]
    return {
        "units": pl.DataFrame(units),
        "energy_offers": pl.DataFrame(offers, ["unit_id", "mw", "price"], orient="row"),
        "start_costs": pl.DataFrame(starts, ["unit_id", "hours_off", "cost_usd"], orient="row"),
    }


def random_system(seed, periods=4):
    """A meshed network with a spur, and units, storage, wind, bids and reserve."""
    rng, buses = np.random.default_rng(seed), list("abcde")
    tables = random_units(rng, 5, buses)
    others = [
        {"unit_id": "wind", "bus": "b", "max_mw": 60.0, "kind": "renewable"},
        {
            "unit_id": "cell",
            "bus": "c",
            "max_mw": 15.0,
            "kind": "storage",
            "storage_mwh": 25.0,
            "charge_efficiency": 0.9,
        },
    ]
    ends, period = ["ab", "bc", "cd", "da", "ac", "de"], np.arange(periods) + 1
    branches = {
        "branch_id": ends,
        "from_bus": [e[0] for e in ends],
        "to_bus": [e[1] for e in ends],
        "x_pu": rng.uniform(0.02, 0.1, 6),
    }
    return frames(
        tables,
        buses="bus,zone a,N b,N c,S d,S e,S",
        units=pl.concat([tables["units"], pl.DataFrame(others)], how="diagonal_relaxed"),
        unit_periods=pl.DataFrame({"unit_id": "wind", "period": period, "max_mw": rng.uniform(0, 60, periods)}),
        branches=pl.DataFrame(
            branches | {"rating_mw": rng.uniform(30, 90, 6), "r_pu": 0.003, "shift_deg": [0, 0, 0, 0, rng.normal(), 0]},
            strict=False,
        ),
        interfaces=(
            f"interface_id,branch_id,limit_mw,weight cut,bc,{(cut := rng.uniform(40, 120))},1 cut,ac,{cut},1 cut,"
            f"da,{cut},-1"
        ),
        demand=pl.concat(hourly(*rng.uniform(15, 55, periods), bus=bus) for bus in "acde"),
        energy_bids=(
            "bid_id,kind,mw,price,source_bus,sink_bus i,import,30,33,a, d,decrement,9,28,,e u,up_to_congestion,8,3,"
            "b,d f,bilateral,5,,a,c"
        ),
        reserve_requirements="mw,zone 12, 4,S",
        ftrs="ftr_id,source_bus,sink_bus,mw,is_option r,a,d,40,false o,e,b,10,true",
    )
