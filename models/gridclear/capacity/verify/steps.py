"""The verifier's own statement of one area's step in the choice of blocks."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy import sparse

from gridclear.arrays import MW_TOLERANCE, Bools, Floats, Ints
from gridclear.capacity.verify.areas import Area
from gridclear.capacity.verify.program import Pieces, Program
from gridclear.capacity.verify.segments import BASE, SEASONS

_PRODUCTS = ["capacity_performance", *BASE, *SEASONS]
_ROLES = ["offer", "bid", "upgrade"]
_LIMITS = {"base_limit_mw": (1, 2), "base_dr_ee_limit_mw": (2,)}
_SUMMER, _WINTER = 3, 4
_LACKING_PRICE = 10  # times the highest on any curve


@dataclass(frozen=True)
class Book:
    """The segments as arrays. Areas are numbered as in `areas`."""

    areas: list[Area]
    area: Ints
    product: Ints
    role: Ints
    lead: Ints  # the cheaper row of a coupled segment, and otherwise the row itself
    min_mw: Floats
    max_mw: Floats
    firm_mw: Floats
    price: Floats
    rise: Floats
    summer_share: float

    @classmethod
    def read(cls, areas: dict[str, Area], segments: pl.DataFrame, summer_share: float) -> "Book":
        def numbers(column: str, names: list[str]) -> Ints:
            return segments[column].cast(pl.Enum(names)).to_physical().to_numpy().astype(np.intp)

        lead = np.arange(len(segments))
        pairs = segments.with_row_index("row").filter("coupled").sort("id", "segment", "offer_price", "product")["row"]
        lead[pairs[1::2]] = pairs[::2]
        kinds = numbers("lda", list(areas)), numbers("product", _PRODUCTS), numbers("role", _ROLES)
        amounts = "min_mw", "max_mw", "firm_mw", "offer_price", "rise"
        min_mw, max_mw, firm_mw, price, rise = (segments[name].to_numpy() for name in amounts)
        return cls(list(areas.values()), *kinds, lead, min_mw, max_mw, firm_mw, price, rise, summer_share)

    @property
    def is_block(self) -> Bools:
        return self.min_mw > self.firm_mw + MW_TOLERANCE

    @property
    def is_upgrade(self) -> Bools:
        return np.asarray(self.role == _ROLES.index("upgrade"))

    def inside(self, area: Area) -> Bools:
        """By area."""
        names = {inner.name for inner in area.inside()}
        return np.array([other.name in names for other in self.areas])


def stretches(area: Area, least_price: float) -> Floats:
    """The MW, and the first and last price, of each straight part of the curve that lies above a price."""
    least_price, rows = max(least_price, area.floor), []
    for (left_mw, high), (right_mw, low) in pairwise([(0.0, area.points[0][1]), *area.points] if area.points else []):
        turns = [high, *(price for price in (area.cap, least_price) if low < price < high), low]
        for first, last in pairwise(turns):
            mw = (right_mw - left_mw) * ((first - last) / (high - low) if high > low else 1)
            if min(first, area.cap) > least_price + 1e-7 and last >= least_price:
                rows.append((mw, min(first, area.cap), min(last, area.cap)))
    return np.array(rows).reshape(-1, 3)


class Step:
    """Maximise the area under `top`'s curve less offered cost, while each nested area reaches its `required_mw`.

    There is a stack for each block and coupled segment, then one for each kind of flexible MW in each area.
    """

    def __init__(self, book: Book, top: Area, parent_price: float, required_mw: dict[str, float]) -> None:
        self._book, self._top = book, top
        self._pieces: list[list[np.ndarray]] = []
        self._terms: list[list[np.ndarray]] = []
        self._sides_mw: list[Floats] = []
        self._stack_count = 0
        self._add_segments(parent_price)

        size_mw = book.max_mw.sum() + top.cetl_mw + 1
        mw, first, last = stretches(top, parent_price).T
        demand = self._add_stacks(1)
        self._add_pieces(demand, mw, -first, first - last)
        self._add_pieces(demand, size_mw, -max(parent_price, top.floor))
        self._add_terms(self._add_rows([0], size_mw), demand)  # where the area stands, which `stand_at` bounds
        self._add_terms(self._add_need(top, 0, exactly=True), demand, -1)
        for area in top.inside()[1:]:
            self._add_requirement(area, required_mw[area.name])
        for area in top.inside():
            for limit, mw_allowed in area.limits_mw.items():
                counts = self._sold_in(area, *_LIMITS[limit])
                row = self._add_rows([-np.inf], mw_allowed - counts @ self._firm_mw + MW_TOLERANCE)
                self._add_terms(row, self._stacks, counts)

        rows, stacks, figures = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        sides_mw = np.concatenate(self._sides_mw)
        terms = sparse.csc_array((figures, (rows, stacks)), shape=(len(sides_mw), self._stack_count))
        pieces = Pieces(*(np.concatenate(part) for part in zip(*self._pieces, strict=True)))
        self.program = Program(pieces, book.min_mw[self.blocks], terms, sides_mw)

    def stand_at(self, low_mw: float, high_mw: float) -> None:
        self.program.bound_row(self._pair_count, low_mw, high_mw)

    def _add_stacks(self, count: int) -> Ints:
        self._stack_count += count
        return np.arange(self._stack_count - count, self._stack_count)

    def _add_pieces(self, stack: Ints, mw: ArrayLike, cost: ArrayLike, rise: ArrayLike = 0.0) -> None:
        self._pieces.append(list(np.broadcast_arrays(stack, mw, cost, rise)))

    def _add_rows(self, low_mw: ArrayLike, high_mw: ArrayLike) -> Ints:
        first = sum(map(len, self._sides_mw))
        self._sides_mw.append(np.column_stack(np.broadcast_arrays(low_mw, high_mw)).astype(np.float64))
        return first + np.arange(len(self._sides_mw[-1]))

    def _add_terms(self, rows: Ints, stacks: Ints, figures: ArrayLike = 1.0) -> None:
        parts = np.broadcast_arrays(rows, stacks, figures)
        self._terms.append([part[parts[2] != 0] for part in parts])

    def _add_segments(self, parent_price: float) -> None:
        """Under side rules a block or a coupled segment buys MW at its lower price, and may leave some unused."""
        book, top = self._book, self._book.areas.index(self._top)
        rows = np.flatnonzero(book.inside(self._top)[book.area] & (book.max_mw > 0))
        sign, days = np.array([1, -1, 1]), np.array([1, 1, 1, book.summer_share, 1 - book.summer_share])
        cost = sign[book.role] * days[book.product] * book.price + parent_price * (book.is_upgrade & (book.area == top))
        is_block, paired = book.is_block[rows], np.bincount(book.lead)[book.lead[rows]] > 1
        indirect, leads = paired | (is_block & (book.product.any() or book.rise.any())), book.lead[rows] == rows
        self.blocks = rows[is_block & leads]
        bought = np.concatenate([self.blocks, rows[paired & leads & ~is_block]])
        stack_of = np.zeros(len(cost), dtype=np.intp)
        stack_of[bought] = self._add_stacks(len(bought))
        self._add_pieces(stack_of[bought], book.max_mw[bought], cost[bought])

        used, direct, flexible = rows[indirect], rows[is_block & ~indirect], rows[~is_block & ~indirect]
        uses = self._add_stacks(len(used))
        self._add_pieces(uses, book.max_mw[used], cost[used] - cost[book.lead[used]])
        owners, owner = np.unique(book.lead[used], return_inverse=True)
        pairs, self._pair_count = self._add_rows(np.zeros(len(owners)), np.inf), len(owners)
        self._add_terms(pairs, stack_of[owners])
        self._add_terms(pairs[owner], uses, -1)

        kinds = ((book.area * len(_PRODUCTS) + book.product) * len(_ROLES) + book.role)[flexible]
        _, first, kind = np.unique(kinds, return_index=True, return_inverse=True)
        stacks, free_mw = self._add_stacks(len(first)), (book.max_mw - book.firm_mw)[flexible]
        self._add_pieces(stacks[kind], free_mw, cost[flexible], np.abs(book.rise[flexible]))

        self._stacks = np.concatenate([stacks, stack_of[direct], uses])  # those whose MW count in an area
        self._sample = np.concatenate([flexible[first], direct, used])  # a segment of each
        self._sign = sign[book.role[self._sample]] * ~book.is_upgrade[self._sample]
        self._firm_mw = np.bincount(kind, book.firm_mw[flexible], minlength=len(self._stacks))

    def _sold_in(self, area: Area, *products: int) -> Floats:
        """How each stack counts in the area's net sales of these products."""
        book, counted = self._book, np.array([product in products for product in range(len(_PRODUCTS))])
        counts = book.inside(area)[book.area[self._sample]] & counted[book.product[self._sample]]
        return np.asarray(self._sign * counts, dtype=np.float64)

    def _add_need(self, area: Area, mw: float, *, exactly: bool = False) -> Ints:
        """A row for each season, so that the area counts only the MW that both have."""
        book, rows = self._book, []
        upgrades = book.is_upgrade[self._sample] & (book.area[self._sample] == book.areas.index(area))
        for season in (_SUMMER, _WINTER) if (book.product >= _SUMMER).any() else (_SUMMER,):
            counts = self._sold_in(area, *range(_SUMMER), season) + upgrades
            lacking_mw = mw - area.cetl_mw - counts @ self._firm_mw
            rows.append(self._add_rows([lacking_mw], lacking_mw if exactly else np.inf))
            self._add_terms(rows[-1], self._stacks, counts)
        return np.concatenate(rows)

    def _add_requirement(self, area: Area, mw: float) -> None:
        if not (self._book.product.any() and area.points):
            self._add_need(area, mw - MW_TOLERANCE)
            return
        # A product limit can keep an area from its MW, so a lack has a price.
        lack, top_price = self._add_stacks(1), max(other.curve_price(0) for other in self._book.areas)
        self._add_pieces(lack, mw, _LACKING_PRICE * max(1, top_price))
        self._add_terms(self._add_need(area, mw - 1e-5), lack)
