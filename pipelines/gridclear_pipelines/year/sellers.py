"""Each seller's accreditation and position as an auction opens."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from gridclear.capacity import accredit
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.calendar import eford_window_end
from gridclear.capacity.delivery_year import AUCTIONS
from gridclear.capacity.planning import ldas_in_force
from gridclear.capacity.sellers import ledger, offer_rules
from gridclear.capacity.sellers.accreditation import as_offered
from gridclear.capacity.sellers.positions import positions_from, with_offered
from gridclear.capacity.transactions import Decisions, Holdings, decide
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.tables.findings import Finding, Problem, show_value

_COLUMNS = {
    "eford_in_bounds": "eford",
    "eford_supported": "eford",
    "within_maximum_position": "max_mw",
    "demand_within_position": "max_mw",
}


def rules_of(auction: str) -> dict[str, str]:
    rules = offer_rules.RULES | {"eford_window": "A unit's EFORd is that of the 30 September before the auction."}
    del rules["eford_in_bounds" if auction == "BRA" else "eford_supported"]
    return rules


def _window_end(draft: Draft, auction: str) -> date:
    opens_on = draft.read("calendar", auction)["opens_on"].to_list()
    return eford_window_end(auction, draft.year, opens_on[0] if opens_on else None)


def latest_accreditation(accreditation: pl.DataFrame) -> pl.DataFrame:
    return accreditation.filter(pl.col("resource_id").is_last_distinct())


def positions_for(draft: Draft, auction: str) -> dict[str, pl.DataFrame]:
    offers, earlier = draft.read("offers", auction), draft.read("accreditation")
    ratings = pl.concat(draft.read("elcc_ratings", name) for name in AUCTIONS[: AUCTIONS.index(auction) + 1])
    accreditation = accredit(
        draft.read("resources"),
        eford_values=draft.read("eford_values", auction),
        outage_rates=draft.read("outage_rates"),
        window_end=_window_end(draft, auction),
        elcc_ratings=ratings.unique("elcc_class", keep="last"),
        class_averages=draft.read("class_averages"),
        forecast_pool_requirement=draft.case.settings.capacity.forecast_pool_requirement,
        earlier=latest_accreditation(earlier),
    )
    accreditation = as_offered(accreditation, offers).with_columns(auction=pl.lit(auction))
    entries = year_entries(draft)
    if draft.case.has("transactions") and auction in draft.read("auction_windows")["auction"]:
        known = pl.concat([earlier, accreditation.select(earlier.columns)], how="vertical_relaxed")
        entries = pl.concat([entries, decide_transactions(draft, entries, known, auction).entries])
    positions = positions_from(entries, accreditation, draft.read("accreditation", "BRA"), auction)
    return {"available_positions": with_offered(positions, offers), "accreditation": accreditation}


def year_entries(draft: Draft) -> pl.DataFrame:
    """What is owned, and what the auctions so far have committed or left unoffered."""
    return pl.concat(
        [
            ledger.holdings(draft.read("resources"), draft.read("resource_periods"), draft.year),
            ledger.commitments(draft.read("capacity_awards"), draft.year),
            ledger.withheld(draft.read("available_positions"), draft.year),
        ]
    )


def decide_transactions(
    draft: Draft, entries: pl.DataFrame, accreditation: pl.DataFrame, before: str | None = None
) -> Decisions:
    """Those submitted before the auction `before` opens, or all."""
    holdings = Holdings(
        year=draft.year,
        tree=AreaTree.from_table(ldas_in_force(draft.read("ldas"), "CIA")),
        windows=draft.read("auction_windows"),
        entries=entries,
        accreditation=accreditation,
        bid_awards=draft.read("buy_bid_awards"),
        awards=draft.read("capacity_awards"),
    )
    return decide(draft.read("transactions"), holdings, holdings.window[before]["opens_at"] if before else None)


def offer_findings(draft: Draft, auction: str) -> Iterator[Finding]:
    """Each problem is placed at the resource's last segment, or in resources if it offers none."""
    offers, resources, accreditation = (
        draft.read("offers", auction),
        draft.read("resources"),
        draft.read("accreditation", auction),
    )
    positions = draft.read("available_positions", auction).join(accreditation["resource_id", "kind"], on="resource_id")
    broken = offer_rules.broken_offer_rules(
        auction, offers, resources, accreditation, positions, draft.read("accreditation", "BRA")
    )
    due = _window_end(draft, auction)
    stale = accreditation.filter(pl.col("window_end") != due, pl.col("source") == "outage_records")[
        "resource_id", "window_end"
    ]
    rows = [
        *broken.rows(),
        *(("eford_window", name, f"has no rate to {due}, and takes that to {end}") for name, end in stale.rows()),
    ]
    segments = {row["resource_id"]: row for row in offers.to_dicts()} if rows else {}
    listed_at = dict(resources["resource_id", "source_row"].iter_rows())

    def problem(rule: str, name: str, detail: str) -> Problem:
        text, column = f"in {auction}, {name} {detail}", _COLUMNS.get(rule, "resource_id")
        if name in segments:
            return Problem(text, segments[name]["source_row"], column, show_value(segments[name][column]))
        return Problem(text, listed_at[name], "resource_id", name, draft.case.places["resources"])

    for rule, description in rules_of(auction).items():
        problems = [problem(*row) for row in rows if row[0] == rule]
        warns = rule in (*offer_rules.WARNINGS, "eford_window")
        yield Finding(rule, "offers", "market_rule", description, problems, "warning" if warns else "error", auction)
