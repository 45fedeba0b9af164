"""clear_bra against the paper's formulation, tables in to tables out."""

from collections.abc import Iterator
from functools import partial
from itertools import count, islice

import numpy as np

from benchmarks.cases import real_size_case
from benchmarks.paper_model import solve_paper_model
from benchmarks.timing import Row, faster, medians_s
from gridclear.capacity import clear_bra, ucap_offers, verify_bra

AUCTIONS = 5


def auction_tables(seed: int, blocks: int) -> tuple:
    tables = real_size_case(seed, blocks).tables
    offers = ucap_offers(tables["offers"], tables["resources"])
    return tables["ldas"], tables["vrr_points"], offers, tables["transmission_offers"]


def needing_the_mip() -> Iterator[tuple]:
    """Most auctions cut no block at the margin. Those take no longer than a flexible one, and are left out."""
    for seed in count():
        tables = auction_tables(seed, blocks=500)
        result = clear_bra(*tables)
        assert verify_bra(result, *tables).is_empty()
        if result.commitment_steps["blocks_in_mip"].sum():
            yield tables


def measure() -> Iterator[Row]:
    flexible = [auction_tables(seed, blocks=0) for seed in range(AUCTIONS)]
    times = [medians_s(partial(clear_bra, *t), partial(solve_paper_model, *t), rounds=9) for t in flexible]
    yield faster(f"All offers flexible, mean of {AUCTIONS} auctions", *np.mean(times, axis=0), 50)

    rivals = clear_bra, solve_paper_model, partial(solve_paper_model, relative_gap=1e-4)
    times = [medians_s(*(partial(r, *t) for r in rivals), rounds=3) for t in islice(needing_the_mip(), AUCTIONS)]
    ours_s, proven_s, loose_s = np.mean(times, axis=0)
    yield faster(f"500 minimum blocks, both proven optimal, mean of {AUCTIONS} that need the MIP", ours_s, proven_s, 10)
    yield faster("The same, with the baseline stopping at HiGHS's default gap of 0.01%", ours_s, loose_s, None)
