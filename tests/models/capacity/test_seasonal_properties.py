"""Random seasonal auctions, with nesting, the fit, ties, empty areas and MW of every size drawn together."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from gridclear import InputError
from gridclear.capacity import clear_seasonal, verify_seasonal
from tests.support.scales import Draws
from tests.support.seasonal import cleared, demand_of, least_cost_usd, offers_of, random_seasonal
from tests.support.soak import seeds


def assert_no_factor_fits(tables, options):
    """The year's price stays on its side of the VRR curve, however far the curves are scaled toward that curve."""
    offers, demand, ldas = tables
    days, vrr = {name: options[name] for name in ("summer_days", "winter_days")}, options["annual_vrr"]

    def is_over(factor):
        root = cleared(offers, demand.with_columns(pl.col("price") * factor), ldas, **days).prices.filter(lda="RTO")
        mw = np.average(root["cleared_mw"], weights=[options["summer_risk_weight"], 1 - options["summer_risk_weight"]])
        on_curve = np.interp(mw, vrr["mw"], vrr["price"], right=0)
        on_curve = np.clip(on_curve, options.get("price_floor", 0), options.get("price_cap"))
        return np.average(root["price"], weights=root["days"]) > on_curve

    assert is_over(1e-4) if is_over(1) else not is_over(1e4)


@seeds(quick=40, soak=10_000, hard=[1249, 1726, 5677, 6683, 6955, 8141, 8920])
def test_no_cheaper_offers_give_the_mw_at_which_the_curves_set_the_prices(seed):
    tables, options = random_seasonal(seed)
    try:
        result = cleared(*tables, **options)
    except InputError as error:
        assert "no factor fits" in str(error)
        assert_no_factor_fits(tables, options)
        return
    offers, _, ldas = tables
    least_usd = least_cost_usd(offers, ldas, result.prices, (options["summer_days"], options["winter_days"]))
    assert result.awards["cost_usd"].sum() == pytest.approx(least_usd, rel=1e-7, abs=10)


@seeds(quick=12, soak=1_000)
def test_row_order_and_an_offer_of_nothing_change_nothing(seed):
    (offers, demand, ldas), options = random_seasonal(seed)
    options.pop("annual_vrr", None)
    first = clear_seasonal(offers, demand, ldas, **options)
    more = pl.concat([offers, offers_of(("nothing", 0, 0, 0, 9, 9, 9, "RTO"))], how="vertical_relaxed")
    second = clear_seasonal(
        *(table.sample(fraction=1, shuffle=True, seed=seed) for table in (more, demand, ldas)), **options
    )
    assert second.prices.equals(first.prices)
    assert second.awards.filter(pl.col("resource_id") != "nothing").equals(first.awards)


@seeds(quick=12, soak=1_000)
def test_free_supply_lowers_its_own_worth_and_areas_with_ample_imports_are_one(seed):
    """One season's price may rise: free summer MW can push out a unit that also served the winter."""
    (offers, demand, ldas), options = random_seasonal(seed)
    options.pop("annual_vrr", None)
    draw, alone = Draws(seed), (offers.drop("lda"), demand.filter(lda="RTO"))
    before = clear_seasonal(*alone, **options).prices
    added_mw = [draw.mw(), draw.choice([0.0, draw.mw()])]
    more = pl.concat([alone[0], offers_of(("free", max(added_mw), *added_mw, 0, 0, 0))], how="vertical_relaxed")
    after = clear_seasonal(more, alone[1], **options).prices
    assert np.average(after["price"] - before["price"], weights=before["days"] * pl.Series(added_mw)) < 1e-6

    ample = ldas.with_columns(cetl_mw=pl.col("cetl_mw") + 1e9, winter_cetl_mw=None)
    nested = cleared(offers, demand, ample, **options).prices.filter(lda="RTO")
    assert nested["price"].to_list() == pytest.approx(before["price"].to_list(), abs=1e-5)


LDAS = pl.DataFrame({"lda": ["RTO", "CITY"], "parent": [None, "RTO"], "cetl_mw": [None, 20]})
OFFERS = offers_of(
    ("city", 30, 27, 24, 5, 5, 10, "CITY"),
    ("dear", 40, 40, 40, 300, 300, 300, "RTO"),
    ("solar", 50, 20, 0, 0, 0, 0, "RTO"),
    ("steam", 300, 270, 240, 20, 30, 40, "RTO"),
)
DEMAND = pl.concat([demand_of([(0, 400), (200, 0)], [(0, 500), (220, 0)]), demand_of([(90, 300)], [(30, 200)], "CITY")])
FIT = {"annual_vrr": pl.DataFrame({"mw": [100, 200], "price": [300, 0]}), "summer_risk_weight": 0.3}


def corruptions(series, value):
    if series.dtype == pl.String:
        return {*series, "other", None} - {value}
    return value + 1, value - 1, float("nan"), None


@pytest.mark.parametrize("options", [{}, FIT], ids=["as given", "fitted"])
@pytest.mark.parametrize("part", ["prices", "awards"])
def test_each_corrupted_column_is_stopped(part, options):
    result = cleared(OFFERS, DEMAND, LDAS, **options)
    table = getattr(result, part)
    wrong = {"a row less": table.slice(1), "a row twice": pl.concat([table, table.head(1)])}
    for number, series in enumerate(table):
        for row in (number % len(table), (number + 3) % len(table)):
            for value in corruptions(series, series[row]):
                wrong[series.name, row, value] = table.with_columns(series.clone().scatter(row, value))

    def passes(table):
        return verify_seasonal(replace(result, **{part: table}), OFFERS, DEMAND, LDAS, **options).is_empty()

    assert [name for name, table in wrong.items() if passes(table)] == []


def test_the_verifier_stops_a_price_that_is_higher_up_a_vertical_curve_than_it_need_be():
    demand = demand_of([(100, 300)], [(100, 300)])
    dear, cheap = (offers_of(("unit", 100, 100, 100, price, 0, 0)) for price in (80, 50))
    result = cleared(dear, demand)
    result = replace(result, awards=result.awards.with_columns(pl.col("cost_usd") * 50 / 80))
    assert verify_seasonal(result, cheap, demand)["rule"].to_list() == ["price_rule"]


def test_the_verifier_stops_equal_offers_that_do_not_share():
    demand = demand_of([(100, 300)], [(100, 300)])
    equal = offers_of(("a", 100, 100, 100, 0, 0, 50), ("b", 300, 300, 300, 0, 0, 50))
    assert cleared(equal, demand).awards["cleared_mw"].to_list() == [25, 75, 25, 75]
    first_alone = cleared(equal.with_columns(annual_price=pl.Series([50, 60])), demand)
    assert set(verify_seasonal(first_alone, equal, demand)["rule"]) == {"ties"}


@seeds(quick=2, soak=60)
def test_thousands_of_offers_pass_the_verifier(seed):
    tables, options = random_seasonal(seed, count=2000)
    options.pop("annual_vrr", None)
    assert len(cleared(*tables, **options).awards) == 4000
