"""Load for every five minutes of the run."""

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.inputs import Inputs
from gridclear.energy.positions import fixed_load_mw
from gridclear.errors import InputError

MINUTES = 5
HOURS = MINUTES / 60


def in_run(inputs: Inputs, table: str) -> pl.DataFrame:
    """With `step`, the interval of the run from 0."""
    each = inputs.settings.period_minutes // MINUTES
    return (
        inputs[table]
        .with_columns(step=pl.col("interval") - 1 - (inputs.first - 1) * each)
        .filter(pl.col("step").is_between(0, inputs.periods * each - 1))
    )


def hourly_load_mw(inputs: Inputs, bid_mw: Floats) -> Floats:
    """Fixed demand by bus and period, scaled to the forecast. A forecast includes `bid_mw`, the cleared demand bids."""
    fixed_mw, forecast = fixed_load_mw(inputs), inputs["load_forecast"]
    total_mw = inputs.by_period(
        forecast, np.zeros(len(forecast), dtype=np.intp), "load_mw", (fixed_mw + bid_mw).sum(axis=0)[None]
    )[0]
    return _scaled(fixed_mw, total_mw, bid_mw)


def forecast_load_mw(inputs: Inputs, hourly_mw: Floats, bid_mw: Floats) -> Floats:
    """By bus and interval: the hourly load, interpolated, and scaled to the five-minute forecast where there is one."""
    each = inputs.settings.period_minutes // MINUTES
    middles = (np.arange(inputs.periods * each) + 0.5) / each - 0.5
    load_mw = np.array([np.interp(middles, np.arange(inputs.periods), own) for own in hourly_mw])
    for (zone,), own in (
        in_run(inputs, "real_time_load").sort("zone", nulls_last=True).group_by("zone", maintain_order=True)
    ):
        buses, steps = inputs["buses"]["zone"].eq_missing(zone).to_numpy() | (zone is None), own["step"].to_numpy()
        if not buses.any():
            raise InputError(f"real_time_load: no bus is in the zone {zone!r}")
        cells, hours = np.ix_(buses, steps), np.ix_(buses, steps // each)
        stated_mw = own["load_mw"].to_numpy()
        # A figure that repeats the hour's own is the hour's load, bus by bus.
        repeats = np.abs(stated_mw - (hourly_mw[hours] + bid_mw[hours]).sum(axis=0)) < 1e-6
        if zone is None:
            repeats &= ~np.isin(steps, in_run(inputs, "real_time_load").drop_nulls("zone")["step"].to_numpy())
        load_mw[cells] = np.where(repeats, hourly_mw[hours], _scaled(load_mw[cells], stated_mw, bid_mw[hours]))
    return load_mw


def _scaled(load_mw: Floats, total_mw: Floats, bid_mw: Floats) -> Floats:
    """Where there is no fixed load, the bids show where load is."""
    weight = load_mw.clip(0) + bid_mw * (load_mw.max(axis=0) <= 0)
    weight += weight.max(axis=0) <= 0
    return np.asarray(load_mw + (total_mw - (load_mw + bid_mw).sum(axis=0)) * weight / weight.sum(axis=0))
