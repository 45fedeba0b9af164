"""clear_bra against the paper's formulation at its best settings, tables in to tables out.

One model prices a nested area off its curve, by the sum of its own dual and its ancestors'. So to compare answers, the
baseline is solved once more, untimed, with each curve lowered by our price for the parent, and must give our prices.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count, islice

import numpy as np
import polars as pl

from benchmarks.cases import real_size_case
from benchmarks.paper_model import solve_paper_model
from benchmarks.timing import Row, faster, medians_s, within
from benchmarks.tuning import best_setting, settings_used
from gridclear.capacity import clear_bra, ucap_offers, verify_bra

AUCTIONS, WITH_PRODUCTS, YEAR = 5, 3, {"delivery_year": "2027/2028"}
NOT_COMPARED = (
    "Prices agree with blocks taken as flexible. The blocks cannot: one MIP counts a nested MW under several curves"
)


def auction_tables(seed: int, blocks: int) -> tuple:
    tables = real_size_case(seed, blocks).tables
    offers = ucap_offers(tables["offers"], tables["resources"])
    return tables["ldas"], tables["vrr_points"], offers, tables["transmission_offers"]


def with_products(ldas: pl.DataFrame, points: pl.DataFrame, offers: pl.DataFrame, upgrades: pl.DataFrame) -> tuple:
    """A fifth of the priced segments become coupled, a tenth Base and 6% seasonal. The limits on Base bind."""
    draw = pl.Series(np.random.default_rng(0).random(len(offers)))
    offers, flexible = offers.with_columns(draw=draw), pl.col("min_mw") == 0
    base = pl.when(kind="generation").then(pl.lit("base_generation")).otherwise(pl.lit("base_dr_ee"))
    product = pl.when(pl.col("draw") < 0.1).then(base)
    for season, bound in (("summer", 0.13), ("winter", 0.16)):
        product = product.when(pl.col("draw") < bound, flexible).then(pl.lit(season))
    coupled = offers.filter(pl.col("draw") > 0.8, pl.col("price") > 1)
    coupled = coupled.with_columns(product=base, price=(pl.col("price") * 0.7).round(2))
    required_mw = pl.col("reliability_requirement_mw")
    limits = ldas.with_columns(base_limit_mw=0.2 * required_mw, base_dr_ee_limit_mw=0.01 * required_mw)
    offers = offers.with_columns(product=product.otherwise(pl.lit("capacity_performance")))
    return limits, points, pl.concat([offers, coupled]), upgrades


def cutting_a_block(auctions: Iterator[tuple]) -> Iterator[tuple]:
    """Most auctions cut no block at the margin. Those take no longer than a flexible one, and are left out."""
    for tables in auctions:
        result = clear_bra(*tables, **YEAR)
        assert verify_bra(result, *tables, **YEAR).is_empty()
        if result.commitment_steps["blocks_in_mip"].sum():
            yield tables


def assert_same_prices(ldas: pl.DataFrame, points: pl.DataFrame, offers: pl.DataFrame, upgrades: pl.DataFrame) -> None:
    """Within the baseline's $1 steps, with every block taken as flexible."""
    tables = ldas, points, offers.with_columns(min_mw=0.0, schedule=pl.lit("regular")), upgrades
    prices = clear_bra(*tables, **YEAR).prices
    ours = dict(prices["lda", "price"].rows())
    above = {lda: ours.get(parent, 0) for lda, parent in prices["lda", "parent"].rows()}
    _, theirs = solve_paper_model(*tables, {"presolve": "off"}, lowered_by=above)
    for lda, parent in prices["lda", "parent"].rows():
        assert abs(theirs[lda] - theirs.get(parent, 0) - (ours[lda] - above[lda])) <= 1, (lda, ours, theirs)


def against_one_mip(work: str, auctions: list[tuple], target: float) -> Iterator[Row]:
    """The baseline's time is the least of its four runs."""
    times, bests = [], []
    for tables in auctions:
        assert_same_prices(*tables)
        bests.append(best := best_setting(partial(solve_paper_model, *tables), mip=True))
        loose = partial(solve_paper_model, *tables, best.options | {"mip_rel_gap": 1e-4})
        times.append([*medians_s(partial(clear_bra, *tables, **YEAR)), best.seconds, *medians_s(loose, rounds=1)])
    ours_s, proven_s, loose_s = np.mean(times, axis=0)
    work += f", both proven optimal, mean of {len(auctions)} that cut a block, against one MIP ({settings_used(bests)})"
    yield faster(f"{work}. {NOT_COMPARED}", ours_s, proven_s, target)
    yield faster("The same, with the baseline stopping at HiGHS's default gap of 0.01%", ours_s, loose_s, None)


def sort_and_sum(price: np.ndarray, mw: np.ndarray) -> np.ndarray:
    return mw[price.argsort()].cumsum()


def measure() -> Iterator[Row]:
    times, bests = [], []
    for tables in (auction_tables(seed, blocks=0) for seed in range(AUCTIONS)):
        assert_same_prices(*tables)
        bests.append(best_setting(partial(solve_paper_model, *tables)))
        rivals = partial(clear_bra, *tables), partial(solve_paper_model, *tables, bests[-1].options)
        price, mw = (tables[2][column].to_numpy() for column in ("price", "max_mw"))
        times.append(medians_s(*rivals, partial(sort_and_sum, price, mw), rounds=9))
    work = f"All offers flexible, mean of {AUCTIONS} auctions, against one LP ({settings_used(bests)}). Prices agree"
    ours_s, lp_s, floor_s = np.mean(times, axis=0)
    yield faster(work, ours_s, lp_s, 40)
    yield within("The same, against the floor: one sort and one cumulative sum, with no tables", ours_s, floor_s, None)

    lumpy = list(islice(cutting_a_block(auction_tables(seed, blocks=500) for seed in count()), AUCTIONS))
    yield from against_one_mip("With 500 blocks", lumpy, 50)
    mixed = cutting_a_block(with_products(*auction_tables(seed, blocks=500)) for seed in count())
    yield from against_one_mip("With blocks, products and seasons", list(islice(mixed, WITH_PRODUCTS)), 5)
