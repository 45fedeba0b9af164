"""Hold one auction's offers to the sellers' positions."""

import polars as pl

from gridclear.arrays import MW_TOLERANCE
from gridclear.capacity.sellers.positions import bra_eford
from gridclear.frames import Types, conform
from gridclear.violations import as_table, where

RULES = {
    "accredited": "Every offer has a figure that converts its ICAP to UCAP.",
    "within_maximum_position": "A generator offers no more than its maximum available ICAP.",
    "demand_within_position": "A demand or efficiency resource offers no more than its available ICAP.",
    "eford_in_bounds": "An offer's EFORd is at most the BRA's largest, and in the third auction is the final one.",
    "resource_confirmed": "Where the case tracks confirmation, a seller confirms all that it has before it offers.",
    "must_offer": "A generator offers its minimum available ICAP. The shortfall becomes unoffered for the year.",
    "eford_supported": "A BRA offer's EFORd is at most the larger of the unit's 1-year and 5-year rates.",
}
WARNINGS = ("must_offer", "eford_supported")

_EFORD_SLACK = 5.1e-6  # PJM states EFORd to five decimals


def broken_offer_rules(
    auction: str,
    offers: pl.DataFrame,
    resources: pl.DataFrame,
    accreditation: pl.DataFrame,
    positions: pl.DataFrame,
    bra_accreditation: pl.DataFrame | None,
) -> pl.DataFrame:
    """rule, subject (the resource) and detail. `positions` has the offered MW, and `offers` are in ICAP."""
    key: Types = {"resource_id": pl.String}
    confirmed = conform(resources, "resources", key, {"confirmed": pl.Boolean, "owner": pl.String})
    unconfirmed = ~pl.col("confirmed").fill_null(confirmed["confirmed"].count() == 0)
    stated = conform(offers, "offers", key, {"eford": pl.Float64, "eford_approved": pl.Boolean})
    offered = stated.group_by("resource_id").agg(
        lowest=pl.min("eford"),
        highest=pl.max("eford"),
        unapproved=pl.when(~pl.col("eford_approved").fill_null(False)).then("eford").max(),
        unstated=pl.col("eford").has_nulls(),
    )
    frame = positions.with_columns(subject="resource_id")
    rates = accreditation.select("resource_id", "effective_source", "eford_1yr", "eford_5yr")
    for table in (offered, confirmed, rates, bra_eford(bra_accreditation)):
        frame = frame.join(table, on="resource_id", how="left", maintain_order="left")

    def over(season: str) -> pl.Expr:
        return pl.col(f"{season}_offered_mw") > pl.col(f"{season}_maximum_icap_mw").clip(0) + MW_TOLERANCE

    frame = frame.with_columns(
        offered_mw=pl.when(over("summer")).then("summer_offered_mw").otherwise("winter_offered_mw"),
        most_mw=pl.when(over("summer")).then("summer_maximum_icap_mw").otherwise("winter_maximum_icap_mw"),
        short_mw=pl.max_horizontal("summer_shortfall_mw", "winter_shortfall_mw"),
        recorded=pl.max_horizontal("eford_1yr", "eford_5yr"),
        # A resource with nothing left to offer holds nobody up.
        held_up_by=pl.when(
            unconfirmed, pl.max_horizontal("summer_maximum_icap_mw", "winter_maximum_icap_mw") > MW_TOLERANCE
        )
        .then("resource_id")
        .min()
        .over("owner"),
    )
    too_much, generates = over("summer") | over("winter"), pl.col("kind") == "generation"
    source, final = pl.col("effective_source"), pl.col("eford_1yr")
    exceeds = "offers {offered_mw:.10g} MW of ICAP, over its maximum available position of {most_mw:.10g}"
    rules = [
        (
            "accredited",
            pl.col("unstated") & source.is_null(),
            "has no ucap_factor, eford or outage rate for this auction",
        ),
        ("within_maximum_position", too_much & generates, exceeds),
        ("demand_within_position", too_much & ~generates, exceeds),
        (
            "resource_confirmed",
            pl.col("unstated").is_not_null() & unconfirmed,
            "offers, but is not confirmed in resources",
        ),
        (
            "resource_confirmed",
            pl.all_horizontal(pl.col("unstated", "owner", "held_up_by").is_not_null()) & ~unconfirmed,
            "cannot offer until its owner, {owner}, has confirmed {held_up_by} in resources",
        ),
        (
            "must_offer",
            pl.col("short_mw") > 0,
            "must offer {must_offer_mw:.10g} MW of ICAP and is {short_mw:.10g} short, which become unoffered",
        ),
    ]
    if auction == "BRA":
        unsupported = source.is_in(["eford_values", "outage_records"]) & (
            pl.col("unapproved") > pl.col("recorded") + _EFORD_SLACK
        )
        rules.append(("eford_supported", unsupported, "offers at an EFORd of {unapproved}, over its {recorded:.5f}"))
    elif auction == "IA3":
        differs = pl.max_horizontal((pl.col("lowest", "highest") - final).abs()) > _EFORD_SLACK
        detail = "must offer at its final EFORd, {eford_1yr:.5f}, or leave eford empty"
        rules.append(("eford_in_bounds", differs & (source != "earlier_offer"), detail))
    else:
        detail = "offers at an EFORd of {unapproved}, over the BRA's largest, {bra_eford:.5f}, without eford_approved"
        rules.append(("eford_in_bounds", pl.col("unapproved") > pl.col("bra_eford") + _EFORD_SLACK, detail))
    return as_table(found for rule, broken, detail in rules for found in where(frame, rule, broken, detail))
