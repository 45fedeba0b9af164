"""One HTML file for a run, with nothing to fetch."""

from importlib.resources import files

import jinja2
import polars as pl

from gridclear_pipelines.reports.capacity import capacity_sections
from gridclear_pipelines.reports.energy import energy_sections
from gridclear_pipelines.reports.scenarios import scenario_sections
from gridclear_pipelines.reports.seasonal import seasonal_sections
from gridclear_pipelines.reports.sections import Section, grid
from gridclear_pipelines.store.stored_run import StoredRun

_MOST_PROBLEMS = 100
_SOURCES = {
    "reader": "Files and cells can be read",
    "great_expectations": "Columns and keys are valid",
    "sql": "Tables agree with each other",
    "market_rule": "Offers and records obey the market's rules",
    "verifier": "Results are verified by code that did not produce them",
}
_LINEAGE = {
    "code_version": "Code",
    "solver": "Solver",
    "solver_version": "Solver's release",
    "parameter_version": "Planning parameters",
    "dagster_run_id": "Dagster run",
    "earlier_run_id": "Continues run",
    "rerun_of": "Repeats run",
}


def render(run: StoredRun) -> str:
    return html_page(run, [*result_sections(run), _checks(run), _lineage(run)])


def result_sections(run: StoredRun) -> list[Section]:
    return [*scenario_sections(run), *seasonal_sections(run), *capacity_sections(run), *energy_sections(run)]


def html_page(run: StoredRun, sections: list[Section]) -> str:
    template: jinja2.Template = jinja2.Template(
        (files(__package__) / "page.html").read_text("utf-8"), autoescape=True, trim_blocks=True
    )
    return template.render(
        run=run.record, run_id=run.run_id, about=run.stated_settings().get("description"), sections=sections
    )


def _checks(run: StoredRun) -> Section:
    checks, failures, failed = run.read("check_results"), run.read("check_failures"), ~pl.col("passed")
    counts = checks.group_by(Checks=pl.col("source").replace(_SOURCES), maintain_order=True).agg(
        Passed=pl.sum("passed"),
        Warnings=(failed & (pl.col("severity") == "warning")).sum(),
        Errors=(failed & (pl.col("severity") == "error")).sum(),
    )
    section = Section(
        "Checks",
        f"{checks['passed'].sum()} of {len(checks)} checks passed. An error stops a run; a warning does not.",
        grids=[grid(counts)],
    )
    if len(failures):
        section.lead += f" The first {_MOST_PROBLEMS} of {len(failures):,} problems are listed." * (
            len(failures) > _MOST_PROBLEMS
        )
        titles = {
            "severity": "Severity",
            "file_name": "File",
            "source_row": "Row",
            "column_name": "Column",
            "value": "Value",
            "rule": "Problem",
        }
        section.grids.append(grid(failures.sort("severity", maintain_order=True).head(_MOST_PROBLEMS), titles))
    return section


def _lineage(run: StoredRun) -> Section:
    made = [(title, run.record[name]) for name, title in _LINEAGE.items() if run.record[name]]
    made += [(name, value) for name, value in run.stated_settings().items() if name != "description"]
    inputs = grid(run.read("run_inputs"), {"file_name": "File", "row_count": "Rows", "sha256": "SHA-256"})
    lead = f"The command gridclear rerun {run.run_id} repeats this run from the files that the warehouse keeps."
    return Section("Lineage", lead, grids=[grid(pl.DataFrame(made, ["Made with", " "], orient="row")), inputs])
