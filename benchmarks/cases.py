"""Made-up auctions of real size: 16 areas and about 13,700 segments."""

import numpy as np
import polars as pl

from gridclear.capacity import build_vrr_points
from gridclear_pipelines.examples.capacity import OWN_UCAP_MW
from gridclear_pipelines.examples.contents import Contents
from gridclear_pipelines.examples.fleet import made_up_offers, made_up_resources
from gridclear_pipelines.examples.pjm import published


def real_size_case(seed: int, blocks: int, density: int = 1) -> Contents:
    """PJM's 2027/28 areas, less JCPL, with no collar and enough supply that several prices separate."""
    rng = np.random.default_rng(seed)
    ldas = published("ldas", 2027).filter(pl.col("lda") != "JCPL")
    own_mw = OWN_UCAP_MW | {"RTO": 38_000, "DOM": 22_500, "MAAC": 9_000, "BGE": 1_400, "DPLSOUTH": 750, "DEOK": 800}
    resources = made_up_resources(own_mw, rng, density)
    upgrades = {
        "upgrade_id": ["a", "b"],
        "segment": 1,
        "sink_lda": ["BGE", "DOM"],
        "max_mw": 150.0,
        "price": [20.0, 45.0],
    }
    tables = {
        "ldas": ldas,
        "vrr_points": build_vrr_points(ldas, "2027/2028", forecast_pool_requirement=0.926),
        "resources": resources.with_columns(ucap_factor=1 - pl.col("eford").fill_null(0)).drop("eford"),
        "offers": made_up_offers(resources, rng, blocks, price_scale=150),
        "transmission_offers": pl.DataFrame(upgrades),
    }
    return Contents(tables, {"delivery_year": "2027/2028"})
