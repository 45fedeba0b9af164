"""A partition is a case."""

import re
from collections.abc import Mapping
from pathlib import Path

from gridclear.capacity.delivery_year import AUCTIONS
from gridclear.errors import GridclearError
from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.cases.case_reading import CaseReading, cleared_auctions
from gridclear_pipelines.cases.workbooks import WORKBOOKS
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun


def partition_key(name: str) -> str:
    """Dagster gives a meaning to some punctuation in a key."""
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:100] or "case"


def inbox_cases(home: Home) -> dict[str, Path]:
    """Each folder, and each workbook, by its key."""
    entries = sorted(home.inbox.iterdir()) if home.inbox.is_dir() else []
    cases = [
        path
        for path in entries
        if not path.name.startswith((".", "~$")) and (path.is_dir() or path.suffix.lower() in WORKBOOKS)
    ]
    return {partition_key(path.name if path.is_dir() else path.stem): path for path in cases}


def runs_of(home: Home, key: str) -> list[StoredRun]:
    """Newest first."""
    runs = (StoredRun(home, run_id) for run_id in home.run_ids())
    own = [run for run in runs if partition_key(run.record["case_name"]) == key]
    return sorted(own, key=lambda run: run.record["started_at"], reverse=True)


def case_of_partition(home: Home, key: str | None) -> Path:
    """The case in the inbox, else where its last run read it, else that run's own copy."""
    if key is None:
        raise GridclearError("choose a partition: each is a case")
    if key in (cases := inbox_cases(home)):
        return cases[key]
    for run in runs_of(home, key):
        path = run.record["case_path"]
        return Path(path) if path and Path(path).exists() else run.case_folder
    raise GridclearError(f"there is no case {key!r} in {home.inbox}, and no run of it")


def next_auction_settings(home: Home, path: Path, overrides: Mapping[str, str]) -> dict[str, str]:
    """Continue the case's newest run that stops short of the auction wanted: by default, of its last."""
    case = read_case(path, overrides, home)
    if case.earlier or not case.auctions:
        return {}
    for run in runs_of(home, partition_key(case.name)):
        done = cleared_auctions(run) if run.record["kind"] == "run" else []
        if left := [
            auction for auction in case.auctions if done and AUCTIONS.index(auction) > AUCTIONS.index(done[-1])
        ]:
            return {"capacity.earlier_run": run.run_id, "capacity.through": left[0]}
    return {}


def is_standing(case: CaseReading) -> bool:
    """An energy case that spans days, and is run by the clock and not when it is dropped."""
    return case.has("units") and case.settings.energy.start is not None and case.settings.energy.day is None
