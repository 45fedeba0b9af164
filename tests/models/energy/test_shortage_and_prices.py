"""Shortage, prices that are not unique, and limits that cannot all hold, on cases small enough to solve by hand."""

from datetime import date, datetime

import polars as pl
import pytest

from gridclear import InputError
from gridclear.energy.day_ahead import commit
from tests.support.energy import ONE_BUS, TWO_BUSES, clear, column, cost, frames, hourly

CHEAP_TO_SHED = {"load_penalty": 1000, "line_penalty": 5000}
STORE = "unit_id,bus,max_mw,kind,storage_mwh,initial_mwh,final_mwh "


def prices(results):
    return column(results, "lmps", "lmp")


def test_two_sloped_offers_share_the_margin(solver):
    """10 + 0.2 p = 10 + 0.6 q, and p + q = 200."""
    offers = "unit_id,mw,price,slope p,300,10,0.2 q,90,10,0.6"
    case = frames(ONE_BUS, units="unit_id,bus,max_mw p,a,300 q,a,90", energy_offers=offers, demand=hourly(200))
    results = clear(case, solver)
    assert (column(results, "dispatch", "mw"), prices(results)) == ([150, 50], [40])


def test_a_commitment_is_judged_on_the_true_cost_of_a_slope():
    """At 50 MW the slope costs 50² / 2 = 1,250, where the first tangents say 0. The flat unit costs 1,010."""
    units, offers = (
        "unit_id,bus,min_mw,max_mw,no_load_usd s,a,0,700,1 f,a,50,50,10",
        "unit_id,mw,price,slope s,700,0,1 f,50,20,0",
    )
    assert cost(clear(frames(ONE_BUS, units=units, energy_offers=offers, demand=hourly(50)))) == 1010


def test_load_is_shed_behind_the_line_and_pro_rata_there(solver):
    branches = "branch_id,from_bus,to_bus,x_pu,rating_mw line,a,b,0.1,100 spur,b,c,0.1,0"
    case = frames(TWO_BUSES, buses="bus a b c", branches=branches, demand="bus,mw a,50 b,120 c,40")
    results = clear(case | frames(units="unit_id,bus,max_mw west,a,300 town,a,1"), solver, **CHEAP_TO_SHED)
    assert (column(results, "shortages", "unserved_mw"), prices(results)) == ([45, 15], [20, 1000, 1000])


def test_output_with_nowhere_to_go_is_dumped_behind_the_line():
    case = frames(TWO_BUSES, units="unit_id,bus,min_mw,max_mw west,a,130,300 town,b,0,200")
    results = clear(case, **CHEAP_TO_SHED)
    assert (results["shortages"]["bus", "unserved_mw"].rows(), prices(results)) == ([("a", -30)], [-1000, 50])


def test_a_fixed_export_is_shed_where_it_is():
    case = frames(TWO_BUSES, demand=None, energy_bids="bid_id,kind,mw,sink_bus out,export,560,b")
    assert clear(case)["shortages"]["bus", "unserved_mw"].rows() == [("b", 60)]


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        # The town's unit and the line are both full, and so in the second is every unit.
        ({"demand": "bus,mw b,300"}, [20, 50]),
        ({"demand": "bus,mw a,200 b,300"}, [20, 50]),
        # A MW more would come out of the reserve.
        ({"demand": "bus,mw a,200 b,260", "reserve_requirements": "mw 40"}, [20, 50]),
        # Load can neither rise nor fall.
        ({"units": "unit_id,bus,min_mw,max_mw west,a,80,80 town,b,70,70"}, [50, 50]),
    ],
)
def test_no_penalty_sets_a_price_while_nothing_is_short(tables, expected, solver):
    assert prices(clear(frames(TWO_BUSES, tables), solver)) == expected


def test_a_full_hour_does_not_change_the_rule_in_the_others():
    case = frames(ONE_BUS, units="unit_id,bus,max_mw u,a,200", energy_offers="unit_id,mw,price u,100,20 u,200,50")
    assert prices(clear(case | {"demand": hourly(100, 200, 0)})) == [50, 50, 20]


def test_a_bus_with_nothing_at_it_has_no_penalty_price():
    assert prices(clear(frames(TWO_BUSES, buses="bus a b z"))) == [20, 50, 0]


def test_reserve_that_is_just_met_costs_what_its_last_mw_did(solver):
    case = frames(
        TWO_BUSES, units="unit_id,bus,max_mw,reserve_mw west,a,300,10 town,b,200,5", reserve_requirements="mw 15"
    )
    assert column(clear(case, solver), "reserve_prices", "price") == [0]


@pytest.mark.parametrize("ramp", ["", "5"])
def test_a_unit_that_costs_nothing_to_commit_sets_the_price_of_the_next_mw(ramp, solver):
    units = f"unit_id,bus,max_mw,ramp_up_mw g,a,100, h,a,100,{ramp}"
    case = frames(ONE_BUS, units=units, energy_offers="unit_id,mw,price g,100,20 h,100,35", demand=hourly(60, 100))
    assert prices(clear(case, solver)) == [20, 35]


def test_idle_storage_sets_the_price_of_the_next_mw(solver):
    """It would buy at 20 in the first hour, and asks 7 to discharge."""
    units, offers = STORE + "g,a,100,,,, cell,a,30,storage,50,0,0", "unit_id,mw,price g,100,20 cell,30,7"
    assert prices(clear(frames(ONE_BUS, units=units, energy_offers=offers, demand=hourly(60, 100)), solver)) == [20, 27]


@pytest.mark.parametrize(
    ("outages", "loads_mw", "short_mwh", "cost_usd"),
    [
        ("cell,1,outage cell,2,outage", (50, 50), 40, 2000),
        ("cell,1,outage", (50, 50), 10, 2600),
        ("", (95, 100), 35, 4000),  # load comes first
    ],
)
def test_a_storage_target_that_cannot_be_met_is_missed(outages, loads_mw, short_mwh, cost_usd):
    case = frames(
        ONE_BUS,
        units=STORE + "g,a,100,,,, cell,a,30,storage,50,10,50",
        energy_offers="unit_id,mw,price g,100,20",
        unit_periods="unit_id,period,status g,1,economic " + outages,
        demand=hourly(*loads_mw),
    )
    results = clear(case)
    assert (column(results, "missed_limits", "short_mwh"), cost(results)) == ([short_mwh], cost_usd)
    assert results["shortages"].is_empty()


@pytest.mark.parametrize(
    ("figures", "plants", "expected_mw"),
    [
        ({"max_energy_mwh": 90.0}, None, [40, 40, 0]),
        ({"max_starts": 0.0, "initial_hours": -5.0}, None, [0, 0, 0]),
        ({"kind": "storage", "storage_mwh": 50.0, "initial_mwh": 50.0, "final_mwh": 0.0}, None, [40, -30, 40]),
        ({"plant": "p"}, "plant,kind,max_mw p,hybrid,30", [0, 0, 0]),
    ],
)
def test_a_must_run_unit_stops_where_its_own_limits_leave_no_way(figures, plants, expected_mw):
    bound = {"unit_id": "u", "bus": "a", "min_mw": 40, "max_mw": 40, "must_run": True} | figures
    units = pl.DataFrame([bound, {"unit_id": "g", "bus": "a", "max_mw": 100}])
    offers = "unit_id,mw,price g,100,20 u,40,30"
    results = clear(frames(ONE_BUS, units=units, energy_offers=offers, plants=plants, demand=hourly(50, 50, 50)))
    assert column(results, "dispatch", "mw", unit_id="u") == expected_mw
    assert column(results, "missed_limits", "period") == [hour + 1 for hour, mw in enumerate(expected_mw) if mw < 40]


def test_two_configurations_that_are_both_on_at_first_are_named():
    units = "unit_id,bus,max_mw,plant,initial_hours one,a,50,cc,3 two,a,90,cc,3"
    case = frames(
        ONE_BUS, units=units, plants="plant,kind cc,combined_cycle", energy_offers="unit_id,mw,price one,50,9 two,90,9"
    )
    with pytest.raises(InputError, match="one and two are configurations of one plant"):
        clear(case)


@pytest.mark.parametrize(
    ("start", "hours", "days"),
    [(datetime(2026, 7, 1, 22), 4, 2), (datetime(2026, 3, 8), 24, 2), (datetime(2026, 11, 1), 49, 2)],
)
def test_a_daily_limit_holds_for_each_eastern_day(start, hours, days):
    units, offers = "unit_id,bus,max_mw,max_energy_mwh u,a,50,50 g,a,50,", "unit_id,mw,price u,50,0 g,50,10"
    results = clear(frames(ONE_BUS, units=units, energy_offers=offers, demand=hourly(*[50] * hours)), start=start)
    assert cost(results) == (hours - days) * 500


def test_a_schedule_that_is_short_at_the_time_limit_is_repaired(monkeypatch):
    """The search is made to stop with only the large unit on, 1 MW short."""

    def stop_early(search, *_):
        search._dispatch(search.open & [[True], [False]], search.open[:, 0])

    monkeypatch.setattr(commit._Search, "_improve", stop_early)
    monkeypatch.setattr(commit._Search, "_relax", lambda _: None)
    units, offers = "unit_id,bus,min_mw,max_mw large,a,9,100 small,a,9,20", "unit_id,mw,price large,100,20 small,20,50"
    results = clear(frames(ONE_BUS, units=units, energy_offers=offers, demand=hourly(90, 101)), time_limit_s=1e-6)
    assert column(results, "dispatch", "mw") == [90, 0, 92, 9]


def test_a_look_ahead_keeps_energy_for_the_next_morning_and_is_not_kept():
    case = frames(
        ONE_BUS,
        units=STORE + "g,a,100,,,, dear,a,100,,,, cell,a,30,storage,30,30,0",
        energy_offers="unit_id,mw,price g,100,20 dear,100,90",
        demand=hourly(*[50] * 24, 140, 50),
    )
    day = {"start": datetime(2026, 7, 1), "day": date(2026, 7, 1)}
    alone, ahead = clear(case, **day), clear(case, look_ahead_hours=6, **day)
    assert (cost(alone), cost(ahead)) == (24_000 - 600, 24_000)
    assert column(ahead, "dispatch", "storage_mwh", unit_id="cell", period=24) == [30]
    assert prices(ahead) == [20] * 24


@pytest.mark.parametrize("hour", [1, 2, 3])
def test_a_free_unit_that_is_turned_on_still_keeps_its_start_up_limit(hour):
    """It can give nothing as it starts in the last hour, so the other unit's second step is the margin."""
    units = f"unit_id,bus,max_mw,startup_mw,initial_hours,startup_hours free,a,75,0,-9,{hour - 1} steam,a,70,,9,"
    offers = "unit_id,mw,price free,35,20 free,75,30 steam,35,40 steam,70,50"
    case = frames(ONE_BUS, units=units, energy_offers=offers, demand=hourly(*[40] * hour))
    assert prices(clear(case)) == [50] * hour


def test_the_loss_of_a_branch_that_is_already_open_sets_no_limit():
    branches = "branch_id,from_bus,to_bus,x_pu,emergency_mw,in_service line,a,b,0.1,100,true old,a,b,0.1,,false"
    case = frames(TWO_BUSES, branches=branches, contingencies="contingency_id,branch_id gone,old")
    assert prices(clear(case, contingencies="listed")) == [20, 20]


def test_a_dark_island_sheds_what_its_phase_shifter_loses():
    """0.05 radians round a loop of 0.2 drive 25 MW, which lose 0.01 × 25² / 100 in each of two branches."""
    branches = "branch_id,from_bus,to_bus,x_pu,r_pu,shift_deg one,b,c,0.1,0.01,2.864788976 two,b,c,0.1,0.01,0"
    case = frames(
        buses="bus a b c",
        branches=branches,
        units="unit_id,bus,max_mw u,a,50",
        energy_offers="unit_id,mw,price u,50,20",
        demand="bus,mw a,10 b,30",
    )
    assert clear(case, losses=True)["shortages"]["unserved_mw"].sum() == pytest.approx(30.125, abs=1e-4)


def test_a_shortage_is_shared_as_evenly_as_a_line_allows():
    """90 MW serve three loads of 60. Each would get 30, but the line to c carries 10, so a and b get 40."""
    case = frames(
        buses="bus a b c",
        branches="branch_id,from_bus,to_bus,x_pu,rating_mw wide,a,b,0.1,0 thin,b,c,0.1,10",
        units="unit_id,bus,max_mw u,a,90",
        energy_offers="unit_id,mw,price u,90,20",
        demand="bus,mw a,60 b,60 c,60",
    )
    assert column(clear(case), "shortages", "unserved_mw") == [20, 20, 50]


def test_the_commitment_sheds_load_at_a_bus_whose_relaxed_price_is_far_from_the_penalty(monkeypatch):
    """The relaxation runs 1% of the town's unit, at $70 a MW. To start it all costs $2,000, and to shed 1 MW $1,000."""
    monkeypatch.setattr(commit._Search, "_search_near", lambda *_: None)  # so that the whole MIP has to find it
    case = frames(
        TWO_BUSES,
        units="unit_id,bus,max_mw,no_load_usd west,a,300,0 town,b,100,2000",
        unit_periods=None,
        demand="bus,mw a,150 b,101",
    )
    results = clear(case, **CHEAP_TO_SHED)
    assert (results["shortages"]["bus", "unserved_mw"].rows(), cost(results)) == ([("b", 1)], 5000)


def test_a_unit_that_cannot_finish_its_minimum_run_is_not_started_again_to_make_up_for_it():
    """It cannot ramp below 70 MW in the first hour, and has 60 MWh. So the cheap unit serves both hours."""
    units = """unit_id,bus,min_mw,max_mw,min_run_hours,initial_hours,initial_mw,ramp_down_mw,max_energy_mwh
        dear,a,40,100,3,1,100,30,60 cheap,a,0,100,,,,,"""
    offers = "unit_id,mw,price dear,100,90 cheap,100,10"
    results = clear(frames(ONE_BUS, units=units, energy_offers=offers, demand=hourly(50, 50)))
    assert (column(results, "missed_limits", "period"), cost(results)) == ([1, 2], 100 * 10)
