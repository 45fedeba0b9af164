"""Clear flexible segments under product limits, coupling and season matching, or along PJM's sloped orders."""

import numpy as np

from gridclear.arrays import MW_TOLERANCE, Floats, Ints
from gridclear.capacity.crossing import cross
from gridclear.capacity.curve import Curve
from gridclear.capacity.market import Market, Outcome
from gridclear.capacity.products import CAPACITY_PERFORMANCE, LIMITS, PRODUCTS, SUMMER, WINTER
from gridclear.errors import InputError
from gridclear.solver.equilibrium import Problem, solve_exactly, solve_nearly


def clear_flexible(market: Market) -> Outcome:
    """Clear with every block taken as flexible."""
    return cross(market) if market.is_plain else SideRules(market).exactly()


def add_demand(problem: Problem, curve: Curve, row: int, chain: Ints, size_mw: float, days: float = 1) -> Ints:
    """A curve's pieces stand in their area's own row, and answer to the prices of all rows on its `chain`."""
    width, high, low = curve.pieces(0, curve.mw[-1] if curve.floor is None else max(curve.mw[-1], size_mw) + 1)
    pieces = problem.add_columns(width, -high * days, rise=(high - low) * days, reluctance=-1, shares=False)
    problem.add_terms(row, pieces, -1, only="counts")
    problem.add_terms(chain[:, None], pieces, -1, only="earns")
    return pieces


class SideRules:
    """Rows: each area's need, then the limits, the seasons and the couples. Their shadow prices make up the prices."""

    def __init__(self, market: Market) -> None:
        self.market, self.problem = market, Problem()
        segments = market.segments
        self.free = np.flatnonzero(segments.max_mw > segments.firm_mw + 1e-9)
        self.segments = free = segments[self.free]
        self.size_mw = market.tree.total_inside(segments.area, segments.max_mw) + market.cetl_mw + 1
        tops = [curve.price[0] for curve in market.curves]
        self.penalty = 4 * max(*tops, (segments.price + segments.rise).max(initial=1))
        self.columns = self.problem.add_columns(
            free.max_mw - free.firm_mw,
            free.price * market.day_share[free.product],
            rise=free.rise,
            capped=free.couple < 0,
            reluctance=free.is_bid + 0.01 * free.is_upgrade,
        )
        self.pays: list[tuple[int, int]] = []  # each row, with each product that counts in it
        self.row_area: dict[int, int] = {}
        self.weights: dict[int, float] = {}
        self.needs = self._add_needs()
        self._add_limits()
        if (segments.product >= SUMMER).any():
            self._add_seasons()
        self._add_couples()
        self.arrays = self.problem.arrays()

    def _add_row(self, area: int, products: tuple[int, ...], target_mw: float, weight: float) -> Ints:
        """A row in which the area's offers of these products count."""
        row, free = self.problem.add_rows(target_mw), self.segments
        counted = self.market.tree.holds[area][free.area] & np.isin(free.product, products) & ~free.is_upgrade
        self.problem.add_terms(row, self.columns[counted])
        self.pays += [(int(row[0]), product) for product in products]
        # Each weight differs a little from the last, so that one set of prices is the lowest.
        self.row_area[int(row[0])], self.weights[int(row[0])] = area, weight * (1 + 0.01 / (row[0] + 1))
        return row

    def _add_needs(self) -> Ints:
        market, tree, free = self.market, self.market.tree, self.segments
        have_mw, annual = market.reached_mw(market.segments.firm_mw), tuple(range(SUMMER))
        rows = np.concatenate([self._add_row(a, annual, -have_mw[a], tree.holds[a].sum()) for a in range(len(tree))])
        self.problem.add_terms(rows[free.area[free.is_upgrade]], self.columns[free.is_upgrade])
        for area, curve in enumerate(market.curves):
            chain = rows[[area]] if market.is_step else rows[tree.holds[:, area]]
            add_demand(self.problem, curve, rows[area], chain, self.size_mw[area])
        self.problem.add_slack(rows, -1, self.size_mw, reluctance=rows == rows[0])
        self.problem.add_slack(rows, 1, 1.0, cost=self.penalty)
        return rows

    def _add_limits(self) -> None:
        market = self.market
        if market.limits_mw is None:
            return
        for area, limit in zip(*np.nonzero(np.isfinite(market.limits_mw)), strict=True):
            name, products = list(LIMITS.items())[limit]
            firm_mw = sum(market.product_mw(market.segments.firm_mw, product)[area] for product in products)
            if firm_mw > market.limits_mw[area, limit] + MW_TOLERANCE:
                raise InputError(f"the self-scheduled Base MW in {market.tree.names[area]} are over its {name}")
            room_mw = max(market.limits_mw[area, limit] - firm_mw, 0)
            row = self._add_row(area, products, room_mw, -0.01 * len(products) * market.tree.holds[area].sum())
            self.problem.add_slack(row, 1, room_mw + 1)
            self.problem.add_slack(row, -1, 1.0, cost=2 * self.penalty)

    def _add_seasons(self) -> None:
        """An area counts the MW that both seasons have inside it. The root's seasons balance exactly."""
        for area, need in enumerate(self.needs):
            matched = self.problem.add_slack(np.array([need]), 1, self.size_mw[area])
            for season in (SUMMER, WINTER):
                row = self._add_row(area, (season,), 0, 1e-3 * (season == SUMMER))
                self.problem.add_terms(row, matched, -1)
                self.problem.add_slack(row, -1, self.size_mw[area], reluctance=10 * (area == 0))
                self.problem.add_slack(row, 1, 1.0, cost=2 * self.penalty)

    def _add_couples(self) -> None:
        coupled = np.flatnonzero(self.segments.couple >= 0)
        _, first, couple = np.unique(self.segments.couple[coupled], return_index=True, return_inverse=True)
        self.problem.add_choices(self.segments.max_mw[coupled[first]], couple, self.columns[coupled])

    def _outcome(self, x: Floats, y: Floats) -> Outcome:
        cleared_mw, tree = self.market.segments.firm_mw.copy(), self.market.tree
        cleared_mw[self.free] += x[self.columns]
        adders = np.zeros((len(tree), len(PRODUCTS)))
        for row, product in self.pays:
            adders[self.row_area[row], product] += y[row]
        prices = tree.holds.T @ adders / self.market.day_share
        return Outcome(cleared_mw, prices[:, CAPACITY_PERFORMANCE], prices)

    def nearly(self) -> Outcome:
        return self._outcome(*solve_nearly(self.arrays))

    def exactly(self) -> Outcome:
        weights = np.zeros(len(self.arrays.target))
        weights[list(self.weights)] = list(self.weights.values())
        found = solve_exactly(self.arrays, weights)
        outcome = self._outcome(found.x, found.y)
        _one_product_each(self.market, outcome.cleared_mw)
        return outcome


def _one_product_each(market: Market, cleared_mw: Floats) -> None:
    """A couple that clears as both earns the same from either. In order of submission, each clears as Base if all
    its limits have room for the whole, and otherwise as Capacity Performance.
    """
    segments = market.segments
    coupled = np.flatnonzero((segments.couple >= 0) & (cleared_mw > 0))
    ids, counts = np.unique(segments.couple[coupled], return_counts=True)
    split = coupled[np.isin(segments.couple[coupled], ids[counts > 1])]
    performance, base = (split[(segments.product[split] == CAPACITY_PERFORMANCE) == wanted] for wanted in (True, False))
    cleared_mw[performance] += cleared_mw[base]
    cleared_mw[base] = 0
    used_mw = np.array([sum(market.product_mw(cleared_mw, p) for p in products) for products in LIMITS.values()]).T
    room_mw = (np.inf if market.limits_mw is None else market.limits_mw) - used_mw
    for pair in np.argsort(segments.submitted[base], kind="stable"):
        row, mw = base[pair], cleared_mw[performance[pair]]
        counts_in = np.outer(
            market.tree.holds[:, segments.area[row]], [segments.product[row] in p for p in LIMITS.values()]
        )
        if (room_mw[counts_in] >= mw - MW_TOLERANCE).all():
            room_mw[counts_in] -= mw
            cleared_mw[row], cleared_mw[performance[pair]] = mw, 0
