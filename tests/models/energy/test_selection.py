"""Schedule selection, and the three pivotal supplier test."""

import polars as pl
import pytest

from tests.support.energy import ONE_BUS, TWO_BUSES, clear, column, cost, frames, hourly

OFFERS = "unit_id,schedule,mw,price u,price,100,30 u,pls,100,25 u,cost1,100,40 u,cost2,100,35"


def one_unit(offers=OFFERS, **figures):
    units = pl.DataFrame(
        [
            {
                "unit_id": "u",
                "bus": "a",
                "min_mw": 10,
                "max_mw": 100,
                "capacity_resource": True,
                "fails_pivotal_test": False,
            }
            | figures
        ]
    )
    return frames(ONE_BUS, units=units, energy_offers=offers, demand=hourly(50, 50, 50))


@pytest.mark.parametrize(
    ("package", "fails", "emergency", "eligible", "selected"),
    [
        ("a", False, False, "price", "price"),
        ("a", False, True, "pls price", "pls"),
        ("a", True, False, "cost1 cost2 price", "price"),
        ("a", True, True, "cost1 cost2 pls price", "pls"),
        ("b", False, False, "price", "price"),
        ("b", False, True, "pls", "pls"),
        ("b", True, False, "cost1 cost2", "cost2"),
        ("b", True, True, "cost1 cost2", "cost2"),
    ],
)
def test_the_packages(package, fails, emergency, eligible, selected):
    results = clear(one_unit(fails_pivotal_test=fails), schedule_selection=f"package_{package}", emergency=emergency)
    assert column(results, "schedule_selection", "schedule", eligible=True) == eligible.split()
    assert column(results, "schedule_selection", "schedule", selected=True) == [selected]


def test_cost_based_resources_and_a_missing_price_offer():
    assert column(clear(one_unit(cost_based=True)), "lmps", "lmp") == [35] * 3
    assert column(clear(one_unit(OFFERS.replace("u,price,100,30", ""))), "lmps", "lmp") == [25] * 3


def test_the_formula_takes_the_highest_hours_of_the_minimum_run_and_the_start():
    case = one_unit("unit_id,period,mw,price u,1,100,30 u,2,100,10 u,3,100,50", min_run_hours=2, no_load_usd=7)
    results = clear(case | frames(start_costs="unit_id,cost_usd u,1000"))
    assert column(results, "schedule_selection", "total_usd") == [507 + 307 + 1000]


def test_selection_can_cost_more_than_the_status_quo():
    case = one_unit("unit_id,schedule,mw,price u,price,10,20 u,price,100,90 u,cost,100,30", fails_pivotal_test=True)
    assert cost(clear(case)) == 3 * (200 + 40 * 90)
    assert cost(clear(case, schedule_selection="status_quo")) == 3 * 50 * 30


def test_a_combined_cycle_is_judged_on_its_highest_configuration_that_can_start():
    units = (
        "unit_id,bus,min_mw,max_mw,plant,starts_from_off,fails_pivotal_test s,a,9,50,cc,,true m,a,9,90,cc,,true l,a,"
        "9,200,cc,false,true"
    )
    offers = "unit_id,schedule,mw,price s,price,50,1 s,cost,50,9 m,price,90,9 m,cost,90,8 l,price,200,1 l,cost,200,9"
    results = clear(
        frames(ONE_BUS, units=units, energy_offers=offers, plants="plant,kind cc,combined_cycle", demand=hourly(40))
    )
    assert results["schedule_selection"].filter("selected")["schedule", "judged_on"].rows() == [("cost", "m")] * 3


def test_a_hybrid_is_judged_on_its_discharge():
    units = (
        "unit_id,bus,max_mw,plant,kind,storage_mwh,fails_pivotal_test sun,a,90,h,renewable,,true cell,a,20,h,"
        "storage,40,true"
    )
    offers = "unit_id,schedule,mw,price sun,price,90,0 sun,cost,90,2 cell,price,20,80 cell,cost,20,30"
    results = clear(frames(ONE_BUS, units=units, energy_offers=offers, plants="plant,kind h,hybrid", demand=hourly(40)))
    assert column(results, "schedule_selection", "schedule", selected=True) == ["cost", "cost"]


@pytest.mark.parametrize(("owners", "score", "price"), [(4, 0.8, 40), (5, 1.6, 200)])
def test_owners_behind_a_constraint_are_capped_unless_enough_others_can_relieve_it(owners, score, price):
    """The line is 50 MW over with its limit lifted, and each owner has 40 MW."""
    units = "unit_id,bus,max_mw,must_run west,a,300,true " + " ".join(f"t{n},b,40,true" for n in range(owners))
    offers = "unit_id,schedule,mw,price west,price,300,20 " + " ".join(
        f"t{n},price,40,200 t{n},cost,40,40" for n in range(owners)
    )
    results = clear(frames(TWO_BUSES, units=units, energy_offers=offers, unit_periods=None))
    assert column(results, "energy_pivotal_tests", "score") == [score] * owners
    assert column(results, "lmps", "lmp") == [20, price]


POCKET = TWO_BUSES | {
    "unit_periods": None,
    "energy_offers": "unit_id,schedule,mw,price west,price,300,20 town,price,200,500 town,cost,200,45",
}


@pytest.mark.parametrize("reference", ["a", "b"])
def test_a_unit_whose_minimum_unbinds_the_line_is_tested_all_the_same(reference):
    """The town's 70 MW leave the line at 80 of 100. With no limit it would be off, and the line 50 MW over."""
    buses = pl.DataFrame({"bus": ["a", "b"]}).with_columns(is_reference=pl.col("bus") == reference)
    results = clear(frames(POCKET, buses=buses, units="unit_id,bus,min_mw,max_mw west,a,0,300 town,b,70,200"))
    assert results["energy_pivotal_tests"]["owner", "needed_mw", "passed"].rows() == [("town", 50, False)]
    assert column(results, "uplift", "uplift_usd", resource="town") == [70 * (45 - 20)]


def test_a_unit_in_the_pocket_is_tested_although_it_is_the_marginal_one():
    """With no limit the west gives all its 130 MW, and the town's unit the rest."""
    results = clear(frames(POCKET, units="unit_id,bus,max_mw west,a,130 town,b,200"))
    assert (column(results, "energy_pivotal_tests", "needed_mw"), column(results, "lmps", "lmp")) == ([30], [20, 45])


def test_relief_counts_up_to_one_and_a_half_times_the_price_that_meets_the_need():
    """Relief is offered at 20, 29 and 31 over the west's price, and the first meets the need."""
    units = "unit_id,bus,max_mw west,a,300 p,b,60 q,b,60 r,b,60"
    offers = "unit_id,schedule,mw,price west,price,300,20 p,price,60,99 p,cost,60,40 q,cost,60,49 r,cost,60,51"
    results = clear(frames(POCKET, units=units, energy_offers=offers))
    assert results["energy_pivotal_tests"]["owner", "relief_mw"].rows() == [("q", 120), ("p", 120)]


def test_a_line_at_stake_in_both_directions_has_two_tests():
    """With no limit the town sends 150 MW west. It would rather be off than send only 20, and then 30 MW come east."""
    results = clear(
        frames(
            POCKET,
            branches="branch_id,from_bus,to_bus,x_pu,rating_mw line,a,b,0.1,20",
            units="unit_id,bus,min_mw,max_mw west,a,0,300 town,b,180,200",
            energy_offers="unit_id,schedule,mw,price west,price,300,50 town,price,200,20 town,cost,200,10",
            demand="bus,mw a,150 b,30",
        )
    )
    tests = results["energy_pivotal_tests"]["direction", "owner", "needed_mw"]
    assert sorted(tests.rows()) == [(-1, "west", 130), (1, "town", 10)]
