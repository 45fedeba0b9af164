"""Reserve, mitigation, uplift, losses and hubs in real time."""

import polars as pl
import pytest

from tests.support.energy import ONE_BUS, TWO_BUSES, column, frames, operate

EVENTS = "kind,first_interval,last_interval,target,value "


def flat(load_mw):
    return pl.DataFrame({"interval": range(1, 13), "load_mw": float(load_mw)})


def credits(results, kind):
    rows = results["energy_credits"].filter(kind=kind)
    return {
        name: pytest.approx(usd, abs=0.01)
        for name, *usd in rows["position_id", "day_ahead_usd", "balancing_usd"].rows()
    }


# The dear unit can hold 10 MW of the 30, so the cheap one stops at 80 MW and gives up $30 on each of the other 20.
RESERVE = ONE_BUS | {
    "units": "unit_id,bus,max_mw,reserve_mw cheap,a,100, dear,a,50,10",
    "energy_offers": "unit_id,mw,price cheap,100,20 dear,50,50",
    "demand": "bus,mw a,100",
    "reserve_requirements": "mw 30",
}


@pytest.mark.parametrize(
    ("load_mw", "lmp", "price", "short_mw"), [(60, 20, 0, 0), (100, 50, 30, 0), (120, 50, 30, 0), (125, 870, 850, 5)]
)
def test_reserve_is_cleared_with_energy_and_a_shortage_shows_in_the_lmp(load_mw, lmp, price, short_mw):
    results = operate(frames(RESERVE, real_time_load=flat(load_mw)), last_interval=1)
    assert column(results, "lmps", "lmp") == [lmp]
    assert results["real_time_reserves"]["price", "short_mw"].row(0) == pytest.approx((price, short_mw))


def test_reserve_is_settled_against_day_ahead_and_charged_to_load():
    assert credits(operate(frames(RESERVE, real_time_load=flat(125))), "reserve") == {
        "cheap": [20 * 30, (15 - 20) * 850],
        "dear": [10 * 30, 0],
        "load:a": [-30 * 30, 5 * 850],
    }


@pytest.mark.parametrize(("no_load_usd", "price"), [(100, 0), (9000, 850)])
def test_a_unit_is_started_for_reserve_if_that_costs_less_than_the_shortage(no_load_usd, price):
    case = frames(
        RESERVE,
        units=f"unit_id,bus,max_mw,no_load_usd cheap,a,100, dear,a,50,{no_load_usd}",
        demand="bus,mw a,60",
        real_time_load=flat(75),
    )
    assert column(operate(case, last_interval=1), "real_time_reserves", "price") == [price]


def pocket(rivals=0):
    """The line carries all the town's day-ahead load. Real time has 30 MW more, and each rival has 40 MW there."""
    names = [f"rival{number}" for number in range(rivals)]
    return frames(
        TWO_BUSES,
        units="unit_id,bus,min_mw,max_mw,no_load_usd,owner west,a,0,300,0,w town,b,5,40,60,t "
        + " ".join(f"{name},b,5,40,6000,{name}" for name in names),
        unit_periods=None,
        energy_offers="unit_id,mw,price,schedule west,300,20,price town,40,90,price town,40,45,cost "
        + " ".join(f"{name},40,45,cost" for name in names),
        start_costs="unit_id,cost_usd town,200",
        demand="bus,mw b,90",
        real_time_load=flat(130),
    )


@pytest.mark.parametrize(("rivals", "score", "schedule", "lmp"), [(0, 0, "cost", 45), (3, 40 / 30, "price", 90)])
def test_a_unit_started_in_real_time_gets_its_own_test_and_schedule(rivals, score, schedule, lmp):
    results = operate(pocket(rivals), last_interval=2)
    tests = results["real_time_pivotal_tests"].filter(owner="t")
    assert tests["period", "needed_mw", "score"].rows() == [pytest.approx((1, 30, score))]
    assert column(results, "real_time_schedules", "total_usd") == [45 * 5 + 60 + 200, 90 * 5 + 60 + 200]
    assert column(results, "dispatch", "schedule", unit_id="town") == [schedule] * 2
    assert column(results, "lmps", "lmp", bus="b") == [lmp] * 2


def test_a_unit_started_for_a_shortage_of_the_whole_system_keeps_its_price_offer():
    case = pocket() | frames(demand="bus,mw a,250", real_time_load=flat(320))
    results = operate(case, last_interval=1)
    assert (column(results, "dispatch", "schedule", unit_id="town"), column(results, "lmps", "lmp")) == (
        ["price"],
        [90, 90],
    )


def test_uplift_makes_a_unit_whole_in_either_market_and_load_pays_it():
    """The town's unit is marginal, so it earns nothing toward its start and its no-load cost."""
    assert credits(operate(pocket()), "uplift") == {"town": [0, 260], "load:b": [0, -260]}
    case = pocket() | frames(demand="bus,mw,participant b,100,p b,30,q")
    assert credits(operate(case), "uplift") == {"town": [260, 0], "load:b:p": [-200, 0], "load:b:q": [-60, 0]}


def test_losses_are_priced_and_their_surplus_is_in_the_books():
    """The line loses f² / 10,000, half at each end, so f = 100.505, and a MW at b takes 1.0203 from a."""
    case = frames(TWO_BUSES, branches="branch_id,from_bus,to_bus,x_pu,r_pu line,a,b,0.1,0.01", demand="bus,mw b,100")
    results = operate(case, losses=True)
    assert results["lmps"].filter(period=12)["lmp", "congestion", "loss"].rows() == [
        pytest.approx(parts, abs=1e-3) for parts in ((20, 0, 0), (20.406, 0, 0.406))
    ]
    assert column(results, "dispatch_signals", "desired_mw", unit_id="west", approved=True) == [101.01] * 12
    assert results["energy_balance"]["losses_usd"][0] == pytest.approx(100 * 20.4061 - 101.0101 * 20, abs=1)


def test_a_hub_is_priced_and_settled_in_real_time():
    """The hub is a quarter a, at $20, and three quarters b, which goes from $50 to $70."""
    case = frames(
        TWO_BUSES,
        hubs="hub,bus,weight H,a,1 H,b,3",
        energy_offers="unit_id,mw,price west,300,20 town,70,50 town,200,70",
        energy_bids="bid_id,kind,mw,price,source_bus,sink_bus dec,decrement,8,99,,H in,import,4,,H,",
        real_time_load=flat(180),
    )
    results = operate(case)
    assert column(results, "aggregate_lmps", "lmp", aggregate="H") == [57.5] * 12
    assert column(results, "energy_settlements", "total_usd", position_id="dec") == [8 * (57.5 - 42.5)]
    assert column(results, "energy_settlements", "total_usd", position_id="in") == [4 * 42.5]
