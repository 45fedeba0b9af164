"""A run in progress. It lives in memory until it is published, so a killed run leaves nothing of itself."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

import polars as pl

from gridclear.capacity.delivery_year import AUCTIONS, DeliveryYear
from gridclear.errors import GridclearError, InputError
from gridclear.solver import choose_solver, solver_version
from gridclear_pipelines.cases.case import Case, read_case
from gridclear_pipelines.scopes import WHOLE_CASE, Scope
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.publishing import publish_run
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.store.version import code_version
from gridclear_pipelines.tables import INPUTS, LINEAGE, PARAMETERS, RESULTS
from gridclear_pipelines.tables.findings import Finding, Problem, counted
from gridclear_pipelines.tables.frames import as_declared, empty, schema_of

_COMPUTED = PARAMETERS | RESULTS


@dataclass
class Draft:
    case_path: Path
    home: Home
    dagster_run_id: str
    solver_choice: str = "auto"
    overrides: Mapping[str, str] = field(default_factory=dict)
    progress: Callable[[str], None] = lambda _: None
    scope: Scope = WHOLE_CASE
    rerun_of: StoredRun | None = None
    scheduler: str | None = None  # the address of a Dask scheduler, for a sweep
    history: Home | None = None  # where earlier runs lie, if not in `home`
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    findings: list[Finding] = field(default_factory=list)
    done: set[str] = field(default_factory=set)  # the assets and checks that ran
    failure: str = ""
    published: bool = False
    after_publishing: list[Callable[[], None]] = field(default_factory=list)
    _parts: dict[str, list[pl.DataFrame]] = field(default_factory=lambda: defaultdict(list))

    @classmethod
    def replay(cls, run: StoredRun) -> "Draft":
        """A published run as it stood before it was published."""
        draft = cls(run.case_folder, run.home, run.record["dagster_run_id"], "highs", run.overrides(), rerun_of=run)
        for name in filter(run.has, _COMPUTED):
            draft.write(name, run.read(name))
        return draft

    @property
    def run_id(self) -> str:
        return self.dagster_run_id.replace("-", "")[:12]

    @cached_property
    def case(self) -> Case:
        try:
            case = read_case(self.case_path, self.overrides, self.history or self.home)
        except OSError as error:
            raise GridclearError(f"cannot read the case {self.case_path}: {error.strerror}") from error
        if self.case_path.parent.parent == self.home.runs:  # a run's own copy
            case.default_name = StoredRun(self.home, self.case_path.parent.name.partition("=")[2]).record["case_name"]
        return case

    @cached_property
    def solver(self) -> str:
        return choose_solver(self.solver_choice)

    def read(self, name: str, auction: str | None = None) -> pl.DataFrame:
        """A case table, or what the stages so far have written to a computed one."""
        frame = self.case.table(name) if name in INPUTS else pl.concat([empty(_COMPUTED[name]), *self._parts[name]])
        return frame if auction is None else frame.filter(auction=auction)

    def before(self, name: str, auction: str) -> pl.DataFrame:
        """The rows of the auctions that come before this one."""
        return self.read(name).filter(pl.col("auction").is_in(AUCTIONS[: AUCTIONS.index(auction)]))

    @property
    def year(self) -> DeliveryYear:
        return DeliveryYear.parse(self.case.settings.delivery_year or "")

    def write(self, name: str, frame: pl.DataFrame) -> None:
        self._parts[name].append(as_declared(_COMPUTED[name], frame))

    def record(self, findings: Iterable[Finding]) -> list[Finding]:
        recorded = [self._placed(finding) for finding in findings]
        self.findings += recorded
        return recorded

    def refuse(self, error: InputError) -> None:
        """A market found the input wanting in a way that the checks on its tables cannot see."""
        self.findings.append(
            Finding(
                "market_input", "case", "market_rule", "Each market can work with its input.", [Problem(str(error))]
            )
        )

    def _placed(self, finding: Finding) -> Finding:
        """Name each problem's file. A cell that could not be read is not reported again for being empty."""
        reading = self.case.readings.get(finding.table_name)
        unread = {(p.row, p.column) for p in reading.errors} if reading and finding.source != "reader" else set()
        place = self.case.places.get(finding.table_name)
        problems = [p for p in finding.problems if (p.row, p.column) not in unread]
        return replace(finding, problems=[replace(p, file_name=p.file_name or place) for p in problems])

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

    def publish(self) -> None:
        """A run that did not succeed publishes its record and its checks, and no result."""
        case = self.__dict__.get("case")
        has_results = self.status == "succeeded" and self.scope.kind != "check"
        names = [*self._parts, *case.readings] if has_results and case else PARAMETERS
        frames = {name: self.read(name) for name in names if name in INPUTS or self._parts.get(name)}
        publish_run(self.home, self.run_id, frames | self._lineage(case), case.contents if case else {})
        self.published = True
        for tidy in self.after_publishing:
            tidy()

    def close(self) -> None:
        """Record the run, if it stopped before its last asset did so."""
        if not self.published:
            if self.status == "succeeded":
                self.failure = "it stopped before it was published"
            self.publish()

    def _lineage(self, case: Case | None) -> dict[str, pl.DataFrame]:
        solver = self.__dict__.get("solver")
        run = (
            case.name if case else self.case_path.name,
            self.status,
            self.started_at,
            datetime.now(UTC),
            case and case.settings.delivery_year,
            self.read("planning_years")["parameter_version"].first(),
            code_version(),
            solver or self.solver_choice,
            solver and solver_version(solver),
            self.dagster_run_id,
            str(self.case_path),
            self.message,
            case and (case.earlier.run_id if case.earlier else case.settings.energy.earlier_run),
            self.scope.kind,
            self.scope.job,
            self.rerun_of and self.rerun_of.run_id,
        )
        checks = [(f, (f.check_name, f.table_name, f.severity, f.auction)) for f in self.findings]
        rows: dict[str, Sequence[tuple[object, ...]]] = {
            "runs": [run],
            "run_inputs": case.inputs() if case else [],
            "run_settings": case.settings_reading.rows() if case else [],
            "check_results": [(*key, not f.problems, len(f.problems), f.source, f.description) for f, key in checks],
            "check_failures": [
                (*key, p.file_name, p.row, p.column, p.value, p.rule) for f, key in checks for p in f.problems
            ],
        }
        return {name: pl.DataFrame(rows[name], schema=schema_of(LINEAGE[name]), orient="row") for name in LINEAGE}
