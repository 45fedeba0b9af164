"""Products, seasons, credit limits and flexible self-schedules in the BRA.

The RTO's curve pays 400 up to 900 MW, and $2 less for each MW after.
"""

import random
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from gridclear import InputError
from tests.support.auctions import RTO_CURVE, Auction, column, offer, random_auction, with_city, with_types
from tests.support.brute_force import best_welfare, curve_steps

BASE, DR = "base_generation", "base_dr_ee"
LIMITED = Auction(
    [offer("cp", 900, 10), offer("gen", 80, 50, product=BASE), offer("dr", 80, 20, product=DR)],
    limits={"RTO": (60, 25)},
)
SEASONS = with_city(
    [
        offer("base", 780, 0),
        offer("in", 180, 0, "CITY"),
        offer("air", 30, 50, "CITY", product="summer"),
        offer("heat", 10, 50, "CITY", product="winter"),
        offer("wind", 50, 300, product="winter"),
    ]
)


def cleared(result):
    return {
        (name, product): mw for name, product, mw in result.awards["resource_id", "product", "cleared_mw"].rows() if mw
    }


def test_nested_limits_each_lower_their_products_price():
    result = LIMITED.clear()  # 25 MW of DR and 35 of generation fill the limits, so 960 MW clear
    assert column(result.product_prices, "product", "price") == {"capacity_performance": 280, BASE: 50, DR: 20}
    assert column(result.awards, "resource_id", "cleared_mw") == pytest.approx({"cp": 900, "gen": 35, "dr": 25})


@pytest.mark.parametrize(("limit", "product"), [(100, BASE), (40, "capacity_performance")])
def test_a_coupled_segment_clears_whole_as_one_product(limit, product):
    offers = [offer("cp", 900, 10), offer("pair", 50, 30, product=BASE), offer("pair", 50, 70)]
    assert cleared(Auction(offers, limits={"RTO": (limit, None)}).clear())["pair", product] == pytest.approx(50)


def test_seasons_match_across_areas_and_an_offer_under_its_price_is_topped_up():
    # CITY counts only the 10 MW that both seasons have there: 290 MW, at 340. The RTO has 990, at 220.
    result = SEASONS.clear()
    assert column(result.prices, "lda", "price") == {"RTO": 220, "CITY": 340}
    awards = {name: rest for name, *rest in result.awards["resource_id", "cleared_mw", "price", "top_up_price"].rows()}
    assert awards["air"] == pytest.approx([30, (10 * 340 + 20 * 220) / 30, 0])
    assert awards["wind"] == pytest.approx([20, 220, 80])


def test_credit_limits_the_mw_at_the_rate_that_the_price_sets():
    # 50 MW leave a price of 300, and a rate of 60 a day.
    new = offer("new", 90, 0, product=BASE, mpce_usd=50 * 60 * 365)
    assert cleared(Auction([offer("cp", 900, 0), new]).clear())["new", BASE] == pytest.approx(50, abs=1e-5)
    assert ("new", BASE) not in cleared(Auction([offer("cp", 900, 0), new | {"mpce_usd": 0}]).clear())


def test_a_flexible_self_schedule_covers_the_obligation_that_the_auction_produces():
    own = {"owner": "town", "schedule": "flexible_self"}
    offers = [offer("market", 2000, 200), offer("firm", 30, 0, owner="town", schedule="self")]
    result = Auction([*offers, offer("a", 40, 300, **own), offer("b", 99, 350, **own)], shares={"town": 0.1}).clear()
    assert column(result.awards, "resource_id", "cleared_mw") == pytest.approx(
        {"market": 900, "firm": 30, "a": 40, "b": 30}
    )


@pytest.mark.parametrize(
    ("offers", "message"),
    [
        ([offer("x", 9, 1, min_mw=5, product="summer")], "takes no minimum"),
        ([offer("x", 9, 1, mpce_usd=5)], "only an uncoupled Base segment"),
        ([offer("x", 9, 1, product=BASE), offer("x", 8, 2)], "same MW"),
        ([offer("x", 9, 1, schedule="flexible_self")], "needs its owner"),
    ],
)
def test_a_combination_with_no_answer_is_refused_by_name(offers, message):
    with pytest.raises(InputError, match=message):
        Auction(offers).clear()


@pytest.mark.parametrize(
    ("auction", "changes", "rule"),
    [
        (LIMITED, {"limits": {"RTO": (50, 25)}}, "product_limits"),
        (LIMITED, {"limits": {"RTO": (60, None)}}, "product_limits"),
        (LIMITED, {"offers": [*LIMITED.offers[:2], LIMITED.offers[2] | {"mpce_usd": 1000}]}, "credit_limit"),
        (
            Auction([offer("a", 990, 0), offer("b", 9, 300)]),
            {
                "shares": {"town": 0.1},
                "offers": [offer("a", 990, 0), offer("b", 9, 300, owner="town", schedule="flexible_self")],
            },
            "self_schedule",
        ),
    ],
)
def test_the_verifier_catches_a_result_that_ignored_a_rule(auction, changes, rule):
    assert rule in replace(auction, **changes).violations(auction.clear())["rule"]


def test_the_verifier_catches_unmatched_seasons_and_a_split_couple():
    def moved(auction, which, mw):
        result = auction.clear()
        awards = result.awards.with_columns(cleared_mw=pl.when(which).then(mw).otherwise("cleared_mw"))
        return auction.violations(replace(result, awards=awards))["rule"]

    assert "seasons" in moved(SEASONS, pl.col("resource_id") == "wind", 25)
    pair = Auction([offer("cp", 900, 10), offer("pair", 50, 30, product=BASE), offer("pair", 50, 70)])
    assert "coupling" in moved(pair, pl.col("resource_id") == "pair", 25)


@pytest.mark.parametrize("types", [["base"], ["coupled"], ["seasonal"], ["base", "coupled", "seasonal"]])
@pytest.mark.parametrize("seed", range(6))
def test_one_area_reaches_the_welfare_of_an_lp(seed, types):
    auction = with_types(random_auction(seed, areas=1), seed, types)
    auction = replace(auction, offers=[row | {"min_mw": 0} for row in auction.offers])
    result, (width, value) = auction.clear(), curve_steps(auction, "RTO", 0.25)
    share = result.awards["product"].replace_strict({"summer": 184 / 365, "winter": 181 / 365}, default=1.0)
    # A coupled segment that the LP splits clears whole, which moves cost between limits of equal worth.
    discount = result.prices["price"][0] - result.awards["price"]
    room_usd = 0 if "coupled" not in types else (discount * result.awards["max_mw"]).max()
    bought_usd = np.clip(result.prices["cleared_mw"][0] - np.cumsum(width) + width, 0, width) @ value
    welfare = bought_usd - (result.awards["cleared_mw"] * result.awards["offer_price"] * share).sum()
    best = best_welfare(auction, [("RTO", "", mw, price) for mw, price in zip(width, value, strict=True)])
    assert best - room_usd - 1 <= welfare <= best + 1


@pytest.mark.parametrize("seed", range(16))
def test_all_types_combine_with_blocks_upgrades_and_nesting_in_any_row_order(seed, solver):
    rng = random.Random(seed)
    types = rng.sample(["base", "coupled", "seasonal", "credit", "flexible_self"], 3)
    auction = with_types(random_auction(seed, blocks=3, coarse=seed % 2), seed, types, coarse=seed % 2, blocks=True)
    first, second = (
        auction.clear(),
        replace(auction, offers=rng.sample(auction.offers, len(auction.offers))).clear(solver),
    )
    assert first.prices.equals(second.prices)
    assert first.awards.equals(second.awards)


@pytest.mark.parametrize("products", [[BASE], ["summer", "winter"]])
def test_a_nested_flat_curve_takes_the_offer_that_ties_with_it_though_that_lowers_the_price_outside(products):
    offers = [offer("self", 800, 0), offer("tied", 250, 300, "CITY")]
    offers += [offer(product, 10, 0, product=product) for product in products]
    areas = {"RTO": (None, None, RTO_CURVE), "CITY": ("RTO", 0, [(200, 300), (200, 0)])}
    auction = Auction(offers, areas=areas)
    assert column(auction.clear().prices, "lda", "price") == {"RTO": 180, "CITY": 300}  # 1,010 MW

    # With 140 MW in the city the RTO has 950, and both curves pay 300. Only the rule for ties is broken.
    short = replace(auction, offers=[offers[0], offers[1] | {"max_mw": 140}, *offers[2:]]).clear()
    awards = short.awards.with_columns(pl.col("max_mw").replace(140, 250))
    assert auction.violations(replace(short, awards=awards))["rule", "subject"].rows() == [("ties", "CITY")]
