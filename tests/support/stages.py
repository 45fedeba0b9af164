"""Run a case's steps and checks in this process, without the seconds that Great Expectations' suites take."""

from unittest.mock import patch

from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.steps.engine import execution
from gridclear_pipelines.steps.engine.scopes import WHOLE_CASE
from gridclear_pipelines.tables.findings import describe
from tests.support.cases import write


def run_stages(folder, *layers, status="succeeded", scope=WHOLE_CASE, **tables):
    case = read_case(write(folder, *layers, **tables), scope.settings)
    run = execution.Execution(case, scope=scope, solver_choice="highs")
    with patch.object(execution, "check_table", lambda *_: []):
        run.run_all()
    assert run.status == status, [run.message, *describe(run.findings)]
    return run


def said(run):
    return "\n".join(describe(run.findings))


def rows(run, table, *columns, **where):
    frame = run.read(table)
    return (frame.filter(**where) if where else frame).select(columns).rows()
