"""Continue a published run: the case takes over the rows and settings that it does not state itself."""

from dataclasses import replace

import polars as pl

from gridclear.capacity.delivery_year import AUCTIONS
from gridclear.errors import InputError
from gridclear_pipelines.cases.case_reading import CaseReading, cleared_auctions
from gridclear_pipelines.cases.reader import Reading
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import INPUTS, YEAR_INPUTS
from gridclear_pipelines.tables.findings import Problem

# The results that a continuing run takes over.
TAKEN_OVER = (
    *("capacity_prices", "capacity_awards", "product_prices", "upgrade_awards", "commitment_steps", "vrr_curves"),
    *("buy_bid_awards", "pjm_quantities", "pjm_awards"),
    *("accreditation", "available_positions", "ucap_offers", "pivotal_supplier_tests"),
    *("resource_credits", "buy_bid_charges", "zonal_prices", "transfer_rights"),
)

_OWN_SETTINGS = ("name", "description", "code_page", "capacity.through", "capacity.earlier_run")
_SETTLED_BY_THE_BRA = ("transmission_offers", "self_schedules")


def find_earlier(home: Home, name: str) -> StoredRun:
    run = StoredRun.find(home, name)
    if not cleared_auctions(run):
        raise InputError(f"run {run.run_id} published no capacity auction to continue from")
    return run


def inherited_settings(run: StoredRun) -> dict[str, str]:
    stated = run.stated_settings().items()
    return {
        name: value
        for name, value in stated
        if name not in _OWN_SETTINGS and not name.startswith(("seasonal.", "energy."))
    }


def take_over(case: CaseReading, run: StoredRun) -> list[Problem]:
    """Add the earlier run's rows for each auction, or each key, that a table lacks. They have no source_row."""
    done = AUCTIONS[: AUCTIONS.index(cleared_auctions(run)[-1]) + 1]
    problems = []
    if case.settings.delivery_year != run.record["delivery_year"]:
        problems.append(Problem(f"run {run.run_id} is for {run.record['delivery_year']}, and this case is not"))
    for name, table in INPUTS.items():
        if name not in YEAR_INPUTS or (name in case.file_names and not case.has(name)):
            continue
        own, before = case.table(name), run.read(name).with_columns(source_row=pl.lit(None, pl.Int64))
        for auction in (
            done if "auction" in own.columns and name != "calendar" else ["BRA"] * (name in _SETTLED_BY_THE_BRA)
        ):
            now, then = (rows.filter(auction=auction) if "auction" in own.columns else rows for rows in (own, before))
            if len(now) and not _sorted(now).equals(_sorted(then)):
                rule = f"differs in {auction} from run {run.run_id}: remove those rows, or clear the year afresh"
                problems.append(Problem(rule, file_name=case.places[name]))
        if len(before):
            key = ("auction",) if "auction" in own.columns else table.key
            merged = pl.concat([before.join(own, on=key, how="anti", maintain_order="left"), own])
            case.readings[name] = replace(case.readings.get(name, Reading()), frame=merged)
            case.places.setdefault(name, f"{name} of run {run.run_id}")
    if not problems and not case.auctions_to_clear:
        problems.append(
            Problem(f"the case has no offers or bids for an auction after {done[-1]}, the last in run {run.run_id}")
        )
    return problems


def _sorted(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.drop("source_row").sort(pl.all())
