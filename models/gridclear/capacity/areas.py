"""The tree of locational deliverability areas (LDAs)."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats, Ints
from gridclear.errors import InputError
from gridclear.frames import conform, refuse

_FEW_NAMES = 200  # so few are quicker to look up than to cast


def begins_run(names: pl.Series) -> Bools:
    """Where a name differs from the one before it."""
    begins = np.ones(len(names), dtype=bool)
    begins[1:] = (names.slice(1) != names.slice(0, len(names) - 1)).to_numpy()
    return begins


def runs(names: pl.Series) -> tuple[pl.Series, Ints, Ints]:
    """Each run of one name: the name, where it starts and how long it is."""
    starts = begins_run(names).nonzero()[0]
    return names[starts.astype(np.uint32)], starts, np.append(starts[1:], len(names)) - starts


@dataclass(frozen=True)
class AreaTree:
    """Areas are numbered depth first from the root, 0, so each is followed by all that it holds."""

    names: tuple[str, ...]
    parent: tuple[int, ...]  # the root's is -1

    @classmethod
    def from_table(cls, ldas: pl.DataFrame) -> "AreaTree":
        ldas = conform(ldas, "ldas", {"lda": pl.String}, {"parent": pl.String})
        if ldas["lda"].n_unique() < len(ldas):
            refuse(ldas, "ldas", {"an area appears twice": pl.col("lda").is_duplicated()})
        children: dict[str | None, list[str]] = defaultdict(list)
        for lda, above in sorted(ldas.iter_rows(), key=lambda row: row[0]):
            children[above or None].append(lda)
        if len(children[None]) != 1:
            raise InputError(f"ldas: exactly one area must have no parent, not {children[None]}")
        names: list[str] = []
        parent: list[int] = []
        waiting = [(children[None][0], -1)]
        while waiting:
            lda, above_index = waiting.pop()
            waiting += [(child, len(names)) for child in reversed(children[lda])]
            names.append(lda)
            parent.append(above_index)
        if strays := sorted(set(ldas["lda"]) - set(names)):
            raise InputError(f"ldas: the parents of {', '.join(strays)} are unknown or form a loop")
        return cls(tuple(names), tuple(parent))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def parent_names(self) -> pl.Series:
        return pl.Series([None, *(self.names[above] for above in self.parent[1:])], dtype=pl.String)

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.names]
        for area in range(1, len(self)):
            children[self.parent[area]].append(area)
        return children

    @cached_property
    def holds(self) -> Bools:
        """holds[a, b] is true where area b is a, or lies inside it."""
        holds = np.eye(len(self), dtype=bool)
        for area in range(len(self) - 1, 0, -1):
            holds[self.parent[area]] |= holds[area]
        return holds

    def branch(self, area: int) -> "AreaTree":
        """The tree whose root is `area`. Its numbers are this tree's less `area`."""
        end = area + int(self.holds[area].sum())
        return AreaTree(self.names[area:end], (-1, *(above - area for above in self.parent[area + 1 : end])))

    @cached_property
    def _enum(self) -> pl.Enum:
        return pl.Enum(self.names)

    @cached_property
    def _number(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def locate(self, ldas: pl.Series, table: str) -> Ints:
        """The number of each named area."""
        if len(ldas) < _FEW_NAMES or ldas.null_count():
            try:
                return np.array([self._number[name] for name in ldas.to_list()], dtype=np.intp)
            except KeyError as error:
                raise InputError(f"{table}: the area {error.args[0]!r} is not in ldas") from None
        names, _, sizes = runs(ldas)
        if len(names) < _FEW_NAMES:
            return self.locate(names, table).repeat(sizes)
        numbers = names.cast(self._enum, strict=False).to_physical()
        if numbers.null_count():
            raise InputError(f"{table}: the area {names.filter(numbers.is_null())[0]!r} is not in ldas")
        return numbers.to_numpy().astype(np.intp).repeat(sizes)

    def own_total(self, area: Ints, amounts: Floats) -> Floats:
        return np.bincount(area, amounts, minlength=len(self)).astype(np.float64)

    def total_inside(self, area: Ints, amounts: Floats) -> Floats:
        """Each area's sum, nested areas included."""
        return self.holds @ self.own_total(area, amounts)

    def adders(self, prices: Floats) -> Floats:
        return prices - prices[np.maximum(self.parent, 0)]
