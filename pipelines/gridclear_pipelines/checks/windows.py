"""Hold offers and bids to the calendar."""

from collections.abc import Iterator, Mapping

import polars as pl

from gridclear.frames import EASTERN
from gridclear_pipelines.tables.findings import Finding, Problem

RULES = {
    "within_window": "An offer or bid with a time was submitted while its auction's window was open.",
    "auctions_in_order": "An auction opens after the results of the one before.",
}


SUBMITTED = ("offers", "buy_bids", "transmission_offers")


def window_findings(
    submitted: Mapping[str, pl.DataFrame], calendar: pl.DataFrame, windows: pl.DataFrame
) -> Iterator[Finding]:
    eastern = pl.selectors.datetime().dt.convert_time_zone(EASTERN)
    for table, rows in submitted.items():
        if rows.is_empty():
            continue
        rows = rows if "auction" in rows.columns else rows.with_columns(auction=pl.lit("BRA"))
        outside = rows.join(windows, on="auction").filter(~pl.col("submitted_at").is_between("opens_at", "closes_at"))
        problems = []
        for row in outside.with_columns(eastern).to_dicts():
            word, edge = ("late", "closes") if row["submitted_at"] > row["closes_at"] else ("early", "opens")
            rule = f"is {word}: the window of {row['auction']} {edge} at {row[f'{edge}_at']:%Y-%m-%d %H:%M %Z}"
            problems.append(Problem(rule, row["source_row"], "submitted_at", str(row["submitted_at"])))
        yield Finding("within_window", table, "market_rule", RULES["within_window"], problems)
    early = windows.with_columns(before=pl.col("auction").shift()).filter(
        pl.col("opens_at") < pl.col("results_at").shift()
    )
    problems = [
        Problem(
            f"is before the results of {row['before']}, which clears first",
            row["source_row"],
            "opens_on",
            str(row["opens_on"]),
        )
        for row in early.join(calendar, on="auction").to_dicts()
    ]
    yield Finding("auctions_in_order", "calendar", "market_rule", RULES["auctions_in_order"], problems)
