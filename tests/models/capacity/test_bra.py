"""Auctions small enough to clear by hand. The RTO's curve pays 400 − 2 × (MW − 900) from 900 to 1,100 MW."""

import subprocess
import sys
from datetime import UTC, datetime

import pytest

from gridclear import InputError, SolverError
from gridclear.capacity import clear_bra
from tests.support.auctions import Auction, block, column, offer, upgrade, with_city


def prices(result):
    return column(result.prices, "lda", "price")


def cleared(result):
    return pytest.approx(column(result.awards, "resource_id", "cleared_mw"))


def test_a_marginal_offer_sets_the_price():
    result = Auction([offer("cheap", 900, 10), offer("margin", 200, 250), offer("dear", 50, 260)]).clear()
    assert prices(result) == {"RTO": 250}
    assert cleared(result) == {"cheap": 900, "margin": 75, "dear": 0}


@pytest.mark.parametrize(("supply_mw", "price"), [(500, 400), (950, 300), (1050, 100)])
def test_between_offers_the_price_is_read_off_the_curve(supply_mw, price):
    assert prices(Auction([offer("all", supply_mw, 20), offer("dear", 50, 450)]).clear()) == {"RTO": price}


def test_the_collar_caps_the_price_and_its_floor_runs_on_without_end():
    assert prices(Auction([offer("few", 500, 10)], cap=330, floor=180).clear()) == {"RTO": 330}
    result = Auction([offer("many", 5000, 180), offer("over", 10, 181)], cap=330, floor=180).clear()
    assert prices(result) == {"RTO": 180}
    assert cleared(result) == {"many": 5000, "over": 0}


def test_a_self_schedule_clears_past_the_end_of_the_curve():
    result = Auction([block("self", 1200, 0), offer("free", 10, 0.01)]).clear()
    assert prices(result) == {"RTO": 0}
    assert cleared(result) == {"self": 1200, "free": 0}


def test_a_short_area_is_priced_on_its_own_curve_and_not_on_summed_duals():
    result = with_city([offer("base", 800, 10), offer("town", 190, 50, "CITY")]).clear()
    assert prices(result) == {"RTO": 220, "CITY": 340}  # 990 MW; 290 MW with imports
    assert column(result.prices, "lda", "price_adder") == {"RTO": 0, "CITY": 120}


def test_an_area_with_room_takes_its_parents_price():
    assert prices(with_city([offer("base", 700, 10), offer("town", 250, 50, "CITY")]).clear()) == {
        "RTO": 300,
        "CITY": 300,
    }


def test_equal_offers_share_pro_rata_once_each_area_has_what_it_needs():
    # At 260 the RTO takes 970 MW and CITY needs 200 inside. That leaves 70 for the 100 + 40 still offered.
    result = with_city([offer("base", 700, 0), offer("out", 100, 260), offer("in", 240, 260, "CITY")]).clear()
    assert cleared(result) == {"base": 700, "out": 50, "in": 220}


def test_an_upgrade_clears_until_the_adder_falls_to_its_offer():
    result = with_city([offer("base", 800, 10), offer("town", 190, 50, "CITY")], [upgrade("line", 50, 80)]).clear()
    assert prices(result) == {"RTO": 220, "CITY": 300}
    assert result.upgrade_awards.select("cleared_mw", "price").rows() == [(5, 80)]


def test_a_block_cut_at_the_margin_is_made_whole(solver):
    result = Auction([offer("base", 900, 0), block("unit", 120, 200)]).clear(solver)
    assert prices(result) == {"RTO": 200}
    assert result.awards.filter(resource_id="unit").select("cleared_mw", "make_whole_mw").row(0) == (100, 20)


def test_a_cheap_block_can_lose_to_a_dearer_flexible_offer(solver):
    # The block gains 40,000 of value for 60,000 of cost. 95 flexible MW gain 28,975 for 19,950.
    result = Auction([offer("base", 900, 0), block("big", 300, 200), offer("flex", 200, 210)]).clear(solver)
    assert prices(result) == {"RTO": 210}
    assert cleared(result) == {"base": 900, "big": 0, "flex": 95}


@pytest.mark.parametrize(("price", "city_price", "city_mw"), [(60, 60, 10), (94, 94, 10), (96, 500, 0)])
def test_in_a_nested_step_a_blocks_spare_mw_are_worth_the_parents_price(price, city_price, city_mw):
    # The block gives CITY 10 MW worth 500 and displaces 90 at 50: 9,500 a day, or $95 for each of its MW.
    result = with_city([offer("west", 1200, 50), block("unit", 100, price, "CITY")], curve=[(110, 500)]).clear()
    assert result.prices["price", "cleared_mw"].rows() == [(50, 1075), (city_price, city_mw)]


def test_a_nested_area_is_held_only_to_the_mw_that_it_values_over_its_parents_price():
    # CITY's step takes the block, which is at the parent's price, but CITY's imports already meet its curve. In
    # the RTO's step the block gains 40,000 for 59,700, and 95 flexible MW gain 28,975 for 19,950.
    offers = [offer("base", 900, 0), block("big", 300, 199, "CITY"), offer("flex", 200, 210)]
    assert cleared(with_city(offers, curve=[(100, 500)]).clear()) == {"base": 900, "big": 0, "flex": 95}


@pytest.mark.parametrize(("hours", "winner"), [((9, 8), "b"), ((8, 9), "a"), ((8, 8), "a"), ((None, 9), "b")])
def test_of_equal_blocks_the_earlier_wins_and_then_the_lower_id(solver, hours, winner):
    times = [hour and datetime(2025, 1, 6, hour, tzinfo=UTC) for hour in hours]
    blocks = [block(name, 90, 200, submitted_at=time) for name, time in zip("ab", times, strict=True)]
    result = Auction([offer("base", 900, 0), *blocks]).clear(solver)
    assert cleared(result) == {"base": 900, "a": 0, "b": 0, winner: 90}


def test_a_choice_of_blocks_that_is_not_proven_in_time_is_not_returned():
    with pytest.raises(SolverError, match="not proven within the time limit"):
        clear_bra(*Auction([offer("base", 900, 0), block("unit", 120, 200)]).tables(), time_limit_s=0)


@pytest.mark.parametrize(
    ("offers", "message"),
    [
        ([offer("a", -1, 5)], "finite and not negative"),
        ([offer("a", 1, float("nan"))], "finite and not negative"),
        ([offer("a", 1, 5, min_mw=2)], "min_mw is over max_mw"),
        ([offer("a", 1, 5), offer("a", 2, 6)], "appears twice"),
        ([offer("a", 1, 5, "MARS")], "'MARS' is not in ldas"),
        ([offer("a", 1, 5, schedule="self")], "must have price 0"),
    ],
)
def test_bad_offers_are_refused(offers, message):
    with pytest.raises(InputError, match=message):
        Auction(offers).clear()


def test_the_models_import_nothing_of_the_pipeline():
    code = "import sys, gridclear.capacity; print({'dagster', 'duckdb', 'great_expectations'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
