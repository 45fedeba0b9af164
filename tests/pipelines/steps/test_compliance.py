"""From a case's files to its charges, with figures worked by hand.

The BRA takes all 1,000 MW at $200. With a Net CONE of $288, a MW short for an interval costs $292.
"""

import pytest

from tests.support.cases import near
from tests.support.stages import rows, run_stages, said

YEAR = {
    "settings": 'delivery_year = "2025/2026"',
    "ldas": "lda,parent,cetl_mw,net_cone_icap\nRTO,,,288\nCITY,RTO,900,576",
    "vrr_points": "lda,mw,price\nRTO,5000,200\nCITY,1,1",
    "resources": "resource_id,lda,icap_mw,eford\ngas,RTO,400,0\nnuclear,CITY,600,0\nwind,RTO,0,0",
    "offers": "resource_id,segment,max_mw,price\ngas,1,400,1\nnuclear,1,600,1",
}
FINAL = "resource_id,auction,eford_1yr\ngas,IA3,0.1"
CHARGES = ("resource_id", "charge_usd", "bonus_usd")


def emergency(count=1, area="", imports_mw=0, day="2026-01-20", **actual_mw):
    starts = [f"{day} {n // 12:02}:{n % 12 * 5:02}" for n in range(count)]
    readings = (f"{start},{name},{mw}" for start in starts for name, mw in actual_mw.items())
    return {
        "emergency_intervals": "\n".join(
            ["interval_start,lda,net_imports_mw", *(f"{s},{area},{imports_mw}" for s in starts)]
        ),
        "interval_performance": "\n".join(["interval_start,resource_id,actual_mw,exempt_mw,scheduled_mw", *readings]),
    }


def deficiency(run):
    return rows(run, "deficiency_charges", "resource_id", "shortage_mw_days", "charge_usd")


def test_deficiency_takes_the_final_eford_though_its_auction_is_not_held(tmp_path):
    run = run_stages(tmp_path, YEAR, eford_values=FINAL, zones="zone,lda,peak_load_mw\nA,RTO,3\nB,CITY,1")
    assert deficiency(run) == near([("gas", 40 * 365, 40 * 365 * 240)])
    assert rows(run, "load_compliance_credits", "zone", "deficiency_usd") == near([("A", 2_628_000), ("B", 876_000)])


def test_deficiency_takes_the_final_class_rating_and_at_least_20_dollars_over_the_price(tmp_path):
    run = run_stages(
        tmp_path,
        YEAR,
        settings='delivery_year = "2027/2028"',
        vrr_points="lda,mw,price\nRTO,5000,50\nCITY,1,1",
        resources="resource_id,lda,icap_mw,elcc_class\ngas,RTO,400,ct\nnuclear,CITY,600,atom",
        elcc_ratings="elcc_class,rating,auction\nct,0.6,BRA\natom,0.9,BRA\nct,0.55,IA3",
    )
    assert deficiency(run) == near([("gas", 20 * 366, 20 * 366 * 70)])


def test_the_price_is_averaged_over_auctions_and_a_replacement_cures_its_own_days(tmp_path):
    run = run_stages(
        tmp_path,
        YEAR,
        resources=YEAR["resources"].replace("wind,RTO,0,0", "wind,RTO,30,0,demand").replace("eford", "eford,kind"),
        offers="auction,resource_id,segment,max_mw,price\nBRA,gas,1,300,1\nBRA,gas,2,100,900\nBRA,nuclear,1,600,1\n"
        "IA1,gas,1,100,120",
        buy_bids="auction,bid_id,segment,lda,mw,price\nIA1,b,1,RTO,100,500",
        eford_values=FINAL,
        transactions="transaction_id,kind,submitted_at,mw,from_resource_id,to_resource_id,last_day\n"
        "t,replacement,2025-04-01,30,wind,gas,2025-06-05",
        resource_periods="resource_id,first_day,last_day,icap_mw,known_from\nwind,2025-06-06,2025-07-31,0,delivery",
    )
    # gas has (300 × 200 + 100 × 120) / 400 = $180, and is 10 MW short for 5 days, then 40.
    assert deficiency(run) == near([("gas", 14_450, 14_450 * 216)])


def test_a_loss_changes_the_positions_of_the_auctions_that_know_of_it(tmp_path):
    offers = "auction,resource_id,segment,max_mw,price\nBRA,gas,1,400,1\nIA1,gas,1,0,1\nIA2,gas,1,0,1"
    lost = "resource_id,first_day,last_day,icap_mw,known_from\ngas,2026-05-01,2026-05-31,100,IA2"
    run = run_stages(tmp_path, YEAR, offers=offers, resource_periods=lost)
    assert rows(run, "available_positions", "current_icap_mw", resource_id="gas") == [(400,), (0,), (-300,)]
    assert deficiency(run) == near([("gas", 300 * 31, 300 * 31 * 240)])


def test_a_replacement_is_held_to_its_sources_final_eford(tmp_path):
    run = run_stages(
        tmp_path,
        YEAR,
        offers=YEAR["offers"].replace("600,1", "550,1\nnuclear,2,50,900"),
        eford_values=FINAL + "\nnuclear,IA3,0.05",
        transactions="transaction_id,kind,submitted_at,mw,from_resource_id,to_resource_id\n"
        "much,replacement,2025-04-01,40,nuclear,gas\nless,replacement,2025-04-02,20,nuclear,gas",
    )
    assert rows(run, "transaction_results", "status") == [("denied",), ("approved",)]
    assert deficiency(run) == near([("gas", 20 * 365, 20 * 365 * 240)])


def test_a_final_eford_that_a_factor_overrides_gets_a_warning(tmp_path):
    run = run_stages(
        tmp_path,
        YEAR,
        resources="resource_id,lda,icap_mw,ucap_factor\ngas,RTO,400,1\nnuclear,RTO,600,1",
        eford_values=FINAL,
    )
    assert deficiency(run) == []
    assert "overrides its eford_values" in said(run)


def test_the_manuals_emergency(tmp_path):
    run = run_stages(tmp_path, YEAR, emergency(gas=260, nuclear=600, wind=40))
    assert rows(run, "balancing_ratios", "lda", "ratio") == [("RTO", 0.9)]
    assert rows(run, "performance_charges", *CHARGES) == near(
        [("gas", 29_200, 0), ("nuclear", 0, 17_520), ("wind", 0, 11_680)]
    )


def test_imports_raise_the_ratio_and_share_the_bonus(tmp_path):
    run = run_stages(tmp_path, YEAR, emergency(imports_mw=40, gas=260, nuclear=600))
    expected = [("gas", 29_200, 0), ("nuclear", 0, 17_520), ("(imports)", 0, 11_680)]
    assert rows(run, "performance_charges", *CHARGES) == near(expected)


def test_exempt_mw_cut_the_charge_and_with_no_bonus_it_goes_to_load(tmp_path):
    run = run_stages(tmp_path, YEAR, emergency(gas="300,25", nuclear="600,,500"))
    assert rows(run, "performance_charges", *CHARGES) == near([("gas", 35 * 292, 0), ("nuclear", 0, 0)])
    assert rows(run, "load_compliance_credits", "zone", "performance_usd") == near([(None, 35 * 292)])


@pytest.mark.parametrize(("year", "rate"), [(2025, 584), (2026, 292)])
def test_an_areas_emergency_assesses_only_those_inside_and_counts_no_imports(tmp_path, year, rate):
    run = run_stages(
        tmp_path,
        YEAR,
        emergency(area="city", imports_mw=70, day=f"{year}-07-01", nuclear=300, wind=150, gas=0),
        settings=f'delivery_year = "{year}/{year + 1}"',
        resources=YEAR["resources"].replace("wind,RTO", "wind,CITY"),
    )
    assert rows(run, "performance_charges", *CHARGES) == near([("nuclear", 150 * rate, 0), ("wind", 0, 150 * rate)])
    assert "does not count in CITY" in said(run)
    assert "lies outside the area of the emergency" in said(run)


def test_demand_owes_its_installed_mw_and_its_bonus_raises_the_ratio(tmp_path):
    run = run_stages(
        tmp_path,
        YEAR,
        emergency(gas=400, nuclear=480, mall=70, mill=40),
        resources="resource_id,lda,icap_mw,ucap_factor,kind\ngas,RTO,400,1,\nnuclear,RTO,600,1,\n"
        "mall,RTO,50,1.1,demand\nmill,RTO,50,1.1,demand",
        offers=YEAR["offers"] + "\nmall,1,50,1\nmill,1,50,1",
    )
    assert rows(run, "performance_assessments", "resource_id", "expected_mw", "shortfall_mw", "bonus_mw") == near(
        [("gas", 360, 0, 40), ("mall", 50, 0, 20), ("mill", 50, 10, 0), ("nuclear", 540, 60, 0)]
    )


@pytest.mark.parametrize(("year", "charge_usd"), [(2024, 3 * 400 * 292), (2025, 1.5 * 365 * 400 * 1)])
def test_the_stop_loss_follows_the_bra_price_from_2025(tmp_path, year, charge_usd):
    run = run_stages(
        tmp_path,
        YEAR,
        emergency(3, day=f"{year}-07-01", gas=0, nuclear=1000),
        settings=f'delivery_year = "{year}/{year + 1}"',
        vrr_points="lda,mw,price\nRTO,5000,1\nCITY,1,1",
    )
    assert rows(run, "performance_charges", *CHARGES) == near([("gas", charge_usd, 0), ("nuclear", 0, charge_usd)])


@pytest.mark.parametrize(("count", "deficiency_usd", "performance_usd"), [(1, 192_000, 0), (2, 0, 233_600)])
def test_a_resource_pays_the_greater_charge(tmp_path, count, deficiency_usd, performance_usd):
    """Two days with nothing cost 2 × 400 × $240, and each interval 400 × $292."""
    out = "resource_id,first_day,last_day,icap_mw,known_from\ngas,2026-01-19,2026-01-20,0,delivery"
    run = run_stages(tmp_path, YEAR, emergency(count, gas=0, nuclear=1000), resource_periods=out)
    assert deficiency(run) == near([("gas", 800, deficiency_usd)])
    assert rows(run, "performance_charges", "charge_usd", resource_id="gas") == near([(performance_usd,)])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (emergency(5, nuclear=600), "gas is committed, and has no reading for 2026-01-20 00:00 EST, "),
        (emergency(gas="", nuclear=600), "gas is committed, and has no reading for 2026-01-20 00:00 EST: "),
        (emergency(day="2026-06-01", gas=1, nuclear=1), "lies outside 2025/2026"),
        ({"emergency_intervals": "interval_start\n2026-01-20 00:02"}, "multiple of five minutes"),
        ({"emergency_intervals": "interval_start,lda\n2026-01-20 00:00,\n2026-01-20 00:00,CITY"}, "already covered"),
        ({"emergency_intervals": "interval_start,lda\n2026-01-20 00:00,\n2026-01-20 00:00,RTO"}, "already covered"),
        ({"ldas": YEAR["ldas"].replace("288", "")}, "needs net_cone_icap for RTO"),
        ({"offers": "auction,resource_id,segment,max_mw,price\nIA1,gas,1,1,1"}, "needs offers in the BRA"),
        ({"interval_performance": None}, "interval_performance is missing"),
    ],
)
def test_refusals(tmp_path, tables, words):
    assert words in said(run_stages(tmp_path, YEAR, emergency(gas=1, nuclear=1), tables, status="rejected"))
