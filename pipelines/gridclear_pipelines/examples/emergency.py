"""A made-up winter emergency: its time, its area and every reading are invented."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

from gridclear.frames import EASTERN


def made_up_emergency(
    resources: pl.DataFrame, rng: np.random.Generator, start: datetime, intervals: int, lda: str
) -> dict[str, pl.DataFrame]:
    """`resources` are those inside `lda`. One in five freezes part of the way through, and a few are excused.

    A generator that freezes takes up to four months to repair.
    """
    starts = pl.Series("interval_start", [start + timedelta(minutes=5 * n) for n in range(intervals)])
    starts = starts.dt.replace_time_zone(EASTERN)
    count, icap_mw = len(resources), resources["icap_mw"].to_numpy()
    fails_from = np.where(rng.random(count) < 0.2, rng.integers(0, intervals, count), intervals)
    on_outage = rng.random(count) < 0.03
    runs = (np.arange(intervals)[:, None] < fails_from) & ~on_outage
    share = rng.uniform(0.85, 1.0, count) + rng.normal(0, 0.01, (intervals, count))
    readings = pl.DataFrame(
        {
            "interval_start": starts.gather(np.repeat(np.arange(intervals), count)),
            "resource_id": resources["resource_id"].gather(np.tile(np.arange(count), intervals)),
            "actual_mw": (runs * share * icap_mw).round(1).ravel(),
            "exempt_mw": np.tile(on_outage * icap_mw, intervals),
        }
    )
    repairs = resources.select(
        "resource_id",
        first_day=start.date(),
        last_day=start.date() + pl.duration(days=pl.lit(pl.Series(rng.integers(0, 120, count)))),
        icap_mw=0.0,
        known_from=pl.lit("delivery"),
    ).filter((fails_from < intervals) & (resources["kind"] == "generation").to_numpy())
    return {
        "resource_periods": repairs,
        "emergency_intervals": starts.to_frame().with_columns(lda=pl.lit(lda)),
        "interval_performance": readings,
    }
