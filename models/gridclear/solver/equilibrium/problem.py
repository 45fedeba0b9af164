"""Find MW x and shadow prices y such that every row balances, and each column is taken as far as it pays."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gridclear.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    Matrix = sparse.csc_array[np.float64]

_BY_COLUMN = ("cost", "rise", "size", "capped", "reluctance", "shares")


@dataclass(frozen=True)
class Arrays:
    """counts @ x = target. A column loses cost + rise × x / size − earns.T @ y on its last MW."""

    counts: "Matrix"
    earns: "Matrix"
    target: Floats
    cost: Floats
    rise: Floats
    size: Floats
    capped: Bools  # whether `size` is a bound, or only a scale
    reluctance: Floats  # among tied columns, the least reluctant are taken; only demand is below 0
    shares: Bools  # whether it takes its part of a tie in proportion to its size

    def loss(self, x: Floats, y: Floats) -> Floats:
        return np.asarray(self.cost + self.rise * x / self.size - self.earns.T @ y)

    def only(self, columns: Bools, x: Floats) -> "Arrays":
        """The other columns stay at `x`."""
        target = self.target - self.counts @ np.where(columns, 0, x)
        kept: dict[str, Any] = {name: getattr(self, name)[columns] for name in _BY_COLUMN}
        return Arrays(self.counts[:, columns], self.earns[:, columns], target, **kept)

    def with_columns(self, counts: "Matrix", cost: float, size: Floats) -> "Arrays":
        none = np.zeros(counts.shape[1])
        added = zip(_BY_COLUMN, (none + cost, none, size, none > 0, none, none > 0), strict=True)
        longer: dict[str, Any] = {name: np.append(getattr(self, name), values) for name, values in added}
        counted, earning = (sparse.hstack([part, counts], format="csc") for part in (self.counts, self.earns))
        return Arrays(counted, earning, self.target, **longer)


class Problem:
    """A builder for `Arrays`. Every column must have a positive size."""

    def __init__(self) -> None:
        self._target: Floats = np.empty(0)
        self._columns: list[Floats] = []
        self._count = 0
        self._terms: dict[str, list[list[np.ndarray]]] = {"counts": [], "earns": []}

    def add_rows(self, target: ArrayLike) -> Ints:
        first, self._target = len(self._target), np.append(self._target, target)
        return np.arange(first, len(self._target))

    def add_columns(
        self,
        size: ArrayLike,
        cost: ArrayLike = 0,
        *,
        rise: ArrayLike = 0,
        capped: ArrayLike = True,
        reluctance: ArrayLike = 0,
        shares: bool = True,
    ) -> Ints:
        block = np.array(np.broadcast_arrays(cost, rise, np.atleast_1d(size), capped, reluctance, shares), dtype=float)
        self._columns.append(block)
        self._count += block.shape[1]
        return np.arange(self._count - block.shape[1], self._count)

    def add_slack(
        self, rows: Ints, sign: float, size: ArrayLike, *, cost: ArrayLike = 0, reluctance: ArrayLike = 0
    ) -> Ints:
        columns = self.add_columns(
            np.broadcast_to(size, len(rows)), cost, capped=False, reluctance=reluctance, shares=False
        )
        self.add_terms(rows, columns, sign)
        return columns

    def add_choices(self, size: Floats, which: Ints, columns: Ints) -> None:
        """Each of `columns` draws on the one of `size` that `which` names."""
        rows = self.add_rows(size)
        self.add_terms(rows[which], columns)
        self.add_terms(rows, self.add_columns(size, capped=False))

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, sign: ArrayLike = 1.0, *, only: str = "") -> None:
        """`only` is counts or earns, for a column that does one in a row and not the other."""
        for name in [only] if only else self._terms:
            self._terms[name].append([part.ravel() for part in np.broadcast_arrays(rows, columns, sign)])

    def arrays(self) -> Arrays:
        def matrix(terms: list[list[np.ndarray]]) -> "Matrix":
            rows, columns, signs = (np.concatenate(part) for part in zip(*terms, strict=True))
            return sparse.csc_array((signs.astype(np.float64), (rows, columns)), shape=(len(self._target), self._count))

        cost, rise, size, capped, reluctance, shares = np.hstack(self._columns)
        counts, earns = map(matrix, self._terms.values())
        return Arrays(counts, earns, self._target, cost, rise, size, capped > 0, reluctance, shares > 0)
