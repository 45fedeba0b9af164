"""Great Expectations' own site for a run, made by running its suites again on the stored files."""

import os
from pathlib import Path

import great_expectations as gx
from great_expectations.data_context.types.base import ProgressBarsConfig

from gridclear.errors import InputError
from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.checks.suites import suite_for
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import INPUTS

_MOST_ROWS = 200


def write_data_docs(run: StoredRun, folder: Path) -> Path:
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty, so nothing was written: name a new folder")
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    case, context = read_case(run.case_folder, run.overrides(), run.home), gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    backend = {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(folder.resolve())}
    site = {"class_name": "SiteBuilder", "show_how_to_buttons": False, "store_backend": backend}
    context.add_data_docs_site("run", site | {"site_index_builder": {"class_name": "DefaultSiteIndexBuilder"}})  # type: ignore[arg-type]
    source = context.data_sources.add_pandas("case")
    shown = {
        "result_format": "COMPLETE",
        "unexpected_index_column_names": ["source_row"],
        "partial_unexpected_count": _MOST_ROWS,
    }
    for name in filter(case.has, case.readings):
        suite, rows, _ = suite_for(INPUTS[name], case.table(name), case.readings[name].absent_columns)
        batch = source.add_dataframe_asset(name).add_batch_definition_whole_dataframe(name)
        validation = gx.ValidationDefinition(name=name, data=batch, suite=context.suites.add(suite))
        context.validation_definitions.add(validation).run(
            batch_parameters={"dataframe": rows},
            result_format=shown | {"return_unexpected_index_query": False},
            run_id=gx.RunIdentifier(run.run_id, run.record["started_at"]),
        )
    context.build_data_docs(site_names=["run"])
    return folder / "index.html"
