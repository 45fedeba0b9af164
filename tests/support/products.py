"""Random auctions with products, and a plain LP that says what their offers could earn."""

import numpy as np
from scipy.optimize import linprog

from tests.support.auctions import Auction, Incremental, bid, offer, order, upgrade
from tests.support.scales import Draws, holds

CP, BASE, SEASONS = (
    "capacity_performance",
    ("base_generation", "base_dr_ee"),
    {"summer": 184 / 365, "winter": 181 / 365},
)


def random_products(seed, *, incremental=False, lumpy=False, count=None):
    """`lumpy` adds minimum blocks, credit limits and flexible self-schedules, which no LP can hold."""
    draw = Draws(seed)
    parents = draw.tree(5)
    filled = draw.sample(list(parents), draw.randint(max(len(parents) - 2, 1), len(parents)))
    types = [CP, *draw.sample(["base", "coupled", "seasonal"], draw.randint(1, 3))]
    offers, shares = [], {}
    for number in range(count or draw.choice([3, 6, 12, 24, 24, 24, 24, 200] if not lumpy else [3, 6, 12])):
        kind, lda, mw, price = types[(number + 1) % len(types)], draw.choice(filled), draw.mw(), draw.price()
        row = offer(f"r{number}", mw, price, lda, product=CP)
        if kind == "seasonal":
            offers.append(row | {"product": draw.choice(list(SEASONS))})
            continue
        if lumpy and draw.random() < 0.35:
            row |= {"min_mw": mw * draw.choice([0.5, 1]), "schedule": "regular"}
        elif lumpy and kind == "base" and draw.random() < 0.3:
            row["mpce_usd"] = mw * draw.choice([0, 10, 30, 60]) * 365
        elif lumpy and kind == CP and not incremental and draw.random() < 0.2:
            row, shares = row | {"schedule": "flexible_self", "owner": "town"}, {"town": 0.3}
        elif kind == CP and not incremental and draw.random() < 0.15:
            row |= {"price": 0.0, "schedule": "self"}
        offers.append(row if kind == CP else row | {"product": draw.choice(BASE)})
        if kind == "coupled":
            offers.append(row | {"price": round(price + max(draw.price(100), 0.01), 2)})

    def inside(lda, products):
        return [o["max_mw"] for o in offers if holds(parents, lda, o["lda"]) and o["product"] in products]

    areas, limits = {}, {}
    for lda, parent in parents.items():
        cetl_mw = draw.choice([0, draw.mw()]) if parent else None
        areas[lda] = parent, cetl_mw, draw.curve((cetl_mw or 0) + draw.part_of(inside(lda, [CP, BASE[0], "summer"])))
        limits[lda] = tuple(draw.choice([None, None, 0, draw.part_of(inside(lda, own))]) for own in (BASE, BASE[1:]))
    if incremental:
        bids = [
            bid(f"b{n}", draw.mw(), draw.price(), draw.choice(list(parents)), product=draw.choice([CP, CP, *BASE]))
            for n in range(draw.randint(0, len(offers)))
        ]
        low, high = sorted([draw.price(), draw.price()])
        orders = [order("buy", draw.mw(), high, low, draw.choice(filled)), order("sell", draw.mw(), low, high)]
        return Incremental(offers, areas=areas, limits=limits, bids=bids, orders=orders[: draw.randint(0, 2) * lumpy])
    lines = [upgrade(f"u{n}", draw.mw(), draw.price(150), lda) for n, lda in enumerate(list(parents)[1:] * 2)]
    cap, floor = (draw.price(100) + 250, draw.price(100) + 50) if draw.random() < 0.25 else (None, None)
    return Auction(offers, draw.sample(lines, draw.randint(0, len(lines) // 2)), areas, cap, floor, limits, shares)


def best_and_actual_usd(auction, result):
    """Each area pays its adder for the MW that it counts. This is the most that flexible offers and bids could then
    make within the limits, and what they do make. The two are equal where the MW are right for the prices.
    """
    parents = {lda: spec[0] for lda, spec in auction.areas.items()}
    adder = dict(result.prices["lda", "price_adder"].rows()) | {"RTO": result.prices["price"][0]}
    rows = [row | {"sign": 1} for row in result.awards.to_dicts()]
    if isinstance(auction, Incremental):
        bids = result.bid_awards.rename({"bid_id": "resource_id", "mw": "max_mw", "bid_price": "offer_price"})
        rows += [row | {"sign": -1} for row in bids.to_dicts()]
    sign, mw = (np.array([row[name] for row in rows]) for name in ("sign", "cleared_mw"))

    def counted(lda, *products):
        return sign * [holds(parents, lda, row["lda"]) and row["product"] in products for row in rows]

    gain = sum(adder[lda] * counted(lda, CP, *BASE) for lda in parents)
    gain = gain - sign * [row["offer_price"] * SEASONS.get(row["product"], 1) for row in rows]
    none, limits = np.zeros(len(parents)), []
    for lda, matched in zip(parents, np.eye(len(parents)), strict=True):
        limits += [([*-counted(lda, season), *matched], 0) for season in SEASONS]
        own = zip((BASE, BASE[1:]), auction.limits[lda], strict=True)
        limits += [([*counted(lda, *products), *none], most) for products, most in own if most is not None]
    for name, size_mw in {row["resource_id"]: row["max_mw"] for row in rows}.items():
        limits.append(([*(row["resource_id"] == name for row in rows), *none], size_mw))
    firm = {row["resource_id"] for row in auction.offers if row.get("schedule") == "self"}
    bounds = [(row["max_mw"] * (row["resource_id"] in firm), None) for row in rows] + [(0, None)] * len(parents)
    gain = np.append(gain, [adder[lda] for lda in parents])
    best = linprog(-gain, *map(list, zip(*limits, strict=True)), bounds=bounds)
    return -best.fun, gain @ [*mw, *(min(counted(lda, season) @ mw for season in SEASONS) for lda in parents)]
