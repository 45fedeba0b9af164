"""The assets as Dagster's own tools load and run them."""

import dagster as dg

from gridclear_pipelines.definitions import defs
from gridclear_pipelines.reports import dictionary
from tests.support.cases import REPOSITORY, SMALL, query, write


def launch(case, **options):
    config = {"resources": {"draft": {"config": {"case": str(case)}}}}
    instance = dg.DagsterInstance.ephemeral()
    instance.add_dynamic_partitions("cases", ["any"])
    return defs.resolve_job_def("run_case").execute_in_process(config, instance, "any", raise_on_error=False, **options)


def test_the_job_runs_a_case_without_the_command_line(tmp_path):
    dg.Definitions.validate_loadable(defs)
    assert launch(write(tmp_path / "case", SMALL)).success
    assert query("select price from capacity_prices") == [(220,), (340,)]


def test_leaving_out_the_checks_publishes_nothing(tmp_path):
    assert not launch(write(tmp_path / "case", SMALL), asset_selection=[dg.AssetKey("published_run")]).success
    assert query("select status from runs") == [("failed",)]


def test_the_data_dictionary_is_current():
    assert (REPOSITORY / "docs/tables.md").read_text() == dictionary.markdown(), "run `make docs`"
