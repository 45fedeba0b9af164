"""The delivery year: what sellers pay for commitments that they do not keep."""

from collections.abc import Iterator
from typing import Annotated

from gridclear.capacity.compliance.inputs import Delivery
from gridclear.capacity.compliance.performance import MissingReadings
from gridclear.capacity.compliance.settle import settle_compliance
from gridclear.capacity.verify.compliance import COMPLIANCE_RULES, verify_compliance
from gridclear_pipelines.steps.engine.needs import Frame, Frames
from gridclear_pipelines.steps.engine.step import Made, step, verifier_findings
from gridclear_pipelines.tables.findings import Finding, Problem

_CHARGES = (
    *("deficiency_charges", "shortage_spells", "load_compliance_credits"),
    *("performance_charges", "performance_assessments", "balancing_ratios"),
)


@step(writes=_CHARGES, group="settlement", when=lambda case: bool(case.auctions_to_clear))
def charge_sellers(delivery: Delivery) -> Made:
    """Charge sellers for deficiency and performance. Bonuses and load receive the money."""
    try:
        tables, problems = settle_compliance(delivery), []
    except MissingReadings as missing:
        tables, problems = {}, [Problem(text) for text in missing.sentences]
    about = "A committed resource has a reading for each interval of an emergency in its area."
    complete = Finding("readings_complete", "interval_performance", "market_rule", about, problems)
    return Made(tables, [complete] * bool(len(delivery.emergency_intervals)))


@charge_sellers.check("verified")
def _(delivery: Delivery, charges: Annotated[Frames, _CHARGES], deficiency_charges: Frame | None) -> Iterator[Finding]:
    """Every dollar charged is paid to someone, and no stop-loss is passed."""
    if deficiency_charges is not None:  # else the readings were refused
        yield from verifier_findings(verify_compliance(delivery, charges), COMPLIANCE_RULES, "deficiency_charges")
