"""What load pays. Every run here also passes the blocking check that money balances to the cent."""

import polars as pl
import pytest

from gridclear.capacity.verify.settlement import verify_settlement
from tests.support.cases import SMALL, near
from tests.support.stages import rows, run_stages

ZONES = {"zones": "zone,lda,peak_load_mw\nWEST,RTO,600\nTOWN,CITY,390"}


def test_zonal_prices_and_transfer_rights_by_hand(tmp_path):
    draft = run_stages(tmp_path, SMALL, ZONES, incremental_ctrs="lda,holder,mw\nCITY,builder,50")
    # TOWN needs 390 MW and 190 cleared inside. Of its 200 MW of rights, at 120, the builder has 50.
    found = rows(draft, "zonal_prices", "obligation_mw", "price", "ctr_credit_rate")
    assert found == near([(390, 340, 150 * 120 / 390), (600, 220, 0)])
    assert rows(draft, "transfer_rights", "mw", "credit_usd") == near([(50, 50 * 120 * 365), (150, 150 * 120 * 365)])

    names = ("zonal_prices", "transfer_rights", "resource_credits", "buy_bid_charges", "capacity_prices", "pjm_awards")
    tables = {name: draft.read(name) for name in names}
    tables["resource_credits"] = tables["resource_credits"].with_columns(pl.col("credit_usd") + 0.005)
    assert verify_settlement(365, **tables)["rule"].to_list() == ["balanced"]


def test_pjms_2025_26_credits_and_ctr_rates_follow_from_its_cleared_mw(tmp_path):
    """The figures are from PJM's "2025/2026 Base Residual Auction Results". Flat curves stand in for its own."""
    cleared = {"RTO": (135_684.0 - 606.9 - 20_049.6, 269.92), "BGE": (606.9, 466.35), "DOM": (20_049.6, 444.26)}
    draft = run_stages(
        tmp_path,
        settings='delivery_year = "2025/2026"',
        ldas="lda,parent,cetl_mw\nRTO,,\nBGE,RTO,0\nDOM,RTO,0",
        vrr_points="lda,mw,price\n" + "\n".join(f"{lda},200000,{price}" for lda, (_, price) in cleared.items()),
        resources="resource_id,lda,icap_mw,ucap_factor\n"
        + "\n".join(f"{a},{a},{mw},1" for a, (mw, _) in cleared.items()),
        offers="resource_id,segment,max_mw,price\n" + "\n".join(f"{a},1,{mw},1" for a, (mw, _) in cleared.items()),
        zones=f"zone,lda,peak_load_mw\nBGE,BGE,5968.5939\nDOM,DOM,21952.8678\n"
        f"REST,RTO,{135_684 - 5968.5939 - 21952.8678}",
        incremental_ctrs="lda,holder,mw\nBGE,upgrades,371.7",
    )
    assert round(draft.read("resource_credits")["credit_usd"].sum()) == 14_687_047_358
    assert rows(draft, "zonal_prices", "ctr_credit_rate") == near([(164.2237,), (15.1149,), (0,)], 5e-5)


@pytest.mark.parametrize(("zone", "share"), [("BAY", 190 / (190 + 200)), ("", 190 / 490)])
def test_a_part_of_a_zone_is_weighted_by_cleared_mw_or_failing_that_by_the_obligation(tmp_path, zone, share):
    draft = run_stages(
        tmp_path,
        SMALL,
        ldas="lda,parent,cetl_mw,zone\nRTO,,,\nCITY,RTO,100,BAY",
        zones="zone,lda,peak_load_mw\nBAY,RTO,490\nWEST,RTO,500",
        resources=f"resource_id,lda,icap_mw,eford,zone\nbase,RTO,750,0.2,\ntown,CITY,200,0.05,\nshore,RTO,200,0,{zone}",
        offers="resource_id,segment,max_mw,price\nbase,1,750,10\ntown,1,200,50\nshore,1,200,0",
    )
    assert rows(draft, "zonal_prices", "price") == near([(220 + 120 * share,), (220,)])


def test_make_whole_falls_on_its_area_in_the_bra_and_on_buy_bids_later(tmp_path):
    draft = run_stages(
        tmp_path,
        SMALL,
        ZONES,
        resources="resource_id,lda,icap_mw,eford,kind\nbase,RTO,800,0,\ntown,CITY,205,0,\ndr,RTO,50,0,demand",
        offers="auction,resource_id,segment,min_mw,max_mw,price,self_supply\n"
        "BRA,base,1,0,800,10,yes\nBRA,town,1,205,205,260,\nIA1,dr,1,50,50,10,",
        buy_bids="auction,bid_id,segment,lda,mw,price\nIA1,a,1,RTO,10,99\nIA1,b,1,RTO,30,99",
    )
    town_mw = 1000 * 390 / 990  # CITY's curve takes 200 MW at 260, so 5 are made whole
    assert rows(draft, "zonal_prices", "make_whole_adder", auction="IA1") == near([(5 * 260 / town_mw,), (0,)])
    assert rows(draft, "buy_bid_charges", "make_whole_usd") == near([(2.5 * 10 * 365,), (7.5 * 10 * 365,)])
    assert rows(draft, "resource_credits", "resource_id", self_supply=True) == [("base",)]


@pytest.mark.parametrize(
    ("year", "typed"),
    [("2019/2020", "a,1,40,5,base\nb,1,30,9,base\nb,1,30,400,"), ("2023/2024", "a,1,30,300,winter\nb,1,40,9,summer")],
)
def test_money_balances_with_products_seasons_upgrades_and_a_self_schedule(tmp_path, year, typed):
    draft = run_stages(
        tmp_path,
        SMALL,
        ZONES,
        settings=f'delivery_year = "{year}"',
        ldas="lda,parent,cetl_mw,base_limit_mw\nRTO,,,35\nCITY,RTO,100,",
        resources="resource_id,lda,icap_mw,eford,owner\nbase,RTO,1000,0.25,\ntown,CITY,150,0.05,\na,RTO,40,0,\nb,CITY,40,0,\nown,RTO,90,0,city",
        offers=f"resource_id,segment,max_mw,price,product,schedule\nbase,1,1000,10\ntown,1,150,50\n{typed}\nown,1,90,900,,flexible_self",
        self_schedules="owner,zone,share\ncity,TOWN,0.1",
        transmission_offers="upgrade_id,segment,sink_lda,max_mw,price\nline,1,CITY,10,5",
    )
    [(town_mw,)] = rows(draft, "zonal_prices", "obligation_mw", zone="TOWN")
    assert rows(draft, "capacity_awards", "cleared_mw", resource_id="own") == near([(0.1 * town_mw,)], 1e-5)
    assert rows(draft, "transfer_rights", "mw", kind="upgrade") == near([(10,)])
    assert len(draft.read("product_prices")) == 6
