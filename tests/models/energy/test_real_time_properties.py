"""Random days in real time. `operate` verifies each from its inputs, and settles it."""

from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gridclear import energy
from tests.support.energy import clear, operate
from tests.support.random_energy import at_zones_and_hubs, random_case
from tests.support.random_real_time import with_events
from tests.support.soak import seeds


# Quarter-hour periods keep a case to nine intervals. Every fourth has hours.
def case(seed, **options):
    minutes, periods = (60, 2) if seed % 4 == 0 else (15, 3)
    tables, settings = random_case(seed, periods=periods, thermal=3, **options)
    tables = at_zones_and_hubs(tables, seed) if seed % 7 in (3, 5) else tables
    return tables, settings | {"period_minutes": minutes}, minutes * periods // 5


@seeds(quick=8, soak=1000, hard=[133, 159, 191, 271, 381])
def test_a_day_with_events_keeps_every_rule(seed):
    tables, settings, intervals = case(seed)
    tables, settings = with_events(tables, settings, seed, intervals)
    results = operate(tables, noise=seed % 3 == 0, losses=seed % 5 in (1, 2), **settings)
    assert len(results["real_time_intervals"]) == intervals


@seeds(quick=8, soak=800, hard=[342, 365])
def test_with_no_event_and_no_error_real_time_sheds_no_more_than_day_ahead(seed):
    """Virtual bids and resistance are errors of a kind: the day-ahead schedule does not meet real load."""
    tables, settings, _ = case(seed, ample=seed % 5 == 0)
    if "branches" in tables:
        tables["branches"] = tables["branches"].with_columns(r_pu=0.0)
    if "energy_bids" in tables:
        virtual = pl.col("kind").is_in(["increment", "decrement", "up_to_congestion"])
        tables["energy_bids"] = tables["energy_bids"].filter(~virtual)
    planned = clear(tables, **settings)["energy_runs"].row(0, named=True)
    if planned["penalty_usd"] > 1e-3:
        tables["demand"] = tables["demand"].with_columns(pl.col("mw") / 2)
        planned = clear(tables, **settings)["energy_runs"].row(0, named=True)
    unserved_mwh = operate(tables, **settings)["energy_runs"]["unserved_mwh"][0]
    # Where the day-ahead market pays a penalty, real time may trade one kind of shortage for a cheaper one.
    assert unserved_mwh <= planned["penalty_usd"] / settings.get("load_penalty", 10_000) + 1e-4


@seeds(quick=4, soak=200, hard=[29, 54, 91, 115, 174, 194])
def test_intervals_continued_one_at_a_time_equal_one_run(seed):
    tables, settings, intervals = case(4 * seed + 1)
    tables, settings = with_events(tables, settings, seed, intervals)
    so_far, settings = clear(tables, **settings), energy.EnergySettings(**settings)
    whole = energy.run_real_time(tables, so_far, settings)
    for number in range(1, intervals + 1):
        own = replace(settings, first_interval=number, last_interval=number)
        one = energy.run_real_time(tables, so_far, own)
        assert energy.verify_real_time(one, tables, so_far, own).rows() == []
        for name in ("dispatch", "lmps", "branch_flows", "dispatch_signals", "real_time_reserves"):
            assert_frame_equal(one[name], whole[name].filter(period=number), abs_tol=1e-4)
        so_far |= {
            name: pl.concat([so_far[name], one[name]], how="diagonal_relaxed")
            for name in ("dispatch", "lmps", "branch_flows")
        }
    assert so_far["dispatch"].filter(market="real_time")["cost_usd"].sum() == pytest.approx(
        whole["dispatch"]["cost_usd"].sum(), abs=0.01
    )
