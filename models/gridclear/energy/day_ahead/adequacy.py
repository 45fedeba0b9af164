"""The reserve adequacy pass: after the rebidding period, commit more units against the load forecast."""

from dataclasses import replace

import numpy as np
import polars as pl

from gridclear.arrays import Bools
from gridclear.energy.day_ahead.commit import Progress, commit
from gridclear.energy.day_ahead.schedule import Schedule
from gridclear.energy.fleet import Fleet
from gridclear.energy.offers import Curves
from gridclear.energy.positions import FINANCIAL

_ENERGY_WEIGHT = 1e-3  # what is bought is readiness, so energy above the minimum barely counts


def commit_for_forecast(market: Schedule, rebid: Fleet, on: Bools, solver: str, progress: Progress) -> Bools:
    """`on` is the market's commitment by row of `rebid`. It is kept, and financial positions are not."""
    day = market.built.day
    inputs, forecast = day.inputs, day.inputs["load_forecast"]
    forecast_mw = inputs.by_period(
        forecast, np.zeros(len(forecast), dtype=np.intp), "load_mw", day.load_mw.sum(axis=0)[None]
    )
    weight = day.load_mw.clip(0) + 1e-9
    bids = day.bids.with_columns(mw=market.value(market.built.bids), price=None).filter(
        ~pl.col("kind").is_in([*FINANCIAL, "demand"])
    )
    curves = Curves(rebid.curves.end_mw, rebid.curves.price * _ENERGY_WEIGHT, rebid.curves.slope * _ENERGY_WEIGHT)
    fleet = replace(
        rebid,
        table=rebid.table.with_columns(initial_hours=rebid.initial * rebid.hours),
        must_run=rebid.must_run | (on & ~rebid.is_kind("storage")[:, None]),
        excused=~on,
        curves=curves,
        no_load_usd=rebid.no_load_usd + (1 - _ENERGY_WEIGHT) * rebid.curves.cost_usd(rebid.min_mw),
    )
    load_mw = day.load_mw + (forecast_mw - day.load_mw.sum(axis=0)) * weight / weight.sum(axis=0)
    around_mw = market.built.grid.point.injection_mw
    day = replace(day, fleet=fleet, load_mw=load_mw, bids=bids, touch_mw=(), around_mw=around_mw)
    return commit(day, solver, progress).on
