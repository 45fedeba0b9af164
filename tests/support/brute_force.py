"""Slow, plain answers that share no code with the product."""

from itertools import pairwise, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp


def chain(auction, lda):
    """The area and its ancestors."""
    return [lda, *chain(auction, auction.areas[lda][0])] if lda else []


def curve_price(auction, lda, mw):
    points = auction.areas[lda][2]
    price = np.interp(mw, *zip(*points, strict=True), right=0)
    return np.clip(price, auction.floor, auction.cap) if auction.cap is not None else price


def curve_steps(auction, lda, step_mw):
    """The curve as (MW, price) steps no wider than `step_mw`, each at its midpoint's price."""
    marks = [0, *(mw for mw, _ in auction.areas[lda][2])]
    edges = np.unique(np.concatenate([np.linspace(a, b, int((b - a) / step_mw) + 2) for a, b in pairwise(marks)]))
    edges = np.append(np.delete(edges, np.flatnonzero((edges > 0) & (edges < marks[1]))), 1e4)
    return np.diff(edges), curve_price(auction, lda, (edges[:-1] + edges[1:]) / 2)


def price_by_halving(auction, lda="RTO", parent_price=0.0):
    """Each area's price, with blocks taken as flexible: the lowest at which the area's supply meets its curve."""

    def sold_mw(area, price):
        own = sum(o["max_mw"] for o in auction.offers if o["lda"] == area and o["price"] <= price)
        return own + sum(settle(child, price)[1] for child, spec in auction.areas.items() if spec[0] == area)

    def settle(area, above):
        def imports_mw(price):
            built = [u["max_mw"] for u in auction.upgrades if u["sink_lda"] == area and u["price"] <= price - above]
            return (auction.areas[area][1] or 0) + sum(built)

        def enough(price):
            return curve_price(auction, area, sold_mw(area, price) + imports_mw(price)) <= price

        if enough(above):
            return above, sold_mw(area, above)
        low, high = above, 1024.0
        while high - low > 1e-4:
            low, high = (low, (low + high) / 2) if enough((low + high) / 2) else ((low + high) / 2, high)
        # A marginal offer clears only as far as the curve asks.
        least_mw, most_mw = sold_mw(area, low), sold_mw(area, high)
        while most_mw - least_mw > 1e-6:
            middle = (least_mw + most_mw) / 2
            wanted = curve_price(auction, area, middle + imports_mw(high)) >= low
            least_mw, most_mw = (middle, most_mw) if wanted else (least_mw, middle)
        return high, most_mw

    prices = {lda: settle(lda, parent_price)[0]}
    for child, spec in auction.areas.items():
        if spec[0] == lda:
            prices |= price_by_halving(auction, child, prices[lda])
    return prices


def step_welfare(auction, lda, settled_mw, parent_price, step_mw=0.25):
    """For every choice of blocks in one area's commitment step: its welfare and the MW that the area reaches."""
    offers = [o for o in auction.offers if lda in chain(auction, o["lda"])]
    items = offers + [u for u in auction.upgrades if lda in chain(auction, u["sink_lda"])]
    nested = [area for area in auction.areas if lda in chain(auction, area)[1:]]
    width, value = curve_steps(auction, lda, step_mw)
    most_mw = width @ (value > parent_price) if auction.areas[lda][0] else np.inf
    value = np.maximum(value, parent_price)

    def counts(area):
        return [area in chain(auction, i["lda"]) if "lda" in i else area == i["sink_lda"] for i in items]

    cost = [i["price"] + parent_price * (i.get("sink_lda") == lda) for i in items]
    rows = np.array([[*counts(area), *(-np.ones(len(width)) * (area == lda))] for area in [lda, *nested]])
    cetl = [auction.areas[area][1] or 0 for area in [lda, *nested]]
    sides = np.array([0, *(settled_mw[area] for area in nested)]) - cetl
    blocks = [n for n, i in enumerate(items) if i["min_mw"] and (i["price"] or "sink_lda" in i)]
    found = {}
    for on in product([True, False], repeat=len(blocks)):
        bounds = [(i["min_mw"], i["max_mw"]) for i in items]
        for n, is_on in zip(blocks, on, strict=True):
            bounds[n] = bounds[n] if is_on else (0, 0)
        lp = linprog([*cost, *-value], -rows, 1e-6 - sides, bounds=bounds + [(0, w) for w in width])
        if lp.status == 0:
            names = [items[n].get("resource_id") or items[n]["upgrade_id"] for n in blocks]
            off = frozenset(name for name, is_on in zip(names, on, strict=True) if not is_on)
            found[off] = (-lp.fun, min(cetl[0] + rows[0, : len(items)] @ lp.x[: len(items)], most_mw))
    return found


def best_welfare(auction, demand):
    """The most that one MIP gets from the offers. `demand` lists (lda, product, MW, price); the root balances."""
    offers, share = auction.offers, {"summer": 184 / 365, "winter": 181 / 365}
    kinds = [o.get("product", "") for o in offers] + [product for _, product, _, _ in demand]
    places = [o["lda"] for o in offers] + [lda for lda, *_ in demand]
    sign, count = np.array([1] * len(offers) + [-1] * len(demand)), len(offers)
    rows = []

    def add(figures, low=-np.inf, high=np.inf):
        rows.append(
            LinearConstraint(np.pad(np.array(figures, float), (0, len(sign) + count - len(figures))), low, high)
        )

    def net(lda, *products):
        return sign * [
            kind in products and lda in chain(auction, place) for kind, place in zip(kinds, places, strict=True)
        ]

    add(net("RTO", "summer") - net("RTO", "winter"), 0, 0)
    for lda, (_, cetl, _) in auction.areas.items():
        for season in share:
            add(net(lda, "", "base_generation", "base_dr_ee", season), low=-(cetl or 0))
        for limit, products in zip(
            auction.limits.get(lda, ()), (("base_generation", "base_dr_ee"), ("base_dr_ee",)), strict=False
        ):
            add(net(lda, *products), high=np.inf if limit is None else limit)
    for o in offers:
        cleared = np.append(
            [other["resource_id"] == o["resource_id"] for other in offers], np.zeros(len(demand) + count)
        )
        first = next(m for m, other in enumerate(offers) if other["resource_id"] == o["resource_id"])
        on = np.arange(len(cleared)) == len(sign) + first
        add(cleared - o["max_mw"] * on, high=0)
        add(cleared - o["min_mw"] * on, low=0)
    cost = [o["price"] * share.get(kind, 1) for o, kind in zip(offers, kinds, strict=False)] + [
        -price for *_, price in demand
    ]
    upper = [np.inf] * count + [mw for _, _, mw, _ in demand] + [1] * count
    return -milp(
        [*cost, *[0] * count],
        constraints=rows,
        bounds=Bounds(0, upper),
        integrality=[0] * len(sign) + [1] * count,
        options={"mip_rel_gap": 0},
    ).fun
