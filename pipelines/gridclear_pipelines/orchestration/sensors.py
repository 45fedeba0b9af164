"""Validate what is dropped into the inbox, clear each auction when its window closes, and check it all nightly."""

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
import polars as pl

from gridclear.capacity.calendar import auction_windows
from gridclear.errors import GridclearError
from gridclear.frames import EASTERN
from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.cases.folder import table_of
from gridclear_pipelines.orchestration.instance import CASES
from gridclear_pipelines.orchestration.jobs import JOBS
from gridclear_pipelines.orchestration.partitions import inbox_cases, is_standing
from gridclear_pipelines.steps.engine import scopes
from gridclear_pipelines.store.home import Home

QUIET_S = 5  # how long a case's files must have stood still

_UNFINISHED = (".part", ".partial", ".crdownload", ".tmp", ".filepart")
_RUNNING = dg.DefaultSensorStatus.RUNNING


def _files(case: Path) -> list[Path]:
    files = list(case.iterdir()) if case.is_dir() else [case, *case.parent.glob("case.toml*")]
    files += [part for folder in files if folder.is_dir() and table_of(folder) for part in folder.rglob("*")]
    return sorted(file for file in files if file.is_file() and not file.name.startswith((".", "~$")))


def _stamp(case: Path) -> str | None:
    """A hash of the files' names, sizes and times; None while one is being written."""
    with suppress(OSError):  # a file can go between the listing and the look
        stats = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in _files(case)]
        if stats and not any(name.lower().endswith(_UNFINISHED) for name, _, _ in stats):
            return hashlib.sha256(repr(stats).encode()).hexdigest()[:16]
    return None


def _content(case: Path) -> str:
    digest = hashlib.sha256()
    for file in _files(case):
        with file.open("rb") as handle:
            digest.update(file.name.encode() + hashlib.file_digest(handle, "sha256").digest())
    return digest.hexdigest()[:16]


@dg.sensor(job=JOBS[scopes.CHECK.job], minimum_interval_seconds=5, default_status=_RUNNING)
def inbox(context: dg.SensorEvaluationContext) -> dg.SensorResult:
    """Validate each case in the inbox once its files stand still, and again if their content changes."""
    before, now, requests = json.loads(context.cursor or "{}"), {}, []
    for key, case in inbox_cases(Home.find()).items():
        seen = now[key] = before.get(key, {})
        if (stamp := _stamp(case)) != seen.get("stamp"):
            seen |= {"stamp": stamp, "since": time.time(), "read": False}
        elif stamp and not seen["read"] and time.time() - seen["since"] >= QUIET_S:
            try:
                content = _content(case)
            except OSError as error:
                content = f"unreadable-{error.errno}"  # the run says which file
            if content != seen.get("content"):
                # The time is in the run key, since Dagster drops a reused one and a case can change back.
                tags = {"gridclear/content": content}
                requests.append(dg.RunRequest(f"{key}:{content}:{seen['since']}", partition_key=key, tags=tags))
            seen |= {"content": content, "read": True}
    added = [CASES.build_add_request([str(request.partition_key) for request in requests])] if requests else []
    return dg.SensorResult(requests, cursor=json.dumps(now), dynamic_partitions_requests=added)


def _closing_times(case: Path) -> dict[str, str] | None:
    """For each auction that the case holds and its calendar names. None if it has no calendar."""
    read = read_case(case)
    if not read.has("calendar"):
        return {} if is_standing(read) else None
    windows = auction_windows(read.table("calendar"), read.table("holidays"))
    return {
        auction: at.isoformat()
        for auction, at in windows["auction", "closes_at"].rows()
        if auction in read.auctions_to_clear
    }


@dg.sensor(
    jobs=[JOBS[scope.job] for scope in (scopes.WHOLE_CASE, scopes.BRA, scopes.INCREMENTAL)],
    minimum_interval_seconds=5,
    default_status=_RUNNING,
)
def auction_windows_close(context: dg.SensorEvaluationContext) -> dg.SensorResult:
    """Clear each auction of a validated case when its window has closed. A case with no calendar clears at once."""
    before, now, requests = json.loads(context.cursor or "{}"), {}, []
    for key, case in inbox_cases(Home.find()).items():
        runs = context.instance.get_runs(dg.RunsFilter(tags={"dagster/partition": key}))
        check = next((run for run in runs if "gridclear/content" in run.tags), None)
        if (
            not check
            or not check.is_success
            or not all(run.is_finished for run in runs if "gridclear/auction" in run.tags)
        ):
            continue
        state = [check.run_id, _stamp(case)]
        if before.get(key, {}).get("state") == state:
            now[key] = before[key]
        else:
            with suppress(
                OSError, GridclearError, pl.exceptions.PolarsError
            ):  # it is changing, and will be checked anew
                if _content(case) == check.tags["gridclear/content"]:
                    now[key] = {"state": state, "closes": _closing_times(case)}
        if key in now:
            cleared = {run.tags.get("gridclear/auction") for run in runs if run.is_success}
            requests += list(_due(key, check.run_id, now[key]["closes"], cleared))[:1]
    return dg.SensorResult(requests, cursor=json.dumps(now))


def _due(key: str, check_id: str, closes: dict[str, str] | None, cleared: set[str | None]) -> Iterator[dg.RunRequest]:
    """A run key holds the check's id, so an auction that fails is tried again only when the case has changed."""
    if closes is None:
        yield dg.RunRequest(check_id, job_name=scopes.WHOLE_CASE.job, partition_key=key)
    for auction, at in (closes or {}).items():
        if auction not in cleared and datetime.fromisoformat(at) <= datetime.now(UTC):
            yield dg.RunRequest(
                f"{check_id}:{auction}",
                {"resources": {"draft": {"config": {"set": {"capacity.through": auction}}}}},
                tags={"gridclear/auction": auction},
                job_name=(scopes.BRA if auction == "BRA" else scopes.INCREMENTAL).job,
                partition_key=key,
            )


@dg.schedule(
    job=JOBS[scopes.CHECK.job],
    cron_schedule="30 3 * * *",
    execution_timezone=EASTERN,
    default_status=dg.DefaultScheduleStatus.RUNNING,
)
def nightly_quality(context: dg.ScheduleEvaluationContext) -> list[dg.RunRequest]:
    """Check every case in the inbox again, so that check_history has a row for each day."""
    known = context.instance.get_dynamic_partitions(CASES.name or "")
    return [dg.RunRequest(key, partition_key=key) for key in inbox_cases(Home.find()) if key in known]
