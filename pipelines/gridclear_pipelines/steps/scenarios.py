"""Scenarios: those of a sweep, or the two of a what-if."""

import difflib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import polars as pl

from gridclear.capacity.scenarios.changes import Base
from gridclear.capacity.scenarios.plan import BASE, WHAT_IF, Change, Plan, Scenario
from gridclear.capacity.scenarios.study import Study
from gridclear.capacity.year.auction import Bra
from gridclear.errors import InputError
from gridclear_pipelines.cases.pjm_areas import OTHER_NAMES, area_key
from gridclear_pipelines.cases.question import read_question
from gridclear_pipelines.steps.engine.needs import OWN, Frame, Frames, Own
from gridclear_pipelines.steps.engine.step import step
from gridclear_pipelines.steps.sweep.batches import run_sweep
from gridclear_pipelines.tables.findings import Finding, Problem, nearest

_MOST_DETAILED = 20


@step(
    writes=["scenario_prices", "scenario_results", "scenario_zonal_prices", "scenario_curves", "scenario_changes"],
    group="scenarios",
    when=lambda case: "BRA" in case.auctions_to_clear,
)
def clear_scenarios(
    bra: Bra,
    offers: Own,
    accreditation: Own,
    resources: Frame,
    offer_caps: Annotated[Frame | None, OWN],
    incremental_ctrs: Frame,
    scenarios: Frame,
    sweep_question: str | None,
    sweep_draws: int,
    sweep_seed: int,
    workspace: Path,
    scheduler: str | None,
    progress: Callable[[str], None],
) -> Frames:
    """Clear and verify each scenario."""
    base = Base(bra, offers, accreditation, resources, offer_caps, incremental_ctrs)
    if sweep_question:
        changes = tuple(_named(asked, base) for asked in read_question(sweep_question))
        study, pair = Study(base, detailed=True), [(BASE, (Change("none"),)), (WHAT_IF, changes)]
        tables = study.clear([Scenario(name, own, name) for name, own in pair], forgiving=False)
    else:
        plan = Plan(scenarios, draws=sweep_draws, seed=sweep_seed)
        study = Study(base, detailed=plan.count <= _MOST_DETAILED)
        tables = run_sweep(study, plan, workspace, scheduler, progress)
    return tables | {"scenario_results": study.compared(tables["scenario_results"])}


@clear_scenarios.check("scenarios_clear")
def _(scenario_results: Frame, scenario_prices: Frame) -> Iterator[Finding]:
    """Each scenario clears and is verified."""
    failed = scenario_results.filter(status="failed")["scenario", "message"].rows()
    problems = [Problem(f"the scenario {name!r} failed: {message}") for name, message in failed]
    about = "Each scenario clears and is verified."
    yield Finding("scenarios_clear", "scenarios", "verifier", about, problems, "warning")
    unproven = Problem("beside upgrades, products or flexible self-schedules, no range of prices can be proven")
    problems = [unproven] * scenario_prices.select(pl.col("price_low").is_null().any()).item()
    yield Finding("range_proven", "published_results", "verifier", "Each price has its range.", problems, "warning")


def _named(asked: Change, base: Base) -> Change:
    """With the case's own spelling. An unknown name is refused, with the nearest."""
    resources = base.resources["resource_id"].to_list()
    if asked.resource_id is not None and asked.resource_id not in resources:
        hint = nearest(asked.resource_id, resources) or ": PJM's results name no plant, so use --remove AREA=MW" * bool(
            base.published
        )
        raise InputError(f"--retire: {asked.resource_id!r} is not in the case's resources{hint}")
    if asked.lda is None:
        return asked
    names = {area_key(name): name for name in (*base.zones["zone"], *base.tree.names)}
    names = {key: names[area_key(name)] for key, name in OTHER_NAMES.items() if area_key(name) in names} | names
    if area_key(asked.lda) not in names:
        close = dict.fromkeys(names[key] for key in difflib.get_close_matches(area_key(asked.lda), names, cutoff=0.5))
        hint = f"; did you mean {' or '.join(close)}?" if close else "."
        known = ", ".join(sorted(set(names.values()))[:60])
        raise InputError(f"{asked.lda!r} is neither an area nor a zone of the case{hint} It has {known}")
    return replace(asked, lda=names[area_key(asked.lda)])
