"""The seasonal auction, on the figures of PJM's "Seasonal Auction Clearing: Detailed Walkthrough" and against an LP."""

from dataclasses import replace

import polars as pl
import pytest

from gridclear import InputError
from gridclear.capacity import clear_seasonal, seasonal_net_cone, verify_seasonal
from tests.support.seasonal import cleared, demand_of, offers_of

HALVES = {"summer_days": 182.5, "winter_days": 182.5}
EXAMPLE_3 = (
    offers_of(
        ("A", 14.5, 14.5, 0, 80, 0, 0),
        ("B", 14, 0, 14, 0, 100, 0),
        ("C", 6, 5, 5, 0, 0, 50),
        ("D", 12, 5, 10, 160 * 5 / 12, 130 * 10 / 12, 25),
        ("E", 25, 15, 20, 144, 176, 0),
    ),
    demand_of([(11, 440), (33, 0)], [(12, 400), (32, 0)]),  # the paper draws its curves: these pass through its results
)
ONE_UNIT = offers_of(("unit", 100, 100, 100, 0, 0, 0)), demand_of([(0, 200), (200, 0)], [(0, 600), (200, 0)])


def test_the_papers_conversion_of_net_cone():
    expected = {"annual": 248.65, "summer": 98.65, "winter": 401.14}
    assert seasonal_net_cone(184, 0.9, 0.7, 0.2) == pytest.approx(expected, abs=0.006)  # it rounds before the last step


def test_an_offer_that_is_marginal_in_both_seasons_recovers_exactly_its_cost():
    result = cleared(*EXAMPLE_3, **HALVES)
    assert result.prices["price", "cleared_mw"].rows() == [(220, 22), (160, 24)]
    marginal = result.awards.filter(resource_id="D")
    assert marginal["revenue_usd", "cost_usd"].sum().row(0) == pytest.approx((246_375, 246_375), abs=0.005)


def test_a_seasonal_import_limit_separates_an_area_in_that_season_alone():
    ldas = pl.DataFrame(
        {"lda": ["RTO", "CITY"], "parent": [None, "RTO"], "cetl_mw": [None, 50], "winter_cetl_mw": [None, 10]}
    )
    offers = offers_of(("out", 500, 500, 500, 20, 20, 0, "RTO"), ("in", 30, 30, 30, 0, 0, 5, "CITY"))
    demand = pl.concat([ONE_UNIT[1], demand_of([(0, 300), (60, 0)], [(0, 300), (60, 0)], "CITY")])
    assert cleared(offers, demand, ldas).prices["price"].to_list() == [20, 20, 20, 100]


def test_one_factor_puts_the_year_on_the_vrr_curve():
    vrr = pl.DataFrame({"mw": [50, 150], "price": [400, 100]})  # 250 at 100 MW, where the seasons pay 100 and 300
    result = cleared(*ONE_UNIT, **HALVES, annual_vrr=vrr, summer_risk_weight=0.2)
    assert result.prices["price", "vrr_factor"].rows() == [pytest.approx((125, 1.25)), pytest.approx((375, 1.25))]


@pytest.mark.parametrize(
    ("tables", "last_mw", "message"),
    [
        (ONE_UNIT, 90, "already reach past its end"),
        ((ONE_UNIT[0], demand_of([(50, 9)], [(50, 9)])), 900, "the seasonal curves end too soon"),
        ((offers_of(("unit", 9, 9, 0, 0, 0, 0)), ONE_UNIT[1]), 900, "winter has no offers"),
    ],
)
def test_an_auction_with_no_solution_names_the_cause(tables, last_mw, message):
    with pytest.raises(InputError, match=message):
        clear_seasonal(*tables, annual_vrr=pl.DataFrame({"mw": [last_mw], "price": [99]}), summer_risk_weight=0.5)


@pytest.mark.parametrize(
    ("part", "key", "column", "value", "rule"),
    [
        ("awards", "E", "cleared_mw", 1, "no_loss"),
        ("awards", "C", "cleared_mw", 0, "no_gain_forgone"),
        ("awards", "A", "cleared_mw", 99, "within_offer"),
        ("awards", "D", "cost_usd", 1, "award_money"),
        ("prices", "RTO", "price", 190, "price_rule"),
        ("prices", "RTO", "price", None, "complete"),
        ("prices", "RTO", "vrr_factor", 1.1, "vrr_fit"),
    ],
)
def test_the_verifier_catches_a_wrong_figure(part, key, column, value, rule):
    result = cleared(*EXAMPLE_3, **HALVES)
    frame = getattr(result, part).with_columns(pl.when(pl.first() == key).then(value).otherwise(column).alias(column))
    assert rule in verify_seasonal(replace(result, **{part: frame}), *EXAMPLE_3, **HALVES)["rule"]


def test_the_fit_clears_an_offer_in_part_where_the_years_mw_would_jump_across_the_curve():
    # "peaker" needs 80 x 365 / 184 in summer. The curve passes the year's price between 40 MW without it and 45 with.
    ldas = pl.DataFrame({"lda": ["RTO", "CITY"], "parent": [None, "RTO"], "cetl_mw": [None, 0]})
    offers = offers_of(("free", 40, 40, 40, 0, 0, 0, "CITY"), ("peaker", 10, 10, 0, 0, 0, 80, "RTO"))
    demand = pl.concat([demand_of([(90, 100)], [(90, 300)]), demand_of([(10, 250)], [(10, 350), (40, 0)], "CITY")])
    vrr = pl.DataFrame({"mw": [40, 45], "price": [500, 0]})
    prices = cleared(offers, demand, ldas, annual_vrr=vrr, summer_risk_weight=0.5).prices.filter(lda="RTO")
    summer = 80 * 365 / 184
    year_mw = 45 - (184 * summer + 181 * 3 * summer) / 365 / 100
    assert prices["price", "cleared_mw"].rows() == [
        pytest.approx((summer, 2 * year_mw - 40)),
        pytest.approx((3 * summer, 40)),
    ]


def test_the_fit_follows_a_nested_areas_jump_as_it_pushes_out_offers_elsewhere():
    # At a factor of 0.8, CITY takes any part of "in". Its first 100 MW replace "out", and the RTO's summer price then
    # falls to 0. With winter at 80 the year's price is 40, which the VRR curve pays at 130 MW.
    ldas = pl.DataFrame({"lda": ["RTO", "CITY"], "parent": [None, "RTO"], "cetl_mw": [None, 0]})
    offers = offers_of(
        ("in", 150, 150, 0, 160, 0, 0, "CITY"),
        ("out", 100, 100, 0, 50, 0, 0, "RTO"),
        ("wind", 99, 0, 99, 0, 0, 0, "RTO"),
    )
    demand = pl.concat([demand_of([(100, 500)], [(200, 100)]), demand_of([(150, 200)], [], "CITY")])
    vrr = pl.DataFrame({"mw": [100, 150], "price": [100, 0]})
    prices = cleared(offers, demand, ldas, **HALVES, annual_vrr=vrr, summer_risk_weight=1).prices
    assert prices["price"].to_list() == pytest.approx([0, 160, 80, 80], abs=1e-5)
    assert prices["cleared_mw"].to_list() == pytest.approx([130, 130, 99, 0], abs=1e-4)
