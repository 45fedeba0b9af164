"""From one day to the next: the state in which a run leaves each unit, and a case that starts from it."""

import numpy as np
import polars as pl

from gridclear.energy.fleet import read_fleet
from gridclear.energy.inputs import EnergySettings, Inputs, Tables
from gridclear.energy.real_time.forecast import MINUTES

_STATE = ("initial_hours", "initial_mw", "initial_mwh", "notice_hours")


def last_states(
    tables: Tables, day_ahead: Tables, real_time: Tables | None = None, settings: EnergySettings | None = None
) -> pl.DataFrame:
    """Each unit as the run ends, in the columns of `units` that say how a unit begins.

    They are real time's if it ran to the end, and else the day-ahead schedule's. `from_market` says which.
    """
    inputs = Inputs(tables, settings or EnergySettings())
    minutes = inputs.settings.period_minutes
    end = inputs.periods * minutes
    history = _scheduled(day_ahead).with_columns(minute=(pl.col("period") - 1.0) * minutes)
    if real := real_time is not None and reaches_the_end(real_time, end):
        actual = (
            real_time["dispatch"].filter(market="real_time").with_columns(minute=(pl.col("period") - 1.0) * MINUTES)
        )
        history = pl.concat([history.join(actual, on="minute", how="anti"), actual], how="diagonal_relaxed")
    absent = inputs["units"].select("unit_id").join(history, on="unit_id", how="anti")  # they made no offer
    history = pl.concat(
        [_at_first(inputs), absent.with_columns(committed=False, mw=0.0, minute=0.0), history], how="diagonal_relaxed"
    )
    on = pl.col("committed")
    hours = (end - pl.col("minute").filter(on.ne_missing(on.shift())).last()) / 60
    return (
        history.sort("minute", maintain_order=True)
        .group_by("unit_id")
        .agg(
            initial_hours=(hours * (2 * on.last().cast(pl.Int8) - 1)).round(9),
            initial_mw=pl.when(on.last()).then(pl.last("mw")).otherwise(0.0),
            initial_mwh=pl.last("storage_mwh").cast(pl.Float64),
            began_on=on.first(),
        )
        .join(inputs["units"]["unit_id", "notice_hours", "startup_hours"], on="unit_id")
        .with_columns(
            # A unit that was on at first has no start-up time to wait out.
            pl.max_horizontal(
                pl.col("notice_hours").fill_null(0) + end / 60, pl.when("began_on").then("startup_hours")
            ),
            inputs.times(pl.lit(inputs.periods + 1), minutes),
            from_market=pl.lit("real_time" if real else "day_ahead"),
        )
        .drop("began_on", "startup_hours")
        .sort("unit_id")
    )


def reaches_the_end(real_time: Tables, run_minutes: int) -> bool:
    return bool((real_time["dispatch"].filter(market="real_time")["period"] * MINUTES == run_minutes).any())


def start_from(tables: Tables, states: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The tables, with `states` in place of the units' own first states. A unit that they lack keeps its own.

    A store still aims to end where the case says. Otherwise one empty midnight would be its target for ever.
    """
    if states.is_empty():
        return dict(tables)
    units = tables["units"]
    units = units.with_columns(
        pl.col(name).cast(pl.Float64) if name in units.columns else pl.lit(None, pl.Float64).alias(name)
        for name in (*_STATE, "final_mwh", "storage_mwh")
    )
    carried = units.join(states["unit_id", *_STATE], on="unit_id", how="left", suffix="_last", maintain_order="left")
    stores = pl.col("storage_mwh").is_not_null()
    started = carried.with_columns(
        *(pl.coalesce(f"{name}_last", name).alias(name) for name in _STATE),
        final_mwh=pl.when(stores).then(pl.coalesce("final_mwh", "initial_mwh", 0.0)),
    ).with_columns(pl.when(stores).then(pl.col("initial_mwh").clip(upper_bound=pl.col("storage_mwh"))))
    return {**tables, "units": started.select(units.columns)}


def _scheduled(day_ahead: Tables) -> pl.DataFrame:
    """A unit that the reserve adequacy pass added is on, at its minimum."""
    rows = day_ahead["dispatch"].filter(market="day_ahead")
    added = day_ahead["reserve_adequacy"].select("unit_id", "period", added_mw="min_mw")
    return rows.join(added, on=["unit_id", "period"], how="left").with_columns(
        committed=pl.col("committed") | pl.col("added_mw").is_not_null(), mw=pl.coalesce("added_mw", "mw")
    )


def _at_first(inputs: Inputs) -> pl.DataFrame:
    """The minute, before the run, at which each unit last started or stopped."""
    fleet = read_fleet(inputs)
    offering = fleet.table.select("unit_id", hours=pl.Series(np.asarray(fleet.initial * fleet.hours)))
    idle = inputs["units"].select("unit_id", hours=pl.col("initial_hours").fill_null(-1e6))
    return (
        pl.concat([offering, idle])
        .unique("unit_id", keep="first")
        .select("unit_id", committed=pl.col("hours") > 0, minute=-60 * pl.col("hours").abs())
    )
