"""A linear or mixed-integer program to minimise, built from arrays in named families."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gridclear.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Limits:
    """When a solver may stop. No relative gap by default: 0.01% of a $10B auction is $1M."""

    absolute_gap: float = 1e-6
    time_limit_s: float = np.inf
    relative_gap: float = 0
    target: float = -np.inf  # a MIP stops at a solution that costs no more
    integrality: float = 1e-8
    start: "Floats | None" = None  # a solution of a MIP to begin from
    basis: object = None  # of this LP before it grew, or one like it, from the same solver
    keep: bool = False  # the LP's `basis` then holds the whole solver, for many quick solves with other bounds
    watch: Callable[[float, float], None] | None = None  # told a MIP's cost and bound as it goes
    presolve: bool = True  # HiGHS's can take a bound close to its tolerance for a contradiction


@dataclass(frozen=True)
class Solution:
    """`bound` is the proven least objective. Only a model without integers has `duals`.

    A MIP that reaches its time limit has `values` if it found any.
    """

    status: Literal["optimal", "infeasible", "time_limit"]
    objective: float = np.inf
    bound: float = np.inf
    values: Floats = field(default_factory=lambda: np.empty(0))
    duals: Floats = field(default_factory=lambda: np.empty(0))
    basis: object = None


def _extend(array: Floats, values: ArrayLike, count: int) -> Floats:
    return np.concatenate([array, np.broadcast_to(np.asarray(values, dtype=float), count)])


class Model:
    """Columns and rows are added a family at a time; `columns` and `rows` find a family by its name."""

    def __init__(self) -> None:
        self.cost: Floats = np.empty(0)
        self.curvature: Floats = np.empty(0)  # adds curvature × x² / 2 to the cost, in a model without integers
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)
        self.integer: Bools = np.empty(0, dtype=bool)
        self.row_lower: Floats = np.empty(0)
        self.row_upper: Floats = np.empty(0)
        self.columns: dict[str, Ints] = {}
        self.rows: dict[str, Ints] = {}
        self._terms: list[list[np.ndarray]] = []
        self._matrix: tuple[int, sparse.csr_array[np.float64]] | None = None  # with the number of terms' families

    def copy(self) -> "Model":
        self.matrix()  # so that all copies share it
        other = copy.copy(self)
        vars(other).update((name, copy.copy(part)) for name, part in vars(self).items())
        return other

    def add_columns(
        self,
        name: str,
        count: int,
        *,
        cost: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        integer: bool = False,
        curvature: ArrayLike = 0,
    ) -> Ints:
        self.columns[name] = np.arange(len(self.cost), len(self.cost) + count)
        self.cost = _extend(self.cost, cost, count)
        self.curvature = _extend(self.curvature, curvature, count)
        self.lower = _extend(self.lower, lower, count)
        self.upper = _extend(self.upper, upper, count)
        self.integer = np.concatenate([self.integer, np.full(count, integer)])
        return self.columns[name]

    def add_rows(self, name: str, count: int, *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        self.rows[name] = np.arange(len(self.row_lower), len(self.row_lower) + count)
        self.row_lower = _extend(self.row_lower, lower, count)
        self.row_upper = _extend(self.row_upper, upper, count)
        return self.rows[name]

    def columns_where(self, name: str, where: Bools, *, integer: bool = False, **figures: ArrayLike) -> Ints:
        """A column for each true cell, and -1 for the others. The figures broadcast to the same shape."""
        index = np.full(where.shape, -1)
        picked = {key: np.broadcast_to(value, where.shape)[where] for key, value in figures.items()}
        index[where] = self.add_columns(name, int(where.sum()), integer=integer, **picked)
        return index

    def rows_where(self, name: str, where: Bools, **sides: ArrayLike) -> Ints:
        index = np.full(where.shape, -1)
        index[where] = self.add_rows(
            name, int(where.sum()), **{key: np.broadcast_to(side, where.shape)[where] for key, side in sides.items()}
        )
        return index

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """The three arguments broadcast against each other. Terms in one place add up; row or column -1 is none."""
        parts = np.broadcast_arrays(rows, columns, coefficients)
        kept = (parts[0] >= 0) & (parts[1] >= 0) & (parts[2] != 0)
        self._terms.append([part[kept] for part in parts])

    def drop_terms(self, rows: Ints) -> None:
        kept = np.ones(len(self.row_lower), dtype=bool)
        kept[rows] = False
        terms = [np.concatenate(part) for part in zip(*self._terms, strict=True)]
        self._terms, self._matrix = [[part[kept[terms[0]]] for part in terms]], None

    def matrix(self) -> "sparse.csr_array[np.float64]":
        """It is kept until the model grows, so it must not be changed."""
        shape = (len(self.row_lower), len(self.cost))
        if not self._terms:
            return sparse.csr_array(shape, dtype=np.float64)
        if self._matrix is None or self._matrix[0] != len(self._terms) or self._matrix[1].shape != shape:
            rows, columns, values = (np.concatenate(part) for part in zip(*self._terms, strict=True))
            matrix = sparse.csr_array((values.astype(np.float64), (rows, columns)), shape=shape)
            matrix.eliminate_zeros()
            self._matrix = len(self._terms), matrix
        return self._matrix[1]
