"""Numbers name questions of PJM's incremental auction FAQ.

After the BRA `short` owes 100 MW and, at its final EFORd, has 80. `spare` and `other` have 50 free.
"""

import pytest

from tests.support.stages import rows, run_stages

YEAR = {
    "settings": 'delivery_year = "2019/2020"',
    "ldas": "lda,parent,cetl_mw\nRTO,,\nCITY,RTO,900",
    "vrr_points": "lda,mw,price\nRTO,900,400\nCITY,10,400",
    "resources": "resource_id,lda,owner,icap_mw,eford,kind\nshort,CITY,own,100,0,\nspare,CITY,own,50,0,demand\n"
    "far,RTO,own,50,0,demand\nother,CITY,rival,50,0,demand\n"
    "share,CITY,rival,0,0,demand\nseller,CITY,third,99,0,demand",
    "eford_values": "resource_id,auction,eford_1yr\nshort,IA3,0.2",
    "offers": "auction,resource_id,segment,max_mw,price\nBRA,short,1,100,1\nIA1,seller,1,40,1\nIA3,seller,1,1,1",
    "buy_bids": "auction,bid_id,segment,lda,mw,price,owner,product\n"
    "IA1,cp,1,CITY,15,9,rival,\nIA1,base,1,CITY,15,9,own,base",
    "calendar": "auction,opens_on\nBRA,2016-05-11\nIA1,2017-09-11\nIA3,2019-02-25",
}
HEADER = (
    "transaction_id,submitted_at,kind,mw,from_resource_id,from_bid_id,from_transaction_id,"
    "to_resource_id,to_owner,first_day,last_day,capacity\n"
)


def decided(tmp_path, *deals):
    draft = run_stages(tmp_path, YEAR, transactions=HEADER + "\n".join(f"t{n},{deal}" for n, deal in enumerate(deals)))
    return draft, [reason or "approved" for (reason,) in rows(draft, "transaction_results", "reason")]


def test_9_a_surplus_offsets_a_shortfall_only_through_a_replacement(tmp_path):
    draft, _ = decided(tmp_path, "2019-04-01,replacement,20,spare,,,short,,2019-06-01,2019-06-30")
    assert rows(draft, "position_periods", "shortfall_mw", resource_id="short")[:2] == [(0,), (20,)]
    assert rows(draft, "position_periods", "position_mw", resource_id="spare")[:2] == [(30,), (50,)]


@pytest.mark.parametrize(
    ("deal", "reason"),
    [
        ("2019-04-01,replacement,51,spare,,,short", "the available UCAP of spare is 50 MW"),
        ("2019-04-01,replacement,5,other,,,short", "belongs to rival"),
        ("2019-04-01,replacement,5,far,,,short", "does not lie inside CITY"),
        ("2019-04-01,replacement,5,,base,,short", "that base_generation may replace is 0 MW"),  # 31
        ("2017-01-01,cleared_buy_bid,5,,cp,,,own", "neither a posted buy bid"),
        ("2018-11-30,locational_ucap,5,other,,,,own", "until the final EFORd is locked"),  # 6
        ("2018-12-05,locational_ucap,5,other,,,,own", "not used in full"),  # 6
        ("2019-02-26,locational_ucap,5,other,,,,own", "from the opening of IA3"),  # 7
        ("2019-02-26,replacement,21,spare,,,short", "limited to the deficiency, 20 MW"),  # 7
        ("2019-02-26,replacement,20,spare,,,short", "approved"),
        ("2019-04-01,replacement,5,spare,,,short,,2019-05-31,", "do not lie within 2019/2020"),
        ("2019-04-01,unit_specific,1,short,,,share,,,,available", "the available ICAP of short is 0 MW"),
    ],
)
def test_each_denial_gives_its_reason(tmp_path, deal, reason):
    assert reason in decided(tmp_path, deal)[1][0]


def test_6_and_31_purchases_can_be_used_once_and_change_the_next_auctions_positions(tmp_path):
    draft, reasons = decided(
        tmp_path,
        "2018-12-05,locational_ucap,10,other,,,,own",
        "2018-12-06,replacement,10,,,t0,short",
        "2018-12-07,cleared_buy_bid,15,,cp,,,own",
        "2018-12-08,replacement,10,,,t2,short",
        "2018-12-09,replacement,10,,,t2,short",
    )
    assert reasons[:4] == ["approved"] * 4
    assert "is 5 MW" in reasons[4]
    found = dict(rows(draft, "available_positions", "resource_id", "current_icap_mw", auction="IA3"))
    assert (found["short"], found["other"]) == (0, 40)


def test_cleared_capacity_is_sold_with_its_commitment(tmp_path):
    draft, _ = decided(tmp_path, "2018-01-05,unit_specific,30,short,,,share,,,,cleared")
    assert set(rows(draft, "position_periods", "owned_mw", "committed_mw", resource_id="share")) == {(30, 30)}
    assert set(rows(draft, "position_periods", "owned_mw", "committed_mw", resource_id="short")) == {(70, 70)}
