"""The examples in docs/capacity.md, offers.md and delivery-year.md."""

from functools import partial

import polars as pl
import pytest

from gridclear.capacity import clear_bra
from gridclear.capacity.sellers.market_power import mitigate
from tests.support.auctions import Auction, bid, block, offer, with_city
from tests.support.years import clear_year


def example(*others):
    return with_city([offer("coal", 700, 50), offer("town", 190, 80, "CITY"), *others], curve=[(270, 500), (320, 0)])


@pytest.mark.parametrize(
    ("others", "price", "sold"),
    [
        ([offer("gas", 200, 200)], 200, ("gas", 110, 0)),
        ([block("gas", 200, 200)], 200, ("gas", 110, 90)),
        ([block("gas", 200, 200), offer("peaker", 200, 210)], 210, ("peaker", 105, 0)),
    ],
)
def test_the_bra(others, price, sold):
    result = example(*others).clear()
    assert result.prices["price"].to_list() == [price, 300]
    assert sold in result.awards["resource_id", "cleared_mw", "make_whole_mw"].rows()


def test_the_incremental_auction():
    offers, bids = [offer("factory", 100, 30), offer("mall", 100, 70, "CITY")], [bid("seller", 25, 90, "CITY")]
    later = {"IA1": (offers, bids, [{"lda": "CITY", "cetl_mw": 110}]), "IA2": (offers, [], [])}
    prices = clear_year(example(offer("gas", 200, 200)), later)["capacity_prices"]
    assert prices.filter(auction="IA1")["price", "cleared_mw"].rows() == [(30, 25), (70, 15)]
    assert prices.filter(lda="CITY")["cetl_mw"].to_list() == [100, 10, 0]


def test_the_pivotal_sellers():
    sellers = [offer(name, mw, 100) for name, mw in zip("ABCDE", (300, 250, 200, 150, 100), strict=True)]
    ldas, points, offers, _ = Auction(sellers, areas={"RTO": (None, None, [(320, 400)])}).tables()
    caps = offers.select("resource_id", cap_type=pl.lit("alternative"), cap_price=100.0)
    tests = mitigate(offers, caps, partial(clear_bra, ldas, points)).tests
    assert tests["score"].round(2).to_list() == [0.78, 0.78, 0.78, 0.94, 1.09]
