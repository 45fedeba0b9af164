"""Small seasonal auctions, and one LP for them."""

import numpy as np
import polars as pl
from scipy.optimize import linprog

from gridclear.capacity import clear_seasonal, verify_seasonal
from tests.support.scales import Draws, holds

COLUMNS = ["resource_id", "icap_mw", "summer_ucap_mw", "winter_ucap_mw", "summer_price", "winter_price", "annual_price"]


def offers_of(*rows):
    return pl.DataFrame(rows, [*COLUMNS, "lda"][: len(rows[0])], orient="row", infer_schema_length=None)


def demand_of(summer, winter, lda=None):
    rows = [(season, *point, lda) for season, points in (("summer", summer), ("winter", winter)) for point in points]
    return pl.DataFrame(
        rows, {"season": pl.String, "mw": pl.Float64, "price": pl.Float64, "lda": pl.String}, orient="row"
    )


def cleared(*tables, **options):
    result = clear_seasonal(*tables, **options)
    assert verify_seasonal(result, *tables, **options).rows() == []
    return result


def random_seasonal(seed, count=None):
    """The tables and the options of an auction. Half have nested areas, and a third the fit to a VRR curve."""
    draw = Draws(seed)
    parents = draw.tree(draw.choice([1, 4, 5]))
    filled = draw.sample(list(parents), draw.randint(max(len(parents) - 2, 1), len(parents)))
    rows = []
    for number in range(count or draw.choice([1, 3, 6, 12, 24, 24, 24, 90])):
        mw = draw.mw()
        factors = [
            draw.choice([0, 0.5, 1, 1 if draw.round else draw.uniform(0.05, 1.1)]) if number else 1 for _ in "sw"
        ]
        prices = [draw.price(150) * (draw.random() < 0.7) for _ in "swa"]
        rows.append((f"r{number}", mw, *(round(mw * float(f), 2) for f in factors), *prices, draw.choice(filled)))

    def curve(lda, column, import_mw):
        return draw.curve(import_mw + draw.part_of([row[column] for row in rows if holds(parents, lda, row[-1])]))

    ldas, demand = [], []
    for lda, parent in parents.items():
        cetl_mw, winter_mw = (draw.choice([0, draw.mw()]), draw.choice([None, draw.mw()])) if parent else (None, None)
        ldas.append((lda, parent, cetl_mw, winter_mw))
        curves = [curve(lda, column, cetl_mw or 0) if not parent or draw.random() < 0.8 else [] for column in (2, 3)]
        demand.append(demand_of(*curves, lda))
    options = dict(
        zip(("summer_days", "winter_days"), draw.choice([(184, 181), (182.5, 182.5), (120, 246)]), strict=True)
    )
    if draw.random() < 1 / 3:
        options["annual_vrr"] = pl.DataFrame(curve("RTO", 2, 0), {"mw": pl.Float64, "price": pl.Float64}, orient="row")
        options["summer_risk_weight"] = draw.choice([0, 0.2, 0.5, 1, draw.random()])
        if draw.random() < 0.25:
            options |= {"price_cap": draw.price(100) + 250, "price_floor": draw.price(100) + 50}
    types = {"lda": pl.String, "parent": pl.String, "cetl_mw": pl.Float64, "winter_cetl_mw": pl.Float64}
    return (offers_of(*rows), pl.concat(demand), pl.DataFrame(ldas, types, orient="row")), options


def least_cost_usd(offers, ldas, prices, days):
    """What one LP pays for the MW that each area has in each season, where its price is over its parent's."""
    count, parents = len(offers), dict(ldas["lda", "parent"].rows())
    cost = [offers["icap_mw"] * offers[name] * d for name, d in zip(COLUMNS[4:], (*days, sum(days)), strict=True)]
    rows, sides = list(np.kron([[1, 0, -1], [0, 1, -1]], np.eye(count))), [0] * 2 * count
    for lda, parent, season, adder, mw in prices["lda", "parent", "season", "price_adder", "cleared_mw"].rows():
        if adder > 0 or not parent:
            inside_mw = offers[f"{season}_ucap_mw"].to_numpy() * [holds(parents, lda, own) for own in offers["lda"]]
            rows.append(-np.kron([season == "summer", season == "winter", 0], inside_mw))
            sides.append(1e-6 - mw)
    return linprog(np.concatenate(cost), rows, sides, bounds=(0, 1), options={"presolve": False}).fun
