"""Auctions in which all features meet. Each passes the verifier, matches a plain LP and MIP, and keeps an invariant."""

import random
from dataclasses import fields, replace
from functools import partial

import polars as pl
import pytest

from gridclear.capacity import clear_bra, clear_incremental
from gridclear.capacity.blocks import branching
from gridclear.capacity.sellers.market_power import mitigate
from tests.support.auctions import YEAR, bid, column, offer, random_incremental, upgrade
from tests.support.brute_force import chain, curve_price
from tests.support.draws import any_bra, any_incremental, shuffled
from tests.support.plain_lp import Plain
from tests.support.soak import seeds
from tests.support.years import clear_year


def unverified(auction):
    if hasattr(auction, "bids"):
        return clear_incremental(*auction.tables(), delivery_year=YEAR)
    return clear_bra(*auction.tables(), **auction.options())


def row_order_changes_nothing(auction, result, rng):
    """Nor does it matter whether the solver chooses the blocks."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(branching, "MOST_CROSSINGS", 0)
        other = unverified(shuffled(auction, rng.random()))
    for part in (part.name for part in fields(result)):
        assert (
            getattr(result, part)
            .drop("mip_solves", strict=False)
            .equals(getattr(other, part).drop("mip_solves", strict=False))
        )


def a_change_of_zero_changes_nothing(auction, result, rng):
    names = list(auction.areas)
    nothing = offer("nothing", 0, rng.choice(auction.offers)["price"], rng.choice(names))
    changed = replace(auction, offers=[*auction.offers, nothing], areas=auction.areas | {"VOID": ("RTO", 0, [(0, 0)])})
    if hasattr(auction, "bids"):
        changed.bids = [*auction.bids, bid("nothing", 0, 999, rng.choice(names))]
    else:
        changed.upgrades = [
            *auction.upgrades,
            upgrade("nothing", 0, rng.choice([0, 50]), rng.choice([*names[1:], "VOID"])),
        ]
    other = unverified(changed)
    assert other.prices.filter(pl.col("lda") != "VOID")["price"].to_list() == pytest.approx(
        result.prices["price"].to_list(), abs=1e-5
    )
    assert other.awards.filter(pl.col("resource_id") != "nothing")["cleared_mw"].to_list() == pytest.approx(
        result.awards["cleared_mw"].to_list(), abs=1e-4
    )


def free_supply_raises_no_price(auction, result, rng):
    """A block can be pushed out whole, so the others are made flexible."""
    offers, upgrades = ([row | {"min_mw": 0} for row in rows] for rows in (auction.offers, auction.upgrades))
    before = replace(auction, offers=offers, upgrades=upgrades)
    free = offer("free", rng.choice(offers)["max_mw"], 0, rng.choice(list(auction.areas)))
    rise = unverified(replace(before, offers=[*offers, free])).prices["price"] - unverified(before).prices["price"]
    assert rise.max() <= 1e-5


def check(auction, seed):
    result = auction.clear()
    plain = Plain(auction, result)
    assert abs(plain.lost_usd()) <= plain.slack_usd
    assert plain.lost_in_steps_usd() <= 10 * plain.slack_usd
    invariants = row_order_changes_nothing, a_change_of_zero_changes_nothing, free_supply_raises_no_price
    invariants[seed % 3](auction, result, random.Random(seed))


@seeds(quick=30, soak=10_000, hard=[2222])
def test_a_random_bra(seed):
    check(any_bra(seed), seed)


@seeds(quick=30, soak=10_000)
def test_a_random_incremental_auction(seed):
    check(any_incremental(seed), seed)


@seeds(quick=10, soak=500)
def test_a_random_bra_with_offer_caps(seed):
    auction, rng = any_bra(seed, ["base", "seasonal"]), random.Random(seed)
    # Many small rivals outside, and few sellers in the nested areas.
    owner = {lda: [f"{lda}-{n}" for n in range(rng.choice([1, 1, 5]))] for lda in auction.areas}
    rivals = [offer(f"rival{n}", auction.offers[0]["max_mw"], 100) for n in range(rng.choice([0, 40]))]
    rows = [row | {"owner": rng.choice(owner[row["lda"]])} for row in auction.offers]
    ldas, points, offers, upgrades = replace(auction, offers=rows + rivals).tables()
    cap = {row["resource_id"]: rng.choice([0.0, 20.0, 150.0]) for row in rows if rng.random() < 0.7}
    caps = pl.DataFrame({"resource_id": list(cap), "cap_type": "alternative", "cap_price": list(cap.values())})
    clear = partial(clear_bra, ldas, points, transmission_offers=upgrades, **auction.options())
    found = mitigate(offers, caps, clear)
    assert found.offers.equals(mitigate(offers.reverse(), caps.reverse(), clear).offers)

    failed = set(found.tests.filter(~pl.col("passed"))["lda", "owner"].rows())
    prices = column(found.offers, "resource_id", "price")
    for row in rows:
        pivotal = any((lda, row["owner"]) in failed for lda in chain(auction, row["lda"]))
        assert prices[row["resource_id"]] == min(row["price"], cap.get(row["resource_id"], 9999) if pivotal else 9999)
    # Three sellers or fewer are always pivotal in an area that separates.
    for lda in clear(found.offers).prices.filter(pl.col("price_adder") > 0, pl.col("cleared_mw") > 0)["lda"]:
        inside = [row for row in rows if lda in chain(auction, row["lda"])]
        if len({row["owner"] for row in inside}) <= 3:
            assert all(prices[row["resource_id"]] <= cap.get(row["resource_id"], 9999) for row in inside)


def mw_at(auction, lda, price):
    """Where the curve falls under the price, or reaches the floor, by halving. Never left of point a."""
    low, high = auction.areas[lda][2][0][0], auction.areas[lda][2][-1][0]
    price += 1e-9 if price == auction.floor else -1e-9
    for _ in range(50):
        low, high = (
            ((low + high) / 2, high)
            if curve_price(auction, lda, (low + high) / 2) >= price
            else (low, (low + high) / 2)
        )
    return low


@seeds(quick=4, soak=500)
def test_a_random_chain_of_auctions_neither_loses_nor_invents_import_room(seed):
    bra, rng, later = any_bra(seed, ["base", "seasonal"]), random.Random(seed), {}
    names, size_mw = list(bra.areas), bra.areas["RTO"][2][0][0] / 300
    cetl_mw = {"BRA": {lda: bra.areas[lda][1] for lda in names[1:]}}
    for name in sorted(rng.sample(["IA1", "IA2", "IA3"], rng.choice([2, 3]))):
        drawn = random_incremental(rng.randrange(10**9), blocks=rng.choice([0, 2]))
        offers, bids = (
            [
                row | {"lda": rng.choice(names)} | {key: row[key] * size_mw for key in row if key.endswith("mw")}
                for row in rows
            ]
            for rows in (drawn.offers, drawn.bids)
        )
        changed = {lda: rng.randrange(100) * size_mw for lda in names[1:] if rng.random() < 0.5}
        cetl_mw[name] = list(cetl_mw.values())[-1] | changed
        needs = [{"lda": lda, "reliability_requirement_mw": rng.uniform(60, 110) * size_mw} for lda in names]
        ldas = [{"lda": lda, "cetl_mw": mw} for lda, mw in changed.items()] + needs * (rng.random() < 0.4)
        later[name] = offers, bids, ldas

    prices = clear_year(bra, later)["capacity_prices"]
    for lda in names[1:]:
        first, *others = prices.filter(lda=lda).to_dicts()
        room_mw = first["cleared_mw"] + first["make_whole_mw"] + first["upgrade_mw"] - mw_at(bra, lda, first["price"])
        for row in others:
            assert row["cetl_mw"] == pytest.approx(max(room_mw + cetl_mw[row["auction"]][lda], 0), abs=1e-3 * size_mw)
            room_mw -= row["bought_mw"] - row["cleared_mw"]
