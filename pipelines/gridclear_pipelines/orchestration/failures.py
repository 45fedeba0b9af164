"""Tell someone when a run fails."""

import json
import os
import urllib.request
from typing import Any

import dagster as dg

from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun

_MOST_PROBLEMS = 20


def failure_notice(home: Home, run: dg.DagsterRun, cause: str | None) -> dict[str, Any]:
    """From the warehouse's record, or from Dagster's where the run was killed before it left one."""
    stored, case = StoredRun(home, run.run_id.replace("-", "")[:12]), run.tags.get("dagster/partition")
    notice = {
        "case_name": case,
        "job": run.job_name,
        "dagster_run_id": run.run_id,
        "status": "failed",
        "message": cause,
    }
    if stored.has("runs"):
        problems = stored.read("check_failures").filter(severity="error").head(_MOST_PROBLEMS).to_dicts()
        notice |= {name: stored.record[name] for name in ("case_name", "status", "message")}
        return notice | {"run_id": stored.run_id, "problems": problems, "text": _text(notice)}
    return notice | {"text": _text(notice)}


def _text(notice: dict[str, Any]) -> str:
    return "gridclear: {job} of {case_name} {status}: {message}".format(**notice)


@dg.run_failure_sensor(
    monitor_all_code_locations=True, default_status=dg.DefaultSensorStatus.RUNNING, minimum_interval_seconds=5
)
def failure_webhook(context: dg.RunFailureSensorContext) -> None:
    """POST each failure as JSON to $GRIDCLEAR_WEBHOOK_URL, if that is set."""
    notice = failure_notice(Home.find(), context.dagster_run, context.failure_event.message)
    context.log.error(notice["text"])
    if url := os.environ.get("GRIDCLEAR_WEBHOOK_URL"):
        request = urllib.request.Request(url, json.dumps(notice).encode(), {"Content-Type": "application/json"})
        urllib.request.urlopen(request, timeout=10).close()
