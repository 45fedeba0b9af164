"""What sellers have and may ask: accreditation, positions and offer caps."""

from gridclear.declarations.columns import Table, day, flag, fraction, mw, number, price, text, usd
from gridclear_pipelines.tables.capacity_inputs import (
    AUCTION,
    AUCTIONS,
    RESOURCE_ID,
    SEGMENT,
    SELF_SUPPLY,
    SUBMITTED_AT,
)
from gridclear_pipelines.tables.capacity_results import LDA, OWNER, PRODUCT

_KIND = text("kind", "generation, demand or energy_efficiency.")
_CAP_TYPES = {
    "acr": ("avoidable_cost", "avoidable_cost_rate", "acr_based", "default_acr", "unit_specific", "unit_specific_acr"),
    "default_cp": ("default", "cp_default", "default_capacity_performance", "net_cone"),
    "opportunity_cost": ("opportunity",),
    "alternative": ("approved", "alternate"),
    "bra_110": ("bra", "bra_price", "110_bra", "1.1_bra", "1.1x_bra", "bra_1.1"),
}
_TECHNOLOGIES = {
    "nuclear_single_unit": ("nuclear_single",),
    "nuclear_multi_unit": ("nuclear_multi", "nuclear_dual"),
    "coal": (),
    "combined_cycle": ("cc",),
    "combustion_turbine": ("ct",),
    "steam_oil_and_gas": ("steam_oil_gas",),
    "solar": ("solar_pv",),
    "onshore_wind": ("wind_onshore",),
}

EFORD_VALUES = Table(
    "eford_values",
    "Each unit's EFORd as known at an auction. It stands in for outage records.",
    (
        RESOURCE_ID,
        AUCTION,
        fraction("eford_1yr", "The EFORd over 12 months.", required=True),
        fraction("eford_5yr", "The EFORd over 60 months."),
    ),
    key=("auction", "resource_id"),
    needs=("resources",),
    is_input=True,
)

ELCC_RATINGS = Table(
    "elcc_ratings",
    "Effective load carrying capability by class. A later auction inherits the ratings that it does not state.",
    (
        text("elcc_class", "The class.", required=True),
        fraction("rating", "Its rating.", required=True, high=2),
        AUCTION,
    ),
    key=("auction", "elcc_class"),
    needs=("resources",),
    is_input=True,
)

RESOURCE_PERIODS = Table(
    "resource_periods",
    "Days on which a resource's figures differ from those in resources. An empty figure does not differ.",
    (
        RESOURCE_ID,
        day("first_day", "The period's first day.", required=True, at_most="last_day"),
        day("last_day", "Its last day.", required=True),
        mw("icap_mw", "The capacity owned.", "ICAP MW"),
        mw("frr_mw", "The capacity committed to a fixed resource requirement plan.", "ICAP MW"),
        mw("unoffered_mw", "Capacity left unoffered in auctions that the case does not hold.", "ICAP MW"),
        text(
            "known_from",
            "The first auction whose positions it changes; delivery if it comes to light after them all.",
            default="BRA",
            choices=(*AUCTIONS, "delivery"),
        ),
    ),
    key=("resource_id", "first_day"),
    needs=("resources",),
    is_input=True,
)

OFFER_CAPS = Table(
    "offer_caps",
    "The cap on each existing generator, should its owner fail the three pivotal supplier test.",
    (
        RESOURCE_ID,
        text(
            "cap_type",
            "How the cap is set.",
            required=True,
            choices=tuple(_CAP_TYPES),
            synonyms={word: name for name, words in _CAP_TYPES.items() for word in words},
        ),
        AUCTION,
        price("price", "The cap, where it is not worked out."),
        price("avoidable_cost", "The avoidable cost rate, for acr, in UCAP terms."),
        price("net_revenue", "The net revenue that offsets it, in UCAP terms; 0 if empty.", low=-1_000_000),
        text(
            "technology",
            "In place of avoidable_cost: PJM's default for this technology, over the resource's UCAP factor.",
            choices=tuple(_TECHNOLOGIES),
            synonyms={word: name for name, words in _TECHNOLOGIES.items() for word in words},
        ),
    ),
    key=("auction", "resource_id"),
    needs=("resources", "offers"),
    is_input=True,
)

ACCREDITATION = Table(
    "accreditation",
    "Each resource's UCAP in each auction, and the source that set it.",
    (
        AUCTION,
        RESOURCE_ID,
        LDA,
        OWNER,
        _KIND,
        mw("icap_mw", "Installed capacity.", "ICAP MW"),
        fraction("ucap_factor", "UCAP per MW of ICAP."),
        mw("ucap_mw", "Unforced capacity.", "UCAP MW"),
        text("source", "What set the factor: offer, or else the effective source."),
        text("effective_source", "What set eford_1yr. docs/offers.md lists the sources, in order."),
        fraction("eford_1yr", "The effective EFORd, which positions use; 1 − the factor where a factor is given."),
        fraction("eford_5yr", "The EFORd over 60 months."),
        fraction("offer_eford", "The largest EFORd that its offer states."),
        day("window_end", "The last day of the outage records used."),
    ),
)

AVAILABLE_POSITIONS = Table(
    "available_positions",
    "What each resource may and must offer in each auction: the least over the delivery year's days.",
    (
        AUCTION,
        RESOURCE_ID,
        mw("minimum_icap_mw", "The minimum available position.", "ICAP MW"),
        mw("current_icap_mw", "The current available position.", "ICAP MW"),
        mw("maximum_icap_mw", "The maximum available position.", "ICAP MW"),
        mw("must_offer_mw", "What it must offer.", "ICAP MW"),
        *(
            column
            for season in ("summer", "winter")
            for column in (
                mw(f"{season}_maximum_icap_mw", f"The maximum position over {season}'s days.", "ICAP MW"),
                mw(f"{season}_offered_mw", f"What it offers for {season}, annual segments included.", "ICAP MW"),
                mw(f"{season}_shortfall_mw", f"What it had to offer for {season} and did not: unoffered.", "ICAP MW"),
            )
        ),
    ),
    key=("auction", "resource_id"),
)

UCAP_OFFERS = Table(
    "ucap_offers",
    "The offers as they enter each auction: in UCAP, and mitigated.",
    (
        AUCTION,
        RESOURCE_ID,
        SEGMENT,
        PRODUCT,
        LDA,
        OWNER,
        _KIND,
        mw("icap_mw", "The segment's maximum as offered.", "ICAP MW"),
        fraction("ucap_factor", "UCAP per MW of ICAP."),
        mw("min_mw", "The segment's minimum.", "UCAP MW"),
        mw("max_mw", "The segment's maximum.", "UCAP MW"),
        price("submitted_price", "The price as submitted."),
        price("price", "The price on which the auction clears."),
        flag("mitigated", "Whether the cap lowered it."),
        text("cap_type", "The kind of the resource's cap."),
        price("cap_price", "That cap."),
        text("schedule", "regular, self or flexible_self."),
        SUBMITTED_AT,
        usd("mpce_usd", "The credit limit."),
        SELF_SUPPLY,
    ),
)

PIVOTAL_TESTS = Table(
    "pivotal_supplier_tests",
    "The three pivotal supplier test, for each seller in the root and in each area that separates at cost.",
    (
        AUCTION,
        LDA,
        text("owner", "The seller. A resource with no owner is a seller of its own."),
        price("cost_based_price", "The area's price with every offer held to its cap."),
        mw("supply_mw", "Supply up to 150% of that price, beyond the parent's solution.", "UCAP MW"),
        mw("demand_mw", "What clears of it.", "UCAP MW"),
        mw("owner_mw", "The seller's part of the supply.", "UCAP MW"),
        mw("two_largest_others_mw", "That of the two largest other sellers.", "UCAP MW"),
        number("score", "The supply without those three, over the demand.", "ratio"),
        flag("passed", "Whether the score is over 1."),
    ),
)

TABLES = (
    *(EFORD_VALUES, ELCC_RATINGS, RESOURCE_PERIODS, OFFER_CAPS),
    *(ACCREDITATION, AVAILABLE_POSITIONS, UCAP_OFFERS, PIVOTAL_TESTS),
)
