"""Random cases against every possible commitment, each dispatched by a plain LP in angles."""

import numpy as np
import polars as pl
import pytest

from gridclear.energy import EnergySettings, clear_day_ahead, verify_day_ahead
from tests.support.plain_dispatch import PlainDispatch, PlainMarket
from tests.support.random_energy import at_zones_and_hubs, random_case
from tests.support.soak import seeds

HAIR_MW = 1e-3


def cleared(tables, **settings):
    settings = EnergySettings(**{"mip_gap": 0} | settings)
    results = clear_day_ahead(tables, settings)
    assert verify_day_ahead(results, tables, settings).rows() == []
    run = results["energy_runs"].row(0, named=True)
    plain = PlainMarket(tables, settings, dict(results["dispatch"]["unit_id", "schedule"].rows()), run["periods"])
    return results, run["cost_usd"] + run["penalty_usd"], plain


def excuses(results):
    rows = results["missed_limits"].filter(limit_name="must_run").group_by("unit_id").agg(pl.col("period") - 1)
    return dict(rows.rows())


def check_dispatch_and_prices(results, total_usd, plain, seed):
    """With the commitment held, the cost is the least, and no change of load costs less than the prices say."""
    on = [results["dispatch"].filter(unit_id=unit["unit_id"])["committed"].to_list() for unit in plain.units]
    fixed_usd = sum(
        plain.commitment_usd(unit, own, excuses(results).get(unit["unit_id"], ()))
        for unit, own in zip(plain.units, on, strict=True)
    )
    dispatch = PlainDispatch(plain)
    base_usd = dispatch.cost_usd(on)
    assert fixed_usd + base_usd == pytest.approx(total_usd, abs=0.1)
    lmp = {(bus, period - 1): price for bus, period, price in results["lmps"]["bus", "period", "lmp"].rows()}
    lmp = {cell: min(price, plain.settings.load_penalty) for cell, price in lmp.items()}  # more can always be shed
    rng = np.random.default_rng(seed)
    for _ in range(4):
        more_mw = {cell: rng.uniform(-1 if dispatch.sheddable[cell] else 0, 1) for cell in lmp}
        implied_usd = sum(lmp[cell] * mw for cell, mw in more_mw.items())
        assert dispatch.cost_with_more_load_usd(on, more_mw) - base_usd > implied_usd - 0.01
    # Where more load at every bus meets no penalty, the prices are those of that load. Idle storage is free to turn.
    rate = (dispatch.cost_with_more_load_usd(on, dict.fromkeys(lmp, HAIR_MW)) - base_usd) / HAIR_MW
    near_penalty = any(0 < plain.settings.load_penalty - price < 300 for price in lmp.values())
    if rate < 150 * len(lmp) and rate - sum(lmp.values()) < 300 and not near_penalty and not dispatch.charge:
        assert sum(lmp.values()) == pytest.approx(rate, abs=0.05)


@seeds(quick=8, soak=2000, hard=[499, 551, 1351, 1626])
def test_the_cost_is_the_least_of_all_commitments_and_the_prices_are_marginal(seed):
    tables, settings = random_case(seed)
    results, total_usd, plain = cleared(at_zones_and_hubs(tables, seed), **settings)
    assert total_usd == pytest.approx(plain.least_usd(excuses(results)), abs=0.1)
    check_dispatch_and_prices(results, total_usd, plain, seed)


@seeds(quick=1, soak=60)
def test_a_whole_day_with_a_change_of_the_clocks_has_the_least_dispatch(seed):
    tables, settings = random_case(seed, periods=23 + seed % 3, thermal=3)
    results, total_usd, plain = cleared(at_zones_and_hubs(tables, seed), mip_gap=0.05, **settings)
    check_dispatch_and_prices(results, total_usd, plain, seed)


@seeds(quick=4, soak=400)
def test_with_losses_the_verifier_holds_and_the_surplus_is_what_prices_collect_beyond_congestion(seed):
    tables, settings = random_case(seed)
    results, _, _ = cleared(at_zones_and_hubs(tables, seed), **settings | {"losses": True, "mip_gap": 0.01})
    rent, flows = results["congestion_rent"].row(0, named=True), results["branch_flows"]
    made_mwh = results["dispatch"]["mw"].sum() + results["shortages"]["unserved_mw"].sum()
    bids = results["energy_bid_awards"]
    made_mwh += (
        bids["cleared_mw"].dot(bids["source_bus"].is_not_null().cast(int) - bids["sink_bus"].is_not_null().cast(int))
        or 0
    )
    assert made_mwh - tables["demand"]["mw"].sum() == pytest.approx(flows["loss_mw"].sum(), abs=1e-3)
    paid_usd = bids["charge_usd"].sum()
    for table, column, sign in (
        (tables["demand"], "mw", 1),
        (results["dispatch"], "mw", -1),
        (results["shortages"], "unserved_mw", -1),
    ):
        paid_usd += sign * table.join(results["lmps"], on=["period", "bus"]).select(pl.col(column).dot("lmp")).item()
    assert rent["rent_usd"] + rent["loss_surplus_usd"] == pytest.approx(paid_usd, abs=0.01)
