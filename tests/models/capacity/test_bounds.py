"""Make up offers, clear them, keep what PJM would publish, change the case, and compare the bounds with the truth."""

import random
from copy import deepcopy
from itertools import product

import numpy as np
import pytest

from gridclear.capacity.crossing import cross
from gridclear.capacity.market import Market, Segments
from gridclear.capacity.scenarios.changes import Changed
from gridclear.capacity.scenarios.clear import clear_scenario
from gridclear.capacity.scenarios.plan import Scenario
from gridclear.capacity.scenarios.stack import Stack
from gridclear.capacity.scenarios.study import Study
from tests.support.scenarios import Rows, change, nested_case
from tests.support.soak import seeds


def secret_and_published(rng, count):
    public, own_mw = nested_case(rng, count)
    secret = deepcopy(public)
    for lda, mw in own_mw.items():
        for number, share in enumerate([rng.uniform(0.85, 1), *(rng.uniform(0, 0.05) for _ in range(4))]):
            price = rng.choice([0, 120, 330, 400, rng.uniform(0, 600)]) if number else rng.choice([0, 30])
            secret.offer(f"{lda}{number}", lda, mw * share, price)
    truth = Stack.of(secret.base())
    price, _, cleared_mw, *_ = truth.clear(Changed.of(truth.base, [])).areas.T
    offered_mw = secret["offers"]["max_mw"].sum() + 1e-6 if rng.random() < 0.9 else None
    public.tables["published_results"] = [
        {"lda": lda, "price": price[n], "cleared_mw": cleared_mw[n], "offered_mw": None if n else offered_mw}
        for n, lda in enumerate(truth.base.tree.names)
    ]
    return truth, Stack.of(public.base())


def demand_changes(rng, names):
    return [
        change("load_mw", rng.choice(names), rng.uniform(-15, 15)),
        change("load_share", rng.choice(names), rng.uniform(-0.04, 0.04)),
        change("requirement_mw", rng.choice(names), rng.uniform(-15, 15)),
        change("add", rng.choice(names), rng.uniform(0, 15)),
        change("lift_collar"),
        *[change("cetl_mw", names[-1], rng.uniform(0, 10))] * (len(names) > 1),
    ]


@seeds(quick=15, soak=300)
def test_the_bounds_hold_the_price_of_the_secret_offers(seed):
    rng = random.Random(seed)
    truth, public = secret_and_published(rng, rng.randint(1, 5))
    names = truth.base.tree.names
    for _ in range(10):
        kinds = [
            *demand_changes(rng, names),
            change("remove", rng.choice(names), rng.uniform(0, 15)),
            change("add", rng.choice(names), rng.uniform(0, 15), price=rng.uniform(0, 450)),
            change("scale_offers", rng.choice(names), rng.uniform(0.5, 1.5)),
            change("net_cone", rng.choice(names), rng.uniform(-100, 100)),
        ]
        changes = rng.sample(kinds, rng.randint(0, 4))
        price, changed = truth.clear(Changed.of(truth.base, changes)).areas[:, 0], Changed.of(public.base, changes)
        *_, low, high = (public.clear(changed) or clear_scenario(changed)).areas.T
        assert np.all((low - 1e-3 <= price) & (price <= high + 1e-3)), (changes, low, price, high)


@seeds(quick=10, soak=150)
def test_offers_that_agree_with_the_results_reach_both_bounds(seed):
    """The uncleared MW are tried in every spread of so many parcels over the areas, which misses by under a parcel."""
    rng = random.Random(seed)
    _, public = secret_and_published(rng, rng.randint(1, 3))
    tree, published, parcels = public.base.tree, public.base.published, 12
    changed = Changed.of(public.base, rng.sample(demand_changes(rng, tree.names), 2))
    *_, low, high = public.clear(changed).areas.T
    parcel_mw = min(published.uncleared_mw, 1e5) / parcels

    def prices(cleared_at, uncleared_mw):
        areas = list(range(len(tree)))
        rows = [*zip(areas, published.own_mw, cleared_at, strict=True), *changed.added]
        rows += zip(areas, uncleared_mw, published.price + 1e-6, strict=True)
        area, mw, price = map(np.array, zip(*rows, strict=True))
        return cross(
            Market(tree, changed.collared, changed.cetl_mw, Segments.flexible(area, area < 0, price, mw))
        ).price

    assert prices(published.price, [0] * len(tree)) == pytest.approx(high, abs=1e-3)
    spreads = [own for own in product(range(parcels + 1), repeat=len(tree)) if sum(own) == parcels]
    lowest = np.min([prices(0 * high, np.array(own) * parcel_mw) for own in spreads], axis=0)
    # With one parcel more in each area, some spread covers the best of all.
    generous = np.min([prices(0 * high, (np.array(own) + 1) * parcel_mw) for own in spreads], axis=0)
    assert np.all((generous - 1e-3 <= low) & (low <= lowest + 1e-3)), (generous, low, lowest)


@pytest.mark.parametrize(
    ("made", "due"),
    [
        (change("remove", value=50), (300, 240, 300)),
        (change("add", value=40), (120, 120, 200)),
        (change("none"), (200, 200, 200)),
    ],
)
def test_one_area_by_arithmetic(made, due):
    """1,000 MW cleared at $200, and 30 did not. The curve falls $2 a MW."""
    points = [{"lda": "RTO", "mw": mw, "price": price} for mw, price in [(900, 400), (1100, 0)]]
    results = [{"lda": "RTO", "price": 200, "cleared_mw": 1000, "offered_mw": 1030}]
    base = Rows({"ldas": [{"lda": "RTO"}], "vrr_points": points, "published_results": results}).base()
    assert clear_scenario(Changed.of(base, [made])).areas[0, [0, 3, 4]] == pytest.approx(due)


@seeds(quick=8, soak=80)
def test_on_pjms_years_the_stand_ins_price_is_verified_and_within_its_bounds(seed):
    rng, year = random.Random(seed), 2021 + seed % 8
    base = Rows.example(f"pjm-{year}-{year + 1}").base()
    places = [*base.tree.names, *base.zones["zone"]]

    def kinds():
        yield change("load_share", rng.choice(places), rng.uniform(-0.3, 0.3))
        yield change("load_mw", rng.choice(["RTO", "MAAC", "COMED"]), rng.uniform(-8000, 8000))
        yield change("load_mw", "PSNORTH", rng.uniform(-2000, 2000))
        yield change("add", rng.choice(places), rng.uniform(0, 4000), price=rng.choice([0, 100, 325]))
        yield change("remove", rng.choice(places), rng.uniform(0, 480))
        yield change("cetl_mw", rng.choice(base.tree.names[1:]), rng.uniform(-1300, 1300))
        yield change("scale_offers", rng.choice(base.tree.names), rng.uniform(0.5, 2))
        yield change("lift_collar")

    drawn = [Scenario(str(n), tuple(rng.sample(list(kinds()), rng.randint(1, 5)))) for n in range(15)]
    prices = Study(base, detailed=False).clear(drawn, forgiving=False)["scenario_prices"]
    assert len(prices) == 15 * len(base.tree)
    assert prices["price"].is_between(prices["price_low"], prices["price_high"]).all()
