"""The verifier's own reading of the areas and their curves."""

from dataclasses import dataclass, field
from itertools import pairwise
from math import inf, nextafter

import polars as pl

MW_SLACK = 1e-4
PRICE_SLACK = 1e-5
_ROUNDING_MW = 5e-8


@dataclass
class Area:
    name: str
    cetl_mw: float
    points: list[tuple[float, float]]
    cap: float
    floor: float
    parent: "Area | None" = None
    children: list["Area"] = field(default_factory=list)
    price: float = 0.0
    sold_mw: float = 0.0
    upgrade_mw: float = 0.0
    bought_mw: float = 0.0
    limits_mw: dict[str, float] = field(default_factory=dict)  # by their columns in ldas
    product_price: dict[str, float] = field(default_factory=dict)
    product_mw: dict[str, float] = field(default_factory=dict)  # sold inside

    def inside(self) -> list["Area"]:
        """This area and all that it holds, outermost first."""
        areas = [self]
        for area in areas:
            areas += area.children
        return areas

    @property
    def parent_price(self) -> float:
        return self.parent.price if self.parent else 0.0

    @property
    def reached_mw(self) -> float:
        return self.sold_mw + self.cetl_mw + self.upgrade_mw

    @property
    def matched_mw(self) -> float:
        return min(self.product_mw.get("summer", 0), self.product_mw.get("winter", 0))

    def price_of(self, product: str) -> float:
        return self.price if product == "capacity_performance" else self.product_price[product]

    def rise(self, product: str) -> float:
        """The product's price over the parent's."""
        return self.price_of(product) - (self.parent.price_of(product) if self.parent else 0)

    def curve_price(self, mw: float) -> float:
        price = self.points[0][1] if mw <= self.points[0][0] else 0.0
        for (left_mw, high), (right_mw, low) in pairwise(self.points):
            if left_mw < mw <= right_mw:
                price = high + (low - high) * (mw - left_mw) / (right_mw - left_mw)
        return max(min(price, self.cap), self.floor)

    def foot_price(self, mw: float) -> float:
        """No price over this is needed to stay on the curve: on a vertical stretch it is the foot."""
        corners = [nextafter(own, inf) for own, _ in self.points if abs(own - mw) < _ROUNDING_MW]
        return self.curve_price(max(corners, default=mw - _ROUNDING_MW))

    def demand_mw(self, price: float) -> float:
        """The most MW at which the curve still pays `price`."""
        if price <= self.floor:
            return inf
        price -= 1e-9
        if price > min(self.points[0][1], self.cap):
            return 0.0
        for (left_mw, high), (right_mw, low) in pairwise(self.points):
            if low < price:
                return left_mw + (right_mw - left_mw) * (high - price) / (high - low)
        return self.points[-1][0]


def read_areas(
    ldas: pl.DataFrame,
    limit: str,
    points: pl.DataFrame | None = None,
    cap: float | None = None,
    floor: float | None = None,
) -> dict[str, Area]:
    """By name, outermost first. `limit` is the column that limits imports."""
    ordered = (
        [] if points is None else points.sort("mw", "price", descending=[False, True])["lda", "mw", "price"].rows()
    )
    rows = ldas.rows(named=True)
    areas = {
        row["lda"]: Area(
            row["lda"],
            row.get(limit) or 0.0,
            [(mw, price) for lda, mw, price in ordered if lda == row["lda"]],
            inf if cap is None else cap,
            -inf if floor is None else floor,
            limits_mw={name: mw for name, mw in row.items() if name.startswith("base_") and mw is not None},
        )
        for row in rows
    }
    for row in rows:
        if row.get("parent"):
            areas[row["lda"]].parent = areas[row["parent"]]
            areas[row["parent"]].children.append(areas[row["lda"]])
    root = next(area for area in areas.values() if area.parent is None)
    return {area.name: area for area in root.inside()}
