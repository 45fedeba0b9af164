"""What a check found, and how it is put to the user."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class Problem:
    rule: str
    row: int | None = None
    column: str | None = None
    value: str | None = None
    file_name: str | None = None  # by default, the file of the check's table


@dataclass(frozen=True)
class Finding:
    """The result of one check on one table. It passed if it has no problems."""

    check_name: str
    table_name: str
    source: str
    description: str
    problems: list[Problem] = field(default_factory=list)
    severity: Severity = "error"
    auction: str | None = None

    @property
    def blocks(self) -> bool:
        return bool(self.problems) and self.severity == "error"


def describe(findings: Iterable[Finding], most_warnings: int | None = None) -> list[str]:
    """A line for each problem: warnings first, so that the errors end up nearest the prompt."""
    rows = []
    for finding in findings:
        shown = finding.problems[: None if finding.blocks else most_warnings]
        if more := len(finding.problems) - len(shown):
            shown.append(
                Problem(f"and {more:,} more like it, which a run lists in check_failures", file_name=shown[0].file_name)
            )
        rows += [(finding, problem) for problem in shown]
    rows.sort(key=lambda row: (row[0].severity == "error", row[1].file_name or "", row[1].row or float("inf")))
    return [f"{finding.severity}: {_place(problem)}{problem.rule} [{finding.check_name}]" for finding, problem in rows]


def _place(problem: Problem) -> str:
    parts = [
        problem.file_name,
        problem.row and f"row {problem.row}",
        problem.column and f"column {problem.column}",
        problem.value is not None and f"value {shorten(problem.value)!r}",
    ]
    place = ", ".join(str(part) for part in parts if part)
    return f"{place}: " if place else ""


def shorten(text: str, length: int = 80) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def nearest(word: str, names: Iterable[str]) -> str:
    """A suggestion to append to a message, if a valid name is close."""
    by_lower = {name.lower(): name for name in names}
    close = difflib.get_close_matches(shorten(word).lower(), by_lower, n=1)
    return f"; did you mean {by_lower[close[0]]!r}?" if close else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def show_value(value: object) -> str | None:
    if isinstance(value, float):
        return f"{value:.12g}"
    return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)
