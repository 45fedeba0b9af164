"""From declared changes to scenarios: each listed one, at each point of the grid, with each draw."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import prod

import numpy as np
import polars as pl

from gridclear.errors import InputError

MOST_SCENARIOS = 100_000
BASE, WHAT_IF = "base", "what if"  # the two scenarios of a what-if


@dataclass(frozen=True)
class Change:
    change: str
    lda: str | None = None
    resource_id: str | None = None
    value: float = 1.0
    price: float | None = None


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[Change, ...]
    listed_as: str | None = None


class Plan:
    def __init__(self, scenarios: pl.DataFrame, draws: int, seed: int) -> None:
        self.listed: dict[str, list[Change]] = defaultdict(list)
        self.axes: dict[tuple[object, ...], list[Change]] = defaultdict(list)
        self.ranges: list[tuple[Change, float, float]] = []
        for row in scenarios.to_dicts():
            change = Change(
                row["change"],
                row["lda"],
                row["resource_id"],
                1.0 if row["value"] is None else row["value"],
                row["price"],
            )
            if row["scenario"]:
                self.listed[row["scenario"]].append(change)
            elif row["low"] is None:
                self.axes[change.change, change.lda, change.resource_id].append(change)
            else:
                self.ranges.append((change, row["low"], row["high"]))
        self.draws, self.seed = draws if self.ranges else 1, seed
        self.count = max(len(self.listed), 1) * prod(map(len, self.axes.values())) * self.draws
        if scenarios.is_empty():
            raise InputError("the case has no scenarios to sweep: add the table scenarios")
        if self.count > MOST_SCENARIOS:
            raise InputError(
                f"scenarios: the list, the grid and the draws make {self.count:,}, and the most is {MOST_SCENARIOS:,}"
            )

    def __iter__(self) -> Iterator[Scenario]:
        """Draw n is the same in every listed scenario and at every point, so that they can be compared."""
        for name, changes in (self.listed or {"": []}).items():
            for point, on_grid in enumerate(product(*self.axes.values()), start=1):
                for draw in range(1, self.draws + 1):
                    rng = np.random.default_rng([self.seed, draw])
                    drawn = [
                        replace(change, value=round(float(rng.uniform(low, high)), 6))
                        for change, low, high in self.ranges
                    ]
                    parts = [name, f"grid {point}" * bool(self.axes), f"draw {draw}" * bool(self.ranges)]
                    yield Scenario(", ".join(filter(None, parts)), (*changes, *on_grid, *drawn), name or None)
