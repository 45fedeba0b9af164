"""Derive a table's Great Expectations suite from its declaration. Importing this module takes seconds."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
import polars as pl
from great_expectations.data_context.types.base import ProgressBarsConfig

from gridclear.errors import GridclearError
from gridclear_pipelines.tables import Column, Table
from gridclear_pipelines.tables.findings import Finding, Problem, nearest, show_value

Row = dict[str, Any]


@dataclass(frozen=True)
class _Rule:
    name: str
    description: str
    expectation: Any
    columns: tuple[str, ...]
    complaint: Callable[[Row], str]


def suite_for(table: Table, frame: pl.DataFrame, absent_columns: set[str]) -> tuple[Any, Any, list[_Rule]]:
    """The suite, the rows as it takes them, and its rules. An optional column with nothing in it has none."""
    unused = {c.name for c in table.columns if not c.required and frame[c.name].null_count() == len(frame)}
    rules = [rule for rule in _rules(table, frame) if not absent_columns & set(rule.columns)]
    rules = [rule for rule in rules if rule.name == "unique_key" or not unused & set(rule.columns)]
    suite = gx.ExpectationSuite(table.name)
    for rule in rules:
        rule.expectation.meta = {"name": rule.name}
        suite.expectations.append(rule.expectation)
    used = frame.select("source_row", *dict.fromkeys(column for rule in rules for column in rule.columns))
    # Great Expectations has no Polars engine. It passes over a key with an empty cell, so those are filled in a copy.
    copies = {
        copy: pl.col(name).cast(pl.String).fill_null("")
        for name, copy in _key_columns(table, frame).items()
        if name in used
    }
    return (
        suite,
        used.with_columns(**{copy: cells for copy, cells in copies.items() if copy not in used}).to_pandas(),
        rules,
    )


def _key_columns(table: Table, frame: pl.DataFrame) -> dict[str, str]:
    optional = {column.name for column in table.columns if not column.required}
    return {name: f"{name}_or_empty" if name in optional and frame[name].null_count() else name for name in table.key}


def validate(table: Table, frame: pl.DataFrame, absent_columns: set[str]) -> list[Finding]:
    """A finding for each expectation."""
    suite, rows, rules = suite_for(table, frame, absent_columns)
    batch = _batch_definition().get_batch({"dataframe": rows})
    result_format = {"result_format": "COMPLETE", "return_unexpected_index_query": False}
    results = {r.expectation_config.meta["name"]: r for r in batch.validate(suite, result_format=result_format).results}
    return [_finding(table, frame, rule, results[rule.name]) for rule in rules]


@cache
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    return (
        context.data_sources.add_pandas("case").add_dataframe_asset("table").add_batch_definition_whole_dataframe("all")
    )


def _finding(table: Table, frame: pl.DataFrame, rule: _Rule, result: Any) -> Finding:
    places = result.result.get("unexpected_index_list") or []
    if not result.success and not places:
        raise GridclearError(f"Great Expectations could not check {rule.name} of {table.name}: {result.exception_info}")
    columns = rule.columns if rule.name == "unique_key" else rule.columns[:1]
    problems = [
        Problem(rule.complaint(row), row["source_row"], ", ".join(columns), _values(row, columns))
        for row in (frame[places].to_dicts() if places else [])
    ]
    return Finding(rule.name, table.name, "great_expectations", rule.description, problems)


def _values(row: Row, columns: tuple[str, ...]) -> str | None:
    return ", ".join(text for column in columns if (text := show_value(row[column]))) or None


def _rules(table: Table, frame: pl.DataFrame) -> Iterator[_Rule]:
    for column in table.columns:
        yield from _column_rules(column)
    if table.key:
        key, filled = table.key, list(_key_columns(table, frame).values())
        unique = (
            gxe.ExpectCompoundColumnsToBeUnique(column_list=filled, ignore_row_if="any_value_is_missing")
            if len(key) > 1
            else gxe.ExpectColumnValuesToBeUnique(column=filled[0])
        )
        description = f"No two rows have the same {', '.join(key)}."
        yield _Rule("unique_key", description, unique, key, lambda _: "is a duplicate: another row has the same key")


def _column_rules(column: Column) -> Iterator[_Rule]:
    name, other = column.name, column.at_most
    if column.required and not column.nullable:
        filled = gxe.ExpectColumnValuesToNotBeNull(column=name)
        yield _Rule(f"{name}_filled", f"{name} is not empty.", filled, (name,), lambda _: "must not be empty")
    if column.low is not None or column.high is not None:
        between = gxe.ExpectColumnValuesToBeBetween(column=name, min_value=column.low, max_value=column.high)
        yield _Rule(f"{name}_in_range", f"{name} is in range.", between, (name,), lambda r: _out_of(column, r[name]))
    if column.choices:
        known, choices = gxe.ExpectColumnValuesToBeInSet(column=name, value_set=list(column.choices)), column.choices
        rule = f"must be one of {', '.join(choices)}"
        yield _Rule(f"{name}_known", f"{name} {rule}.", known, (name,), lambda row: rule + nearest(row[name], choices))
    if other:
        ordered = gxe.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A=other, column_B=name, or_equal=True, ignore_row_if="either_value_is_missing"
        )
        word = "after" if column.kind in ("time", "date") else "over"
        description = f"{name} is not {word} {other}."
        yield _Rule(
            f"{name}_at_most_{other}",
            description,
            ordered,
            (name, other),
            lambda row: f"must not be {word} {other}, which is {show_value(row[other])}",
        )


def _out_of(column: Column, value: float) -> str:
    if column.low is not None and value < column.low:
        return "must not be negative" if column.low == 0 else f"must be at least {column.low:,}"
    rule = f"must be at most {column.high:,}"
    return f"{rule}: rates are fractions, so write {value / 100:g} or {value:g}%" if column.unit == "fraction" else rule
