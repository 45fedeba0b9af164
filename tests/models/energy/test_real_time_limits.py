"""A unit's limits mean in real time what they mean day-ahead, and are kept to five minutes."""

import polars as pl
import pytest

from tests.support.energy import ONE_BUS, column, frames, hourly, operate

EVENTS = "kind,first_interval,last_interval,target,value "

# `g` is the unit under test. `h` is dear, always on, and has no limit but its size.
PAIR = ONE_BUS | {"energy_offers": "unit_id,mw,price g,200,20 h,400,50", "demand": "bus,mw a,100"}


def units(**own):
    rows = [{"unit_id": "g", "max_mw": 200} | own, {"unit_id": "h", "max_mw": 400, "must_run": True}]
    return pl.DataFrame(rows).with_columns(bus=pl.lit("a"))


def five_minute(*loads_mw):
    return pl.DataFrame({"interval": range(1, len(loads_mw) + 1), "load_mw": [float(mw) for mw in loads_mw]})


def output(results, unit_id="g"):
    return column(results, "dispatch", "mw", unit_id=unit_id)


@pytest.mark.parametrize(
    ("shutdown_mw", "first_hour_mw"), [(None, [150] * 12), (130, [135, 140, 145, *[150] * 5, 145, 140, 135, 130])]
)
def test_a_unit_comes_down_for_a_stop_only_as_far_as_its_shut_down_limit(shutdown_mw, first_hour_mw):
    ramps = {"ramp_up_mw": 60, "ramp_down_mw": 60, "initial_mw": shutdown_mw or 150, "shutdown_mw": shutdown_mw}
    offers = "unit_id,mw,price,period g,200,20,1 g,200,90,2 h,400,50,"
    results = operate(frames(PAIR, units=units(min_mw=50, **ramps), energy_offers=offers, demand=hourly(150, 150)))
    assert output(results) == first_hour_mw + [0] * 12


@pytest.mark.parametrize(("hours", "intervals_off"), [(None, 1), (0.25, 3), (0.3, 4), (4, 10)])
def test_a_tripped_unit_rests_for_its_minimum_down_time(hours, intervals_off):
    case = frames(PAIR, units=units(min_down_hours=hours, initial_mw=100), start_costs="unit_id,cost_usd g,60")
    results = operate(case | frames(real_time_events=EVENTS + "unit_outage,3,3,g,"))
    assert output(results) == [100] * 2 + [0] * intervals_off + [100] * (10 - intervals_off)
    by_the_hour_usd = 100 * (20 * (12 - intervals_off) + 50 * intervals_off) / 12
    assert results["energy_runs"]["cost_usd"][0] == pytest.approx(by_the_hour_usd + 60 * (intervals_off < 10))


def test_a_restart_keeps_the_start_up_limit_and_takes_the_start_cost_of_its_true_time_off():
    case = frames(
        PAIR,
        units=units(initial_mw=100, startup_mw=30, ramp_up_mw=240),
        start_costs="unit_id,hours_off,cost_usd g,0,10 g,0.25,70 g,0.5,900",
        real_time_events=EVENTS + "unit_outage,2,5,g,",
    )
    results = operate(case, last_interval=8)
    assert output(results) == [100, 0, 0, 0, 0, 30, 50, 70]
    assert column(results, "dispatch", "cost_usd", unit_id="g", period=6) == [70 + 30 * 20 / 12]


def test_a_restart_counts_against_the_days_starts():
    case = frames(PAIR, units=units(max_starts=1, min_mw=5), real_time_events=EVENTS + "unit_outage,2,2,g,")
    assert output(operate(case, last_interval=4)) == [100, 0, 0, 0]


@pytest.mark.parametrize(("lead_hours", "runs"), [(None, True), (0.1, True), (0.5, False)])
def test_a_started_unit_keeps_a_minimum_run_of_part_of_an_hour(lead_hours, runs):
    case = frames(
        PAIR,
        units=units(min_mw=10, min_run_hours=0.25, startup_hours=lead_hours),
        energy_offers="unit_id,mw,price g,200,90 h,400,50",
        real_time_load=five_minute(100, 100, 410, 100, 100, 100),
    )
    assert output(operate(case, last_interval=6)) == [0, 0, *[10 * runs] * 3, 0]


def test_a_unit_makes_up_the_energy_that_it_did_not_use_and_no_more():
    """Day-ahead it sells its 60 MWh at 60 MW. It is out for half the hour, so it has 120 MW for the other half."""
    case = frames(PAIR, units=units(max_energy_mwh=60), demand="bus,mw a,150")
    results = operate(case | frames(real_time_events=EVENTS + "unit_outage,1,6,g,"))
    assert output(results) == [0] * 6 + [150] * 4 + [60] * 2


@pytest.mark.parametrize(("outage", "charged_mwh"), [("1,12", 0), ("1,6", 25), ("13,13", 50)])
def test_storage_delivers_only_what_it_really_charged(outage, charged_mwh):
    case = frames(
        ONE_BUS,
        units="unit_id,bus,max_mw,kind,storage_mwh,charge_efficiency g,a,160,,, h,a,200,,, s,a,50,storage,50,0.8",
        energy_offers="unit_id,mw,price g,160,20 h,200,100",
        demand=hourly(100, 250),
        real_time_load=five_minute(*[100] * 12, *[250] * 12),
        real_time_events=EVENTS + f"unit_outage,{outage},s,",
    )
    delivered_mwh = min(0.8 * charged_mwh, 40 * 11 / 12)
    assert column(operate(case), "energy_settlements", "real_time_mwh", position_id="s") == [
        -charged_mwh,
        delivered_mwh,
    ]


CHARGING = ONE_BUS | {
    "units": "unit_id,bus,max_mw,kind,storage_mwh,final_mwh,plant g,a,160,,,, s,a,50,storage,50,50,",
    "energy_offers": "unit_id,mw,price g,160,20",
    "demand": "bus,mw a,100",
}


def test_storage_stops_charging_when_it_is_full_and_before_load_is_shed():
    full = operate(frames(CHARGING, real_time_events=EVENTS + "ignores_dispatch,1,11,s,-55"))
    assert output(full, "s") == [-55] * 10 + [-50, 0]
    short = operate(frames(CHARGING, real_time_load=five_minute(130)), last_interval=1)
    assert (output(short, "s"), column(short, "lmps", "lmp"), len(short["shortages"])) == ([-30], [20], 0)


def test_a_hybrid_that_may_not_charge_from_the_grid_charges_only_what_its_panels_give():
    case = frames(
        CHARGING,
        units=CHARGING["units"] + "p sun,a,50,renewable,,,p",
        plants="plant,kind,charges_from_grid p,hybrid,false",
        real_time_limits="interval,unit_id,max_mw 2,sun,20",
    )
    assert output(operate(case, last_interval=3), "s") == [-50, -20, -50]


def test_a_tripped_combined_cycle_returns_through_a_configuration_that_can_start():
    case = frames(
        ONE_BUS,
        units="unit_id,bus,max_mw,plant,starts_from_off,initial_mw,must_run one,a,60,cc,,, two,a,200,cc,false,100, "
        "h,a,400,,,,true",
        plants="plant,kind cc,combined_cycle",
        transitions="from_unit_id,to_unit_id,cost_usd one,two,30",
        energy_offers="unit_id,mw,price one,60,25 two,200,20 h,400,50",
        demand="bus,mw a,100",
        real_time_events=EVENTS + "unit_outage,2,2,two,",
    )
    results = operate(case, last_interval=4)
    assert (output(results, "one"), output(results, "two")) == ([0, 0, 60, 0], [100, 0, 0, 100])


@pytest.mark.parametrize(
    "forecast", [{"load_forecast": "load_mw 150"}, {"real_time_load": five_minute(*[150] * 12)}, {}]
)
def test_a_forecast_includes_price_sensitive_demand(forecast):
    bids = "bid_id,kind,mw,price,sink_bus d,demand,50,100,a"
    assert output(operate(frames(PAIR, forecast, units=units(), energy_bids=bids))) == [150] * 12


LONE = ONE_BUS | {
    "units": "unit_id,bus,max_mw,ramp_up_mw,initial_mw g,a,200,60,100",
    "energy_offers": "unit_id,mw,price g,200,20",
    "demand": hourly(100, 160),
    "real_time_load": five_minute(*[100] * 12, *[160] * 12),
}


def test_on_a_quiet_day_a_unit_takes_an_hourly_step_that_its_ramp_cannot_and_a_warning_says_so():
    results = operate(frames(LONE))
    assert (output(results), len(results["shortages"])) == ([100] * 12 + [160] * 12, 0)
    assert results["real_time_alarms"]["period", "module", "severity"].rows() == [(13, "dispatch", "warning")]


def test_after_an_error_the_ramp_holds_and_load_is_shed():
    results = operate(frames(LONE, real_time_load=five_minute(99, *[100] * 11, *[160] * 12)), last_interval=15)
    assert column(results, "shortages", "unserved_mw") == [55, 50, 45]


def test_interpolated_load_sheds_nothing_before_the_next_hours_unit_starts():
    """Load rises by 100 / 12 MW an interval from half past. g has 120 MW, and h cannot start before the hour."""
    case = frames(PAIR, units="unit_id,bus,max_mw,startup_hours g,a,120, h,a,400,1", demand=hourly(100, 200))
    results = operate(case, last_interval=12)
    assert output(results) == [100] * 6 + [100 + 50 / 12, 112.5] + [100] * 4


def test_offers_that_tie_go_in_the_order_of_their_names():
    case = frames(PAIR, units=units(must_run=True), energy_offers="unit_id,mw,price g,200,20 h,400,20")
    assert output(operate(case | frames(real_time_load=five_minute(250, 100)), last_interval=2)) == [200, 100]
