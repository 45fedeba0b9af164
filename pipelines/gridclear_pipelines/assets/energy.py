"""The day-ahead and real-time markets, and their settlement."""

from collections.abc import Iterator, Sequence

import polars as pl

from gridclear import energy
from gridclear.energy.day_ahead.market import describe_periods
from gridclear.energy.verify.day_ahead import DAY_AHEAD_RULES
from gridclear.energy.verify.real_time import REAL_TIME_RULES
from gridclear.energy.verify.settlement import SETTLEMENT_RULES
from gridclear.errors import InputError
from gridclear_pipelines.assets.stage import Frames, stage, verifier_findings
from gridclear_pipelines.cases.case import Case
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import DAY_AHEAD_RESULTS, ENERGY_INPUTS, REAL_TIME_RESULTS
from gridclear_pipelines.tables.findings import Finding, Problem

_TOTALS = ("periods", "cost_usd", "unserved_mwh", "overload_mwh", "solve_s")


def market_settings(case: Case) -> energy.EnergySettings:
    return energy.EnergySettings(**case.settings.energy.model_dump(exclude={"earlier_run"}))


def _has_units(case: Case) -> bool:
    return case.has("units")


def _read(source: Draft | StoredRun, names: Sequence[str], market: str | None = None) -> dict[str, pl.DataFrame]:
    tables = {name: source.read(name) for name in names}
    return {
        name: table.filter(market=market) if market and "market" in table.columns else table
        for name, table in tables.items()
    }


def _earlier(draft: Draft) -> StoredRun | None:
    if not (name := draft.case.settings.energy.earlier_run):
        return None
    run = StoredRun.find(draft.history or draft.home, name)
    if not run.read("energy_periods")["period", "interval_start"].equals(
        draft.read("energy_periods")["period", "interval_start"]
    ):
        raise InputError(f"run {run.run_id} published no day-ahead market for this case's periods")
    return run


@stage(after=ENERGY_INPUTS, writes=["energy_periods"], group="energy", applies=_has_units, validates=lambda _: True)
def energy_periods(draft: Draft) -> Frames:
    """Lay out the offers, demand and network by period."""
    return {"energy_periods": describe_periods(_read(draft, ENERGY_INPUTS), market_settings(draft.case))}


@stage(after=[energy_periods], writes=["lmps", *DAY_AHEAD_RESULTS], group="energy", applies=_has_units)
def day_ahead(draft: Draft) -> Frames:
    """Clear the day-ahead market. Schedules are selected, units committed and priced, and more added if need be."""
    if run := _earlier(draft):
        return _read(run, DAY_AHEAD_RESULTS, "day_ahead")
    return energy.clear_day_ahead(
        _read(draft, ENERGY_INPUTS), market_settings(draft.case), solver=draft.solver, progress=draft.progress
    )


@day_ahead.checked_by({"verified": "Every unit limit, flow and price holds in the published tables."})
def _(draft: Draft) -> Iterator[Finding]:
    violations = energy.verify_day_ahead(
        _read(draft, DAY_AHEAD_RESULTS), _read(draft, ENERGY_INPUTS), market_settings(draft.case)
    )
    return verifier_findings(violations, DAY_AHEAD_RULES, "lmps")


@stage(
    after=[day_ahead, "real_time_load", "real_time_limits", "real_time_events", "measurements"],
    writes=REAL_TIME_RESULTS,
    group="energy",
    applies=lambda case: _has_units(case) and case.settings.energy.real_time,
)
def real_time(draft: Draft) -> Frames:
    """Run the real-time market. Each five minutes it dispatches, estimates the state, and prices the response."""
    run, settings = _earlier(draft), market_settings(draft.case)
    continues = (
        run and len(done := run.read("real_time_intervals")) > 0 and done["period"][-1] < settings.first_interval
    )
    before = _read(run if run and continues else draft, DAY_AHEAD_RESULTS)
    results = energy.run_real_time(
        _read(draft, ENERGY_INPUTS), before, settings, solver=draft.solver, progress=draft.progress
    )
    if run and continues:
        earlier = _read(
            run,
            [*REAL_TIME_RESULTS, *(name for name in DAY_AHEAD_RESULTS if "market" in before[name].columns)],
            "real_time",
        )
        results = {
            name: pl.concat([table, results.get(name, table.clear())], how="diagonal_relaxed")
            for name, table in earlier.items()
        }
        results["energy_runs"] = results["energy_runs"].with_columns(pl.sum(*_TOTALS)).head(1)
    return results


@real_time.checked_by(
    {
        "verified": "Every interval is priced, or carries the last good prices and has an alarm.",
        "intervals_priced": "No interval failed.",
    }
)
def _(draft: Draft) -> Iterator[Finding]:
    results = _read(draft, [*REAL_TIME_RESULTS, *DAY_AHEAD_RESULTS])
    yield from verifier_findings(energy.verify_real_time(results), REAL_TIME_RULES, "real_time_intervals")
    failed = [
        Problem(f"interval {period} carries the last good prices: {why}")
        for period, why in results["real_time_alarms"].filter(severity="error")["period", "message"].rows()
    ]
    yield Finding("intervals_priced", "real_time_intervals", "market_rule", "No interval failed.", failed, "warning")


@stage(
    after=[day_ahead, real_time], writes=["energy_settlements", "energy_balance"], group="energy", applies=_has_units
)
def energy_settlements(draft: Draft) -> Frames:
    """Settle each position in both markets."""
    results = _read(draft, [*DAY_AHEAD_RESULTS, *REAL_TIME_RESULTS])
    return energy.settle_energy(_read(draft, ENERGY_INPUTS), results, results, market_settings(draft.case))


@energy_settlements.checked_by(SETTLEMENT_RULES)
def _(draft: Draft) -> Iterator[Finding]:
    return verifier_findings(
        energy.verify_settlement(_read(draft, ["energy_settlements", "energy_balance"])),
        SETTLEMENT_RULES,
        "energy_settlements",
    )


STAGES = [energy_periods, day_ahead, real_time, energy_settlements]
