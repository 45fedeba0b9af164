"""Pages that show every check of a run and every problem, from what the run recorded. They fetch nothing."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
from markupsafe import Markup

from gridclear.errors import InputError
from gridclear_pipelines.reports.page import html_page
from gridclear_pipelines.reports.sections import Section, grid
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables.findings import counted

_PAGE_ROWS = 2000
_PROBLEM = {"file_name": "File", "source_row": "Row", "column_name": "Column", "value": "Value", "rule": "Problem"}
_KINDS = {
    "error": ("Errors", "Each stops the run. Rows are numbered as a spreadsheet shows them."),
    "warning": ("Warnings", "These do not stop a run. They say what was left out or assumed."),
}
_SOURCES = {
    "reader": "The reader",
    "great_expectations": "Great Expectations",
    "sql": "A rule across tables",
    "market_rule": "A market rule",
    "verifier": "The verifier",
}


def write_data_docs(run: StoredRun, folder: Path) -> Path:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not empty, so nothing was written: name a new folder")
    checks, problems = run.read("check_results"), run.read("check_failures")
    pages = {"index.html": [_verdict(run, checks, problems)]}
    for severity in _KINDS:
        for number, section in enumerate(_problems(problems, severity), start=1):
            pages.setdefault(_page_name(severity, number), []).append(section)
    pages["index.html"] += _checks(checks)
    folder.mkdir(parents=True, exist_ok=True)
    for name, sections in pages.items():
        (folder / name).write_text(html_page(run, sections), encoding="utf-8")
    return folder / "index.html"


def _page_name(severity: str, number: int) -> str:
    return "index.html" if number == 1 else f"{severity}s-{number}.html"


def _verdict(run: StoredRun, checks: pl.DataFrame, problems: pl.DataFrame) -> Section:
    errors, warnings = (int((problems["severity"] == severity).sum()) for severity in _KINDS)
    status = {"succeeded": "The case was accepted", "rejected": "The case was refused"}.get(run.record["status"])
    failed = {severity: pl.col("failure_count").filter(severity=severity).sum() for severity in _KINDS}
    tables = checks.group_by(Table="table_name", maintain_order=True).agg(
        Checks=pl.len(), Passed=pl.sum("passed"), Errors=failed["error"], Warnings=failed["warning"]
    )
    return Section(
        "Data quality",
        f"{checks['passed'].sum():,} of {counted(len(checks), 'check')} passed.",
        answer=[f"{status or 'The run failed'}, with {counted(errors, 'error')} and {counted(warnings, 'warning')}."],
        grids=[grid(tables.sort("Errors", "Warnings", descending=True, maintain_order=True))] if len(tables) else [],
    )


def _problems(problems: pl.DataFrame, severity: str) -> Iterator[Section]:
    """A section for each page."""
    title, about = _KINDS[severity]
    rows = problems.filter(severity=severity).with_columns(pl.col("file_name").fill_null(pl.col("table_name")))
    rows = rows.sort("file_name", "source_row", maintain_order=True).with_columns(pl.col("source_row").cast(pl.String))
    count = -(-len(rows) // _PAGE_ROWS)
    for number, part in enumerate(rows.iter_slices(_PAGE_ROWS), start=1):
        lead = Markup.escape(about)
        if count > 1:
            near = {"first": 1, "previous": number - 1, "next": number + 1, "last": count}
            links = [
                Markup('<a href="{}">{}</a>').format(_page_name(severity, page), word)
                for word, page in near.items()
                if 1 <= page <= count and page != number
            ]
            lead += f" Page {number} of {count}: " + Markup(", ").join(links) + "."
        yield Section(title, lead, grids=[grid(part, _PROBLEM | {"check_name": "Check"})])


def _checks(checks: pl.DataFrame) -> list[Section]:
    found = checks["failure_count", "severity"].rows()
    checks = checks.with_columns(
        result=pl.Series([counted(*own) if own[0] else "passed" for own in found], dtype=pl.String)
    )
    rows = checks.sort("passed", "severity", maintain_order=True).select(
        Table=pl.concat_str("table_name", "auction", separator=", ", ignore_nulls=True),
        Requires="description",
        Result="result",
        By=pl.col("source").replace(_SOURCES),
        Check="check_name",
    )
    about = "Those that found a problem come first. A refused run does not reach the checks on results."
    return [Section("Every check", about, grids=[grid(rows)])] if len(rows) else []
