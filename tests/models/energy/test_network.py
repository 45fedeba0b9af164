"""Flows, limits and prices on networks small enough to solve by hand."""

from datetime import date

import pytest

from gridclear import InputError
from tests.support.energy import ONE_BUS, TWO_BUSES, clear, column, cost, frames, hourly

BRANCHES = "branch_id,from_bus,to_bus,x_pu,rating_mw,shift_deg,in_service "


def test_congestion_splits_the_price(solver):
    results = clear(frames(TWO_BUSES), solver)
    assert [column(results, "lmps", name) for name in ("lmp", "energy", "congestion")] == [[20, 50], [20, 20], [0, 30]]
    assert column(results, "binding_constraints", "shadow_price") == [30]
    assert cost(results) == 100 * 20 + 50 * 50


@pytest.mark.parametrize(
    ("branches", "flows_mw"),
    [
        ("1,a,b,0.1,0,0,true 2,a,b,0.1,0,2.8647889757,true", [75, 25]),
        ("1,a,b,0.1,0,0,true 2,a,b,-0.2,0,0,true", [200, -100]),
    ],
)
def test_a_phase_shift_and_a_negative_reactance(branches, flows_mw):
    assert (
        column(clear(frames(TWO_BUSES, branches=BRANCHES + branches, demand="bus,mw b,100")), "branch_flows", "flow_mw")
        == flows_mw
    )


def test_buses_are_merged_across_a_branch_with_no_reactance():
    """a and m are one bus, so the two lines to b share its load. Each tie carries half of what the second needs."""
    branches = BRANCHES + "1,a,b,0.1,0,0,true 2,m,b,0.3,0,0,true t,a,m,0,0,0,true u,m,a,0,0,0,true"
    results = clear(frames(TWO_BUSES, buses="bus a b m", branches=branches, demand="bus,mw b,100"))
    assert column(results, "branch_flows", "flow_mw") == [75, 25, 12.5, -12.5]
    with pytest.raises(InputError, match="tie shifts phase, and has no reactance"):
        clear(frames(TWO_BUSES, branches=BRANCHES + "tie,a,b,0,0,5,true"))


def test_the_loss_of_a_branch_with_no_reactance_is_a_contingency_like_any_other():
    results = clear(
        frames(TWO_BUSES, branches=BRANCHES + "line,a,b,0.1,80,0,true tie,a,b,0,0,0,true"), contingencies="all"
    )
    assert (column(results, "branch_flows", "flow_mw"), column(results, "lmps", "lmp")) == ([0, 80], [20, 50])


def test_load_behind_an_open_line_is_unserved():
    results = clear(
        frames(TWO_BUSES, branches=BRANCHES + "1,a,b,0.1,0,0,false", units="unit_id,bus,max_mw west,a,300 town,a,200")
    )
    assert results["shortages"]["bus", "unserved_mw"].rows() == [("b", 150)]
    assert (column(results, "lmps", "lmp"), cost(results)) == ([20, 10_000], 0)


def test_an_overload_is_priced_and_reported():
    results = clear(frames(TWO_BUSES, demand="bus,mw a,200 b,330", units="unit_id,bus,max_mw west,a,600 town,b,200"))
    assert (column(results, "binding_constraints", "overload_mw"), column(results, "lmps", "lmp")) == ([30], [20, 2020])


def test_two_circuits_carry_what_one_can_and_share_their_shadow_price(solver):
    results = clear(
        frames(TWO_BUSES, branches=BRANCHES + "1,a,b,0.1,100,0,true 2,a,b,0.1,100,0,true"), solver, contingencies="all"
    )
    assert column(results, "branch_flows", "flow_mw") == [50, 50]
    assert column(results, "binding_constraints", "shadow_price") == [15, 15]


def test_a_listed_contingency_of_two_branches_meets_the_emergency_rating_and_one_that_splits_is_skipped():
    branches = "branch_id,from_bus,to_bus,x_pu,rating_mw,emergency_mw 1,a,b,0.1,60,80 2,a,b,0.1,60,80 3,a,b,0.1,60,80"
    listed = "contingency_id,branch_id tower,1 tower,2 storm,1 storm,2 storm,3"
    results = clear(
        frames(TWO_BUSES, branches=branches, contingencies=listed), contingencies="listed", rating_scale=1.5
    )
    assert column(results, "dispatch", "mw", unit_id="west") == [120]
    assert column(results, "skipped_contingencies", "contingency_id") == ["storm"]


def test_an_interface_limits_a_sum():
    interface = "interface_id,branch_id,limit_mw,weight cut,1,70,1 cut,2,70,-1"
    results = clear(
        frames(TWO_BUSES, branches=BRANCHES + "1,a,b,0.1,0,0,true 2,b,a,0.1,0,0,true", interfaces=interface)
    )
    assert column(results, "branch_flows", "flow_mw") == [35, -35]


def test_at_the_end_of_a_step_the_price_is_the_next_mws_and_a_slope_is_exact(solver):
    case = frames(
        ONE_BUS, units="unit_id,bus,max_mw u,a,200", energy_offers="unit_id,mw,price,slope u,100,20,0 u,200,50,0.1"
    )
    results = clear(case | {"demand": hourly(100, 140)}, solver)
    assert (column(results, "lmps", "lmp"), cost(results)) == ([50, 54], 2000 + 2000 + 40 * 52)


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 8), 23), (date(2026, 11, 1), 25)])
def test_a_day_on_which_the_clocks_change(day, hours):
    assert clear(frames(TWO_BUSES), day=day)["lmps"]["interval_start"].n_unique() == hours
    with pytest.raises(InputError, match=f"has {hours} periods, and the tables hold 24"):
        clear(frames(TWO_BUSES, demand=hourly(*[50] * 24)), day=day)


def test_bids_and_bilaterals_clear_against_their_prices():
    bids = """bid_id,kind,mw,price,source_bus,sink_bus inc,increment,10,45,b, dec,decrement,10,19,,a
        flex,demand,20,60,,b        fixed,bilateral,5,,a,b pays,up_to_congestion,7,31,a,b
        balks,bilateral,7,29,a,b in,import,40,15,a, out,export,9,25,,a"""
    awards = clear(frames(TWO_BUSES, energy_bids=bids))["energy_bid_awards"]
    assert {bid: (mw, usd) for bid, mw, usd in awards["bid_id", "cleared_mw", "charge_usd"].rows()} == {
        **{"inc": (10, -500), "dec": (0, 0), "flex": (20, 1000), "in": (40, -800), "out": (9, 180)},
        **{"fixed": (5, 150), "pays": (7, 210), "balks": (0, 0)},
    }


def test_rights_share_the_rent_where_it_falls_short():
    results = clear(
        frames(TWO_BUSES, ftrs="ftr_id,source_bus,sink_bus,mw,is_option x,a,b,220,false y,b,a,10,false z,b,a,50,true")
    )
    assert column(results, "congestion_rent", "rent_usd") == [3000]
    assert column(results, "ftr_payouts", "payout_usd") == [3300, -300, 0]
