"""From outage records to rates."""

from collections.abc import Iterator

from gridclear.reliability import outage_statistics
from gridclear_pipelines.checks.outage_records import record_findings
from gridclear_pipelines.steps.engine.needs import Frame, Frames
from gridclear_pipelines.steps.engine.step import holding, step
from gridclear_pipelines.tables.findings import Finding


@step(
    writes=["outage_rates", "outage_hours", "outage_months"],
    group="outages",
    when=holding("gads_events", "gads_performance"),
    validates=True,
)
def rate_outages(resources: Frame, gads_events: Frame, gads_performance: Frame, class_averages: Frame) -> Frames:
    """Compute outage rates. EFORd, EFOR and availability follow from each event's equivalent hours."""
    result = outage_statistics(resources, gads_events, gads_performance, class_averages)
    return {"outage_rates": result.rates, "outage_hours": result.hours, "outage_months": result.months}


@rate_outages.check("records_agree")
def _(gads_performance: Frame, outage_months: Frame, outage_rates: Frame) -> Iterator[Finding]:
    """The events and the monthly records tell the same story."""
    return record_findings(gads_performance, outage_months, outage_rates)
