"""Marginal losses, and prices and positions at zones and hubs."""

import numpy as np
import polars as pl
import pytest

from gridclear import InputError
from gridclear.energy import EnergySettings
from gridclear.energy.inputs import Inputs
from gridclear.energy.losses import OperatingPoint
from gridclear.energy.network import Network
from gridclear.energy.real_time.ac import AcNetwork, power_flow
from tests.support.energy import TWO_BUSES, clear, column, frames
from tests.support.random_energy import random_case

# The line loses 0.0002 × flow².
LOSSY = TWO_BUSES | {"branches": "branch_id,from_bus,to_bus,x_pu,r_pu line,a,b,0.1,0.02", "demand": "bus,mw b,99"}


@pytest.mark.parametrize("reference", ["a", "b"])
def test_a_price_pays_for_the_losses_of_the_next_mw_wherever_the_reference_is(reference, solver):
    """100 MW flow and 2 are lost. One more MW at b takes 1.02 / 0.98 from a."""
    buses = pl.DataFrame({"bus": ["a", "b"]}).with_columns(is_reference=pl.col("bus") == reference)
    results, far = clear(frames(LOSSY, buses=buses), solver, losses=True), 20 * 1.02 / 0.98
    assert (column(results, "dispatch", "mw"), column(results, "lmps", "lmp")) == ([0, 101], [20, far])
    assert column(results, "lmps", "loss") == ([0, far - 20] if reference == "a" else [20 - far, 0])
    assert column(results, "lmps", "congestion") == [0, 0]
    assert results["congestion_rent"]["rent_usd", "loss_mwh", "loss_surplus_usd"].row(0) == pytest.approx(
        (0, 2, 99 * far - 101 * 20), abs=1e-3
    )


def test_losses_divide_the_load_between_two_units_of_nearly_one_price():
    """20 (1 + 0.0002 f) / (1 − 0.0002 f) = 20.5. A linear model would jump from one unit to the other for ever."""
    results = clear(frames(LOSSY, energy_offers="unit_id,mw,price west,300,20 town,200,20.5"), losses=True)
    assert (column(results, "branch_flows", "flow_mw"), column(results, "lmps", "lmp")) == ([5000 / 81], [20, 20.5])


def test_the_commitment_covers_the_losses():
    case = frames(LOSSY, units="unit_id,bus,min_mw,max_mw west,a,0,100 town,b,10,200", unit_periods=None)
    assert column(clear(case), "dispatch", "committed", unit_id="town") == [False]
    assert column(clear(case, losses=True), "dispatch", "mw", unit_id="town") == [10]


def test_a_right_is_paid_congestion_and_not_losses():
    branches = "branch_id,from_bus,to_bus,x_pu,r_pu,rating_mw line,a,b,0.1,0.02,100"
    case = frames(TWO_BUSES, branches=branches, ftrs="ftr_id,source_bus,sink_bus,mw r,a,b,10")
    assert column(clear(case, losses=True), "ftr_payouts", "target_usd") == [10 * (50 - 20 * 1.02 / 0.98)]


def test_a_resistance_in_the_wrong_unit_is_named():
    with pytest.raises(InputError, match="line would lose most of its flow"):
        clear(frames(LOSSY, branches="branch_id,from_bus,to_bus,x_pu,r_pu line,a,b,10,2"), losses=True)


@pytest.mark.parametrize("seed", [1, 2])
def test_resistance_changes_nothing_while_the_setting_is_off(seed):
    tables, settings = random_case(seed)
    with_r, without = (
        clear(own, **settings) for own in (tables, tables | {"branches": tables["branches"].drop("r_pu")})
    )
    assert all(with_r[name].equals(without[name]) for name in ("lmps", "dispatch", "branch_flows", "uplift"))
    assert not with_r["lmps"]["loss"].abs().sum()


@pytest.mark.parametrize("seed", range(3))
def test_loss_factors_are_the_finite_differences_of_the_ac_power_flow(seed):
    """Every bus holds 1 per unit, as the DC model assumes. What is left is the sine, and r beside x."""
    rng, ends = np.random.default_rng(seed), ["ab", "bc", "cd", "da", "ac", "de"]
    x_pu = rng.uniform(0.03, 0.1, 6)
    branches = pl.DataFrame({"branch_id": ends, "x_pu": x_pu, "r_pu": x_pu * rng.uniform(0.05, 0.12, 6)}).with_columns(
        from_bus=pl.col("branch_id").str.head(1), to_bus=pl.col("branch_id").str.tail(1)
    )
    buses = pl.DataFrame({"bus": list("abcde"), "voltage_pu": 1.0})
    network = Network(Inputs({"buses": buses, "branches": branches}, EnergySettings(losses=True)))
    ac, injection_mw, steps = AcNetwork(network), np.array([0, 60, -90, 40, -120.0]), np.eye(5) / 100

    def ac_losses_mw(mw):
        return ac.losses_mw(power_flow(ac, mw + 0j, np.eye(5)[0])[0]).sum()

    point = OperatingPoint.at(network, injection_mw[:, None])
    differences = [(ac_losses_mw(injection_mw + step) - ac_losses_mw(injection_mw - step)) * 50 for step in steps]
    assert point.loss_mw.sum() == pytest.approx(ac_losses_mw(injection_mw), rel=0.02)
    assert point.loss_factors[:, 0] == pytest.approx(differences, abs=0.02 * np.abs(differences).max())


HUB = TWO_BUSES | {"hubs": "hub,bus,weight MID,a,3 MID,b,1"}


def test_a_zone_is_priced_by_its_demand_and_a_hub_by_its_weights():
    results = clear(frames(HUB, buses="bus,zone a,ALL b,ALL", demand="bus,mw a,100 b,150"))
    assert results["aggregate_lmps"]["aggregate", "kind", "lmp", "congestion"].rows() == [
        ("ALL", "zone", 38, 18),
        ("MID", "hub", 27.5, 7.5),
    ]


def test_bids_and_rights_at_a_hub_fall_on_its_buses():
    bids = "bid_id,kind,mw,price,source_bus,sink_bus in,decrement,40,28,,MID out,decrement,40,27,,MID"
    results = clear(frames(HUB, energy_bids=bids, ftrs="ftr_id,source_bus,sink_bus,mw r,MID,EAST,10"))
    assert column(results, "energy_bid_awards", "charge_usd") == [40 * 27.5, 0]
    assert column(results, "dispatch", "mw") == [60, 130]
    assert column(results, "ftr_payouts", "payout_usd") == [225]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"hubs": "hub,bus a,b"}, "a is also the name of a bus"),
        ({"hubs": "hub,bus,weight H,b,0"}, "the weights of H add up to 0"),
        ({"ftrs": "ftr_id,source_bus,sink_bus,mw r,a,MIDD,1"}, "'MIDD' is not in buses, and is no zone or hub"),
    ],
)
def test_a_bad_place_is_named(tables, words):
    with pytest.raises(InputError, match=words):
        clear(frames(HUB, tables))
