"""What Dagster loads: see workspace.yaml."""

import dagster as dg

from gridclear_pipelines.jobs import ASSETS, CHECKS, JOBS, draft
from gridclear_pipelines.orchestration import energy_days
from gridclear_pipelines.orchestration.failures import failure_webhook
from gridclear_pipelines.orchestration.sensors import auction_windows_close, inbox, nightly_quality

defs = dg.Definitions(
    assets=[*ASSETS, energy_days.day_ahead_days, energy_days.five_minute_intervals],
    asset_checks=CHECKS,
    jobs=[*JOBS.values(), energy_days.DAY_JOB, energy_days.INTERVAL_JOB],
    sensors=[inbox, auction_windows_close, failure_webhook],
    schedules=[nightly_quality, energy_days.day_ahead_at_noon, energy_days.every_five_minutes],
    resources={"draft": draft},
    # The assets of a run share its draft in memory, and a process for each step would import everything again.
    executor=dg.in_process_executor,
)
