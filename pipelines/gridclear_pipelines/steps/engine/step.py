"""How a step is declared."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from gridclear_pipelines.cases.case_reading import CaseReading
from gridclear_pipelines.steps.engine.needs import Frame, Frames, Need, call_of
from gridclear_pipelines.tables.findings import Finding, Problem

When = Callable[[CaseReading], bool]
Check = Callable[..., Iterable[Finding]]


@dataclass(frozen=True)
class Made:
    """For a step that has more to say than its tables."""

    tables: Frames
    findings: Sequence[Finding] = ()
    reusable: bool = True  # false where a time limit cut the work short


@dataclass(frozen=True, eq=False)
class Step:
    compute: Callable[..., Frames | Made]
    name: str
    writes: Sequence[str]  # the first is its main table
    group: str
    when: When
    validates: bool  # whether `gridclear check` runs it: it clears nothing, and can refuse a case
    per: Sequence[str]
    auction: str | None = None
    checks: dict[str, Check] = field(default_factory=dict)

    def check(self, name: str) -> Callable[[Check], Check]:
        """Add a check. It names what it needs as a step does, and sees this step's tables too."""
        return lambda find: self.checks.setdefault(name, find)

    def each(self) -> list["Step"]:
        copies = [replace(self, name=f"{a.lower()}_{self.name}", group=a.lower(), auction=a) for a in self.per]
        return copies or [self]

    @property
    def own_auction(self) -> str:
        return self.auction or "BRA"

    @property
    def description(self) -> str:
        return inspect.cleandoc(self.compute.__doc__ or "")

    @cached_property
    def needs(self) -> list[Need]:
        """Its own, and its checks'."""
        functions = (self.compute, *self.checks.values())
        return list(dict.fromkeys(need for function in functions for need in call_of(function).needs()))

    def has_work(self, case: CaseReading) -> bool:
        return self.auction in (None, *case.auctions_to_clear) and self.when(case)


def step(
    *,
    writes: Sequence[str],
    group: str = "",
    per: Sequence[str] = (),
    when: When = lambda _: True,
    validates: bool = False,
    name: str = "",
) -> Callable[[Callable[..., Frames | Made]], Step]:
    """With `per`, there is a step for each of those auctions that the case holds, in the auction's own group."""
    return lambda compute: Step(compute, name or compute.__name__, writes, group, when, validates, per)


def holding(*tables: str) -> When:
    return lambda case: any(map(case.has, tables))


def verifier_findings(
    violations: Frame, rules: Mapping[str, str], table: str, auction: str | None = None
) -> Iterator[Finding]:
    rows = violations.select("rule", "subject", "detail").rows()
    place = f"in {auction}, " if auction else ""
    # A violation of a rule that was not listed must block all the same.
    for rule, description in ({row[0]: row[0] for row in rows} | dict(rules)).items():
        problems = [Problem(f"{place}{subject} {detail}") for broken, subject, detail in rows if broken == rule]
        yield Finding(rule, table, "verifier", description, problems, auction=auction)
