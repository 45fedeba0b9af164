"""Room to import, from the BRA through the incremental auctions.

CITY imports up to 100 MW. Its curve pays 500 up to 270 MW, and falls to 0 at 330.
"""

import pytest

from tests.support.auctions import bid, block, offer, upgrade, with_city
from tests.support.years import clear_year

CURVE = [(270, 500), (330, 0)]
OUTSIDE, IDLE = [offer("new", 100, 10)], ([offer("new", 100, 10)], [bid("x", 1, 50)], [])
# 1,000 MW clear at $200. CITY stands at 320 MW and its curve takes 306, which leaves 14.
BRA = with_city([offer("west", 780, 0), offer("town", 220, 20, "CITY")], curve=CURVE)


def city(**figures):
    return [{"lda": "CITY", **figures}]


def room(bra, **later):
    return clear_year(bra, later)["capacity_prices"].filter(lda="CITY")["cetl_mw"].to_list()[1:]


def test_room_that_is_not_used_is_kept_whatever_the_price():
    assert room(BRA, IA1=IDLE, IA2=IDLE, IA3=IDLE) == [14, 14, 14]


def test_imports_use_room_up_and_exports_give_it_back():
    buys, sells = (OUTSIDE, [bid("y", 10, 99, "CITY")], []), ([offer("dr", 30, 5, "CITY")], [bid("x", 30, 50)], [])
    assert room(BRA, IA1=buys, IA2=sells, IA3=IDLE) == [14, 4, 34]


def test_room_under_zero_is_carried():
    later = {name: (*IDLE[:2], city(cetl_mw=mw)) for name, mw in (("IA1", 66), ("IA2", 96))}
    assert room(BRA, **later) == [0, 10]


def test_given_room_holds_for_its_auction_and_is_carried_from_there():
    given = OUTSIDE, [bid("y", 10, 99, "CITY")], city(remaining_cetl_mw=50)
    assert room(BRA, IA1=given, IA2=(*IDLE[:2], city(cetl_mw=105)), IA3=IDLE) == [50, 45, 45]


@pytest.mark.parametrize(
    ("bra", "left_mw"),
    [
        # The RTO's $400 is over all of CITY's curve, so point a counts: 320 − 270.
        (with_city([offer("town", 220, 20, "CITY")], curve=[(270, 300), (330, 0)]), 50),
        # CITY is 120 MW short of point a.
        (with_city([offer("west", 900, 0), offer("town", 50, 20, "CITY")], curve=CURVE), -120),
        # CITY takes 194 MW at $300, and the other 26 of the block are committed too.
        (with_city([offer("west", 800, 0), block("town", 220, 300, "CITY")], curve=CURVE), 26),
        # The line brings CITY to its curve.
        (with_city([offer("west", 820, 0), offer("town", 180, 0, "CITY")], [upgrade("u", 99, 50)], curve=CURVE), 0),
        # The floor of $200 begins at 306 MW.
        (with_city([offer("west", 2000, 0), offer("town", 220, 20, "CITY")], curve=CURVE, floor=200), 14),
    ],
)
def test_what_the_bra_leaves(bra, left_mw):
    assert room(bra, IA1=(*IDLE[:2], city(cetl_mw=300))) == [pytest.approx(left_mw + 200)]


def test_pjm_buys_all_that_a_nested_area_needs_from_its_own_sales_in_the_parent():
    # CITY is 80 MW short of its curve's end. Each MW that PJM buys there is one more that it may sell in the RTO.
    def needs(rto_mw, city_mw, **more):
        return [{"lda": "RTO", "reliability_requirement_mw": rto_mw}, *city(reliability_requirement_mw=city_mw, **more)]

    bra, dear = with_city(BRA.offers, curve=[(400, 500)]), [offer("dear", 1, 999)]
    later = {"IA1": (dear, [], needs(1000, 400)), "IA3": (dear, [], needs(999.9, 400, remaining_cetl_mw=100))}
    traded = clear_year(bra, later)["pjm_quantities"]["lda", "traded_mw"]
    assert dict(traded.rows()) == pytest.approx({"CITY": 80, "RTO": 0})
