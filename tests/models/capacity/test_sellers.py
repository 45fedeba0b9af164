"""Accreditation, positions, offer rules and market power. Numbers name questions of PJM's incremental auction FAQ."""

from datetime import date
from functools import partial

import polars as pl
import pytest

from gridclear.capacity import accredit, available_positions, clear_bra
from gridclear.capacity.sellers.accreditation import as_offered
from gridclear.capacity.sellers.market_power import mitigate, offer_cap_prices
from gridclear.capacity.sellers.offer_rules import broken_offer_rules
from gridclear.capacity.sellers.positions import with_offered
from tests.support.auctions import Auction, column, offer, table, with_city

UNIT = {"resource_id": "g", "icap_mw": 100.0, "eford": 0.1}
BRA = table([{"resource_id": "g", "eford_1yr": 0.1, "eford_5yr": 0.25, "offer_eford": 0.2}])
AWARD = table([{"resource_id": "g", "cleared_mw": 40.0, "make_whole_mw": 5.0}])


def positions(auction, unit=UNIT, **more):
    resources = table([unit])
    return available_positions(resources, accredit(resources), "2023/2024", auction, bra_accreditation=BRA, **more)


def broken(auction, offers, unit=UNIT, **more):
    resources, offers = table([unit]), table([offer("g", 0, 1) | row for row in offers])
    offered = with_offered(positions(auction, unit, **more), offers)
    return set(
        broken_offer_rules(auction, offers, resources, as_offered(accredit(resources), offers), offered, BRA)["rule"]
    )


@pytest.mark.parametrize(("auction", "expected"), [("IA1", (30, 40, 45)), ("IA3", (40, 40, 40))])
def test_11_to_13_the_three_positions(auction, expected):
    # 100 owned less 10 of FRR, less 45 committed at 25%, at 10% and at 0.
    found = positions(auction, UNIT | {"frr_mw": 10}, awards=AWARD)
    assert found["minimum_icap_mw", "current_icap_mw", "maximum_icap_mw"].row(0) == pytest.approx(expected)


def test_a_position_is_the_least_over_the_days():
    periods = [
        {"resource_id": "g", "first_day": date(2023, 1, 1), "last_day": date(2023, 6, 1), "icap_mw": 90, "frr_mw": 5},
        {"resource_id": "g", "first_day": date(2024, 2, 29), "last_day": date(2024, 2, 29), "unoffered_mw": 12},
        {"resource_id": "g", "first_day": date(2024, 6, 1), "last_day": date(2024, 7, 1), "icap_mw": 0},
    ]
    found = positions("BRA", resource_periods=table(periods))
    assert found["current_icap_mw", "winter_maximum_icap_mw"].row(0) == (85, 88)


@pytest.mark.parametrize(
    ("mw", "rules"), [(39.9, {"must_offer"}), (40, set()), (55, set()), (55.1, {"within_maximum_position"})]
)
def test_10_an_offer_lies_between_the_minimum_and_the_maximum(mw, rules):
    assert broken("IA1", [{"max_mw": mw}], awards=AWARD) == rules


@pytest.mark.parametrize(("mw", "rules"), [(0, set()), (100.1, {"demand_within_position"})])
def test_14_demand_need_not_offer_and_may_offer_its_icap(mw, rules):
    assert broken("IA1", [{"max_mw": mw}], UNIT | {"kind": "demand"}) == rules


@pytest.mark.parametrize(
    ("auction", "stated", "allowed"),
    [
        ("IA1", {"eford": 0.0}, True),
        ("IA2", {"eford": 0.25}, True),
        ("IA2", {"eford": 0.26}, False),
        ("IA2", {"eford": 0.26, "eford_approved": True}, True),
        ("IA3", {"eford": 0.1}, True),
        ("IA3", {"eford": 0.09}, False),
    ],
)
def test_15_bounds_on_an_offers_eford(auction, stated, allowed):
    assert broken(auction, [{"max_mw": 100, **stated}]) == (set() if allowed else {"eford_in_bounds"})


def test_21_a_coupled_segment_counts_once_and_tenths_add_up():
    assert broken("BRA", [{"max_mw": 100}, {"max_mw": 100, "product": "base"}]) == set()
    assert broken("BRA", [{"segment": n, "max_mw": 0.1} for n in range(3)], UNIT | {"icap_mw": 0.3}) == set()


def test_26_an_unconfirmed_resource_may_not_offer():
    assert broken("BRA", [{"max_mw": 100}], UNIT | {"confirmed": False}) == {"resource_confirmed"}


def test_each_resource_shows_the_source_of_its_ucap():
    resources = [
        {"resource_id": "factor", "ucap_factor": 0.5, "eford": 0.1},
        {"resource_id": "wind", "elcc_class": "wind", "performance_adjustment": 1.1},
        {"resource_id": "lights", "kind": "energy_efficiency"},
        {"resource_id": "given", "eford": 0.1},
        {"resource_id": "own", "eford": 0.1},
    ]
    found = accredit(
        table([row | {"icap_mw": 100} for row in resources]),
        eford_values=table([{"resource_id": name, "eford_1yr": 0.2} for name in ("given", "factor")]),
        elcc_ratings=table([{"elcc_class": "wind", "rating": 0.4}]),
        forecast_pool_requirement=1.09,
    )
    expected = {"ucap_factor": 50, "elcc": 44, "fpr": 109, "eford_values": 80, "resource_eford": 90}
    assert column(found, "source", "ucap_mw") == pytest.approx(expected)


def test_16_and_17_every_kind_of_cap_and_none_for_demand():
    caps = {
        "a": {"cap_type": "acr", "avoidable_cost": 90, "net_revenue": 30},
        "b": {"cap_type": "default_cp"},
        "c": {"cap_type": "opportunity_cost", "price": 70},
        "d": {"cap_type": "alternative", "price": 75},
        "e": {"cap_type": "bra_110"},
        "dr": {"cap_type": "alternative", "price": 1},
    }
    found = offer_cap_prices(
        table([{"resource_id": name, **cap} for name, cap in caps.items()]),
        table([{"resource_id": name, "lda": "RTO", "kind": "demand" if name == "dr" else None} for name in caps]),
        table([{"lda": "RTO", "net_cone": 300}]),
        balancing_ratio=0.8,
        bra_prices=table([{"lda": "RTO", "price": 50}]),
    )
    assert column(found, "resource_id", "cap_price") == {"a": 60, "b": 240, "c": 70, "d": 75, "e": 55}


def mitigated(auction, cap, only=None):
    ldas, points, offers, _ = auction.tables()
    caps = offers.select("resource_id", cap_type=pl.lit("alternative"), cap_price=float(cap))
    caps = caps.filter(pl.col("resource_id").is_in(only)) if only else caps
    return mitigate(offers, caps, partial(clear_bra, ldas, points))


@pytest.mark.parametrize(("sellers", "score", "price"), [(13, 1.0, 200), (14, 1.1, 290)])
def test_a_seller_fails_when_it_and_the_two_largest_others_are_needed(sellers, score, price):
    # At the cap, 200, the curve takes 1,000 MW.
    result = mitigated(Auction([offer(f"s{n}", 100, 290) for n in range(sellers)]), 200)
    assert result.tests["score"].to_list() == pytest.approx([score] * sellers)
    assert set(result.offers["submitted_price", "price"].rows()) == {(290, price)}


def test_a_nested_area_is_tested_on_what_it_adds_to_its_parents_solution():
    outside = [offer(f"s{n}", 100, 20) for n in range(20)]
    result = mitigated(with_city([*outside, offer("old", 150, 10, "CITY"), offer("new", 80, 400, "CITY")]), 260)
    city = result.tests.filter(lda="CITY", owner="new")  # at 260 it takes 300 MW: 100 imported, 150 old and 50 new
    assert city["supply_mw", "demand_mw", "passed"].row(0) == (80, 50, False)
    assert result.offers.filter("mitigated")["resource_id", "price"].rows() == [("new", 260)]


@pytest.mark.parametrize(("supply_mw", "cost_based_price"), [(190, 340), (250, 100)])
def test_the_only_seller_in_an_area_is_capped_though_its_cost_is_under_the_parents_price(supply_mw, cost_based_price):
    # With 190 MW CITY separates on cost-based offers. With 250 MW only the seller's own $490 makes it separate.
    outside = [offer(f"s{n}", 100, 100) for n in range(20)]
    auction = with_city([*outside, offer("only", supply_mw, 490, "CITY")])
    result = mitigated(auction, 20, only=["only"])
    assert result.tests.filter(lda="RTO")["passed"].all()
    city = result.tests.filter(lda="CITY")["owner", "cost_based_price", "supply_mw", "demand_mw", "passed"]
    assert city.rows() == [("only", cost_based_price, supply_mw, supply_mw, False)]
    assert result.offers.filter("mitigated")["resource_id", "price"].rows() == [("only", 20)]


def test_an_area_that_never_separates_is_not_tested():
    outside = [offer(f"s{n}", 100, 100) for n in range(20)]
    result = mitigated(with_city([*outside, offer("only", 50, 490, "CITY")], curve=[(90, 500)]), 20, only=["only"])
    assert set(result.tests["lda"]) == {"RTO"}
    assert not result.offers["mitigated"].any()
