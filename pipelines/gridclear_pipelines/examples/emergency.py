"""A made-up winter emergency: its time, its area and every reading are invented."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

from gridclear.frames import EASTERN


def made_up_emergency(
    resources: pl.DataFrame, rng: np.random.Generator, start: datetime, intervals: int, lda: str
) -> dict[str, pl.DataFrame]:
    """`resources` are those inside `lda`. One in ten freezes part of the way through, and a few are excused."""
    starts = pl.Series("interval_start", [start + timedelta(minutes=5 * n) for n in range(intervals)])
    starts = starts.dt.replace_time_zone(EASTERN)
    count, icap_mw = len(resources), resources["icap_mw"].to_numpy()
    fails_from = np.where(rng.random(count) < 0.1, rng.integers(0, intervals, count), intervals)
    on_outage = rng.random(count) < 0.03
    runs = (np.arange(intervals)[:, None] < fails_from) & ~on_outage
    share = rng.uniform(0.9, 1.05, count) + rng.normal(0, 0.01, (intervals, count))
    readings = pl.DataFrame(
        {
            "interval_start": starts.gather(np.repeat(np.arange(intervals), count)),
            "resource_id": resources["resource_id"].gather(np.tile(np.arange(count), intervals)),
            "actual_mw": (runs * share * icap_mw).round(1).ravel(),
            "exempt_mw": np.tile(on_outage * icap_mw, intervals),
        }
    )
    return {"emergency_intervals": starts.to_frame().with_columns(lda=pl.lit(lda)), "interval_performance": readings}
