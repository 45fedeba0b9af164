"""The rules across rows and tables: the files of sql/checks, and the references that tables declare.

A rule's query returns source_row, column_name, value and rule for each offending row.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import duckdb
import polars as pl

from gridclear_pipelines.cases.case import Case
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


def run_rules(case: Case, rules: Iterable[SqlRule]) -> Iterator[tuple[SqlRule, Finding | None]]:
    """A rule has no finding where the case lacks its table, or where a table that it reads is unsound."""
    with duckdb.connect(config={"threads": 1}) as database:
        for name in INPUTS:
            database.register(name, case.table(name).to_arrow(compat_level=pl.CompatLevel.oldest()))
        settings = pl.DataFrame(case.settings_reading.rows(), schema=["name", "value", "source"], orient="row")
        database.register("settings", settings.to_arrow(compat_level=pl.CompatLevel.oldest()))
        database.execute(read_sql("checks", "_macros"))
        for rule in rules:
            yield rule, _finding(case, rule, database) if _applies(case, rule) else None


def _applies(case: Case, rule: SqlRule) -> bool:
    if rule.references and not case.has(rule.references.split(".")[0]):
        return False
    if re.search(r"(setting|start_year)\(", rule.sql) and case.settings_reading.errors:
        return False
    return case.has(rule.table) and not any(case.is_unsound(table) for table in rule.reads)


def _finding(case: Case, rule: SqlRule, database: duckdb.DuckDBPyConnection) -> Finding:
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
