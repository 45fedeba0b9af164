"""Run a case's stages and checks one after another, without the seconds that Dagster and Great Expectations take."""

import uuid

from gridclear import InputError
from gridclear_pipelines.assets.all_stages import STAGES
from gridclear_pipelines.checks.sql_rules import run_rules, sql_rules
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.tables.findings import describe
from tests.support.cases import write


def run_stages(folder, *layers, status="succeeded", **tables):
    draft = Draft(write(folder, *layers, **tables), Home.find(), str(uuid.uuid4()), "highs")
    draft.record([*draft.case.findings, *(finding for _, finding in run_rules(draft.case, sql_rules()) if finding)])
    for stage in STAGES:
        if draft.status == "succeeded" and stage.is_due(draft):
            try:
                stage.run_directly(draft)
            except InputError as error:
                draft.refuse(error)
    assert draft.status == status, describe(draft.findings)
    return draft


def said(draft):
    return "\n".join(describe(draft.findings))


def rows(draft, table, *columns, **where):
    frame = draft.read(table)
    return (frame.filter(**where) if where else frame).select(columns).rows()
