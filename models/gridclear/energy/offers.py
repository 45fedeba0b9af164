"""Offer curves, by schedule and period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from gridclear.arrays import Floats, Ints
from gridclear.energy.inputs import Inputs, figures, require_size
from gridclear.errors import InputError

_ENDLESS_MW = 1e9
_TANGENTS = 8


@dataclass(frozen=True)
class Curves:
    """By schedule, period and step. The first step runs on to the left, and the last to the right."""

    end_mw: Floats
    price: Floats  # at the step's start, which for the first is 0 MW
    slope: Floats

    @classmethod
    def read(cls, inputs: Inputs, offers: pl.DataFrame, count: int) -> "Curves":
        """`offers` has each schedule's number in `row`. A period's own steps replace all those with no period."""
        offers = offers.sort("row", "period", "mw").with_columns(
            step=pl.int_range(pl.len()).over("row", "period"),
            end_mw=pl.when(pl.col("mw") < pl.max("mw").over("row", "period")).then("mw").otherwise(_ENDLESS_MW),
        )
        shape = count, inputs.periods, int(figures(offers, "step", 0).max(initial=0)) + 1
        require_size("energy_offers", math.prod(shape))
        parts = {"end_mw": np.full(shape, _ENDLESS_MW), "price": np.zeros(shape), "slope": np.zeros(shape)}
        always = offers.filter(pl.col("period").is_null())
        own = inputs.each_period(offers.drop_nulls("period"))
        for rows, period in ((always, slice(None)), (own, own["period"].to_numpy() - 1)):
            parts["end_mw"][rows["row"].to_numpy(), period] = _ENDLESS_MW
            for name, part in parts.items():
                values = figures(rows, name, 0)
                part[rows["row"].to_numpy(), period, rows["step"].to_numpy()] = (
                    values[:, None] if rows is always else values
                )
        curves = cls(**parts)
        ends = curves.price + curves.slope * (curves.end_mw - curves.start_mw)
        falls = (curves.price[..., 1:] < ends[..., :-1] - 1e-6) & (curves.start_mw[..., 1:] < _ENDLESS_MW)
        if falls.any() or (curves.slope < 0).any():
            row = int(np.argmax(falls.any(axis=(1, 2)) | (curves.slope < 0).any(axis=(1, 2))))
            raise InputError(f"energy_offers: the curve of {offers.filter(row=row)['unit_id'][0]} falls as its MW grow")
        return curves

    def __getitem__(self, rows: Ints | tuple[slice, slice | Ints]) -> "Curves":
        return Curves(self.end_mw[rows], self.price[rows], self.slope[rows])

    @cached_property
    def start_mw(self) -> Floats:
        return np.concatenate([0 * self.end_mw[..., :1], self.end_mw[..., :-1]], axis=-1)

    def within(self, mw: Floats) -> Floats:
        """How far `mw` reaches into each step."""
        reach = np.minimum(mw[..., None], self.end_mw) - self.start_mw
        reach[..., 1:] = reach[..., 1:].clip(0)
        return reach

    def cost_usd(self, mw: Floats) -> Floats:
        """For an hour, without no-load cost."""
        reach = self.within(mw)
        return np.asarray((reach * (self.price + self.slope * reach / 2)).sum(axis=-1))

    def price_at(self, mw: Floats) -> Floats:
        """Of the last MW, or at 0 of the first."""
        step = (self.end_mw < mw[..., None] - 1e-9).sum(axis=-1, keepdims=True)
        return np.take_along_axis(self.price + self.slope * (mw[..., None] - self.start_mw), step, axis=-1)[..., 0]

    def pieces(self, low_mw: Floats, high_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """The width, first price and slope of each step between two outputs."""
        before = self.within(low_mw)
        return self.within(high_mw) - before, self.price + self.slope * before, self.slope

    def tangents(self, low_mw: Floats, high_mw: Floats, touch_mw: Sequence[Floats]) -> tuple[Floats, Floats, Floats]:
        """As `pieces`, but a sloped step becomes tangents to its cost, which never overstate it.

        They touch it at even spaces, and at each output in `touch_mw`.
        """
        width, price, slope = self.pieces(low_mw, high_mw)
        if not slope.any():
            return width, price, slope
        places = [np.full(width.shape, share) for share in np.linspace(0, 1, _TANGENTS)]
        places += [((self.within(mw) - self.within(low_mw)) / np.maximum(width, 1e-9)).clip(0, 1) for mw in touch_mw]
        touch = np.sort(np.stack(places, axis=-1), axis=-1)
        shares = np.diff((touch[..., 1:] + touch[..., :-1]) / 2, prepend=0, append=1)
        shares = np.where((slope > 0)[..., None], shares, np.arange(len(places)) == 0)
        parts = width[..., None] * shares, price[..., None] + (slope * width)[..., None] * touch
        width, price = (part.reshape(*low_mw.shape, -1) for part in parts)
        return width, price, 0 * price
