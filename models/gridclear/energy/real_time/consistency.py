"""The input and output consistency checks."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from gridclear.energy.real_time.day import Interval
from gridclear.energy.real_time.dispatch import Dispatch
from gridclear.energy.real_time.estimate import Estimate
from gridclear.energy.real_time.estimator import kinds_and_targets
from gridclear.energy.real_time.forecast import MINUTES
from gridclear.energy.real_time.preprocessor import BAND_MW, Screening
from gridclear.energy.real_time.pricing import Prices
from gridclear.frames import conform

_PRICE = 0.01
_NAMED = 10


class Alarm(NamedTuple):
    """An error fails its interval."""

    module: str
    severity: str
    message: str


def _some(names: pl.Series) -> str:
    return ", ".join(names.head(_NAMED)) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")


def check_dispatch(dispatch: Dispatch) -> list[Alarm]:
    """Names the units that took an hourly step of their day-ahead schedule at once."""
    if not dispatch.plan.on_the_hour:
        return []
    fleet, state = dispatch.plan.roster.fleet, dispatch.plan.standing.state
    (up_mw, down_mw), rate_mw = fleet.hourly_ramps_mw, (dispatch.desired_mw - state.output_mw) * 60 / MINUTES
    fast = state.on & dispatch.plan.on & ((rate_mw > up_mw + 1e-3) | (-rate_mw > down_mw + 1e-3))
    message = (
        f"five-minute ramps could not follow the day-ahead schedule of {_some(fleet.table['unit_id'].filter(fast))}"
    )
    return [Alarm("dispatch", "warning", message + ", so its step was taken at once")] * bool(fast.any())


def check_inputs(interval: Interval, readings: pl.DataFrame | None) -> list[Alarm]:
    """Are the readings current, and do they and the operator's constraints match the network?"""
    return [
        Alarm("input_check", severity, message)
        for severity, message in (*_constraints(interval), *_readings(interval, readings))
    ]


def _constraints(interval: Interval) -> Iterator[tuple[str, str]]:
    network = interval.ac.network
    for event in (*interval.of_kind("constraint"), *interval.of_kind("contingency")):
        if event.row < 0 or not network.closed[event.row]:
            yield (
                "error",
                f"the {event.kind} names the branch {event.target!r}, which is "
                f"{'open' if event.row >= 0 else 'not in the network'}",
            )
        elif event.kind == "contingency" and any(
            name == event.target and splits for (name, _), splits in zip(network.outages, network.splits, strict=True)
        ):
            yield "error", f"the contingency {event.target!r} would split the network"


def _readings(interval: Interval, readings: pl.DataFrame | None) -> Iterator[tuple[str, str]]:
    if readings is None or readings.is_empty():
        yield "error", "there are no readings"
        return
    readings = conform(
        readings, "measurements", {"kind": pl.String, "target": pl.String}, {"measured_at": pl.Datetime("us", "UTC")}
    )
    if (unknown := kinds_and_targets(interval, readings)[1] < 0).any():
        yield "warning", f"readings were not used, since the model has no {_some(readings['target'].filter(unknown))}"
    times = readings["measured_at"]
    if times.count() and interval.start:
        for wrong, what in (
            (times < interval.start, "are stale"),
            (times > interval.start + timedelta(minutes=MINUTES), "are dated after the interval"),
        ):
            if wrong.any():
                yield "error", f"the readings of {_some(readings['target'].filter(wrong))} {what}"
    elif times.count() and np.ptp(times.drop_nulls().dt.epoch("s").to_numpy()) > 60 * MINUTES:
        yield "error", f"the readings' times lie more than {MINUTES} minutes apart"


def check_estimate(estimate: Estimate | None) -> list[Alarm]:
    if estimate is None:
        return [Alarm("estimator", "error", "the estimator did not solve")]
    hidden = estimate.interval.day.inputs["buses"]["bus"].filter(~estimate.observable)
    return [Alarm("estimator", "warning", f"the meters do not determine the buses {_some(hidden)}")] * bool(len(hidden))


def check_outputs(dispatch: Dispatch, screening: Screening, prices: Prices) -> list[Alarm]:
    """Are the prices complete, for this interval, and consistent with the constraints and the eligible offers?"""
    interval, network, fleet = dispatch.interval, dispatch.grid.network, dispatch.interval.day.fleet
    if len(prices.lmp) != len(network.island) or not np.isfinite(prices.lmp).all():
        return [Alarm("output_check", "error", "some bus has no price")]
    if (screening.rows["period"] != interval.number).any() or len(prices.shadow_prices) != len(dispatch.binding):
        return [Alarm("output_check", "error", "the prices are not those of this interval's dispatch")]
    alarms = [
        Alarm("output_check", "warning", "no eligible unit could set the price, so it is the ex-ante one")
    ] * prices.is_ex_ante
    congestion = sum(
        price * dispatch.grid.factors(limit, dispatch.approved)
        for (limit, _, _), price in zip(dispatch.binding, prices.shadow_prices, strict=True)
    )
    if (
        np.abs(prices.lmp - prices.energy - prices.loss + congestion).max() > _PRICE
        or (prices.shadow_prices < -_PRICE).any()
    ):
        alarms.append(Alarm("output_check", "error", "the prices do not follow from the binding constraints"))
    units, lmp, rate = slice(len(fleet)), prices.lmp[fleet.bus], dispatch.lmp[fleet.bus]
    low = (screening.down_mw[units] >= BAND_MW) & (lmp < np.minimum(screening.price[units], rate) - _PRICE)
    high = (screening.up_mw[units] >= BAND_MW) & (lmp > np.maximum(screening.next_price[units], rate) + _PRICE)
    if (low | high).any():
        alarms.append(
            Alarm(
                "output_check",
                "warning",
                "the price lies outside the offer and the dispatch rate of "
                f"{_some(fleet.table['unit_id'].filter(low | high))}",
            )
        )
    return alarms
