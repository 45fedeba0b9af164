"""The day-ahead and real-time markets, and their settlement."""

from collections.abc import Callable, Iterator, Sequence
from typing import Annotated

import polars as pl

from gridclear import energy as markets
from gridclear.energy.day_ahead.market import describe_periods
from gridclear.energy.verify.day_ahead import DAY_AHEAD_RULES
from gridclear.energy.verify.real_time import REAL_TIME_RULES
from gridclear.energy.verify.settlement import SETTLEMENT_RULES
from gridclear.errors import InputError
from gridclear_pipelines.cases.energy_settings import EnergySection
from gridclear_pipelines.steps.days import Inputs, RealTimeInputs
from gridclear_pipelines.steps.engine.needs import Frame, Frames
from gridclear_pipelines.steps.engine.step import Made, holding, step, verifier_findings
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import DAY_AHEAD_RESULTS, REAL_TIME_RESULTS, RESULTS
from gridclear_pipelines.tables.findings import Finding, Problem

_TOTALS = ("periods", "cost_usd", "unserved_mwh", "overload_mwh", "solve_s")
_OF_BOTH_MARKETS = [name for name in DAY_AHEAD_RESULTS if any(c.name == "market" for c in RESULTS[name].columns)]
_SETTLED = ["energy_settlements", "energy_credits", "energy_balance"]

DayAhead = Annotated[Frames, DAY_AHEAD_RESULTS]
BothMarkets = Annotated[Frames, [*DAY_AHEAD_RESULTS, *REAL_TIME_RESULTS]]
Progress = Callable[[str], None]


def market_settings(energy: EnergySection) -> markets.EnergySettings:
    return markets.EnergySettings(**energy.model_dump(exclude={"earlier_run", "after"}))


def _read(run: StoredRun, names: Sequence[str], market: str | None = None) -> dict[str, Frame]:
    return {
        name: run.read(name).filter(market=market) if market and name in _OF_BOTH_MARKETS else run.read(name)
        for name in names
    }


@step(writes=["energy_periods"], group="energy", when=holding("units"), validates=True)
def lay_out_periods(inputs: Inputs, energy: EnergySection) -> Frames:
    """Lay out the offers, demand and network by period."""
    return {"energy_periods": describe_periods(inputs, market_settings(energy))}


@step(writes=list(dict.fromkeys(["lmps", *DAY_AHEAD_RESULTS])), group="energy", when=holding("units"))
def day_ahead(
    inputs: Inputs,
    energy_periods: Frame,
    energy: EnergySection,
    earlier_run: StoredRun | None,
    solver: str,
    progress: Progress,
) -> Made:
    """Clear the day-ahead market. Schedules are selected, units committed and priced, and more added if need be."""
    if earlier_run and energy.earlier_run:
        times = ["period", "interval_start"]
        if not earlier_run.read("energy_periods")[times].equals(energy_periods[times]):
            raise InputError(f"run {earlier_run.run_id} published no day-ahead market for this case's periods")
        return Made(_read(earlier_run, DAY_AHEAD_RESULTS, "day_ahead"))
    tables = markets.clear_day_ahead(inputs, market_settings(energy), solver=solver, progress=progress)
    gap, solve_s = tables["energy_runs"]["gap", "solve_s"].row(0)
    return Made(tables, reusable=gap <= energy.mip_gap + 1e-6 and solve_s < energy.time_limit_s)


@day_ahead.check("verified")
def _(results: DayAhead, inputs: Inputs, energy: EnergySection) -> Iterator[Finding]:
    """Every unit limit, flow and price holds in the published tables."""
    violations = markets.verify_day_ahead(results, inputs, market_settings(energy))
    return verifier_findings(violations, DAY_AHEAD_RULES, "lmps")


@day_ahead.check("limits_met")
def _(missed_limits: Frame) -> Iterator[Finding]:
    """Storage reaches its target, and each unit that is bound to run does."""
    missed = [
        Problem(
            f"{unit} ends {short_mwh:g} MWh short of its final_mwh"
            if limit == "final_mwh"
            else f"{unit} is bound to run in period {period}, but its energy, starts or plant do not allow it"
        )
        for period, unit, limit, short_mwh in missed_limits["period", "unit_id", "limit_name", "short_mwh"].rows()
    ]
    yield Finding("limits_met", "missed_limits", "market_rule", "No unit misses a limit.", missed, "warning")


@step(
    writes=[*REAL_TIME_RESULTS, *_OF_BOTH_MARKETS],
    group="real_time",
    when=lambda case: case.has("units") and case.settings.energy.real_time,
)
def real_time(
    inputs: RealTimeInputs,
    before: DayAhead,
    energy: EnergySection,
    earlier_run: StoredRun | None,
    solver: str,
    progress: Progress,
) -> Frames | Made:
    """Run the real-time market. Each five minutes it dispatches, estimates the state, and prices the response."""
    settings, run = market_settings(energy), earlier_run if energy.earlier_run else None
    last = run.read("real_time_intervals")["period"].last() if run else None
    if not run or last not in range(settings.first_interval):
        return markets.run_real_time(inputs, before, settings, solver=solver, progress=progress)
    new = markets.run_real_time(inputs, _read(run, DAY_AHEAD_RESULTS), settings, solver=solver, progress=progress)
    results = {
        name: pl.concat([table, new.get(name, table.clear())], how="diagonal_relaxed")
        for name, table in _read(run, [*REAL_TIME_RESULTS, *_OF_BOTH_MARKETS], "real_time").items()
    }
    results["energy_runs"] = results["energy_runs"].with_columns(pl.sum(*_TOTALS)).head(1)
    return Made(results, reusable=False)  # or the cache would hold the day so far, once for each interval


@real_time.check("verified")
def _(results: BothMarkets, inputs: RealTimeInputs, energy: EnergySection) -> Iterator[Finding]:
    """Every unit limit, flow and price holds in each interval, or it carries the last good prices and has an alarm."""
    violations = markets.verify_real_time(results, inputs, None, market_settings(energy))
    return verifier_findings(violations, REAL_TIME_RULES, "real_time_intervals")


@real_time.check("intervals_priced")
def _(real_time_alarms: Frame) -> Iterator[Finding]:
    """No interval failed."""
    failed = [
        Problem(f"interval {period} carries the last good prices: {why}")
        for period, why in real_time_alarms.filter(severity="error")["period", "message"].rows()
    ]
    yield Finding("intervals_priced", "real_time_intervals", "market_rule", "No interval failed.", failed, "warning")


@step(writes=_SETTLED, group="energy", when=holding("units"))
def settle_energy(inputs: Inputs, results: BothMarkets, energy: EnergySection) -> Frames:
    """Settle each position in both markets."""
    return markets.settle_energy(inputs, results, results, market_settings(energy))


@settle_energy.check("verified")
def _(
    settled: Annotated[Frames, _SETTLED], inputs: Inputs, results: BothMarkets, energy: EnergySection
) -> Iterator[Finding]:
    """Every position is paid what the markets' results give, and the books balance."""
    violations = markets.verify_settlement(settled, inputs, results, results, market_settings(energy))
    return verifier_findings(violations, SETTLEMENT_RULES, "energy_settlements")
