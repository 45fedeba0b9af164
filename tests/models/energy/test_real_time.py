"""The five-minute sequence, and the settlement of both markets."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

from gridclear import InputError, energy
from tests.support.energy import ONE_BUS, TWO_BUSES, clear, column, frames, hourly, operate, random_system

EVENTS = "kind,first_interval,last_interval,target,value "

# At 150 MW the $20 unit is at its limit, the $30 one is marginal, and the $45 one is at its minimum.
THREE = {
    "buses": "bus a",
    "units": "unit_id,bus,min_mw,max_mw cheap,a,0,40 mid,a,0,200 top,a,10,200",
    "unit_periods": "unit_id,status cheap,self_committed mid,self_committed top,self_committed",
    "energy_offers": "unit_id,mw,price cheap,40,20 mid,60,25 mid,200,30 top,200,45",
    "demand": "bus,mw a,150",
}


def dispatched(tables):
    return energy.dispatch_units(energy.OperatingDay(tables, clear(tables)).interval(1))


@pytest.mark.parametrize(
    ("actual_mw", "eligible", "offer", "price"),
    [(100, True, 30, 30), (110, True, 30, 30), (111, False, 30, 45), (50, True, 25, 25)],
)
def test_a_unit_at_110_percent_may_set_the_price_and_one_at_111_may_not(actual_mw, eligible, offer, price):
    dispatch = dispatched(frames(THREE))
    screening = energy.screen_units(dispatch, np.array([40, actual_mw, 10]))
    assert screening.table.filter(resource="mid")["desired_mw", "eligible", "offer_price"].rows() == [
        (100, eligible, offer)
    ]
    assert energy.ex_post_prices(dispatch, screening).lmp.tolist() == [price]


def test_a_must_run_unit_does_not_set_the_price_and_nor_does_a_shortage_that_is_not_there():
    results = operate(
        frames(THREE, unit_periods="unit_id,status cheap,self_committed mid,must_run top,must_run"), last_interval=1
    )
    assert (column(results, "price_eligibility", "eligible"), column(results, "lmps", "lmp")) == (
        [True, False, False],
        [20],
    )


@pytest.mark.parametrize("seed", range(8))
def test_ex_post_prices_are_the_ex_ante_ones_when_all_follow(seed, solver):
    tables, settings = random_system(seed, 2), {"contingencies": "all" if seed % 2 else "none"}
    day = energy.OperatingDay(tables, clear(tables, **settings), energy.EnergySettings(**settings))
    for number in (1, 9, 17):
        dispatch = energy.dispatch_units(day.interval(number), solver=solver)
        screening = energy.screen_units(dispatch, dispatch.desired_mw)
        prices = energy.ex_post_prices(dispatch, screening, solver=solver)
        assert prices.lmp == pytest.approx(dispatch.lmp, abs=1e-3)
        assert not [alarm for alarm in energy.check_outputs(dispatch, screening, prices) if alarm.severity == "error"]


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_day_with_a_line_trip_is_priced_and_its_money_balances(seed):
    tables = random_system(seed, 2) | frames(real_time_events=EVENTS + "branch_outage,5,9,ac, unit_outage,14,,u1,")
    results = operate(tables, noise=1, look_ahead_minutes=5 + 10 * seed)
    assert results["real_time_intervals"]["priced"].to_list() == [True] * 24
    assert results["energy_balance"]["losses_usd"].abs().min() > 0


def test_three_cases_with_their_rates_and_exceptions_and_the_one_approved():
    results = operate(
        frames(
            TWO_BUSES, buses="bus a b", demand="bus,mw a,50 b,150", real_time_events=EVENTS + "approve_case,1,1,high,"
        ),
        last_interval=1,
    )
    assert column(results, "dispatch_signals", "desired_mw", unit_id="town") == [48.5, 50, 51.5]
    assert column(results, "dispatch_signals", "load_case", unit_id="town", approved=True) == ["high"]
    assert column(results, "zone_dispatch_rates", "dispatch_rate") == [(50 * 20 + 150 * 50) / 200] * 3
    assert column(results, "dispatch_signals", "is_exception") == [True] * 6
    assert column(results, "dispatch_constraints", "shadow_price") == [30] * 3


@pytest.mark.parametrize(
    ("event", "west_mw", "town_mw"),
    [
        ("constraint,1,1,line,60", 60, 90),
        ("branch_outage,1,1,line,", 0, 150),
        ("unit_outage,1,1,west,", 0, 150),
        ("area_control_error,1,1,,10", 100, 40),
        ("regulation,1,1,,10", 100, 60),
        ("regulation,1,1,town,70", 80, 70),
        ("interchange,1,1,tie,30", 100, 20),
    ],
)
def test_events_reach_the_dispatch(event, west_mw, town_mw):
    results = operate(
        frames(TWO_BUSES, real_time_events=EVENTS + event, energy_bids="bid_id,kind,mw,source_bus tie,import,0,b"),
        last_interval=1,
    )
    desired = dict(results["dispatch_signals"].filter("approved")["unit_id", "desired_mw"].rows())
    assert (desired.get("west", 0), desired["town"]) == pytest.approx((west_mw, town_mw))


def test_a_phase_shifter_relieves_a_line_before_any_redispatch_and_a_contingency_can_be_entered():
    branches = "branch_id,from_bus,to_bus,x_pu,rating_mw 1,a,b,0.1,60 2,a,b,0.1,200"
    results = operate(
        frames(TWO_BUSES, branches=branches, real_time_events=EVENTS + "phase_shift,2,2,1,2 contingency,3,3,2,"),
        last_interval=3,
    )
    assert column(results, "dispatch_signals", "desired_mw", unit_id="town", approved=True) == [30, 0, 90]


def test_a_bilateral_that_will_not_pay_congestion_is_curtailed_first():
    bids = "bid_id,kind,mw,source_bus,sink_bus,pays_congestion wheel,bilateral,40,a,b,false"
    results = operate(frames(TWO_BUSES, energy_bids=bids, demand="bus,mw b,85"), last_interval=1)
    assert (column(results, "real_time_transactions", "curtailed_mw"), column(results, "lmps", "lmp")) == (
        [25],
        [20, 20],
    )


def test_a_slow_unit_that_is_off_next_hour_still_solves():
    units = "unit_id,bus,min_mw,max_mw,ramp_up_mw,ramp_down_mw,shutdown_mw slow,a,100,200,120,120,180 other,a,0,300,,,"
    case = frames(ONE_BUS, units=units, energy_offers="unit_id,mw,price slow,200,20 other,300,50")
    results = operate(
        case
        | frames(unit_periods="unit_id,period,status other,,self_committed slow,2,economic", demand=hourly(180, 90))
    )
    slow_mw = results["dispatch"].filter(unit_id="slow")["mw"].to_numpy()
    assert slow_mw[11] <= 180
    assert slow_mw[12:].tolist() == [0] * 12
    assert results["energy_runs"]["unserved_mwh"][0] == 0


def test_a_quick_start_unit_covers_a_trip_once_its_hour_of_down_time_is_over():
    units = (
        "unit_id,bus,min_mw,max_mw,startup_hours,min_down_hours,initial_hours,no_load_usd base,a,0,100,,,,0 quick,a,"
        "5,100,0,1,1,50"
    )
    case = frames(
        ONE_BUS, units=units, energy_offers="unit_id,mw,price base,100,20 quick,100,90", demand=hourly(60, 60)
    )
    results = operate(case | frames(real_time_events=EVENTS + "unit_outage,3,,base,"))
    assert column(results, "dispatch", "mw", unit_id="quick") == [0] * 12 + [60] * 12
    assert column(results, "lmps", "lmp") == [20] * 2 + [10_000] * 10 + [90] * 12


def test_the_look_ahead_moves_a_slow_unit_early():
    case = frames(
        THREE,
        units="unit_id,bus,max_mw,ramp_up_mw,initial_mw cheap,a,40,, mid,a,100,, top,a,200,120,0",
        real_time_load="interval,load_mw 1,130 2,160",
    )
    desired = [
        column(
            operate(case, last_interval=1, look_ahead_minutes=minutes),
            "dispatch_signals",
            "desired_mw",
            unit_id="top",
            approved=True,
        )
        for minutes in (5, 10)
    ]
    assert desired == [[0], [10]]


def test_a_failed_interval_raises_an_alarm_and_carries_the_last_good_prices():
    rows = [
        (n, "unit_mw", unit, mw, datetime(2026, 7, 1, 4, 1 if n == 2 else 5 * n - 1, tzinfo=UTC))
        for n in (1, 2, 4, 5)
        for unit, mw in (("west", 100), ("town", 50), ("ghost", 1))
    ]
    measurements = pl.DataFrame(rows, ["interval", "kind", "target", "value", "measured_at"], orient="row")
    case = frames(
        TWO_BUSES,
        measurements=measurements,
        real_time_events=EVENTS + "constraint,4,4,lien,50",
        real_time_load="interval,load_mw 2,50 3,50",
    )
    results = operate(case, start=datetime(2026, 7, 1), last_interval=5)
    errors = dict(results["real_time_alarms"].filter(severity="error")["period", "message"].rows())
    assert ("are stale" in errors[2], errors[3], "'lien', which is not in the network" in errors[4]) == (
        True,
        "there are no readings",
        True,
    )
    assert results["lmps"].filter(bus="b")["lmp", "carried"].rows() == [
        (50, False),
        (50, True),
        (50, True),
        (50, True),
        (50, False),
    ]
    assert "the model has no ghost" in results["real_time_alarms"]["message"][0]
    assert set(results["real_time_intervals"]["meters"]) == {"given"}


def test_an_estimator_that_does_not_solve_fails_its_interval():
    readings = (
        "interval,kind,target,value,sigma 1,flow_mw,line,5000,0.001 1,voltage_pu,a,1,0.00001 1,voltage_pu,b,1,0.00001"
    )
    results = operate(frames(TWO_BUSES, measurements=readings), last_interval=1)
    assert results["real_time_alarms"]["module", "severity"].rows() == [("estimator", "error")]


def test_the_output_check_finds_prices_that_do_not_fit():
    dispatch = dispatched(frames(TWO_BUSES))
    screening = energy.screen_units(dispatch, dispatch.desired_mw)
    prices = energy.ex_post_prices(dispatch, screening)
    assert energy.check_outputs(dispatch, screening, prices) == []
    for lmp, words in (([20, np.nan], "no price"), ([20, 60], "do not follow from the binding constraints")):
        assert words in energy.check_outputs(dispatch, screening, replace(prices, lmp=np.array(lmp)))[0].message


def test_an_event_with_an_unknown_target_is_refused():
    with pytest.raises(InputError, match="'wets', which is not in units"):
        operate(frames(TWO_BUSES, real_time_events=EVENTS + "unit_outage,1,1,wets,"))


@pytest.mark.parametrize(
    ("position", "total_usd"),
    [
        *[((-100, 20, -105, 23), -2115), ((-105, 20, -105, 23), -2100)],
        *[((-100, 20, -95, 23), -1885), ((-95, 20, -95, 23), -1900)],
        *[((100, 20, 120, 31), 2620), ((100, 20, 100, 31), 2000)],
        *[((120, 45, 100, 20), 3000 + 2000), ((120, 45, 120, 20), 2800 + 2600)],  # profit, and the cost of producing
    ],
)
def test_the_papers_examples_and_their_alternatives(position, total_usd):
    rows = pl.DataFrame([position], ["day_ahead_mwh", "day_ahead_lmp", "real_time_mwh", "real_time_lmp"], orient="row")
    assert energy.two_settlement(rows)["total_usd"][0] == total_usd


def test_every_kind_of_position_settles_and_a_changed_amount_is_found():
    """Real time has 30 MW more load, and the town's unit is then on its $70 step."""
    case = frames(
        TWO_BUSES,
        energy_offers="unit_id,mw,price west,300,20 town,60,50 town,200,70",
        energy_bids="bid_id,kind,mw,price,source_bus,sink_bus inc,increment,10,5,b, path,bilateral,5,,a,b",
        ftrs="ftr_id,source_bus,sink_bus,mw right,a,b,80",
        real_time_load=pl.DataFrame({"interval": range(1, 13), "load_mw": 180}),
    )
    results = operate(case)
    totals = {
        "west": 95 * 20,
        "town": 45 * 50 + 40 * 70,
        "load:b": -150 * 50 - 30 * 70,
        "inc": 500 - 700,
        "path": -150,
        "right": 2400,
    }
    assert dict(results["energy_settlements"]["position_id", "total_usd"].rows()) == pytest.approx(totals, abs=0.01)
    results["energy_settlements"] = results["energy_settlements"].with_columns(pl.col("total_usd") + 1)
    assert set(energy.verify_settlement(results)["rule"]) == {"positions_settled", "money_balances"}
    results["lmps"] = results["lmps"].with_columns(carried=True)[1:]
    assert set(energy.verify_real_time(results)["rule"]) == {"intervals_complete", "failures_marked"}
