"""Corrupt each column of each result table, a cell at a time. The verifier must stop every one."""

from dataclasses import fields, replace

import polars as pl
import pytest

from gridclear import InputError
from gridclear.capacity.year import auction as year
from tests.support.auctions import Incremental, bid, block, offer, order, upgrade, with_city
from tests.support.years import clear_year

SELLERS = [block("self", 710, 0), offer("flex", 100, 100), block("unit", 60, 150), offer("town", 170, 20, "CITY")]
OTHER_PRODUCTS = [
    offer("old", 9, 10, product="base"),
    offer("air", 9, 30, product="summer"),
    offer("heat", 9, 40, product="winter"),
]
LINES = [upgrade("line", 40, 60, min_mw=30)]
TRADES = {
    "areas": {"RTO": (None, None, []), "CITY": ("RTO", 10, [])},
    "bids": [bid("b", 30, 90, "CITY", owner="town"), bid("c", 20, 70, owner="farm")],
    "orders": [order("buy", 40, 80, 40), order("sell", 10, 10, 30)],
}
LATE_SELLERS = [offer("out", 50, 20), block("in", 25, 60, "CITY")]
AUCTIONS = {
    "bra": with_city(SELLERS, LINES),
    "bra with products": with_city(SELLERS + OTHER_PRODUCTS, LINES, limits={"RTO": (5, None)}),
    "incremental": Incremental(LATE_SELLERS, **TRADES),
    "incremental with products": Incremental(LATE_SELLERS + OTHER_PRODUCTS, **TRADES, limits={"RTO": (5, None)}),
}
EFFORT = {"blocks_in_mip", "mip_solves"}  # how hard the search was, which is no result


def corruptions(series, row):
    value = series[row]
    if series.dtype == pl.Boolean:
        return [not value]
    if series.dtype == pl.String:
        return [next((other for other in series if other not in (value, None)), "other")]
    return [(value or 0) + 1, (value or 0) - 1, *([None] if value is not None else [])]


def passes(auction, result):
    try:
        return auction.violations(result).is_empty()
    except InputError:  # an award with no key
        return False


def is_unchecked(name, column):
    """Under side rules the nested steps are taken as published, and an incremental auction has none."""
    return name != "bra" and column == "flexible_price"


@pytest.mark.parametrize("name", AUCTIONS)
def test_each_corrupted_column_is_stopped(name):
    auction, passed = AUCTIONS[name], []
    result = auction.clear()
    assert len(result.commitment_steps)
    for part in (field.name for field in fields(result)):
        table = getattr(result, part)
        for number, column in enumerate(table.columns if len(table) else []):
            row = len(table) - 1 if part == "commitment_steps" else number % len(table)
            for value in [] if column in EFFORT or is_unchecked(name, column) else corruptions(table[column], row):
                wrong = table.with_columns(table[column].clone().scatter(row, value))
                if passes(auction, replace(result, **{part: wrong})):
                    passed.append((part, column, row, value))
        for wrong in [table.slice(1), pl.concat([table, table.head(1)])] if len(table) > 1 else []:
            if passes(auction, replace(result, **{part: wrong})):
                passed.append((part, len(wrong)))
    assert passed == []


@pytest.mark.parametrize("column", ["settled_mw", "flexible_price"])
@pytest.mark.parametrize("change", [-1, 1])
def test_a_corrupted_nested_step_is_stopped(column, change):
    result = AUCTIONS["bra"].clear()
    steps = result.commitment_steps.with_columns(pl.col(column) + change * (pl.col("lda") == "CITY"))
    assert set(AUCTIONS["bra"].violations(replace(result, commitment_steps=steps))["rule"]) == {"best_blocks"}


def test_what_an_auction_takes_from_those_before_it_is_verified(monkeypatch):
    def needs(rto_mw, city_mw):
        return [{"lda": lda, "reliability_requirement_mw": mw} for lda, mw in (("RTO", rto_mw), ("CITY", city_mw))]

    def look(auction, offers, results):
        if auction.auction != "IA2":
            return
        looked.append(results["pjm_awards"]["side"].to_list())
        for name, columns in (("pjm_quantities", None), ("pjm_awards", ["mw", "first_price", "last_price"])):
            table = results[name]
            for column in columns or table.columns:
                wrong = table.with_columns(table[column].clone().scatter(0, corruptions(table[column], 0)[0]))
                assert len(auction.violations(offers, results | {name: wrong})), column
        # An auction cleared with 1 MW more room obeys all its own rules.
        room_mw = auction.inputs["ldas"]["remaining_cetl_mw"]
        monkeypatch.setattr(year, "remaining_cetl_mw", lambda *_: room_mw + 1)
        roomier = replace(auction)
        assert set(roomier.violations(offers, roomier.results(offers))["rule"]) == {"import_room"}

    looked, bra = [], with_city([offer("west", 780, 0), offer("town", 220, 20, "CITY")])
    later = {"IA1": (LATE_SELLERS, [], needs(1000, 300)), "IA2": (LATE_SELLERS, TRADES["bids"], needs(980, 305))}
    clear_year(bra, later, look)
    assert set(looked[0]) == {"buy", "sell"}


@pytest.mark.parametrize(("cap", "price"), [(300, 441), (300, None), (450, 440)])
def test_a_corrupted_price_without_the_collar_is_stopped(cap, price):
    def look(auction, offers, results):
        # CITY stands at 277.5 MW, where its curve pays 440.
        assert results["capacity_prices"]["price_without_collar"][1] == (440 if cap < 440 else None)
        wrong = results["capacity_prices"].with_columns(
            results["capacity_prices"]["price_without_collar"].clone().cast(float).scatter(1, price)
        )
        found.extend(auction.violations(offers, results | {"capacity_prices": wrong})["rule"])

    found = []
    clear_year(with_city([offer("west", 800, 0), offer("town", 177.5, 20, "CITY")], cap=cap), {}, look)
    assert found == ["price_rule"]
