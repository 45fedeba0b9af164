"""From the BRA through the incremental auctions. The BRA is SMALL's: RTO 990 MW at 220, and CITY 190 at 340."""

import pytest

from tests.support.cases import SMALL, gridclear, near, query, write
from tests.support.stages import rows, run_stages, said

OFFERS = "auction,resource_id,segment,max_mw,price\nBRA,base,1,1000,10\nBRA,town,1,200,50\n"
LDAS = "auction,lda,parent,cetl_mw,reliability_requirement_mw\nBRA,RTO,,,990\nBRA,CITY,RTO,100,290\n"
BIDS = "auction,bid_id,segment,lda,mw,price\n"
YEAR = SMALL | {
    "ldas": LDAS,
    "resources": SMALL["resources"].replace("eford", "eford,kind").replace("0.2", "0.2,").replace("0.05", "0.05,")
    + "\ndr,RTO,500,0,demand\ncity-dr,CITY,500,0,demand",
    "zones": "zone,lda,peak_load_mw\nWEST,RTO,700\nTOWN,CITY,300",
    "offers": OFFERS + "IA1,dr,1,100,30\nIA1,city-dr,1,100,70",
    "buy_bids": BIDS + "IA1,b,1,CITY,25,90",
}


def test_remaining_cetl_is_what_the_bra_left_and_an_update_adds(tmp_path):
    draft = run_stages(tmp_path, YEAR, ldas=LDAS + "IA1,CITY,RTO,110,")
    found = rows(draft, "capacity_prices", "price", "cetl_mw", "cleared_mw", auction="IA1")
    assert found == near([(30, 0, 25), (70, 10, 15)])


@pytest.mark.parametrize(
    ("auction", "requirement", "traded"), [("IA1", 999.9, 0), ("IA1", 1010, 20), ("IA3", 995, 5), ("IA1", 970, -20)]
)
def test_pjm_trades_the_change_in_the_requirement_if_it_passes_the_threshold(tmp_path, auction, requirement, traded):
    offers, bids = (
        OFFERS + f"{auction},dr,1,10,30\n{auction},dr,2,10,31",
        BIDS + f"{auction},b,1,RTO,{50 * (traded < 0)},300",
    )
    draft = run_stages(tmp_path, YEAR, ldas=LDAS + f"{auction},RTO,,,{requirement}", offers=offers, buy_bids=bids)
    assert rows(draft, "pjm_quantities", "traded_mw") == near([(traded,)])
    assert sum(mw for (mw,) in rows(draft, "zonal_prices", "obligation_mw", auction=auction)) == pytest.approx(
        990 + traded
    )


def test_what_pjm_fails_to_buy_is_carried_and_a_nested_purchase_counts_toward_the_parent(tmp_path):
    draft = run_stages(
        tmp_path,
        YEAR,
        ldas=LDAS + "IA1,RTO,,,1020\nIA1,CITY,RTO,,300\nIA3,RTO,,,1021",
        offers=OFFERS + "IA1,city-dr,1,18,5\nIA3,dr,1,99,5",
        buy_bids=None,
    )
    found = rows(draft, "pjm_quantities", "quantity_mw", "traded_mw", "whole_curve", lda="RTO")
    # 1,008 MW are 12 short of 1,020, over its 1%, so in IA3 PJM bids the rest of the curve and takes all 99.
    assert found == near([(30, 18, False), (13, 99, True)])


def test_a_conditional_auction_buys_the_stated_mw_at_up_to_one_and_a_half_net_cone(tmp_path):
    ldas = "auction,lda,parent,cetl_mw,net_cone,conditional_mw\nBRA,RTO,,,,\nBRA,CITY,RTO,100,,\nCIA,CITY,,,200,40"
    draft = run_stages(
        tmp_path, YEAR, ldas=ldas, offers=OFFERS + "CIA,city-dr,1,30,80\nCIA,city-dr,2,30,301", buy_bids=None
    )
    assert rows(draft, "pjm_awards", "cleared_mw", "price") == near([(30, 300)])


def test_18_what_is_not_offered_becomes_unoffered_and_cannot_be_offered_later(tmp_path):
    offers = OFFERS.replace("town,1,200", "town,1,150") + "IA1,town,1,1,5"
    assert "in IA1, town offers 1 MW of ICAP, over its maximum" not in said(run_stages(tmp_path, YEAR, offers=offers))
    refused = run_stages(
        tmp_path, YEAR, offers=offers.replace("1,1,5", "1,8,5"), status="rejected"
    )  # 150 − 142.5 is left
    assert "in BRA, town must offer 200 MW of ICAP and is 50 short" in said(refused)
    assert (
        "row 4, column max_mw, value '8': in IA1, town offers 8 MW of ICAP, over its maximum available position of 7.5"
        in said(refused)
    )


def test_the_third_auction_allows_a_cap_of_110_percent_of_the_bra_price(tmp_path):
    draft = run_stages(
        tmp_path,
        YEAR,
        eford_values="resource_id,auction,eford_1yr\nbase,IA3,0.1",
        offers=OFFERS + "IA3,base,1,100,500",
        buy_bids=BIDS + "IA3,b,1,RTO,10,600",
        offer_caps="resource_id,auction,cap_type\nbase,IA3,bra_110",
    )
    assert rows(draft, "ucap_offers", "max_mw", "submitted_price", "price", auction="IA3") == near([(90, 500, 242)])
    assert rows(draft, "capacity_prices", "price", auction="IA3", lda="RTO") == [(242,)]


@pytest.mark.parametrize(
    ("time", "word"), [("2024-07-01 00:00", "early"), ("2024-07-09 17:00", ""), ("2024-07-09 17:01", "late")]
)
def test_3_to_5_a_bid_must_fall_within_the_window(tmp_path, time, word):
    draft = run_stages(
        tmp_path,
        YEAR,
        calendar="auction,opens_on\nIA1,2024-07-01",
        holidays="day\n2024-07-04",
        buy_bids=f"auction,bid_id,segment,lda,mw,price,submitted_at\nIA1,b,1,RTO,1,1,{time}",
        status="rejected" if word else "succeeded",
    )
    assert not word or f"is {word}" in said(draft)
    [times] = rows(draft, "auction_windows", "opens_at", "closes_at", "results_at")
    assert [f"{moment:%d %H:%M}" for moment in times] == ["01 04:01", "09 21:00", "16 20:00"]  # in UTC


@pytest.mark.slow
def test_a_later_auction_runs_on_top_of_a_published_run_and_gives_the_same_year(tmp_path):
    sql = "select auction, zone, obligation_mw, price from zonal_prices where run_id = '{}' order by all"
    gridclear("run", write(tmp_path / "bra", YEAR, offers=OFFERS, buy_bids=None))
    [(first,)] = query("select run_id from runs")
    later = {
        "offers": YEAR["offers"].replace("BRA,base,1,1000,10\nBRA,town,1,200,50\n", ""),
        "buy_bids": YEAR["buy_bids"],
    }
    assert "Base Residual" not in gridclear("run", write(tmp_path / "ia", later), "--after", first[:6]).stderr
    [(second, earlier)] = query("select run_id, earlier_run_id from runs where case_name = 'ia'")
    assert earlier == first
    whole = run_stages(tmp_path / "whole", YEAR)
    assert query(sql.format(second)) == rows(whole, "zonal_prices", "auction", "zone", "obligation_mw", "price")
    assert query(f"select count(*) from daily_positions where run_id = '{second}' and resource_id = 'town'") == [(365,)]

    changed = write(tmp_path / "changed", YEAR, offers=YEAR["offers"].replace("200,50", "200,51"))
    assert (
        "offers.csv: differs in BRA"
        in gridclear("check", changed, "--set", f"capacity.earlier_run={first}", status=1).stderr
    )


def test_27_the_offers_as_accepted_and_their_checks_are_in_sql(tmp_path):
    gridclear("run", write(tmp_path / "case", SMALL, offers=SMALL["offers"].replace("200", "180")))
    assert query("select icap_mw, max_mw from ucap_offers where resource_id = 'town'") == [(180, 171)]
    assert query("select check_name, severity, auction, source_row from check_failures") == [
        ("must_offer", "warning", "BRA", 3)
    ]


@pytest.mark.parametrize(
    ("year", "segments", "message"),
    [
        ("2025/2026", "town,1,9,5,base,,", "exists only in 2018/2019 and 2019/2020"),
        ("2019/2020", "town,1,9,5,base,,\ntown,1,9,5,,,", "at least $0.01 over the coupled Base price"),
        ("2019/2020", "town,1,9,5,,,100", "is for the uncoupled Base segments of a planned resource"),
        ("2025/2026", "town,1,9,5,summer,3,", "a summer or winter segment is flexible"),
    ],
)
def test_20_to_23_offer_types_that_the_rules_do_not_allow(tmp_path, year, segments, message):
    offers = f"resource_id,segment,max_mw,price,product,min_mw,mpce_usd\n{segments}"
    assert message in said(
        run_stages(tmp_path, SMALL, settings=f'delivery_year = "{year}"', offers=offers, status="rejected")
    )
