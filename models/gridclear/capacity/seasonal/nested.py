"""Clear nested areas, in which the price rule holds season by season."""

import numpy as np

from gridclear.capacity.curve import Curve
from gridclear.capacity.seasonal.market import Outcome, SeasonalMarket
from gridclear.capacity.side_rules import add_demand
from gridclear.solver.equilibrium import Problem, solve_exactly

_COMMITMENTS = np.array([[1, 0], [0, 1], [1, 1]])  # each MW of ICAP serves summer, winter or both


def clear_nested(market: SeasonalMarket) -> Outcome:
    tree, offers, problem = market.tree, market.offers, Problem()
    day_share, useful = market.days / market.days.sum(), offers.ucap_mw > 0
    kind, offer = np.nonzero([useful[0], useful[1], useful.all(axis=0) & (offers.annual_usd > 0)])
    seasons, icap_mw, shared = (
        _COMMITMENTS[kind].T,
        offers.icap_mw[offer],
        (useful.all(axis=0) & (offers.annual_usd > 0))[offer],
    )
    cost_usd = (seasons * offers.season_usd[:, offer]).sum(axis=0) + offers.annual_usd[offer]
    columns = problem.add_columns(icap_mw, cost_usd / icap_mw / market.days.sum(), capped=~shared)
    _, first, which = np.unique(offer[shared], return_index=True, return_inverse=True)
    problem.add_choices(icap_mw[shared][first], which, columns[shared])

    needs = np.array([problem.add_rows(-cetl_mw) for cetl_mw in market.cetl_mw])
    for season, rows in enumerate(needs):
        inside, column = np.nonzero(tree.holds[:, offers.area[offer]] & (seasons[season] > 0))
        problem.add_terms(rows[inside], columns[column], (offers.ucap_mw[season, offer] / icap_mw)[column])
        size_mw = tree.total_inside(offers.area, offers.ucap_mw[season]) + market.cetl_mw[season] + 1
        for area, curve in enumerate(market.curves[season]):
            # No price can exceed this one, and a curve from the adequacy model starts far above it.
            top = max(market.dearest_price(), curve.price_at(size_mw[area] - 1)) + 1
            reachable = _up_to(curve.collared(top, None), size_mw[area])
            add_demand(problem, reachable, rows[area], rows[tree.holds[:, area]], size_mw[area], day_share[season])
        problem.add_slack(rows, -1, size_mw, reluctance=rows == rows[0])
        problem.add_slack(
            rows,
            1,
            1.0,
            cost=2
            * max(
                market.dearest_price(),
                *(c.price_at(mw - 1) for c, mw in zip(market.curves[season], size_mw, strict=True)),
            )
            + 9,
        )

    arrays = problem.arrays()
    weights = np.zeros(len(arrays.target))
    weights[needs] = tree.holds.sum(axis=1) * np.array([[1.0], [1.37]])  # unequal, so that one set of prices is lowest
    found = solve_exactly(arrays, weights)
    share = [np.bincount(offer, found.x[columns] * own / icap_mw, minlength=len(offers.area)) for own in seasons]
    return Outcome(np.array(share), found.y[needs] @ tree.holds / day_share[:, None])


def _up_to(curve: Curve, mw: float) -> Curve:
    """Without the points that cannot matter: those inside the flat top, and those past all supply."""
    first = max(int(np.count_nonzero(curve.price == curve.price[0])) - 1, 0)
    kept = slice(first, max(int(np.searchsorted(curve.mw, mw, side="right")), first) + 1)
    return Curve(curve.mw[kept], curve.price[kept])
