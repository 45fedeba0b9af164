"""Small random auctions against brute force."""

import random
from dataclasses import replace

import pytest

from gridclear import InputError
from gridclear.capacity.blocks import branching
from tests.support.auctions import Auction, block, column, offer, random_auction, with_city
from tests.support.brute_force import price_by_halving, step_welfare


@pytest.mark.parametrize("seed", range(25))
def test_flexible_prices_match_a_search_by_halving(seed):
    auction = random_auction(seed, areas=3)
    assert column(auction.clear().prices, "lda", "price") == pytest.approx(price_by_halving(auction), abs=0.01)


def test_every_step_chooses_the_best_of_all_sets_of_blocks():
    searched = 0
    for seed in range(70):
        auction = random_auction(seed, areas=3, blocks=4, upgrades=1)
        result = auction.clear()
        if result.commitment_steps.is_empty():
            continue
        searched += 1
        settled_mw, flexible = column(result.commitment_steps, "lda", "settled_mw"), price_by_halving(auction)
        for lda, (parent, *_) in auction.areas.items():
            found = step_welfare(auction, lda, settled_mw, flexible.get(parent, 0))
            best = max(welfare for welfare, _ in found.values())
            winners = {off: mw for off, (welfare, mw) in found.items() if welfare > best - 1}
            assert min(abs(mw - settled_mw[lda]) for mw in winners.values()) < 0.3, (seed, lda)
            if parent is None:
                sold = set(result.awards.filter(result.awards["cleared_mw"] > 0)["resource_id"])
                assert any(not off & sold for off in winners), seed
    assert searched >= 10


@pytest.mark.parametrize("seed", range(30))
def test_results_are_the_same_on_either_solver_or_none_in_any_row_order(seed, solver, monkeypatch):
    auction, shuffle = random_auction(seed, blocks=5, coarse=seed % 3 > 0), random.Random(seed).sample
    shuffled = replace(
        auction,
        offers=shuffle(auction.offers, len(auction.offers)),
        upgrades=auction.upgrades[::-1],
        areas={lda: (up, cetl, curve[::-1]) for lda, (up, cetl, curve) in reversed(auction.areas.items())},
    )
    first = auction.clear()
    monkeypatch.setattr(branching, "MOST_CROSSINGS", 0)
    second = shuffled.clear(solver)
    assert first.prices.equals(second.prices)
    assert first.awards.equals(second.awards)
    assert first.upgrade_awards.equals(second.upgrade_awards)


def test_many_blocks_at_the_margin_go_to_the_solver(solver):
    # The curve takes 101 MW at $198. Thirty equal blocks of 4 MW come within 1 MW of that, and the first 25 win.
    result = Auction([offer("base", 900, 0), *(block(f"b{n:02}", 4, 198) for n in range(30))]).clear(solver)
    assert result.commitment_steps["mip_solves"].item() > 0
    assert result.awards["cleared_mw"].to_list() == [4] * 25 + [0] * 5 + [900]


@pytest.mark.parametrize("order", ["by resource", "segments backward", "shuffled"])
def test_a_long_table_comes_out_in_key_order_and_a_repeated_segment_is_refused(order):
    rng = random.Random(0)
    names = rng.sample([f"{letter}{n}" for letter in "aBé" for n in range(100)], 300)
    segments = [3, 2, 1] if order == "segments backward" else [1, 2, 3]
    rows = [
        offer(name, 2, rng.random() * 400, lda, segment=n)
        for name, lda in zip(names, ["RTO", "CITY"] * 150, strict=True)
        for n in segments
    ]
    rows = rng.sample(rows, len(rows)) if order == "shuffled" else rows
    awards = with_city(rows).clear().awards["resource_id", "segment", "lda", "offer_price"]
    assert awards.rows() == sorted((row["resource_id"], row["segment"], row["lda"], row["price"]) for row in rows)
    for wrong, message in (([*rows, rows[0]], "appears twice"), ([*rows, offer("x", 1, 1, "MARS")], "'MARS' is not")):
        with pytest.raises(InputError, match=message):
            with_city(wrong).clear()
