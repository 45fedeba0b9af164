"""Random auctions in which all features meet."""

import random
from dataclasses import replace
from datetime import UTC, datetime

from tests.support.auctions import bid, offer, random_auction, random_incremental, with_types

SCALES = [0.01, 1, 1, 37, 500]  # from segments of 0.1 MW to auctions of 200,000
TYPES = ["base", "coupled", "seasonal", "credit", "flexible_self"]


def any_bra(seed, types=TYPES):
    rng = random.Random(f"bra {seed}")
    coarse, blocks = rng.random() < 0.5, rng.choice([0, 2, 4, 6])
    return _varied(random_auction(seed, areas=5, blocks=blocks, upgrades=3, coarse=coarse), rng, types, coarse, blocks)


def any_incremental(seed):
    rng = random.Random(f"incremental {seed}")
    coarse, blocks = rng.random() < 0.5, rng.choice([0, 2, 5])
    auction = random_incremental(seed, blocks=blocks, coarse=coarse, pjm=rng.random() < 0.15)
    auction = _varied(auction, rng, TYPES[:-1], coarse, blocks)
    if auction.limits and rng.random() < 0.5:
        first = auction.bids[0]
        auction.bids.append(bid("old", first["mw"], 150.0, first["lda"], product="base_generation"))
    return auction


def _varied(auction, rng, types, coarse, blocks):
    if types and rng.random() < 0.15:
        chosen = rng.sample(types, min(rng.choice([1, 1, 2, 3, 5]), len(types)))
        auction = with_types(auction, rng.random(), chosen, coarse=coarse, blocks=bool(blocks))
    names, offers = list(auction.areas), auction.offers
    if len(names) > 1 and rng.random() < 0.15:
        empty = rng.choice(names[1:])
        offers = [row | {"lda": "RTO"} if row["lda"] == empty else row for row in offers]
    if blocks and rng.random() < 0.3:
        twin = next(row for row in offers if row["resource_id"] == "b0")
        offers = [*offers, twin | {"resource_id": "twin", "submitted_at": datetime(2025, 1, 6, tzinfo=UTC)}]
    areas = {lda: (up, cetl, curve[: rng.choice([1, 3, 3, 3, 3])]) for lda, (up, cetl, curve) in auction.areas.items()}
    auction = scaled(replace(auction, offers=offers, areas=areas), rng.choice(SCALES))
    if rng.random() < 0.3:
        min_mw = 0.1 * (bool(blocks) and rng.random() < 0.5)
        auction.offers.append(offer("speck", 0.1, rng.choice(offers)["price"] or 1.0, rng.choice(names), min_mw))
    return auction


def scaled(auction, factor):
    def times(mw):
        return None if mw is None else round(mw * factor, 9)

    def rows(name):
        amounts = ("mw", "min_mw", "max_mw", "mpce_usd")
        return [row | {key: times(row[key]) for key in amounts if key in row} for row in getattr(auction, name)]

    return replace(
        auction,
        **{name: rows(name) for name in ("offers", "upgrades", "bids", "orders") if hasattr(auction, name)},
        areas={
            lda: (up, times(cetl), [(times(mw), price) for mw, price in curve])
            for lda, (up, cetl, curve) in auction.areas.items()
        },
        limits={lda: tuple(map(times, limits)) for lda, limits in auction.limits.items()},
    )


def shuffled(auction, seed):
    rng = random.Random(seed)
    lists = {
        name: getattr(auction, name) for name in ("offers", "upgrades", "bids", "orders") if hasattr(auction, name)
    }
    return replace(
        auction,
        **{name: rng.sample(rows, len(rows)) for name, rows in lists.items()},
        areas={lda: (up, cetl, curve[::-1]) for lda, (up, cetl, curve) in reversed(auction.areas.items())},
    )
