"""A scenario gives what a plain run gives, once the same changes are made by hand to the case's tables."""

import random
from copy import deepcopy
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from gridclear import InputError
from gridclear.capacity.planning import as_posted
from gridclear.capacity.scenarios import stack
from gridclear.capacity.scenarios.changes import Changed
from gridclear.capacity.scenarios.clear import clear_scenario
from gridclear.capacity.scenarios.plan import Scenario
from gridclear.capacity.scenarios.stack import Stack
from gridclear.capacity.scenarios.study import Study
from tests.support.scenarios import Rows, above, change, nested_case
from tests.support.soak import seeds

REQUIRED = "reliability_requirement_mw"


def random_case(rng):
    case, own_mw = nested_case(rng, rng.randint(1, 4))
    tables, names, blocks = case.tables, list(own_mw), rng.random() < 0.3
    tables["zones"].append({"zone": "other", "lda": rng.choice(names), "peak_load_mw": 50})
    for lda, mw in own_mw.items():
        for number, share in enumerate([0.9, 0.08, 0.05, 0.05, 0.05]):
            price, size = number and rng.choice([50, 100, 200, rng.uniform(0, 450)]), mw * share
            more = {"min_mw": size * rng.choice([0, 0.6, 1]) * blocks, "owner": rng.choice("pqrstuvw")}
            case.offer(
                f"{lda}{number}", lda, size, price, rng.choice([1, 0.97]), zone=rng.choice([None, "other"]), **more
            )
    if len(names) > 1 and rng.random() < 0.3:
        tables["transmission_offers"] = [{"upgrade_id": "u", "segment": 1, "sink_lda": "A", "max_mw": 5, "price": 20}]
    if rng.random() < 0.3:
        tables["offer_caps"] = [
            {"resource_id": r["resource_id"], "cap_type": "default_cp"} for r in tables["resources"]
        ]
        case.settings["balancing_ratio"] = 0.5
    if rng.random() < 0.5:  # as `import` writes them, but off the formula's
        points = case.base().bra.planning_vrr_points.select("lda", pl.col("mw") + rng.uniform(-2, 2), "price")
        pool = {name: value for name, value in case.settings.items() if name.startswith(("inst", "fore"))}
        tables["vrr_points"] = as_posted(points, case["ldas"], **pool).to_dicts()
    if rng.random() < 0.2:
        tables["published_results"] = [
            {"lda": lda, "price": 100, "cleared_mw": 2.0 ** (5 - n), "offered_mw": None if n else 40}
            for n, lda in enumerate(names)
        ]
    return case


def random_changes(rng, case):
    names, zones = case["ldas"]["lda"].to_list(), case["zones"]["zone"].to_list()
    resources = case["resources"]["resource_id"].to_list()
    kinds = [
        change("load_mw", rng.choice(names + zones), rng.uniform(-8, 8)),
        change("load_share", rng.choice(names + zones), rng.uniform(-0.03, 0.03)),
        change("requirement_mw", rng.choice(names), rng.uniform(-8, 8)),
        change("net_cone", rng.choice(names), rng.uniform(-80, 80)),
        change("add", rng.choice(names), rng.uniform(0, 9), price=rng.choice([None, 100, 250])),
        change("add", rng.choice(names), 5),
        change("retire", resource_id=rng.choice([name for name in resources if name[-1] != "0"])),
        change("lift_collar"),
        *[change("cetl_mw", names[-1], rng.uniform(0, 5))] * (len(names) > 1),
    ]
    if "published_results" not in case.tables:  # a stand-in cannot be edited by hand
        kinds += [
            change("remove", rng.choice(names), rng.uniform(0, 9)),
            change("scale_offers", rng.choice(names), 1.2),
        ]
        kinds += [change("scale_offers", value=rng.choice([0, 0.5]), resource_id=rng.choice(resources))]
    return rng.sample(kinds, rng.randint(1, 6))


def by_hand(case, changes):
    new = deepcopy(case)
    ldas, zones = ({row[key]: row for row in new.tables[f"{key}s"]} for key in ("lda", "zone"))
    parent, required = (dict(case["ldas"]["lda", column].rows()) for column in ("parent", REQUIRED))
    peak, resources = (
        dict(case["zones"]["zone", "peak_load_mw"].rows()),
        {r["resource_id"]: r for r in new.tables["resources"]},
    )

    def load(zone, mw):
        zones[zone]["peak_load_mw"] += mw
        for lda in above(parent, zones[zone]["lda"]):
            ldas[lda][REQUIRED] += 0.9 * mw

    for number, made in enumerate(sorted(changes, key=lambda made: (made.change == "add", made.change == "remove"))):
        kind, place, value, offers = made.change, made.lda, made.value, new.tables["offers"]
        inside = [zone for zone in zones if zone == place or place in above(parent, zones[zone]["lda"])]
        if kind == "load_mw" or (kind == "load_share" and place in zones):
            for zone in inside:
                load(zone, value * peak[zone] / (sum(map(peak.get, inside)) if kind == "load_mw" else 1))
        elif kind == "load_share":
            for zone in inside:
                zones[zone]["peak_load_mw"] += value * peak[zone]
            for lda in ldas:
                by = required[lda] if place in above(parent, lda) else required[place] * (lda in above(parent, place))
                ldas[lda][REQUIRED] += value * by
        elif kind in ("requirement_mw", "net_cone", "cetl_mw"):
            ldas[place][kind.replace("requirement_mw", REQUIRED)] += value
        elif kind == "add":
            new.offer(f"new {number}", place, value, made.price or 0)
        elif kind == "retire":
            offers[:] = [row for row in offers if row["resource_id"] != made.resource_id]
        elif kind == "remove":
            own = [row for row in offers if resources[row["resource_id"]]["lda"] == place]
            left = 1 - value / sum(row["max_mw"] * resources[row["resource_id"]]["ucap_factor"] for row in own)
            for row in own:
                row.update(min_mw=row["min_mw"] * left, max_mw=row["max_mw"] * left)
        elif kind == "scale_offers":
            for row in offers:
                if row["resource_id"] == made.resource_id or place in above(
                    parent, resources[row["resource_id"]]["lda"]
                ):
                    row["price"] = round(row["price"] * value, 6)
        else:
            new.settings |= {"price_cap": None, "price_floor": None}
    return new


def plain_run(case):
    base = case.base()
    offers = base.bra.mitigated(base.offers, base.accreditation, base.resources, base.offer_caps)["ucap_offers"]
    return base.bra.results(offers)["capacity_prices"]


@seeds(quick=12, soak=300)
def test_a_scenario_equals_a_plain_run_of_the_changed_case_on_tables_and_on_arrays(seed):
    rng = random.Random(seed)
    case = random_case(rng)
    changes, base = random_changes(rng, case), case.base()
    edited, answer = by_hand(case, changes), clear_scenario(Changed.of(base, changes))
    assert answer.areas[:, :3] == pytest.approx(
        plain_run(edited)["price", "price_adder", "cleared_mw"].to_numpy(), abs=1e-4
    )
    peak_mw = edited["zones"].sort("zone")["peak_load_mw"].to_numpy()
    assert answer.zones[:, 0] == pytest.approx(answer.areas[0, 2] * peak_mw / peak_mw.sum())
    if (arrays := Stack.of(base)) and (quick := arrays.clear(Changed.of(base, changes[::-1]))):
        assert quick.areas == pytest.approx(answer.areas, abs=1e-4, nan_ok=True)
        assert quick.zones == pytest.approx(answer.zones, rel=1e-6, abs=0.5)
        assert (quick.credits_usd, quick.load_cost_usd) == pytest.approx((answer.credits_usd, answer.load_cost_usd))


@seeds(quick=3, soak=30)
def test_changes_of_zero_change_nothing_and_lifting_the_collar_gives_the_price_without_it(seed):
    case = random_case(random.Random(seed))
    case.settings |= {"price_cap": 60.0, "price_floor": 59.0}
    kinds = ("load_mw", "load_share", "add", "remove", "requirement_mw", "net_cone", "lift_collar")
    due, base = plain_run(case), case.base()
    same = clear_scenario(Changed.of(base, [change(kind, value=0) for kind in kinds]))
    assert same.areas[:, 0].tolist() == due["price"].to_list()
    lifted = clear_scenario(Changed.of(base, [change("lift_collar")]))
    assert lifted.areas[:, 0] == pytest.approx(due["price_without_collar"].to_numpy())


def test_arrays_give_the_zones_bills_of_a_year_whose_areas_are_parts_of_zones():
    base = Rows.example("pjm-2024-2025").base()
    changed = Changed.of(base, [change("load_mw", "PSNORTH", 2500), change("remove", "PECO", 900)])
    quick, due = Stack.of(base).clear(changed), clear_scenario(changed)
    assert due.areas[base.tree.names.index("PSNORTH"), 1] > 0
    assert quick.zones == pytest.approx(due.zones)


@pytest.mark.parametrize("fault", ["price", "award", "tie"])
def test_a_wrong_result_on_arrays_fails_its_scenario(monkeypatch, fault):
    case = Rows({"ldas": [{"lda": "RTO", REQUIRED: 1000, "gross_cone": 400, "net_cone": 200}]})
    for name, mw, price in [("a", 900, 0), ("b", 100, 150), ("c", 100, 150), ("d", 50, 300)]:
        case.offer(name, "RTO", mw, price)
    right = stack.cross

    def wrong(market):
        outcome = right(market)
        moved = {"price": [0] * 5, "award": [-1, 0, 0, 1, 0], "tie": [0, 1, -1, 0, 0]}[fault]
        return replace(
            outcome, price=outcome.price + (fault == "price"), cleared_mw=outcome.cleared_mw + np.array(moved)
        )

    monkeypatch.setattr(stack, "cross", wrong)
    results = Study(case.base(), detailed=False).clear([Scenario("s", (change("add"),))])["scenario_results"]
    assert results["message"].item().startswith("the verifier found")


@pytest.mark.parametrize(
    ("made", "said"),
    [
        (change("remove", "BGE", 700), "BGE offers 606.9 MW, so 700.0 cannot be removed"),
        (change("load_mw", "RECO", -500), "RECO has only"),
        (change("cetl_mw", "BGE", -7000), "the cetl_mw of BGE is 6,031"),
        (change("cetl_mw", "PECO", 5), "PECO is a zone in EMAAC"),
        (change("retire", resource_id="Brandon Shores"), "is not in resources"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(made, said):
    with pytest.raises(InputError, match=said):
        clear_scenario(Changed.of(Rows.example("pjm-2025-2026").base(), [made]))
