"""Points that record their figures. 2026/27's formula gives RTO the points (990, 400), (1015, 150) and (1045, 0)."""

import random

import numpy as np
import polars as pl
import pytest

from gridclear.capacity import build_vrr_points
from gridclear.capacity.planning import as_posted, year_vrr_points
from gridclear.capacity.vrr import curve_through
from tests.support.soak import seeds

RTO = {"lda": "RTO", "reliability_requirement_mw": 1000.0, "gross_cone": 400.0, "net_cone": 200.0}
SHIFTS = ("ee_addback_mw", "prd_mw", "prd_price")


def ldas(figures):
    row = {"auction": "BRA", "remaining_cetl_mw": None, **dict.fromkeys(SHIFTS), **figures}
    return pl.DataFrame([row]).with_columns(pl.exclude("auction", "lda").cast(pl.Float64))


def after_edit(points, then, now, year="2026/2027", posted=None, **settings):
    given = pl.DataFrame(points, {"mw": pl.Float64, "price": pl.Float64}, orient="row")
    given = as_posted(given.with_columns(lda=pl.lit("RTO"), auction=pl.lit("BRA")), ldas(then), **posted or {})
    return year_vrr_points(ldas(now), given, year, **settings)["mw", "price"].rows()


def test_points_that_are_not_edited_stay_as_given():
    assert after_edit([(900, 420), (1100, 0)], RTO, RTO) == [(900, 420), (1100, 0)]


def test_clipped_points_go_on_by_the_formula():
    clipped, collar = [(1000, 300), (1010, 200), (1045, 200)], {"price_cap": 300, "price_floor": 200}
    assert after_edit(clipped, RTO, RTO, posted=collar) == [
        (990, 400),
        (1000, 300),
        (1010, 200),
        (1015, 150),
        (1045, 0),
    ]


def test_a_curve_moves_by_as_much_as_the_formulas():
    """100 MW more moves a, b and c by 99, 101.5 and 104.5. $40 more Net CONE lifts a to 420 and b to 180."""
    given = [(1000, 400), (1025, 150), (1055, 0)]
    wider = after_edit(given, RTO, RTO | {"reliability_requirement_mw": 1100})
    assert wider == [(1099, 400), (1126.5, 150), (1159.5, 0)]
    dearer = curve_through(after_edit(given, RTO, RTO | {"net_cone": 240}), "")
    assert [dearer.price_at(mw) for mw in (900, 1015, 1050)] == pytest.approx([420, 250 + 30, 25])


def test_with_no_formula_a_curve_moves_in_proportion():
    now = RTO | {"reliability_requirement_mw": 1100, "net_cone": 100}
    assert np.allclose(after_edit([(900, 400), (1000, 0)], RTO, now, "2019/2020"), [(990, 200), (1100, 0)])


@seeds(quick=40, soak=400)
def test_the_formulas_own_points_become_the_formulas_for_the_new_figures(seed):
    rng = random.Random(seed)
    start = rng.randrange(2021, 2029)

    def figures():
        area = {"reliability_requirement_mw": rng.uniform(900, 1100), "gross_cone": rng.uniform(350, 500)}
        area |= {"net_cone": rng.choice([0, rng.uniform(20, 340)]), "prd_mw": rng.choice([None, rng.uniform(1, 40)])}
        area |= {"prd_price": rng.choice([None, 0.01]), "ee_addback_mw": rng.uniform(0, 30) * (start < 2026)}
        return area | {
            "installed_reserve_margin": rng.uniform(0.1, 0.2),
            "forecast_pool_requirement": rng.uniform(0.9, 1),
        }

    def curve(area):
        pool = {name: area[name] for name in ("installed_reserve_margin", "forecast_pool_requirement")}
        return build_vrr_points(ldas(RTO | area), year, **pool)["mw", "price"].rows(), pool

    year, then = f"{start}/{start + 1}", figures()
    now = then | {name: value for name, value in figures().items() if rng.random() < 0.4}
    (points, posted), (due, settings) = curve(then), curve(now)
    got = curve_through(after_edit(points, RTO | then, RTO | now, year, posted, **settings), "")
    along = np.linspace(800, 1300, 200)
    # Price-responsive demand's cent of reservation price may end a cent off.
    assert [got.price_at(mw) for mw in along] == pytest.approx(
        [curve_through(due, "").price_at(mw) for mw in along], abs=0.011
    )
