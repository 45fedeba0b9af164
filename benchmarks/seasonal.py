"""clear_seasonal against one HiGHS LP with curves in $1 steps."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
from scipy import sparse

from benchmarks.paper_model import dollar_steps, run_highs
from benchmarks.timing import Row, faster, medians_s
from benchmarks.tuning import Options, best_setting, settings_used
from gridclear.capacity import clear_seasonal, verify_seasonal

OFFERS, DAYS = 3000, {"summer": 184, "winter": 181}
CURVES = {"summer": [(110e3, 420), (135e3, 110), (170e3, 0)], "winter": [(95e3, 900), (120e3, 330), (160e3, 0)]}
FIT = {"annual_vrr": pl.DataFrame({"mw": [120e3, 128e3, 140e3], "price": [450, 190, 0]}), "summer_risk_weight": 0.2}


def made_up_offers(seed: int) -> pl.DataFrame:
    rng = np.random.default_rng(seed)
    icap_mw = rng.lognormal(3.8, 0.9, OFFERS).round(1)
    ucap_mw = {f"{season}_ucap_mw": (icap_mw * rng.uniform(0.5, 0.97, OFFERS)).round(1) for season in DAYS}
    prices = {
        f"{part}_price": rng.exponential(45, OFFERS).round(2) * (rng.random(OFFERS) < 0.8) for part in (*DAYS, "annual")
    }
    return pl.DataFrame({"resource_id": [f"unit-{n}" for n in range(OFFERS)], "icap_mw": icap_mw, **ucap_mw, **prices})


def solve_one_lp(offers: pl.DataFrame, options: Options, factor: float = 1) -> list[float] | None:
    """The two prices. Columns are the shares s, w and a, and then each season's steps."""
    steps, eye = [dollar_steps(points) for points in CURVES.values()], sparse.eye_array(len(offers))
    costs = [offers["icap_mw"] * offers[f"{part}_price"] * days for part, days in (DAYS | {"annual": 365}).items()]
    supply, demand = (
        [offers[f"{season}_ucap_mw"].to_numpy()[None] for season in DAYS],
        [np.ones((1, len(mw))) for mw, _ in steps],
    )
    rows = [
        [eye, None, -eye, None, None],
        [None, eye, -eye, None, None],
        [-supply[0], None, None, demand[0], None],
        [None, -supply[1], None, None, demand[1]],
    ]
    matrix = sparse.block_array([[None if part is None else sparse.coo_array(part) for part in row] for row in rows])
    cost = np.concatenate(
        [*costs, *(-price * factor * days for (_, price), days in zip(steps, DAYS.values(), strict=True))]
    )
    upper, none = np.concatenate([np.ones(3 * len(offers)), *(mw for mw, _ in steps)]), np.zeros(matrix.shape[0])
    solution = run_highs(cost, upper, -matrix, none, options)
    return solution and [dual / days for dual, days in zip(solution.row_dual[-2:], DAYS.values(), strict=True)]


def measure() -> Iterator[Row]:
    rows = [(season, *point) for season, points in CURVES.items() for point in points]
    demand, times, bests = pl.DataFrame(rows, ["season", "mw", "price"], orient="row"), [], []
    for offers in map(made_up_offers, range(5)):
        plain, fitted = partial(clear_seasonal, offers, demand), partial(clear_seasonal, offers, demand, **FIT)
        bests.append(best := best_setting(partial(solve_one_lp, offers)))
        assert np.allclose(plain().prices["price"], best.answer, atol=1)
        result = fitted()
        assert verify_seasonal(result, offers, demand, **FIT).is_empty()
        factor = result.prices["vrr_factor"][0]
        assert np.allclose(result.prices["price"], solve_one_lp(offers, best.options, factor), atol=factor)
        times.append(medians_s(plain, fitted, partial(solve_one_lp, offers, best.options), rounds=15))
    plain_s, fitted_s, baseline_s = np.mean(times, axis=0)
    work = f"3,000 three-part seasonal offers, against one LP ({settings_used(bests)}). Prices agree"
    yield faster(work, plain_s, baseline_s, 15)
    work = "The same with the VRR fit, against that LP, which has none. Prices agree once it is given our factor"
    yield faster(work, fitted_s, baseline_s, 1)
