"""From outage records to rates."""

from collections.abc import Iterator

from gridclear.reliability import outage_statistics
from gridclear_pipelines.assets.stage import Frames, stage
from gridclear_pipelines.checks.outage_records import RULES, record_findings
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.tables.findings import Finding

_READS = ("resources", "gads_events", "gads_performance", "class_averages")


@stage(
    after=_READS,
    writes=["outage_rates", "outage_hours", "outage_months"],
    group="outages",
    applies=lambda case: case.has("gads_events") or case.has("gads_performance"),
    validates=lambda _: True,
)
def outage_rates(draft: Draft) -> Frames:
    """Compute outage rates. EFORd, EFOR and availability follow from each event's equivalent hours."""
    result = outage_statistics(*(draft.read(table) for table in _READS))
    return {"outage_rates": result.rates, "outage_hours": result.hours, "outage_months": result.months}


@outage_rates.checked_by(RULES)
def _(draft: Draft) -> Iterator[Finding]:
    return record_findings(draft.read("gads_performance"), draft.read("outage_months"), draft.read("outage_rates"))
