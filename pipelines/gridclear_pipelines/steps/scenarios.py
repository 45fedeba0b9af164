"""The sweep."""

from collections.abc import Callable, Iterator
from pathlib import Path

from gridclear.capacity.scenarios.changes import Base
from gridclear.capacity.scenarios.plan import Plan
from gridclear.capacity.year.auction import Bra
from gridclear_pipelines.steps.engine.needs import Frame, Frames, Own
from gridclear_pipelines.steps.engine.step import step
from gridclear_pipelines.steps.sweep.batches import run_sweep
from gridclear_pipelines.tables.findings import Finding, Problem


@step(
    writes=["scenario_prices", "scenario_results", "scenario_changes"],
    group="scenarios",
    when=lambda case: "BRA" in case.auctions_to_clear,
)
def clear_scenarios(
    bra: Bra,
    ucap_offers: Own,
    offer_caps: Frame | None,
    scenarios: Frame,
    sweep_draws: int,
    sweep_seed: int,
    workspace: Path,
    scheduler: str | None,
    progress: Callable[[str], None],
) -> Frames:
    """Clear and verify each scenario."""
    offers, options = ucap_offers, dict(bra.inputs)
    caps = None if offer_caps is None else offers.select("resource_id", "cap_type", "cap_price").drop_nulls().unique()
    offers = offers.with_columns(price="submitted_price").drop("submitted_price", "mitigated", "cap_type", "cap_price")
    formula = {name: bra.parameters[name] for name in ("installed_reserve_margin", "forecast_pool_requirement")}
    ldas, points = options.pop("ldas"), options.pop("vrr_points")["lda", "mw", "price"]
    base = Base(ldas, points, offers, caps, options, bra.solving, formula)
    return run_sweep(base, Plan(scenarios, draws=sweep_draws, seed=sweep_seed), workspace, scheduler, progress)


@clear_scenarios.check("scenarios_clear")
def _(scenario_results: Frame) -> Iterator[Finding]:
    """Each scenario clears and is verified."""
    failed = scenario_results.filter(status="failed")["scenario", "message"].rows()
    problems = [Problem(f"the scenario {name!r} failed: {message}") for name, message in failed]
    about = "Each scenario clears and is verified."
    yield Finding("scenarios_clear", "scenarios", "verifier", about, problems, "warning")
