"""The record that every run leaves, whether it succeeded or not."""

from gridclear.declarations.columns import Table, flag, integer, text, time
from gridclear_pipelines.tables.parameters import PARAMETER_VERSION

_CHECK = (
    text("check_name", "The check."),
    text("table_name", "The table that it looks at."),
    text("severity", "error, which stops the run, or warning."),
    text("auction", "The auction, for a check that each auction has."),
)

_FIRST_RUN = text("first_run_id", "The run that computed it. Another run's id means that it came from the cache.")

RUNS = Table(
    "runs",
    "One row for each run.",
    (
        text("case_name", "The case's name."),
        text("status", "succeeded, rejected (the input broke a rule) or failed."),
        time("started_at", "When the run began."),
        time("finished_at", "When it ended."),
        text("delivery_year", "The case's delivery year."),
        PARAMETER_VERSION,
        text("code_version", "gridclear's release, and a hash of its source."),
        text("solver", "The solver chosen: highs or gurobi."),
        text("solver_version", "That solver's release."),
        text("dagster_run_id", "Its run in Dagster's history. Empty for a run from Python."),
        text("case_path", "Where the case was read from."),
        text("message", "Why the run did not succeed."),
        text("earlier_run_id", "The run that it continues: with a later auction, later intervals, or the next day."),
        text("kind", "run, sweep, whatif, or check: a validation that cleared nothing."),
        text("job", "The Dagster job."),
        text("rerun_of", "The run whose stored inputs this one ran again."),
    ),
)

RUN_INPUTS = Table(
    "run_inputs",
    "The files that each run read. A copy of each is kept in the run's folder.",
    (
        text("table_name", "The table that the file holds; settings for case.toml."),
        text("file_name", "The file's name in the case."),
        text("sha256", "The hash of the file's bytes."),
        integer("row_count", "The rows of data in the table."),
    ),
)

RUN_SETTINGS = Table(
    "run_settings",
    "The settings in force in each run, defaults included.",
    (
        text("name", "The setting, such as capacity.price_cap."),
        text("value", "Its value, as text."),
        text("source", "case.toml, --set, earlier run or default."),
    ),
)

RUN_STEPS = Table(
    "run_steps",
    "The steps of each run, with the checks on its case's tables.",
    (
        text("step", "The step, or a table and the check on it."),
        text("reads", "The tables that it was given."),
        text("writes", "The tables that it made."),
        text("step_key", "A hash of the code, solver, settings and tables that it was given."),
        _FIRST_RUN,
    ),
)

RUN_PARTS = Table(
    "run_parts",
    "Where a run's table begins with rows that an earlier run stored. The views show them as the run's own.",
    (
        text("table_name", "The table; `case` for the copy of the case's files."),
        text("stored_in_run_id", "The run whose folder holds them."),
    ),
)

CHECK_RESULTS = Table(
    "check_results",
    "Each check that each run made.",
    (
        *_CHECK,
        flag("passed", "Whether no row broke it."),
        integer("failure_count", "How many rows of check_failures it has."),
        text("source", "What made it: reader, great_expectations, sql, market_rule or verifier."),
        text("description", "What it requires."),
        _FIRST_RUN,
    ),
)

CHECK_FAILURES = Table(
    "check_failures",
    "Each row or cell that broke a check.",
    (
        *_CHECK,
        text("file_name", "The file."),
        integer("source_row", "The row's number in the file, as a spreadsheet shows it."),
        text("column_name", "The column."),
        text("value", "The offending value."),
        text("rule", "What is wrong with it."),
    ),
)

TABLES = (RUNS, RUN_INPUTS, RUN_SETTINGS, RUN_STEPS, RUN_PARTS, CHECK_RESULTS, CHECK_FAILURES)
