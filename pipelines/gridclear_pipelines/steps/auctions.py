"""Three steps for each auction of the year: positions, offers, and the clearing."""

from collections.abc import Iterator
from typing import Annotated

from gridclear.capacity.delivery_year import AUCTIONS
from gridclear.capacity.sellers.coupling import Coupling
from gridclear.capacity.year.auction import Bra, Incremental
from gridclear.capacity.year.sellers import Ratings, Sellers, window_end
from gridclear_pipelines.checks.offers import coupling_findings, offer_findings
from gridclear_pipelines.steps.engine.needs import OWN, Frame, Frames, Own
from gridclear_pipelines.steps.engine.step import step, verifier_findings
from gridclear_pipelines.tables.findings import Finding

_MITIGATED = ["ucap_offers", "pivotal_supplier_tests"]
_TRADED = [*Incremental.published.values(), "pjm_quantities"]

Caps = Annotated[Frame | None, OWN]


@step(writes=["available_positions", "accreditation"], per=AUCTIONS, validates=True)
def positions(auction: str, offers: Own, sellers: Sellers, ratings: Ratings) -> Frames:
    """Work out each seller's position. Its offers are held to it."""
    return sellers.positions_for(auction, offers, ratings)


@positions.check("offer_rules")
def _(
    auction: str,
    offers: Own,
    resources: Frame,
    accreditation: Frame,
    available_positions: Own,
    delivery_year: str,
    calendar: Frame,
) -> Iterator[Finding]:
    """Each seller offers what it must, no more than it has, and at an EFORd that its records support."""
    due = window_end(auction, delivery_year, calendar)
    return offer_findings(auction, offers, resources, accreditation, available_positions, due)


@positions.check("coupled_offers")
def _(coupling: Coupling, offers: Own) -> Iterator[Finding]:
    """In the years of Base Capacity, a must-offer generator couples each segment priced over the default cap."""
    return coupling_findings(coupling, offers)


@step(writes=_MITIGATED, per=["BRA"], name="offers")
def bra_offers(bra: Bra, offers: Own, accreditation: Own, resources: Frame, offer_caps: Caps) -> Frames:
    """Convert the offers to UCAP. Pivotal sellers are capped."""
    return bra.mitigated(offers, accreditation, resources, offer_caps)


@step(writes=[*Bra.published.values(), "vrr_curves"], per=["BRA"], name="clearing")
def bra_clearing(bra: Bra, ucap_offers: Own) -> Frames:
    """Clear the Base Residual Auction."""
    return bra.results(ucap_offers)


@bra_clearing.check("verified")
def _(bra: Bra, ucap_offers: Own, results: Annotated[Frames, Bra.published.values(), OWN]) -> Iterator[Finding]:
    """The results obey the auction's rules."""
    return verifier_findings(bra.violations(ucap_offers, results), bra.rules, "capacity_prices", bra.auction)


@step(writes=_MITIGATED, per=AUCTIONS[1:], name="offers")
def incremental_offers(ia: Incremental, offers: Own, accreditation: Own, resources: Frame, offer_caps: Caps) -> Frames:
    """Convert the offers to UCAP. Pivotal sellers are capped."""
    return ia.mitigated(offers, accreditation, resources, offer_caps)


@step(writes=[*_TRADED, "vrr_curves"], per=AUCTIONS[1:], name="clearing")
def incremental_clearing(ia: Incremental, ucap_offers: Own) -> Frames:
    """Clear the incremental auction."""
    return ia.results(ucap_offers)


@incremental_clearing.check("verified")
def _(ia: Incremental, ucap_offers: Own, results: Annotated[Frames, _TRADED, OWN]) -> Iterator[Finding]:
    """The results obey the auction's rules."""
    return verifier_findings(ia.violations(ucap_offers, results), ia.rules, "capacity_prices", ia.auction)
