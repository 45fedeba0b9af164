"""Auctions that are hard on arithmetic: huge beside tiny, steep curves, and prices that nothing bounds."""

import pytest

from tests.support.auctions import Auction, Incremental, bid, column, offer, upgrade

BASE = "base_generation"


def prices(auction):
    return column(auction.clear().prices, "lda", "price")


@pytest.mark.parametrize("huge_mw", [1_000, 190_000])
def test_tiny_products_beside_a_huge_offer(huge_mw):
    # CITY has 5.5 MW of the 6 that it wants, and "small" takes all the Base room.
    offers = [
        offer("huge", huge_mw, 12),
        offer("local", 5, 12, "CITY"),
        offer("small", 0.2, 40, "CITY", product=BASE),
        offer("pair", 0.3, 150, "CITY", product=BASE),
        offer("pair", 0.3, 220, "CITY"),
    ]
    areas = {"RTO": (None, None, [(huge_mw, 280), (huge_mw, 0)]), "CITY": ("RTO", 0, [(6, 330), (7, 0)])}
    result = Auction(offers, areas=areas, limits={"RTO": (0.2, None)}).clear()
    assert column(result.prices, "lda", "price") == {"RTO": 12, "CITY": 330}
    assert result.awards["cleared_mw"].to_list() == pytest.approx([huge_mw - 5.5, 5, 0, 0.3, 0.2])


@pytest.mark.parametrize("product", ["capacity_performance", BASE])
@pytest.mark.parametrize(("mw", "price"), [(150_000, 400), (150_000.05, 200), (150_000.1, 10)])
def test_a_curve_that_falls_within_a_tenth_of_a_mw(mw, price, product):
    areas = {"RTO": (None, None, [(150_000, 400), (150_000.1, 0)])}
    assert prices(Auction([offer("all", mw, 10, product=product)], areas=areas)) == {"RTO": pytest.approx(price)}


def test_an_areas_price_can_pass_every_bid_where_a_limit_and_an_import_limit_both_bind():
    # The Base offer stays out at 120 - 100. CITY's Base bid then goes without at 250 + 100.
    areas = {"RTO": (None, None, None), "CITY": ("RTO", 0, None)}
    bids = [bid("firm", 5, 120), bid("local", 5, 250, "CITY", product=BASE)]
    result = Incremental([offer("a", 5, 20, product=BASE)], areas=areas, limits={"RTO": (0, None)}, bids=bids).clear()
    assert result.prices["price", "cleared_mw", "bought_mw"].rows() == [(120, 0, 0), (350, 0, 0)]


def test_an_area_with_no_mw_is_priced_at_the_top_of_its_curve_and_no_higher():
    # A price over 270 in EMPTY would keep the line into CITY from being built.
    areas = {
        "RTO": (None, None, [(900, 200)]),
        "EMPTY": ("RTO", 0, [(10, 270)]),
        "CITY": ("EMPTY", 0, [(30, 500), (40, 0)]),
    }
    auction = Auction([offer("a", 500, 0, product=BASE)], [upgrade("line", 80, 50)], areas)
    assert prices(auction) == {"RTO": 200, "EMPTY": 270, "CITY": 320}


def test_of_a_range_of_equilibria_along_which_the_mw_change_the_lowest_is_taken():
    # The RTO has just its 400 MW. The lower its price, the less "air" earns outside CITY, so the lower CITY's price
    # and the more of "heat" it takes in place of "wind". That ends when "air" earns only its own 100.
    offers = [
        offer("firm", 270, 0),
        offer("dear", 80, 140),
        offer("local", 120, 0, "CITY"),
        offer("air", 10, 100, "CITY", product="summer"),
        offer("heat", 10, 250, "CITY", product="winter"),
        offer("wind", 30, 50, product="winter"),
    ]
    areas = {"RTO": (None, None, [(400, 200)]), "CITY": ("RTO", 0, [(120, 230), (130, 130)])}
    summer = 184 / 365
    assert prices(Auction(offers, areas=areas)) == pytest.approx(
        {"RTO": 100 * summer + 50 * (1 - summer), "CITY": 100 * summer + 250 * (1 - summer)}
    )
