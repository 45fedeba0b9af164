"""Clear a batch of scenarios into tables. One that fails does not take the others with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from gridclear.capacity.scenarios.changes import Base, Changed
from gridclear.capacity.scenarios.clear import AREA_COLUMNS, ZONE_COLUMNS, Answer, clear_scenario
from gridclear.capacity.scenarios.plan import Change, Scenario
from gridclear.capacity.scenarios.stack import Stack
from gridclear.errors import GridclearError

Tables = dict[str, pl.DataFrame]

_TEXT, _NUMBER = pl.String, pl.Float64
_RESULTS = dict.fromkeys(("scenario", "listed_as", "status", "message"), _TEXT) | dict.fromkeys(
    ("price", "cleared_mw", "credits_usd", "load_cost_usd"), _NUMBER
)
_CHANGES = dict.fromkeys(("scenario", "change", "lda", "resource_id"), _TEXT) | {"value": _NUMBER, "price": _NUMBER}
_CURVES = {"lda": _TEXT, "side": _TEXT, "point": pl.Int64, "mw": _NUMBER, "price": _NUMBER, "scenario": _TEXT}


@dataclass(frozen=True)
class Study:
    """A `detailed` one is cleared on tables throughout, and keeps each scenario's curves."""

    base: Base
    detailed: bool

    @cached_property
    def stack(self) -> Stack | None:
        return None if self.detailed else Stack.of(self.base)

    @cached_property
    def as_it_is(self) -> Answer:
        return clear_scenario(Changed.of(self.base, []), with_curves=self.detailed)

    def answer(self, changes: Sequence[Change]) -> Answer:
        if all(change.change == "none" for change in changes):
            return self.as_it_is
        changed = Changed.of(self.base, changes)
        return (self.stack and self.stack.clear(changed)) or clear_scenario(changed, with_curves=self.detailed)

    def clear(self, scenarios: Sequence[Scenario], *, forgiving: bool = True) -> Tables:
        answers, rows = {}, list[tuple[object, ...]]()
        for scenario in scenarios:
            try:
                own = answers[scenario.name] = self.answer(scenario.changes)
            except Exception as error:
                if not forgiving:
                    raise
                rows.append((scenario.name, scenario.listed_as, "failed", _reason(error), *[None] * 4))
            else:
                dollars = round(own.credits_usd, 2), round(own.load_cost_usd, 2)
                rows.append((scenario.name, scenario.listed_as, "succeeded", None, *own.areas[0, [0, 2]], *dollars))
        changes = [(s.name, *vars(change).values()) for s in scenarios for change in s.changes]
        curves = [a.curves.with_columns(scenario=pl.lit(name)) for name, a in answers.items() if a.curves is not None]
        areas, zones = pl.Series("lda", self.base.tree.names), self.base.zones["zone"]
        return {
            "scenario_prices": _stacked(areas, AREA_COLUMNS, {name: own.areas for name, own in answers.items()}),
            "scenario_zonal_prices": _stacked(zones, ZONE_COLUMNS, {name: own.zones for name, own in answers.items()}),
            "scenario_changes": pl.DataFrame(changes, _CHANGES, orient="row"),
            "scenario_curves": pl.concat([pl.DataFrame(schema=_CURVES), *curves]),
            "scenario_results": pl.DataFrame(rows, _RESULTS, orient="row"),
        }

    def compared(self, results: pl.DataFrame) -> pl.DataFrame:
        """scenario_results, with each one's change from the case as it is."""
        return results.with_columns(
            price_change=(pl.col("price") - self.as_it_is.areas[0, 0]).round(6),
            load_cost_change_usd=(pl.col("load_cost_usd") - round(self.as_it_is.load_cost_usd, 2)).round(2),
        )


def _reason(error: Exception) -> str:
    known = isinstance(error, GridclearError)
    return str(error) if known else f"a fault in gridclear: {type(error).__name__}: {error}"


def _stacked(places: pl.Series, columns: Sequence[str], figures: dict[str, np.ndarray]) -> pl.DataFrame:
    """A row for each scenario and place."""
    names = pl.Series("scenario", list(figures), _TEXT).gather(np.arange(len(figures)).repeat(len(places)))
    values = np.concatenate([np.zeros((0, len(columns))), *figures.values()]).round(6) + 0.0
    numbers = pl.DataFrame(values, list(columns), orient="row").fill_nan(None)
    return pl.DataFrame([names, places.gather(np.tile(np.arange(len(places)), len(figures))), *numbers])
