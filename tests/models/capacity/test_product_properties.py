"""Random auctions with products, with nesting, limits, ties, empty areas and MW of every size drawn together."""

import random
from dataclasses import replace

import polars as pl
import pytest

from gridclear.capacity import clear_bra
from tests.support.auctions import Auction, Incremental, bid, offer, with_city
from tests.support.products import BASE, CP, SEASONS, best_and_actual_usd, random_products
from tests.support.scales import Draws
from tests.support.soak import seeds


def unverified(auction):
    return clear_bra(*auction.tables(), **auction.options())


def lumps_usd(result):
    """A couple that gains alike from both products clears whole as one, which may cost its size times the cut."""
    pairs = result.awards.group_by("resource_id").agg(
        cut=pl.max("price") - pl.min("price"),
        gap=pl.max("offer_price") - pl.min("offer_price"),
        mw=pl.sum("cleared_mw"),
    )
    return pairs.filter((pl.col("cut") - pl.col("gap")).abs() < 1e-5).select(pl.col("cut").dot("mw")).item() or 0


@seeds(quick=40, soak=10_000)
def test_at_its_prices_no_lp_does_better_with_the_offers(seed):
    auction = random_products(seed, incremental=seed % 3 == 0)
    result = auction.clear()
    best_usd, actual_usd = best_and_actual_usd(auction, result)
    rounding_usd = 0.01 + 1e-6 * result.awards["max_mw"].sum()  # prices have six decimals
    assert best_usd - lumps_usd(result) - rounding_usd <= actual_usd <= best_usd + rounding_usd


@seeds(quick=8, soak=2_000)
def test_blocks_credit_limits_and_self_schedules_clear_beside_products(seed):
    auction = random_products(seed, incremental=seed % 3 == 0, lumpy=True)
    assert len(auction.clear().awards) == len(auction.offers)


@seeds(quick=12, soak=1_000)
def test_row_order_and_an_offer_of_nothing_change_nothing(seed):
    auction, rng = random_products(seed), random.Random(seed)
    more = [*auction.offers, offer("nothing", 0, 9, product=CP)]
    areas = dict(rng.sample(list(auction.areas.items()), len(auction.areas)))
    first, second = unverified(auction), unverified(replace(auction, offers=rng.sample(more, len(more)), areas=areas))
    assert second.prices.equals(first.prices)
    assert second.product_prices.equals(first.product_prices)
    assert second.awards.filter(pl.col("resource_id") != "nothing").equals(first.awards)


@seeds(quick=12, soak=1_000, hard=[977])
def test_more_free_supply_raises_no_areas_price(seed):
    """With seasons it holds only where the supply is: it can displace the summer MW that match another's winter."""
    auction, draw = random_products(seed), Draws(seed)
    free = offer("free", draw.mw(), 0, draw.choice(list(auction.areas)), product=CP)
    before, after = unverified(auction), unverified(replace(auction, offers=[*auction.offers, free]))
    rise = after.prices["price"] - before.prices["price"]
    has_seasons = any(row["product"] in SEASONS for row in auction.offers)
    assert (rise.filter(after.prices["lda"] == free["lda"]) if has_seasons else rise).max() < 1e-5


# Each limit and each season is met exactly at the end of an offer, so a range of prices would support these MW.
OFFERS = [
    offer("cp", 750, 10),
    offer("town", 150, 20, "CITY"),
    offer("old", 30, 50, product=BASE[0]),
    offer("older", 30, 90, product=BASE[0]),
    offer("shed", 10, 20, "CITY", product=BASE[1]),
    offer("shed more", 10, 40, "CITY", product=BASE[1]),
    offer("air", 20, 30, "CITY", product="summer"),
    offer("heat", 20, 40, product="winter"),
]
LIMITS = {"RTO": (40, None), "CITY": (None, 10)}
AUCTIONS = {
    "bra": with_city(OFFERS, limits=LIMITS),
    "incremental": Incremental(
        OFFERS,
        areas={"RTO": (None, None, []), "CITY": ("RTO", 5, [])},
        limits=LIMITS,
        bids=[bid("all", 795, 300), bid("local", 165, 400, "CITY")],
    ),
}


@pytest.mark.parametrize("name", AUCTIONS)
def test_each_corrupted_product_price_is_stopped_even_if_the_awards_agree_with_it(name):
    auction, passed = AUCTIONS[name], []
    result = auction.clear()
    for lda, product, price in result.product_prices["lda", "product", "price"].rows():
        own = (pl.col("lda") == lda) & (pl.col("product") == product)
        for wrong in (price - 1, price + 1):
            changed = pl.when(own).then(wrong).otherwise("price").alias("price")
            awards = result.awards.with_columns(changed) if product in BASE else result.awards
            corrupted = replace(result, product_prices=result.product_prices.with_columns(changed), awards=awards)
            if auction.violations(corrupted).is_empty():
                passed.append((lda, product, wrong))
    assert passed == []


def test_the_verifier_stops_a_price_that_is_higher_up_a_vertical_curve_than_it_need_be():
    areas = {"RTO": (None, None, [(1100, 300)])}
    dear, cheap = (Auction([offer("old", 1100, price, product=BASE[0])], areas=areas) for price in (80, 50))
    result = dear.clear()
    result = replace(result, awards=result.awards.with_columns(offer_price=50.0))
    assert cheap.violations(result)["rule"].to_list() == ["lowest_prices"]


@seeds(quick=2, soak=60)
def test_among_thousands_of_offers_those_left_out_of_the_search_are_right_too(seed):
    auction = random_products(seed, incremental=seed % 3 == 2, count=2500)
    assert len(auction.clear().awards) == len(auction.offers)
