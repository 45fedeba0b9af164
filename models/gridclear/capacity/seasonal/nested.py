"""Clear nested areas, in which the price rule holds season by season."""

from itertools import chain

import numpy as np

from gridclear.capacity.curve import Curve
from gridclear.capacity.seasonal.market import Outcome, SeasonalMarket
from gridclear.capacity.side_rules import ROOT_SURPLUS_RELUCTANCE, add_demand
from gridclear.solver.equilibrium import Builder, ruled_equilibrium

_COMMITMENTS = np.array([[1, 0], [0, 1], [1, 1]])  # each MW of ICAP serves summer, winter or both


def clear_nested(market: SeasonalMarket) -> Outcome:
    """There is a row for each season and area. The goods are supply in each of those, and then demand."""
    tree, offers = market.tree, market.offers
    rows = np.arange(2 * len(tree)).reshape(2, -1)
    above = np.kron(np.eye(2), tree.holds.T)
    builder = Builder(np.vstack([above, -np.eye(rows.size)]), np.vstack([above, -above]), -market.cetl_mw.ravel())

    day_share, useful = market.days / market.days.sum(), offers.ucap_mw > 0
    linked = useful.all(axis=0) & (offers.annual_usd > 0)
    kind, offer = np.nonzero([useful[0], useful[1], linked])
    seasons, icap_mw = _COMMITMENTS[kind].T, offers.icap_mw[offer]
    cost_usd = (seasons * offers.season_usd[:, offer]).sum(axis=0) + offers.annual_usd[offer]
    options = builder.add_options(
        icap_mw, cost_usd / icap_mw / market.days.sum(), offer=2 * offer + kind * ~linked[offer]
    )

    for row, serves, ucap_mw in zip(rows, seasons > 0, offers.ucap_mw, strict=True):
        builder.deliver(options[serves], row[offers.area[offer[serves]]], (ucap_mw[offer] / icap_mw)[serves])
    most_mw = (np.array([tree.total_inside(offers.area, mw) for mw in offers.ucap_mw]) + market.cetl_mw).ravel()
    dearest_price = market.dearest_price()
    # No price can exceed these caps, and a curve from the adequacy model starts far above them.
    curves = [
        _up_to(curve.collared(max(dearest_price, curve.price_at(mw - 1)) + 1, None), mw + 1)
        for curve, mw in zip(chain(*market.curves), most_mw, strict=True)
    ]
    add_demand(builder, curves, rows.size + rows.ravel(), most_mw, day_share.repeat(len(tree)))

    problem = builder.build(ROOT_SURPLUS_RELUCTANCE * (rows == rows[:, :1]).ravel())
    weights = tree.holds.sum(axis=1) * np.array([[0.01], [3.7]])  # winter's price falls first, as in one area
    found = ruled_equilibrium(problem, weights.ravel())
    share = [np.bincount(offer, found.x[options] * own / icap_mw, minlength=len(offers.area)) for own in seasons]
    return Outcome(np.array(share), found.y[rows] @ tree.holds / day_share[:, None])


def _up_to(curve: Curve, mw: float) -> Curve:
    """Without the points that cannot matter: those inside the flat top, and those past all supply."""
    first = max(int(np.count_nonzero(curve.price == curve.price[0])) - 1, 0)
    kept = slice(first, max(int(np.searchsorted(curve.mw, mw, side="right")), first) + 1)
    return Curve(curve.mw[kept], curve.price[kept])
