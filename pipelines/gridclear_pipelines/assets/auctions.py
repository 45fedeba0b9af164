"""Three assets for each auction of the year: positions, offers, and the clearing."""

from collections.abc import Iterator

from gridclear.capacity.delivery_year import AUCTIONS
from gridclear_pipelines.assets.outages import outage_rates
from gridclear_pipelines.assets.planning import auction_windows, earlier_results, planning_parameters
from gridclear_pipelines.assets.stage import Frames, Stage, of_auction, stage, verifier_findings
from gridclear_pipelines.cases.case import Case
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.tables.findings import Finding
from gridclear_pipelines.year import sellers
from gridclear_pipelines.year.auction import Bra, Incremental

_TITLES = {
    "BRA": "the Base Residual Auction",
    "IA1": "the first incremental auction",
    "IA2": "the second incremental auction",
    "IA3": "the third incremental auction",
    "CIA": "the conditional incremental auction",
}


def _stages(auction: str, earlier: list[Stage]) -> list[Stage]:
    key, title, kind = auction.lower(), _TITLES[auction], Bra if auction == "BRA" else Incremental

    def is_due(case: Case) -> bool:
        return auction in case.auctions_to_clear

    @stage(
        name=f"{key}_positions",
        description=f"Work out positions for {title}. Offers are held to them.",
        after=[
            "resources",
            "offers",
            "eford_values",
            "elcc_ratings",
            "resource_periods",
            outage_rates,
            auction_windows,
            earlier_results,
            *earlier,
        ],
        writes=["available_positions", "accreditation"],
        group=key,
        applies=is_due,
        validates=lambda case: case.auctions_to_clear[:1] == [auction],
    )
    def positions(draft: Draft) -> Frames:
        return of_auction(auction, sellers.positions_for(draft, auction))

    @positions.checked_by(sellers.rules_of(auction))
    def _(draft: Draft) -> Iterator[Finding]:
        return sellers.offer_findings(draft, auction)

    @stage(
        name=f"{key}_offers",
        description=f"Convert and mitigate the offers in {title}. Pivotal sellers are capped.",
        after=[positions, planning_parameters, "offer_caps"],
        writes=["ucap_offers", "pivotal_supplier_tests"],
        group=key,
        applies=is_due,
    )
    def offers(draft: Draft) -> Frames:
        return of_auction(auction, kind(draft, auction).offers())

    @stage(
        name=key,
        description=f"Clear {title}.",
        after=[
            offers,
            "ldas",
            "vrr_points",
            *(["transmission_offers", "self_schedules"] if auction == "BRA" else ["buy_bids"]),
        ],
        writes=[*kind.published.values(), "vrr_curves", *["pjm_quantities"] * (auction != "BRA")],
        group=key,
        applies=is_due,
    )
    def clearing(draft: Draft) -> Frames:
        return of_auction(auction, kind(draft, auction).results())

    @clearing.checked_by({"verified": "The results obey the auction's rules."})
    def _(draft: Draft) -> Iterator[Finding]:
        return verifier_findings(kind(draft, auction).violations(), kind.rules, "capacity_prices", auction)

    return [positions, offers, clearing]


STAGES: list[Stage] = []
CLEARINGS: list[Stage] = []
for _auction in AUCTIONS:
    STAGES += _stages(_auction, CLEARINGS)
    CLEARINGS = [*CLEARINGS, STAGES[-1]]
