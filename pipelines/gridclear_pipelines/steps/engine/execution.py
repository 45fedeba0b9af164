"""One run of a case. The command line, Dagster and notebooks all drive this.

A step's key holds all that it was given, so tables of different inputs cannot meet in one run.
"""

import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from gridclear.errors import GridclearError, InputError
from gridclear.solver import choose_solver, solver_version
from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.cases.case_reading import CaseReading
from gridclear_pipelines.cases.earlier import TAKEN_OVER
from gridclear_pipelines.checks.expectations import check_table
from gridclear_pipelines.checks.sql_rules import RuleRunner, sql_rules
from gridclear_pipelines.steps.engine.needs import AIDS, COMPUTED, FACTS, SETTINGS, TABLES, Need, call_of
from gridclear_pipelines.steps.engine.scopes import WHOLE_CASE, Scope
from gridclear_pipelines.steps.engine.step import Made, Step
from gridclear_pipelines.steps.graph import STEPS, writers
from gridclear_pipelines.store.cache import Cache, DiskCache, Hashed, Outcome, sha256
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.store.version import code_version, library_versions
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.findings import Finding, Problem, counted
from gridclear_pipelines.tables.frames import as_declared, empty

Bundle = TypeVar("Bundle")


@dataclass(frozen=True)
class Done:
    """A step of this run, or a check on one of the case's tables."""

    name: str
    key: str
    reads: list[str]
    outcome: Outcome
    step: Step | None = None
    table: str | None = None  # the one that was checked


@dataclass
class Execution:
    case: CaseReading
    cache: Cache = field(default_factory=Cache)
    scope: Scope = WHOLE_CASE
    solver_choice: str = "auto"
    dagster_run_id: str | None = None
    progress: Callable[[str], None] = lambda _: None
    scheduler: str | None = None  # the address of a Dask scheduler, for a sweep
    workspaces: Path | None = None  # where long steps save their progress
    rerun_of: str | None = None
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    done: dict[str, Done] = field(default_factory=dict)
    failure: str = ""

    @classmethod
    def at(cls, home: Home, case: CaseReading, scope: Scope, solver: str, dagster_run_id: str | None) -> "Execution":
        """With the data folder's cache."""
        return cls(case, DiskCache(home.cache), scope, solver, dagster_run_id, workspaces=home.path / "sweeps")

    @classmethod
    def replay(cls, run: StoredRun) -> "Execution":
        """A published run, with its results in place of its steps."""
        execution = cls(read_case(run.case_folder, run.overrides(), run.home), solver_choice="highs")
        execution._given = {name: Hashed(run.read(name)) for name in filter(run.has, COMPUTED)}
        return execution

    @cached_property
    def run_id(self) -> str:
        return (self.dagster_run_id or uuid.uuid4().hex).replace("-", "")[:12]

    @cached_property
    def solver(self) -> str:
        return choose_solver(self.solver_choice)

    @cached_property
    def inputs(self) -> dict[str, Hashed]:
        return {name: Hashed(self.case.table(name)) for name in self.case.readings if self.case.has(name)}

    @cached_property
    def _given(self) -> dict[str, Hashed]:
        """The earlier run's results. They were verified when it was published."""
        earlier, states = self.case.earlier, self.case.initial_states
        given = {name: Hashed(earlier.read(name)) for name in TAKEN_OVER} if earlier else {}
        return given if states is None else given | {"initial_states": Hashed(states)}

    @property
    def findings(self) -> list[Finding]:
        return [f for done in self.done.values() for found in done.outcome.findings.values() for f in found]

    @property
    def status(self) -> str:
        blocking = [finding for finding in self.findings if finding.blocks]
        if any(finding.source != "verifier" for finding in blocking):
            return "rejected"
        return "failed" if blocking or self.failure else "succeeded"

    @property
    def message(self) -> str | None:
        errors = counted(sum(len(finding.problems) for finding in self.findings if finding.blocks), "error")
        if self.status == "rejected":
            return f"the case has {errors}" + (f", and checking it stopped: {self.failure}" if self.failure else "")
        return f"the verifier found {errors}" if any(f.blocks for f in self.findings) else self.failure or None

    def read(self, name: str) -> pl.DataFrame:
        """A case table, or what the steps so far have written to a computed one."""
        return self.tables([name]).get(name, empty(TABLES[name]))

    def tables(self, names: Iterable[str]) -> dict[str, pl.DataFrame]:
        """Those of the named tables that the run has."""
        parts = {name: self._parts(Need(name), STEPS) for name in names}
        return {name: pl.concat(part.frame for part in own) for name, own in parts.items() if own}

    def gather(self, bundle: Callable[..., Bundle], auction: str = "BRA") -> Bundle:
        """Fill a dataclass as it would be filled for a step."""
        filled: Bundle = call_of(bundle)(lambda need: self._value(need, auction, self._parts(need, STEPS, auction)))
        return filled

    def is_due(self, step: Step) -> bool:
        # A later auction's offers can be checked only once the one before has cleared.
        later = self.scope.kind == "check" and step.auction not in (None, *self.case.auctions_to_clear[:1])
        return self.scope.holds(step) and step.has_work(self.case) and not later

    def run_all(self, after_each: Callable[[], None] = lambda: None) -> None:
        """Check the case, and run every step that is due. `status` then says how it went."""
        self.check_inputs()
        after_each()
        if self.status == "succeeded":
            with self.noting_failure():
                due = list(filter(self.is_due, STEPS))
                if all(step.group == "planning" for step in due) and self.scope.kind != "check":
                    raise InputError(f"the case has no tables for the job {self.scope.job} to work on")
                for step in due:
                    self.run(step)
                    after_each()

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        """A failure with a known cause ends the run quietly. Any other is noted for its record, and raised."""
        try:
            yield
        except InputError as error:
            about, problems = "Each market can work with its input.", [Problem(str(error))]
            self._add("market_input", [Finding("market_input", "case", "market_rule", about, problems)])
        except GridclearError as error:
            self.failure = str(error)
        except Exception as error:
            self.failure = f"a fault in gridclear: {type(error).__name__}: {error}"
            raise
        except BaseException:
            self.failure = "it was interrupted"
            raise

    def check_inputs(self) -> None:
        """All the checks run, so that a refusal lists every problem. The suites go last: their library loads slowly."""
        if "readable" in self.done:
            return
        case = self.case
        self.progress("Check the case")
        self._add("readable", case.findings)
        with self.noting_failure(), RuleRunner(case) as runner:
            for rule in filter(runner.applies, sql_rules()):
                tables = [name for name in rule.mentions if name in self.inputs]
                given = [self.inputs[name].sha256 for name in tables], rule.uses_settings and runner.settings
                self._verdict(rule.table, rule.name, tables, given, partial(runner.findings, rule))
            for name, table in self.inputs.items():
                content = table.sha256, sorted(case.readings[name].absent_columns)
                self._verdict(name, "expectations", [name], content, partial(check_table, case, name))

    def _verdict(
        self, table: str, name: str, reads: list[str], given: object, find: Callable[[], list[Finding]]
    ) -> None:
        key, check = _key(table, name, reads, given), name if name == "expectations" else "rules"
        if not (outcome := self.cache.get(key)):
            self.cache.put(key, outcome := Outcome(self.run_id, findings={check: find()}))
        self._record(Done(f"{table}.{name}", key, reads, outcome, table=table))

    def run(self, step: Step) -> None:
        """Make one step's tables, after those that it reads, unless something has stopped the run."""
        self.check_inputs()
        if step.name in self.done:
            return
        upstream = {need: writers(need, step) for need in step.needs}
        for before in STEPS:
            if any(before in own for own in upstream.values()) and before.has_work(self.case):
                self.run(before)
        if self.status != "succeeded":
            return
        with self.noting_failure():
            parts = {need: self._parts(need, own, step.own_auction) for need, own in upstream.items()}
            key = _key(step.name, [self._identity(need, step.own_auction, own) for need, own in parts.items()])
            outcome = self.cache.get(key) or self._compute(step, key, parts)
            self._record(Done(step.name, key, sorted({need.name for need in parts if parts[need]}), outcome, step))

    def _compute(self, step: Step, key: str, parts: dict[Need, list[Hashed]]) -> Outcome:
        self.progress(f"{f'{step.auction}: ' if step.auction else ''}{step.description.partition('.')[0]}")
        workspace = self.workspaces / key[:16] if self.workspaces else Path(tempfile.gettempdir(), uuid.uuid4().hex)
        aids = {"progress": self.progress, "scheduler": self.scheduler, "workspace": workspace}
        tables: dict[str, Hashed] = {}

        def get(need: Need) -> Any:
            own = [tables[need.name]] if need.name in tables else []
            return aids[need.name] if need.name in AIDS else self._value(need, step.own_auction, parts[need] + own)

        result = call_of(step.compute)(get)
        made = result if isinstance(result, Made) else Made(result)
        for name, frame in made.tables.items():
            if name not in step.writes:
                raise TypeError(f"{step.name} made {name}, which is not in its `writes`")
            labelled = frame.with_columns(auction=pl.lit(step.auction)) if step.auction else frame
            tables[name] = Hashed(as_declared(COMPUTED[name], labelled))
        findings = {name: list(call_of(find)(get)) for name, find in step.checks.items()}
        outcome = Outcome(self.run_id, tables, findings | {"": list(made.findings)})
        if made.reusable and not any(finding.blocks for found in outcome.findings.values() for finding in found):
            self.cache.put(key, outcome)
        shutil.rmtree(workspace, ignore_errors=True)
        return outcome

    def _parts(self, need: Need, steps: Iterable[Step], auction: str = "BRA") -> list[Hashed]:
        given = (self.inputs if need.name in INPUTS else self._given).get(need.name)
        if given and need.own and "auction" in given.frame.columns:
            given = Hashed(given.frame.filter(auction=auction))
        made = (self.done[step.name].outcome.tables.get(need.name) for step in steps if step.name in self.done)
        return [part for part in (given, *made) if part]

    def _value(self, need: Need, auction: str, parts: list[Hashed]) -> Any:
        if need.name in TABLES:
            if parts:
                return pl.concat(part.frame for part in parts).clone()
            return None if need.optional else empty(TABLES[need.name])
        if need.name not in FACTS:
            return attrgetter(SETTINGS[need.name])(self.case.settings)
        return auction if need.name == "auction" else getattr(self if need.name == "solver" else self.case, need.name)

    def _identity(self, need: Need, auction: str, parts: list[Hashed]) -> object:
        if need.name in (*TABLES, *AIDS):
            return [part.sha256 for part in parts]
        value = self._value(need, auction, parts)
        return (value, solver_version(value)) if need.name == "solver" else value

    def _add(self, name: str, findings: list[Finding]) -> None:
        self._record(Done(name, "", [], Outcome(self.run_id, findings={"readable": findings})))

    def _record(self, done: Done) -> None:
        placed = {check: list(map(self.case.placed, found)) for check, found in done.outcome.findings.items()}
        self.done[done.name] = replace(done, outcome=replace(done.outcome, findings=placed))


def _key(*given: object) -> str:
    return sha256(repr((code_version(), library_versions(), given)).encode())
