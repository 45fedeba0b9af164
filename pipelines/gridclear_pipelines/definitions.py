"""What Dagster loads: see workspace.yaml."""

import dagster as dg

from gridclear_pipelines.orchestration import energy_days
from gridclear_pipelines.orchestration.assets import ASSETS
from gridclear_pipelines.orchestration.failures import failure_webhook
from gridclear_pipelines.orchestration.jobs import JOBS, draft
from gridclear_pipelines.orchestration.sensors import auction_windows_close, inbox, nightly_quality

defs = dg.Definitions(
    assets=[*ASSETS, energy_days.day_ahead_days, energy_days.five_minute_intervals],
    jobs=[*JOBS.values(), energy_days.DAY_JOB, energy_days.INTERVAL_JOB],
    sensors=[inbox, auction_windows_close, failure_webhook],
    schedules=[nightly_quality, energy_days.day_ahead_at_noon, energy_days.every_five_minutes],
    resources={"draft": draft},
    # A process for each step would import everything again, which takes longer than the step.
    executor=dg.in_process_executor,
)
