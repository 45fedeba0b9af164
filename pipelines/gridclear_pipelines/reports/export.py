"""A run's views as Excel, XML, CSV or Parquet. Users' text stays text in each."""

import re
from pathlib import Path
from xml.sax.saxutils import escape

import polars as pl

from gridclear.errors import InputError
from gridclear.frames import EASTERN
from gridclear_pipelines.store.database import reading
from gridclear_pipelines.store.sql_files import identifier, literal, sql_names
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import RUN_TABLES

Views = dict[str, pl.DataFrame]

# They repeat others, or are no run's.
_LEFT_OUT = ("daily_positions", "check_history", "latest_runs", "latest_sources", "pjm_results")


def views_of(run: StoredRun) -> Views:
    """Those that have rows."""
    views = {
        name: run.read(name).select(pl.lit(run.run_id).alias("run_id"), pl.all())
        for name in RUN_TABLES
        if run.has(name)
    }
    with reading(run.home) as connection:
        for name in sql_names("views"):
            if name not in _LEFT_OUT:
                views[name] = pl.DataFrame(
                    connection.view(identifier(name)).filter(f"run_id = {literal(run.run_id)}").pl()
                )
    return {name: view for name, view in views.items() if len(view)}


def _times_as_text(view: pl.DataFrame) -> pl.DataFrame:
    return view.with_columns(pl.selectors.datetime().dt.convert_time_zone(EASTERN).dt.strftime("%Y-%m-%dT%H:%M:%S%:z"))


def _write_xml(views: Views, file: Path) -> None:
    with file.open("w", encoding="utf-8") as out:
        out.write('<?xml version="1.0" encoding="UTF-8"?>\n<gridclear>\n')
        for name, view in views.items():
            out.write(f"<{name}>\n")
            for row in _times_as_text(view).cast(pl.String).iter_rows(named=True):
                cells = "".join(f"<{key}>{escape(text)}</{key}>" for key, text in row.items() if text is not None)
                # XML has no way to hold a control character.
                out.write(
                    "<row>" + re.sub(r"[\x00-\x08\x0b-\x1f]", lambda found: repr(found[0])[1:-1], cells) + "</row>\n"
                )
            out.write(f"</{name}>\n")
        out.write("</gridclear>\n")


def _new_folder(folder: Path) -> Path:
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty, so nothing was written: name a new folder")
    folder.mkdir(exist_ok=True)
    return folder


def _write_csv(views: Views, folder: Path) -> None:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe before it."""
    _new_folder(folder)
    for name, view in views.items():
        _times_as_text(view.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'${1}"))).write_csv(
            folder / f"{name}.csv"
        )


def _write_parquet(views: Views, folder: Path) -> None:
    _new_folder(folder)
    for name, view in views.items():
        view.write_parquet(folder / f"{name}.parquet")


def export_run(run: StoredRun, target: Path, form: str) -> int:
    """Returns how many views were written."""
    views = views_of(run)
    target.parent.mkdir(parents=True, exist_ok=True)
    if form == "xlsx":
        from gridclear_pipelines.reports.workbook import write_workbook

        write_workbook(run, views, target)
    else:
        {"xml": _write_xml, "csv": _write_csv, "parquet": _write_parquet}[form](views, target)
    return len(views)
