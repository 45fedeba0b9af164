"""Reserve in a dispatch: its rows, who holds it, and what it does to each unit's offer."""

from dataclasses import dataclass

import numpy as np

from gridclear.arrays import Floats, Ints
from gridclear.energy.real_time.day import OperatingDay
from gridclear.energy.real_time.reach import Reach
from gridclear.energy.real_time.rows import Rows, rows
from gridclear.solver import Model


@dataclass(frozen=True)
class Reserves:
    """By requirement, but for `held_mw` and `unit_price`, which are by unit."""

    day: OperatingDay
    need_mw: Floats
    short_mw: Floats
    price: Floats
    held_mw: Floats

    @property
    def unit_price(self) -> Floats:
        """A unit in a zone earns that zone's price and the system's."""
        return np.asarray(self.price @ self.day.reserve_members)

    def rows(self, number: int) -> Rows:
        return rows(
            len(self.price),
            period=number,
            zone=self.day.reserve_zones,
            requirement_mw=self.need_mw,
            short_mw=self.short_mw,
            price=self.price,
        )


def add_reserves(
    model: Model, day: OperatingDay, reach: Reach, pieces: Ints, need_mw: Floats
) -> tuple[Ints, Ints, Ints]:
    """The units' columns, and the requirements' rows and shortages. Each array's second axis is the period."""
    able = (day.fleet.most_reserve_mw > 0)[:, None] & np.full(need_mw.shape[1], len(need_mw) > 0)
    held = model.columns_where("reserve_mw", able, upper=reach.reserve_mw)
    ceiling = model.rows_where("maximum", able, upper=reach.ceiling_mw - reach.low_mw)
    model.add_terms(ceiling, held)
    model.add_terms(ceiling[..., None], pieces)
    every, penalty = np.ones(need_mw.shape, dtype=bool), day.inputs.settings.reserve_penalty
    needs = model.rows_where("reserve", every, lower=np.where(need_mw > 0, need_mw, -np.inf))
    short = model.columns_where("reserve_short_mw", every, cost=penalty, upper=need_mw)
    model.add_terms(needs, short)
    model.add_terms(needs[:, None], held, day.reserve_members[..., None])
    return held, needs, short


def share_reserves(day: OperatingDay, reach: Reach, output_mw: Floats, need_mw: Floats, price: Floats) -> Reserves:
    """Reserve costs nothing to hold, so the units share each requirement by what they can hold: zones first."""
    able_mw = np.minimum(reach.reserve_mw[:, 0], reach.ceiling_mw[:, 0] - output_mw).clip(0)
    for plant in day.plants:
        room_mw = max(plant.max_mw - output_mw[plant.rows].sum(), 0)
        able_mw[plant.rows] *= min(room_mw / max(able_mw[plant.rows].sum(), 1e-12), 1)
    held_mw = np.zeros(len(able_mw))
    for members, own_mw in reversed(list(zip(day.reserve_members, need_mw, strict=True))):
        free_mw = (able_mw - held_mw) * members
        held_mw += free_mw * np.clip((own_mw - members @ held_mw) / max(free_mw.sum(), 1e-12), 0, 1)
    short_mw = (need_mw - day.reserve_members @ held_mw).clip(0).round(6) + 0.0
    return Reserves(day, need_mw, short_mw, price.round(7) + 0.0, held_mw.round(9) + 0.0)
