"""The rules across rows and tables: the files of sql/checks, and the references that tables declare.

A rule's query returns source_row, column_name, value and rule for each offending row.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import duckdb
import polars as pl

from gridclear_pipelines.cases.case_reading import CaseReading
from gridclear_pipelines.store.sql_files import header, identifier, literal, read_sql, sql_names
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.findings import Finding, Problem, Severity, nearest, show_value

_MOST_SUGGESTIONS = 50  # each compares a name with all the valid ones


@dataclass(frozen=True)
class SqlRule:
    name: str
    table: str
    description: str
    sql: str
    severity: Severity = "error"
    references: str = ""

    @property
    def reads(self) -> set[str]:
        return {self.table, *re.findall(r'(?:from|join)\s+"?(\w+)', self.sql)} & set(INPUTS)

    @cached_property
    def _words(self) -> set[str]:
        """Those of its query, and of the macros and views that it uses."""
        words = set(re.findall(r"\w+", re.sub("--.*", "", self.sql)))
        for name, body in reversed(_shorthand()):
            words |= set(re.findall(r"\w+", body)) if name in words else set()
        return words

    @property
    def mentions(self) -> list[str]:
        """Every table that could change its verdict."""
        return [name for name in INPUTS if name == self.table or name in self._words]

    @property
    def uses_settings(self) -> bool:
        return "settings" in self._words


@cache
def _shorthand() -> list[tuple[str, str]]:
    return re.findall(r"create (?:macro|view) (\w+)(.*?);", read_sql("checks", "_macros"), re.DOTALL)


@cache
def sql_rules() -> tuple[SqlRule, ...]:
    return (*_reference_rules(), *(_file_rule(name) for name in sql_names("checks") if not name.startswith("_")))


def _file_rule(name: str) -> SqlRule:
    sql = read_sql("checks", name)
    description, tags = header(sql)
    return SqlRule(name, tags["table"], description, sql, "warning" if tags.get("severity") == "warning" else "error")


def _reference_rules() -> Iterator[SqlRule]:
    for table in INPUTS.values():
        for column in (column for column in table.columns if column.references):
            target, key = column.references.split(".")
            sql = read_sql("checks", "_reference").format(
                table=identifier(table.name),
                column=identifier(column.name),
                target=identifier(target),
                key=identifier(key),
                column_name=literal(column.name),
                rule=literal(f"is not in {target}"),
            )
            description = f"Each {column.name} is in {target}."
            yield SqlRule(f"{column.name}_in_{target}", table.name, description, sql, references=column.references)


class RuleRunner:
    """Runs rules on one case. DuckDB starts only when a rule is run."""

    def __init__(self, case: CaseReading) -> None:
        self.case, self.settings = case, case.settings_reading.rows()

    def __enter__(self) -> "RuleRunner":
        return self

    def __exit__(self, *_: object) -> None:
        if "_database" in vars(self):
            self._database.close()

    @cached_property
    def _database(self) -> duckdb.DuckDBPyConnection:
        database = duckdb.connect(config={"threads": 1})
        settings = pl.DataFrame(
            self.settings, schema=dict.fromkeys(("name", "value", "source"), pl.String), orient="row"
        )
        for name, frame in ({name: self.case.table(name) for name in INPUTS} | {"settings": settings}).items():
            database.register(name, frame.to_arrow(compat_level=pl.CompatLevel.oldest()))
        return database.execute(read_sql("checks", "_macros"))

    def applies(self, rule: SqlRule) -> bool:
        """Not where the case lacks its table, or where a table that it reads is unsound."""
        case = self.case
        held = rule.table == "settings" or case.has(rule.table)
        if not held or (rule.references and not case.has(rule.references.split(".")[0])):
            return False
        return not (rule.uses_settings and case.settings_reading.errors) and not any(map(case.is_unsound, rule.reads))

    def findings(self, rule: SqlRule) -> list[Finding]:
        return [_finding(self.case, rule, self._database)]


def _finding(case: CaseReading, rule: SqlRule, database: duckdb.DuckDBPyConnection) -> Finding:
    rows = sorted(database.execute(rule.sql).fetchall(), key=lambda row: (row[0] or 0, str(row)))
    hints = {}
    if rule.references and rows:
        target, key = rule.references.split(".")
        names = case.table(target)[key].drop_nulls().unique().sort().to_list()
        hints = {row[2]: nearest(row[2], names) for row in rows[: _MOST_SUGGESTIONS if len(names) < 50_000 else 0]}
    problems = [
        Problem(text + hints.get(value, ""), row, column, show_value(value)) for row, column, value, text in rows
    ]
    return Finding(rule.name, rule.table, "sql", rule.description, problems, rule.severity)
