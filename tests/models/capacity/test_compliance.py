"""The charges against a plain loop, and the verifier against results that are wrong on purpose."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest

from gridclear.capacity.compliance import limits, performance
from gridclear.capacity.compliance.settle import settle_compliance
from gridclear.capacity.verify.compliance import verify_compliance
from gridclear_pipelines.tables import RESULTS
from gridclear_pipelines.tables.compliance import TABLES
from gridclear_pipelines.tables.frames import as_declared
from tests.support.compliance import delivery_of, plain_loop, random_year
from tests.support.soak import seeds

RARE = {"stopped", "unearned", "performance is the greater", "deficiency is the greater"}


def published(delivery):
    return {name: as_declared(RESULTS[name], table) for name, table in settle_compliance(delivery).items()}


def near(figures):
    return {key: pytest.approx(own, abs=1e-4) for key, own in figures.items()}


def by_resource(table, *columns):
    return {name: tuple(figures) for name, *figures in table["resource_id", *columns].rows()}


@seeds(quick=12, soak=600)
def test_the_charges_are_those_of_a_plain_loop(seed):
    year, rows = random_year(seed)
    delivery, due = delivery_of(year, **rows), plain_loop(year, rows)
    found = published(delivery)
    ratios = {(start, lda): ratio for start, lda, ratio in found["balancing_ratios"][:, :3].rows()}
    assert ratios == pytest.approx(due["ratios"])
    assert by_resource(found["deficiency_charges"], "shortage_mw_days", "charge_usd") == near(due["deficiency"])
    columns = ("shortfall_mwh", "charge_usd", "bonus_mwh", "bonus_usd")
    assert by_resource(found["performance_charges"], *columns) == near(due["performance"])
    to_load = found["load_compliance_credits"]["deficiency_usd", "performance_usd"].sum().row(0)
    assert to_load == pytest.approx(due["load"])
    assert verify_compliance(delivery, found).rows() == []


@cache
def eventful():
    """The first random year in which all the rarer rules come into play."""
    year, rows = next(drawn for drawn in map(random_year, range(50)) if plain_loop(*drawn)["seen"] == RARE)
    delivery = delivery_of(year, **rows)
    return delivery, published(delivery)


def test_the_order_of_rows_changes_nothing():
    delivery, found = eventful()
    turned = {
        name: getattr(delivery, name).reverse() for name in vars(delivery).keys() - {"delivery_year", "capacity_prices"}
    }
    again = published(replace(delivery, **turned))
    assert [name for name in found if not found[name].equals(again[name])] == []


def corruptions(table):
    yield "a row less", table.head(-1)
    yield "a row twice", pl.concat([table, table.tail(1)])
    for name, kind in table.schema.items():
        column = pl.col(name)
        wrong = pl.lit("other") if kind == pl.String else column + (0.02 if kind.is_numeric() else timedelta(1))
        yield name, table.with_columns(pl.when(pl.int_range(pl.len()) == 0).then(wrong).otherwise(column).alias(name))


@pytest.mark.parametrize("name", [table.name for table in TABLES if not table.is_input])
def test_the_verifier_stops_a_change_to_any_column(name):
    delivery, found = eventful()
    missed = [
        what for what, rows in corruptions(found[name]) if verify_compliance(delivery, found | {name: rows}).is_empty()
    ]
    assert missed == []


@pytest.mark.parametrize("wrong", [None, float("nan")])
def test_the_verifier_stops_a_charge_that_is_no_number(wrong):
    delivery, found = eventful()
    for name in ("deficiency_charges", "performance_assessments", "performance_charges"):
        spoilt = found[name].with_columns(charge_usd=pl.lit(wrong, pl.Float64))
        assert len(verify_compliance(delivery, found | {name: spoilt}))


@pytest.mark.parametrize(
    ("module", "name", "fault", "rule"),
    [
        (limits, "_STOP_LOSS_YEARS", 1.6, "stop_loss"),
        (limits, "_STOP_LOSS_YEARS", 1.4, "performance"),
        (limits, "_EMERGENCY_HOURS", 31, "performance"),
        (performance, "limited_charges", lambda _, usd, __, spells: (usd, np.zeros(len(spells))), "greater_charge"),
    ],
)
def test_the_verifier_stops_a_wrong_rule_whose_dollars_balance(monkeypatch, module, name, fault, rule):
    delivery, _ = eventful()
    monkeypatch.setattr(module, name, fault)
    broken = set(verify_compliance(delivery, published(delivery))["rule"])
    assert rule in broken
    assert "charges_paid_out" not in broken
