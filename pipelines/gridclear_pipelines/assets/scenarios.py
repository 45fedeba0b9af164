"""The sweep."""

from gridclear_pipelines.assets.auctions import CLEARINGS
from gridclear_pipelines.assets.stage import Frames, stage
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.sweeps.sweep import run_sweep
from gridclear_pipelines.tables.findings import Finding, Problem


@stage(
    after=[CLEARINGS[0], "scenarios"],
    writes=["scenario_prices", "scenario_results", "scenario_changes"],
    group="scenarios",
    applies=lambda case: "BRA" in case.auctions_to_clear,
)
def scenario_prices(draft: Draft) -> Frames:
    """Clear and verify each scenario."""
    tables = run_sweep(draft)
    failed = tables["scenario_results"].filter(status="failed")["scenario", "message"].rows()
    problems = [Problem(f"the scenario {name!r} failed: {message}") for name, message in failed]
    draft.record(
        [
            Finding(
                "scenarios_clear", "scenarios", "verifier", "Each scenario clears and is verified.", problems, "warning"
            )
        ]
    )
    return tables
