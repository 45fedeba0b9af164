"""Hold one auction's offers to the sellers' positions."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from gridclear.capacity.sellers import offer_rules
from gridclear.capacity.sellers.coupling import Coupling
from gridclear_pipelines.tables.findings import Finding, Problem, show_value

_COLUMNS = {
    "eford_in_bounds": "eford",
    "eford_supported": "eford",
    "within_maximum_position": "max_mw",
    "demand_within_position": "max_mw",
}


def offer_findings(
    auction: str,
    offers: pl.DataFrame,
    resources: pl.DataFrame,
    year_accreditation: pl.DataFrame,
    positions: pl.DataFrame,
    window_end: date,
) -> Iterator[Finding]:
    """Each problem is placed at the resource's last segment, or in resources if it offers none."""
    accreditation = year_accreditation.filter(auction=auction)
    positions = positions.join(accreditation["resource_id", "kind"], on="resource_id")
    broken = offer_rules.broken_offer_rules(
        auction, offers, resources, accreditation, positions, year_accreditation.filter(auction="BRA")
    )
    stale = accreditation.filter(pl.col("window_end") != window_end, source="outage_records")
    rows = broken.rows() + [
        ("eford_window", name, f"has no rate to {window_end}, and takes that to {end}")
        for name, end in stale["resource_id", "window_end"].rows()
    ]
    named = pl.col("resource_id").is_in([row[1] for row in rows])
    segments = {row["resource_id"]: row for row in offers.filter(named).to_dicts()}
    listed_at = dict(resources.filter(named)["resource_id", "source_row"].iter_rows())

    def problem(rule: str, name: str, detail: str) -> Problem:
        text, column = f"in {auction}, {name} {detail}", _COLUMNS.get(rule, "resource_id")
        if name in segments:
            return Problem(text, segments[name]["source_row"], column, show_value(segments[name][column]))
        return Problem(text, listed_at[name], "resource_id", name, "resources")

    rules = offer_rules.RULES | {"eford_window": "A unit's EFORd is that of the 30 September before the auction."}
    del rules["eford_in_bounds" if auction == "BRA" else "eford_supported"]
    for rule, description in rules.items():
        problems = [problem(*row) for row in rows if row[0] == rule]
        warns = rule in (*offer_rules.WARNINGS, "eford_window")
        yield Finding(rule, "offers", "market_rule", description, problems, "warning" if warns else "error", auction)


def coupling_findings(coupling: Coupling, offers: pl.DataFrame) -> Iterator[Finding]:
    if not coupling.applies:
        return
    problems = [
        Problem(
            f"is over the default cap of ${row['default_cap']:,.2f}, so in {coupling.auction} segment {row['segment']} "
            f"of {row['resource_id']} must be coupled: add a row for it with the product base",
            *(row["source_row"], "price", show_value(row["price"])),
        )
        for row in coupling.uncoupled(offers).to_dicts()
    ]
    about = "A must-offer generator couples each segment that is priced over the default cap."
    yield Finding("coupled_offer_required", "offers", "market_rule", about, problems, auction=coupling.auction)
