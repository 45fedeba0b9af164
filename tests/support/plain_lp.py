"""An auction's result held against one plain LP or MIP, written out with SciPy."""

from itertools import pairwise

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.support.auctions import column
from tests.support.brute_force import chain

DAYS = {"summer": 184 / 365, "winter": 181 / 365}
CP, BASE = "capacity_performance", ("base_generation", "base_dr_ee")
NEAR = np.array([-0.1, -0.01, -1e-3, 0, 1e-3, 0.01, 0.1])


def item(role, lda, max_mw, price, got_mw, min_mw=0.0, product=CP, name=None, firm_mw=0.0):
    return dict(locals())


def steps(role, lda, points, got_mw, size_mw):
    """A curve through (MW, price) points as steps, which are fine around `got_mw` and exact at it."""
    for (left, first), (right, last) in pairwise(points):
        marks = np.append(np.linspace(left, right, 9), got_mw + NEAR * size_mw) if first != last else [left, right]
        for a, b in pairwise(np.unique(np.clip(marks, left, right))):
            price = first + (last - first) * ((a + b) / 2 - left) / (right - left)
            yield item(role, lda, b - a, price, min(max(got_mw - a, 0), b - a))


def curve(auction, lda, least_price, size_mw):
    """The area's points, kept within the collar and over a price."""
    given = auction.areas[lda][2]
    given = [(0, given[0][1]), *given, (given[-1][0], 0), (3 * size_mw, 0)]
    low, high = max(least_price, auction.floor or 0), np.inf if auction.cap is None else auction.cap
    points = given[:1]
    for (left, first), (right, last) in pairwise(given):
        points += [(left + (right - left) * (first - p) / (first - last), p) for p in (high, low) if last < p < first]
        points.append((right, last))
    return [(mw, min(max(price, low), high)) for mw, price in points]


class Plain:
    def __init__(self, auction, result):
        self.auction, self.result, self.is_bra = auction, result, hasattr(result, "upgrade_awards")
        self.prices, self.items = column(result.prices, "lda", "price"), []
        got = {(row[0], row[1]): row[2] for row in result.awards["resource_id", "product", "cleared_mw"].rows()}
        self.moving = any("mpce_usd" in row or "schedule" in row for row in auction.offers)
        for row in auction.offers:
            name, product, mw = row["resource_id"], row.get("product", CP), row["max_mw"]
            firm = self.is_bra and row["price"] == 0 and row["min_mw"] == mw and not name.startswith("pair")
            moving, got_mw = "mpce_usd" in row or "schedule" in row, got[name, product]
            most_mw, firm_mw = (got_mw, got_mw) if moving else (mw, mw * firm)
            self.items.append(
                item(
                    "sell",
                    row["lda"],
                    most_mw,
                    row["price"],
                    got_mw,
                    row["min_mw"] * (not firm),
                    product,
                    name,
                    firm_mw,
                )
            )
        self.size_mw = sum(row["max_mw"] for row in auction.offers + auction.upgrades)
        self.size_mw += max(curve[-1][0] + (cetl or 0) for _, cetl, curve in auction.areas.values())
        if self.is_bra:
            for row in result.upgrade_awards.to_dicts():
                figures = row["max_mw"], row["offer_price"], row["cleared_mw"], row["min_mw"]
                self.items.append(item("line", row["sink_lda"], *figures, name=row["upgrade_id"]))
            return
        for row in result.bid_awards.to_dicts():
            self.items.append(
                item("buy", row["lda"], row["mw"], row["bid_price"], row["cleared_mw"], 0, row["product"])
            )
        for row in result.pjm_awards.to_dicts():
            points = [(0, row["first_price"]), (row["mw"], row["last_price"])]
            self.items += steps(row["side"], row["lda"], points, row["cleared_mw"], row["mw"])

    def _net(self, items, lda, products):
        """How each item counts in the area's net supply."""
        inside = {area for area in self.auction.areas if lda in chain(self.auction, area)}
        sign = {"sell": 1, "buy": -1, "line": 1, "curve": -1}
        return np.array(
            [
                sign[i["role"]]
                * (i["product"] in products)
                * (i["lda"] == lda if i["role"] in ("line", "curve") else i["lda"] in inside)
                for i in items
            ],
            dtype=float,
        )

    def _best(self, items, areas, required_mw, *, blocks=False, more_rows=()):
        """The most surplus, and that of the MW which the items got. MW are scaled to the auction's size."""
        unit = self.size_mw / 1000
        cost = np.array(
            [i["price"] * DAYS.get(i["product"], 1) * (1 - 2 * (i["role"] in ("buy", "curve"))) for i in items]
        )
        got_mw, rows = np.array([i["got_mw"] for i in items]), list(more_rows)
        names = [i["name"] for i in items]
        pairs = {name for name in names if name and names.count(name) > 1}
        rows += [(np.equal(names, name), -np.inf, items[names.index(name)]["max_mw"]) for name in pairs]
        for lda in areas:
            # A MIP gets no slack: one as small as HiGHS's own tolerance leads it to wrong answers.
            least_mw = required_mw.get(lda, 0) - (self.auction.areas[lda][1] or 0) - 1e-6 * (not blocks)
            rows += [(self._net(items, lda, (CP, *BASE, season)), least_mw, np.inf) for season in DAYS]
            for limit, products in zip(self.auction.limits.get(lda, ()), (BASE, BASE[1:]), strict=False):
                if limit is not None:
                    # A coupled segment clears whole as one product, which may leave room under a limit unused.
                    counts = self._net(items, lda, products)
                    rows.append((counts, -np.inf, (counts @ got_mw if pairs else limit) + 1e-6))
        matrix, low, high = (np.array(part, dtype=float) for part in zip(*rows, strict=True))
        least, most, minimum = (np.array([i[key] for i in items]) / unit for key in ("firm_mw", "max_mw", "min_mw"))
        whole = blocks & (minimum > 0) & (least == 0) & (most > 0)
        for presolve in (False, True):  # HiGHS now and then fails with one and not the other
            found = milp(
                cost,
                constraints=LinearConstraint(matrix, low / unit, high / unit),
                bounds=Bounds(np.where(whole, minimum, least), most),
                integrality=2 * whole,  # semi-continuous: nothing, or from the minimum up
                options={"mip_rel_gap": 0, "presolve": presolve},
            )
            if found.success:
                break
        return -found.fun * unit if found.success else -np.inf, -cost @ got_mw

    @property
    def slack_usd(self):
        return 0.02 + 1e-6 * self.size_mw

    def lost_usd(self):
        """What an LP gains on the result, with the blocks that cleared made flexible and the others dropped.

        Each nested curve is lowered by its parent's price, so that the LP's prices follow the price rule.
        """
        items = [i for i in self.items if i["got_mw"] or not i["min_mw"]]
        for row in self.result.prices.to_dicts() if self.is_bra else []:
            lda, above = row["lda"], self.prices.get(row["parent"], 0)
            points = [(mw, price - above) for mw, price in curve(self.auction, lda, above, self.size_mw)]
            items += steps("curve", lda, points, row["cleared_mw"] + row["cetl_mw"] + row["upgrade_mw"], self.size_mw)
        best_usd, got_usd = self._best(items, self.auction.areas, {})
        return best_usd - got_usd

    def lost_in_steps_usd(self):
        """What a MIP gains, in the worst step, on the best choice that fits the result. For one product."""
        claims = self.result.commitment_steps
        if claims.is_empty() or self.moving or len(self.result.product_prices):
            return 0
        settled_mw, flexible = column(claims, "lda", "settled_mw"), column(claims, "lda", "flexible_price")
        lost_usd = []
        for lda in settled_mw:
            parent = self.auction.areas[lda][0]
            areas, above = [a for a in self.auction.areas if lda in chain(self.auction, a)], flexible.get(parent, 0)
            items = [
                i | {"price": i["price"] + above * (i["role"] == "line" and i["lda"] == lda)}
                for i in self.items
                if i["lda"] in areas
            ]
            if self.is_bra:
                items += steps(
                    "curve", lda, curve(self.auction, lda, above, self.size_mw), settled_mw[lda], self.size_mw
                )
            required_mw = {area: mw for area, mw in settled_mw.items() if area != lda}
            best_usd, _ = self._best(items, areas, required_mw, blocks=True)
            if parent:
                # The area must reach its MW, and more are worth only the parent's price.
                required = np.array([i["role"] == "curve" and i["got_mw"] > 0 for i in items])
                rows = [(required, settled_mw[lda], np.inf)]
                items = [i | {"price": above} if i["role"] == "curve" and not i["got_mw"] else i for i in items]
            else:
                rows, items = [], [self._as_shown(i) for i in items]
            lost_usd.append(best_usd - self._best(items, areas, required_mw, blocks=True, more_rows=rows)[0])
        return max(lost_usd)

    def _as_shown(self, i):
        """A block that clears was on, and one that stays out under its price was off."""
        if i["min_mw"] and i["got_mw"] > 1e-6:
            return i | {"firm_mw": i["min_mw"]}
        paid = self.prices[i["lda"]] - (self.prices[self.auction.areas[i["lda"]][0]] if i["role"] == "line" else 0)
        return i | {"max_mw": 0} if i["min_mw"] and i["price"] < paid - 1e-5 else i
