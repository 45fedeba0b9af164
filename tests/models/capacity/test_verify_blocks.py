"""The verifier finds a better choice of blocks where there is one."""

from dataclasses import replace
from datetime import UTC, datetime

import polars as pl
import pytest

from gridclear.capacity.verify import program
from tests.support.auctions import (
    Auction,
    Incremental,
    block,
    offer,
    order,
    random_auction,
    random_incremental,
    upgrade,
    with_city,
    with_types,
)

BASE = offer("base", 900, 0)


def cleared_as_if(auction, name, **terms):
    """The result of the auction in which one offer had other terms, with its true terms written back."""
    [true] = [row for row in auction.offers if row["resource_id"] == name]
    result = replace(auction, offers=[row | terms if row is true else row for row in auction.offers]).clear()
    own = pl.when(resource_id=name)
    awards = result.awards.with_columns(
        offer_price=own.then(true["price"]).otherwise("offer_price"),
        min_mw=own.then(true["min_mw"]).otherwise("min_mw"),
        make_whole_mw=own.then((true["min_mw"] - pl.col("cleared_mw")).clip(0) * (pl.col("cleared_mw") > 0)).otherwise(
            "make_whole_mw"
        ),
    )
    prices = result.prices
    if prices.height == 1:
        prices = prices.with_columns(make_whole_mw=awards["make_whole_mw"].sum())
    steps, flexible = result.commitment_steps, auction.clear().commitment_steps
    if len(steps) and len(flexible):
        steps = steps.with_columns(flexible["flexible_price"])
    return replace(result, awards=awards, prices=prices, commitment_steps=steps)


def dropped(auction, name):
    return auction.violations(cleared_as_if(auction, name, price=9999)).rows()


def test_a_dropped_block_is_caught_where_no_step_was_taken():
    [(rule, subject, _)] = dropped(Auction([BASE, block("unit", 50, 100)]), "unit")
    assert (rule, subject) == ("best_blocks", "unit segment 1")


def test_a_dropped_block_is_caught_though_only_a_swap_improves():
    # Either block fills the curve, and the cheaper saves 150 MW × $10.
    [found] = dropped(Auction([BASE, block("cheap", 150, 140), block("dear", 150, 150)]), "cheap")
    assert found[2] == "gains $1,500.00 a day in its step with cheap segment 1 on, dear segment 1 off"


def test_a_block_dropped_from_a_nested_step_is_caught():
    # The block gives CITY 10 MW worth 500 and displaces 90 at 50, for 6,000. `big` makes the steps run.
    offers = [offer("west", 1200, 50), block("unit", 100, 60, "CITY"), block("big", 500, 400, "CITY")]
    [found] = dropped(with_city(offers, curve=[(110, 500)]), "unit")
    assert found[1:] == ("CITY", "gains $3,500.00 a day in its step with unit segment 1 on")


def test_a_block_dropped_from_an_incremental_auction_is_caught():
    auction = Incremental([block("cheap", 40, 30), block("dear", 40, 35)], orders=[order("buy", 30, 100, 90)])
    assert "gains $200.00" in dropped(auction, "cheap")[0][2]


def test_a_block_that_should_be_off_is_caught():
    # With a minimum of 101 MW the block wins. At 300 it gains 40,000 for 60,000, and flexible MW 28,975 for 19,950.
    auction = Auction([BASE, block("big", 300, 200), offer("flex", 200, 210)])
    result = cleared_as_if(auction, "big", min_mw=101)
    result = replace(result, commitment_steps=result.commitment_steps.with_columns(settled_mw=1200.0))
    assert auction.violations(result)["detail"].to_list() == [
        "gains $29,025.00 a day in its step with big segment 1 off"
    ]


def test_each_single_switch_is_tried_when_the_search_gives_up(monkeypatch):
    auction = Auction([BASE, block("small", 10, 20), block("big", 140, 150)])
    result = cleared_as_if(auction, "small", price=9999)
    monkeypatch.setattr(program, "_MOST_NODES", 1)
    assert "with small segment 1 on" in auction.violations(result)["detail"].item()


def test_a_later_block_may_not_take_the_place_of_an_equal_one():
    early, late = (datetime(2025, 1, 6, hour, tzinfo=UTC) for hour in (8, 9))
    auction = Auction([BASE, block("a", 90, 200, submitted_at=late), block("b", 90, 200, submitted_at=early)])
    assert "equal block that came later" in dropped(auction, "b")[0][2]


@pytest.mark.parametrize("kind", ["bra", "products", "incremental"])
def test_a_winning_block_is_missed_when_dropped_from_a_random_auction(kind):
    tried = 0
    for seed in range(30):
        auction = random_incremental(seed, blocks=4) if kind == "incremental" else random_auction(seed, blocks=4)
        if kind == "products":
            auction = with_types(random_auction(seed, areas=1, blocks=4), seed, ["base", "seasonal"])
        won = auction.clear().awards.filter(pl.col("cleared_mw") > 0, pl.col("resource_id").str.contains(r"^b\d"))
        for name in won["resource_id"].head(2):
            tried += 1
            assert {rule for rule, *_ in dropped(auction, name)} & {"best_blocks"}, (seed, name)
        if tried >= 8:
            break
    assert tried >= 8


def test_a_lack_in_a_nested_area_does_not_hide_the_best_choice_under_side_rules():
    # CITY needs the line. With it the RTO takes 1,025 MW at $150, and `flex` does that for less than `unit` can.
    offers = [BASE, offer("town", 50, 0, "CITY"), block("unit", 200, 150), offer("flex", 80, 150)]
    offers.append(offer("old", 1, 399, product="base"))
    result = with_city(offers, [upgrade("line", 40, 10, min_mw=40)], curve=[(180, 500)]).clear()
    assert result.awards.filter(pl.col("resource_id").is_in(["flex", "unit"]))["cleared_mw"].to_list() == [75, 0]
