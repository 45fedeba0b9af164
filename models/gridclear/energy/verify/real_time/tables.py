"""Recheck the real-time market's tables against each other."""

import polars as pl

from gridclear.energy.inputs import Tables
from gridclear.violations import Violation, where


def agreement(results: Tables) -> list[Violation]:
    """What can be said without the inputs."""
    lmps, dispatch = (results[name].filter(market="real_time") for name in ("lmps", "dispatch"))
    parts = [
        lmps.group_by("period").agg(prices=pl.col("lmp").is_finite().sum(), carried=pl.col("carried").mean()),
        dispatch.group_by("period").agg(output_mw=pl.sum("mw")),
        results["zone_dispatch_rates"].filter("approved").group_by("period").agg(approved=pl.n_unique("load_case")),
        results["real_time_alarms"].filter(severity="error").group_by("period").agg(errors=pl.len()),
    ]
    rows = results["real_time_intervals"].with_columns(subject="interval " + pl.col("period").cast(pl.String))
    for part in parts:
        rows = rows.join(part, on="period", how="left", maintain_order="left")
    rows, failed = rows.fill_null(0), pl.col("errors") > 0
    incomplete = (pl.col("prices") != results["state_estimates"]["bus"].n_unique()) | (pl.col("approved") != 1)
    apart = (pl.col("output_mw") - pl.col("load_mw") - pl.col("losses_mw")).abs() > 0.01
    return (
        where(rows, "intervals_complete", incomplete, "has {prices} prices and {approved} approved cases")
        + where(
            rows,
            "failures_marked",
            (pl.col("carried") != failed.cast(pl.Float64)) | (pl.col("priced") == failed),
            "has {errors} errors, and is not marked so",
        )
        + where(
            rows,
            "energy_balances",
            apart,
            "has {output_mw:.2f} MW of output for {load_mw:.2f} of load and {losses_mw:.2f} of losses",
        )
    )
