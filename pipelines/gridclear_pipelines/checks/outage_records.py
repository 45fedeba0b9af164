"""Warnings on outage records that show only once the events are counted."""

from collections.abc import Iterator

import polars as pl

from gridclear_pipelines.tables.findings import Finding, Problem

RULES = {
    "hours_add_up": "A month's available hours and its outage events make up the month.",
    "shutdowns_agree": "Where a month has reserve shutdown events, their hours are the reported ones.",
    "young_unit_has_class": "A unit with under 12 months of records has a class average to fill in.",
}

_SLACK_HOURS = 0.1  # records are rounded


def record_findings(performance: pl.DataFrame, months: pl.DataFrame, rates: pl.DataFrame) -> Iterator[Finding]:
    out = pl.col("foh") + pl.col("scheduled_outage_hours") + pl.col("inactive_hours")
    young = rates.filter(
        pl.col("window_months") == 12, pl.col("window_end") == pl.max("window_end").over("resource_id")
    )
    young = young.select("resource_id", "months", "class_eford", month=pl.col("window_end").dt.month_start())
    rows = performance.join(months, on=["resource_id", "month"]).join(young, on=["resource_id", "month"], how="left")
    rows, events = rows.with_columns(out_hours=out).sort("source_row"), pl.col("shutdown_event_hours")
    rules = {
        "hours_add_up": (
            "service_hours",
            (pl.col("available_hours") + out - pl.col("calendar_hours")).abs() > _SLACK_HOURS,
            "{available_hours:g} hours available and {out_hours:g} in outage events do not make {calendar_hours:g}",
        ),
        "shutdowns_agree": (
            "reserve_shutdown_hours",
            (events > 0) & ((events - pl.col("reserve_shutdown_hours")).abs() > _SLACK_HOURS),
            "differs from the {shutdown_event_hours:g} hours of the month's RS events",
        ),
        "young_unit_has_class": (
            "resource_id",
            (pl.col("months") < 12) & pl.col("class_eford").is_null(),
            "has {months} months of records and no class average, so its EFORd rests on those alone",
        ),
    }
    for name, (column, broken, text) in rules.items():
        problems = [
            Problem(text.format(**row), row["source_row"], column, str(row[column]))
            for row in rows.filter(broken).to_dicts()
        ]
        yield Finding(name, "gads_performance", "market_rule", RULES[name], problems, "warning")
