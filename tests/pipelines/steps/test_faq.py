"""Numbers name questions of PJM's incremental auction FAQ."""

import csv
import re

import pytest

from gridclear.capacity.sellers.default_costs import GROSS_ACR
from gridclear_pipelines.tables import INPUTS
from tests.support.cases import PUBLIC_DATA, REPOSITORY, near, needs_public_data
from tests.support.stages import rows, run_stages, said

CASE = {
    "settings": 'delivery_year = "2019/2020"\n[capacity]\nbalancing_ratio = 0.85',
    "ldas": "lda,parent,cetl_mw,net_cone\nRTO,,,300",
    "vrr_points": "lda,mw,price\nRTO,100,400",
    "resources": "resource_id,lda,icap_mw,ucap_factor\ncoal,RTO,200,0.8",
    "offers": "resource_id,segment,max_mw,price\ncoal,1,200,260",
}


@pytest.mark.parametrize(("year", "cap"), [("2025/2026", 80 / 0.8 - 30), ("2026/2027", 94 / 0.8 - 30)])
def test_16_a_technology_gives_the_years_default_cost_in_ucap_terms(tmp_path, year, cap):
    caps = "resource_id,cap_type,technology,net_revenue\ncoal,default ACR,Coal,30"
    run = run_stages(tmp_path, CASE, settings=f'delivery_year = "{year}"', offer_caps=caps)
    assert rows(run, "capacity_prices", "price") == near([(cap,)])


@pytest.mark.parametrize(
    ("cap", "words"),
    [("acr,Steam oil and gas,", "no default before 2026/2027"), ("acr,coal,50", "no avoidable_cost and no price")],
)
def test_16_a_technology_that_would_do_nothing_is_refused(tmp_path, cap, words):
    caps = f"resource_id,cap_type,technology,avoidable_cost\ncoal,{cap}"
    assert words in said(run_stages(tmp_path, CASE, offer_caps=caps, status="rejected"))


def test_16_the_declaration_and_the_manual_have_the_same_technologies():
    [column] = (column for column in INPUTS["offer_caps"].columns if column.name == "technology")
    assert column.choices == tuple(GROSS_ACR)
    page = (REPOSITORY / "docs/incremental-faq.md").read_text()
    assert all(f"| `{name}` | {old or 'none'} | {new} |" in page for name, (old, new) in GROSS_ACR.items())


@needs_public_data
def test_16_the_default_costs_are_pjms():
    published = csv.DictReader((PUBLIC_DATA / "pjm/default_acr_and_cone.csv").read_text().splitlines())
    assert {
        row["resource"].lower().replace(" ", "_"): (int(row["through_2025_26"] or 0) or None, int(row["from_2026_27"]))
        for row in published
        if row["kind"] == "gross ACR"
    } == GROSS_ACR


@pytest.mark.parametrize("caps", [None, "resource_id,cap_type,price\ncoal,alternative,280"])
def test_22_a_price_over_the_default_cap_needs_a_base_row(tmp_path, caps):
    assert "over the default cap of $255.00" in said(run_stages(tmp_path, CASE, offer_caps=caps, status="rejected"))


@pytest.mark.parametrize(
    "change",
    [
        {"offers": "resource_id,segment,max_mw,price,product\ncoal,1,200,260,\ncoal,1,200,90,base"},
        {"offers": CASE["offers"].replace("260", "255")},
        {"resources": "resource_id,lda,icap_mw,ucap_factor,planned\ncoal,RTO,200,0.8,yes"},
        {"settings": CASE["settings"].replace("2019/2020", "2020/2021")},
        {"offer_caps": "resource_id,cap_type\ncoal,default_cp"},
    ],
)
def test_22_others_need_none(tmp_path, change):
    assert rows(run_stages(tmp_path, CASE, change), "capacity_prices", "cleared_mw") == near([(100,)])


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("A,5,", "coal cannot offer until its owner, A, has confirmed idle"),
        ("A,5,no", "coal cannot offer until its owner, A, has confirmed idle"),
        ("A,5,yes", None),
        ("B,5,no", None),
        ("A,0,no", None),
    ],
)
def test_26_one_unconfirmed_resource_holds_up_its_owner(tmp_path, other, words):
    resources = f"resource_id,lda,ucap_factor,owner,icap_mw,confirmed\ncoal,RTO,1,A,200,yes\nidle,RTO,1,{other}"
    settings, status = 'delivery_year = "2025/2026"', "rejected" if words else "succeeded"
    run = run_stages(tmp_path, CASE, settings=settings, resources=resources, status=status)
    assert words in said(run) if words else "confirmed" not in said(run)


def test_the_manual_lists_every_question():
    page = (REPOSITORY / "docs/incremental-faq.md").read_text()
    assert re.findall(r"(?m)^\| (\d+) \|", page) == [str(number) for number in range(1, 32)]
