"""The collar example: made-up offers on PJM's published parameters."""

import numpy as np
import polars as pl

from gridclear_pipelines.examples.contents import Contents
from gridclear_pipelines.examples.fleet import made_up_offers, made_up_resources
from gridclear_pipelines.examples.pjm import published

# The made-up UCAP in each area, less the areas inside it. A few are kept tight, so that their prices separate.
OWN_UCAP_MW = {
    "RTO": 49_000,
    "MAAC": 14_000,
    "EMAAC": 24_000,
    "SWMAAC": 3_000,
    "PS": 2_400,
    "PSNORTH": 3_800,
    "DPLSOUTH": 1_270,
    "PEPCO": 3_600,
    "ATSI": 8_300,
    "ATSI-CLEVELAND": 2_000,
    "COMED": 27_000,
    "BGE": 2_130,
    "PL": 10_500,
    "DAYTON": 1_400,
    "DEOK": 2_300,
}


def collar() -> Contents:
    """The fleet falls short of the requirement, so the cap binds."""
    rng = np.random.default_rng(2027)
    own_mw = OWN_UCAP_MW | {"RTO": 29_000, "DOM": 20_000, "EMAAC": 21_000, "JCPL": 3_000}
    resources = made_up_resources(own_mw, rng)
    factor = pl.when(pl.col("kind") == "generation").then((0.96 - pl.col("eford") * 2).round(3)).otherwise(0.92)
    tables = {
        "ldas": published("ldas", 2027),
        "zones": published("zones", 2027),
        "resources": resources.with_columns(ucap_factor=factor).drop("eford"),
        "offers": made_up_offers(resources, rng, blocks=500, price_scale=130),
        "scenarios": pl.DataFrame(
            [
                ("lift_collar", None, 0.0, None, None),
                ("lift_collar", None, 1.0, None, None),
                ("add", "RTO", None, 0.0, 14_000.0),
                ("load_mw", "DOM", None, -800.0, 1500.0),
            ],
            ["change", "lda", "value", "low", "high"],
            orient="row",
        ),
    }
    year: dict[str, str | float | bool] = {
        "delivery_year": "2027/2028",
        "capacity.forecast_pool_requirement": 0.926,
        "capacity.price_cap": 333.44,
        "capacity.price_floor": 179.55,
    }
    return Contents(tables, year)
