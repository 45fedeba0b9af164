"""Check stored runs against their hashes, and remove old ones."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from gridclear_pipelines.store.cache import DiskCache
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun

HASHES = "hashes.json"


def hashes_in(folder: Path) -> dict[str, str]:
    hashes = {}
    for file in sorted(folder.rglob("*")):
        if file.is_file() and file != folder / HASHES and not file.name.startswith("."):
            with file.open("rb") as handle:
                hashes[file.relative_to(folder).as_posix()] = hashlib.file_digest(handle, "sha256").hexdigest()
    return hashes


def damage_in(home: Home, run_id: str) -> list[str]:
    folder = home.run_folder(run_id)
    try:
        published = dict(json.loads((folder / HASHES).read_text()))
    except (OSError, ValueError, TypeError):
        return [f"{HASHES} is missing or unreadable"]
    found = hashes_in(folder)
    own = [
        f"{name} {'is missing' if name not in found else 'has changed' if name in published else 'is not its own'}"
        for name in sorted(published | found)
        if published.get(name) != found.get(name)
    ]
    return own or [
        f"run {holder}, which stores some of its rows, is missing"
        for holder in sorted(_holders(StoredRun(home, run_id)))
        if not home.run_folder(holder).exists()
    ]


def old_runs(home: Home, before: datetime) -> list[StoredRun]:
    """Those from before then, but for the runs behind the latest_ views and every run that a kept one continues."""
    runs = sorted((StoredRun(home, run_id) for run_id in home.run_ids()), key=lambda run: run.record["started_at"])
    newest: dict[str, dict[str, str]] = defaultdict(dict)  # by case and job
    for run in (run for run in runs if run.has_results):
        if run.record["job"] == "run_case":
            newest[run.record["case_name"]].clear()
        newest[run.record["case_name"]][run.record["job"]] = run.run_id
    kept = {run_id for by_job in newest.values() for run_id in by_job.values()}
    kept |= {run.run_id for run in runs if run.record["started_at"] >= before}
    # A day keeps the day before, but not all the days before that, or nothing in a chain would ever go.
    days_before = {run.run_id: set(run.read("initial_states")["from_run_id"]) for run in runs}
    kept = kept.union(*(days_before[run_id] for run_id in kept))
    for run in reversed(runs):
        if run.run_id in kept:
            kept |= _holders(run)
            if (earlier := run.record["earlier_run_id"]) not in days_before[run.run_id] or run.has("capacity_prices"):
                kept.add(earlier)
    return [run for run in runs if run.run_id not in kept]


def _holders(run: StoredRun) -> set[str]:
    return {run_id for own in run.parts.values() for run_id in own}


def empty_unused_cache(home: Home) -> None:
    keys = {key for run_id in home.run_ids() for key in StoredRun(home, run_id).read("run_steps")["step_key"]}
    DiskCache(home.cache).keep_only(keys)


def remove_runs(home: Home, run_ids: Iterable[str]) -> None:
    """One rename takes each out of the views, so none is ever half there."""
    with home.changing() as scratch:
        for run_id in run_ids:
            home.run_folder(run_id).rename(scratch / run_id)
