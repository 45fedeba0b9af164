"""What every asset and check has in common, so that each is a few lines."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import dagster as dg
import polars as pl

from gridclear.errors import GridclearError, InputError
from gridclear_pipelines.cases.case import Case
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.tables import PARAMETERS, RESULTS, Table
from gridclear_pipelines.tables.findings import Finding, Problem, describe

Frames = Mapping[str, pl.DataFrame]

CASES = dg.DynamicPartitionsDefinition(name="cases")

_MOST_PROBLEMS_SHOWN = 50


@dataclass(frozen=True)
class Stage:
    """An asset, its checks, and the cases that it has work for."""

    name: str
    group: str
    writes: Sequence[str]
    upstream: Sequence[str]
    asset: dg.AssetsDefinition
    applies: Callable[[Case], bool]
    validates: Callable[[Case], bool]  # whether `gridclear check` runs it: it clears nothing, and can refuse a case
    compute: Callable[[Draft], Frames]
    checks: list[dg.AssetChecksDefinition] = field(default_factory=list)
    finders: list[Callable[[Draft], Iterable[Finding]]] = field(default_factory=list)

    def is_due(self, draft: Draft) -> bool:
        wanted = draft.scope.holds(self.group) and (draft.scope.kind != "check" or self.validates(draft.case))
        return wanted and self.applies(draft.case)

    def run_directly(self, draft: Draft) -> None:
        """The asset's work and its checks, without Dagster."""
        for table, frame in self.compute(draft).items():
            draft.write(table, frame)
        for find in self.finders:
            draft.record(find(draft))

    def checked_by(self, rules: Mapping[str, str]) -> Callable[[Callable[[Draft], Iterable[Finding]]], None]:
        """Add blocking checks, given by name and description.

        A finding counts toward the check of its own name or, if there is none, toward the first.
        """

        def add(find: Callable[[Draft], Iterable[Finding]]) -> None:
            specs = [dg.AssetCheckSpec(n, asset=self.name, description=d, blocking=True) for n, d in rules.items()]

            @dg.multi_asset_check(name=f"{self.name}_{next(iter(rules))}", specs=specs)
            def checks(draft: dg.ResourceParam[Draft]) -> Iterable[dg.AssetCheckResult]:
                with recording_failure(draft):
                    findings = draft.record(find(draft) if self.is_due(draft) else [])
                for place, spec in enumerate(specs):
                    own = [
                        f for f in findings if f.check_name == spec.name or (not place and f.check_name not in rules)
                    ]
                    yield check_result(draft, spec.key, own)

            self.checks.append(checks)
            self.finders.append(find)

        return add


def stage(
    *,
    after: Sequence[Stage | str],
    writes: Sequence[str],
    group: str,
    applies: Callable[[Case], bool],
    validates: Callable[[Case], bool] = lambda _: False,
    name: str = "",
    description: str = "",
) -> Callable[[Callable[[Draft], Frames]], Stage]:
    """Make an asset of a function from the draft to the tables that it adds. The first of `writes` is its main one."""

    def make(compute: Callable[[Draft], Frames]) -> Stage:
        key, about = name or compute.__name__, description or compute.__doc__ or ""
        upstream = [before if isinstance(before, str) else before.name for before in after]
        metadata = {"tables": ", ".join(writes), **column_schema((PARAMETERS | RESULTS)[writes[0]])}

        @dg.asset(
            name=key,
            description=about,
            group_name=group,
            deps=["validated_case", *upstream],
            metadata=metadata,
            partitions_def=CASES,
        )
        def asset(draft: dg.ResourceParam[Draft]) -> dg.MaterializeResult[None]:
            with recording_failure(draft):
                if not made.is_due(draft):
                    return dg.MaterializeResult(metadata={"dagster/row_count": 0, "note": "The case has no work here."})
                due = [before.name for before in after if isinstance(before, Stage) and before.is_due(draft)]
                require_done(draft, ["validated_case", *due])
                draft.progress(about.split(". ")[0].rstrip("."))
                frames = compute(draft)
                for table, frame in frames.items():
                    draft.write(table, frame)
            draft.done.add(key)
            return dg.MaterializeResult(
                metadata={"dagster/row_count": len(frames.get(writes[0], ())), "run_id": draft.run_id}
            )

        made = Stage(key, group, writes, upstream, asset, applies, validates, compute)
        return made

    return make


def of_auction(auction: str, frames: Frames) -> Frames:
    return {table: frame.with_columns(auction=pl.lit(auction)) for table, frame in frames.items()}


def require_done(draft: Draft, names: Iterable[str]) -> None:
    """Dagster lets a user pick any assets and checks, and a blocking check that is left out blocks nothing."""
    if missing := sorted(set(names) - draft.done):
        raise GridclearError(
            f"{', '.join(missing)} did not run: materialize all the assets together, with their checks"
        )


def check_id(key: dg.AssetCheckKey) -> str:
    return key.to_user_string()


@contextmanager
def recording_failure(draft: Draft) -> Iterator[None]:
    """Keep the cause for the run's record. One that is the user's to mend needs no traceback in Dagster either."""
    try:
        yield
    except InputError as error:
        draft.refuse(error)
        raise dg.Failure(str(error), allow_retries=False) from None
    except GridclearError as error:
        draft.failure = str(error)
        raise dg.Failure(str(error), allow_retries=False) from None
    except (KeyboardInterrupt, dg.DagsterExecutionInterruptedError):
        draft.failure = "it was interrupted"
        raise
    except Exception as error:
        draft.failure = f"a fault in gridclear: {type(error).__name__}: {error}"
        raise


def check_result(draft: Draft, key: dg.AssetCheckKey, findings: list[Finding]) -> dg.AssetCheckResult:
    draft.done.add(check_id(key))
    lines, blocks = describe(findings), any(finding.blocks for finding in findings)
    if blocks:
        dg.get_dagster_logger().error("\n".join(lines[-_MOST_PROBLEMS_SHOWN:]))
    metadata: dict[str, int | str] = {"rules_checked": len(findings), "problem_count": len(lines)}
    if lines:
        metadata["problems"] = "\n".join(lines[-_MOST_PROBLEMS_SHOWN:])
    return dg.AssetCheckResult(
        asset_key=key.asset_key,
        check_name=key.name,
        passed=not lines,
        severity=dg.AssetCheckSeverity.WARN if lines and not blocks else dg.AssetCheckSeverity.ERROR,
        metadata=metadata,
    )


def verifier_findings(
    violations: pl.DataFrame, rules: Mapping[str, str], table: str, auction: str | None = None
) -> Iterator[Finding]:
    for rule, description in rules.items():
        rows = violations.filter(rule=rule).select("subject", "detail").rows()
        problems = [Problem(f"{f'in {auction}, ' if auction else ''}{subject} {detail}") for subject, detail in rows]
        yield Finding(rule, table, "verifier", description, problems, auction=auction)


def column_schema(table: Table) -> dict[str, dg.TableSchema]:
    columns = [dg.TableColumn(column.name, column.sql_type, column.comment) for column in table.columns]
    return {"dagster/column_schema": dg.TableSchema(columns)}
