"""What-ifs, and PJM's published years."""

import polars as pl
import pytest

from gridclear import InputError
from gridclear.capacity.scenarios.plan import Change
from gridclear_pipelines import Case
from gridclear_pipelines.cases.question import as_question, read_question
from gridclear_pipelines.examples import write_example
from tests.support.cases import SMALL, gridclear, query, write
from tests.support.stages import rows, run_stages, said


@pytest.mark.parametrize(
    ("flag", "text", "due"),
    [
        ("load", "DOM=-3,000", Change("load_mw", "DOM", value=-3000)),
        ("load", "ps north = +2.5 %", Change("load_share", "ps north", value=0.025)),
        ("add", "BGE=1569 MW @ $120", Change("add", "BGE", value=1569, price=120)),
        ("retire", "--O'Brien 2", Change("retire", resource_id="--O'Brien 2")),
    ],
)
def test_a_question_is_read_as_people_type_it(flag, text, due):
    assert read_question(as_question([(flag, text)], no_collar=True)) == [due, Change("lift_collar")]


@pytest.mark.parametrize(
    "words", ["--add BGE", "--add BGE=-5", "--cetl MAAC=3%", "--load =5", "--load DOM=1,5", "--add A=1e99"]
)
def test_a_flag_that_cannot_be_read_is_wrong_usage(words):
    assert words in gridclear("whatif", "pjm-2025-2026", *words.split(), status=2).stderr


@pytest.mark.slow
def test_the_command_answers_publishes_and_leaves_the_auctions_own_result(tmp_path):
    """1,569 MW more reach 137,253 on a curve that falls from (136,950.1, 171.61) to (143,895, 0.01)."""
    gridclear("run", "pjm-2025-2026")
    done = gridclear("whatif", "pjm-2025-2026", "--add", "bge=1569", "--report", tmp_path / "page.html")
    assert done.stdout.startswith("What if 1,569 MW more were offered in BGE at $0?")
    assert "BGE 466.35 164.13 -302.22 164.13 to 269.92" in " ".join(done.stdout.split())
    assert (done.stdout + done.stderr).count("stand-in") == 1
    assert "Load pays $10.27 billion a year in place of $14.69 billion" in (tmp_path / "page.html").read_text()
    assert query("select price from latest_capacity_prices where lda = 'BGE'") == [(466.35,)]
    assert "BGE at $0?" in gridclear("rerun", "latest").stdout
    assert query("select distinct scenario from scenario_zonal_prices order by 1") == [("base",), ("what if",)]
    assert "did you mean DOM" in gridclear("whatif", "pjm-2025-2026", "--load", "DOMM=5", status=1).stderr


def test_python_asks_the_same_of_a_users_own_offers(tmp_path):
    """CITY imports 5 MW less, at $8 a MW. The RTO has 10 MW more, at $2 a MW."""
    case = Case.load(write(tmp_path, SMALL))
    prices = case.whatif(add={"rto": 10}, cetl={"CITY": -5})["scenario_prices"].filter(scenario="what if")
    assert prices["lda", "price", "price_low", "price_high"].rows() == [("RTO", *[200] * 3), ("CITY", *[380] * 3)]
    with pytest.raises(InputError, match="did you mean 'town'"):
        case.whatif(retire="twon")
    with pytest.raises(InputError, match=r"needs the setting capacity\.forecast_pool_requirement"):
        case.whatif(load={"CITY": 5})


def year(folder, name="pjm-2026-2027", edit=lambda ldas: ldas, **tables):
    write_example(name, folder)
    edit(pl.read_csv(folder / "ldas.csv")).write_csv(folder / "ldas.csv")
    return run_stages(folder, **tables)


def test_a_collared_year_gives_pjms_price_without_the_collar(tmp_path):
    run = year(tmp_path)
    assert rows(run, "capacity_prices", "price", "price_without_collar")[0] == pytest.approx((329.17, 388.57), abs=0.03)
    assert said(run) == ""


def test_an_edit_to_ldas_moves_the_posted_curve(tmp_path):
    """Points a and b move to 133,838.4 and 137,458.1, so 135,684 MW get 451.61 − 280 × 1,845.6 / 3,619.7."""
    more = pl.col("reliability_requirement_mw") + 500 * (pl.col("lda") == "RTO")
    run = year(tmp_path, "pjm-2025-2026", lambda ldas: ldas.with_columns(more))
    assert rows(run, "capacity_prices", "price")[0] == pytest.approx((308.845,), abs=0.01)


def test_a_cases_own_offers_and_later_auctions_join_the_stand_ins(tmp_path):
    own = {
        "resources": "resource_id,lda,icap_mw,ucap_factor\nshores,BGE,1569,1\nlate,RTO,10,1",
        "offers": "auction,resource_id,segment,max_mw,price\nBRA,shores,1,1569,0\nBRA,late,1,10,900\nIA1,late,1,10,7",
        "buy_bids": "auction,bid_id,segment,lda,mw,price\nIA1,b,1,RTO,5,50",
    }
    run = year(tmp_path, "pjm-2025-2026", **own)
    assert rows(run, "capacity_prices", "price", lda="RTO") == [pytest.approx((164.125,), abs=0.01), (7,)]


@pytest.mark.parametrize(
    ("results", "due"),
    [
        ("RTO,220,990,", "'CITY': needs a row"),
        ("RTO,220,100,\nCITY,340,190,", "must include the 190 MW"),
        ("RTO,220,990,\nCITY,200,190,", "is under the price of RTO"),
        ("RTO,220,990,900\nCITY,340,190,", "must be at least cleared_mw"),
    ],
)
def test_results_that_do_not_add_up_are_refused(tmp_path, results, due):
    table = f"lda,price,cleared_mw,offered_mw\n{results}"
    assert due in said(
        run_stages(tmp_path, SMALL, offers=None, resources=None, published_results=table, status="rejected")
    )


YEAR = SMALL["settings"] + "\n"


@pytest.mark.parametrize(
    ("tables", "due"),
    [
        (
            {"ldas": "lda,parent,cetl_mw,net_cone\nRTO,,,\nCITY,RTO,100,200"},
            "net_cone, value '200': does not move the curve",
        ),
        ({"ldas": "lda,parent,cetl_mw,winter_cetl_mw\nRTO,,,\nCITY,RTO,100,9"}, "winter_cetl_mw: is not used"),
        ({"ldas": "lda,parent,cetl_mw,auction\nRTO,,,\nCITY,RTO,100,\nCITY,RTO,9,IA2"}, "holds no auction so late"),
        ({"vrr_points": SMALL["vrr_points"].replace("price", "price,auction") + "\nRTO,5,5,IA1"}, "that are not used"),
        ({"settings": YEAR + "[capacity]\nprice_cap = 400"}, "stops at the cap for RTO"),
        (
            {"settings": YEAR + "[capacity]\ninstalled_reserve_margin = 0.2"},
            "installed_reserve_margin, value '0.2': is not",
        ),
        ({"settings": YEAR + "[capacity]\nbalancing_ratio = 0.8"}, "has no cap of the type default_cp"),
        ({"settings": YEAR + "[seasonal]\nsummer_days = 100"}, "has no seasonal_offers"),
        ({"offer_caps": "resource_id,cap_type,price,avoidable_cost\nbase,acr,5,9"}, "column price: is not used"),
        ({"resources": SMALL["resources"].replace("eford", "eford,ucap_factor") + ",0.9"}, "ucap_factor comes first"),
    ],
)
def test_an_input_that_has_no_effect_is_named(tmp_path, tables, due):
    assert due in said(run_stages(tmp_path, SMALL, **tables))
