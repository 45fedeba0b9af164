"""PJM Data Miner's hrl_load_metered export, as hourly_load."""

from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import polars as pl

from gridclear.declarations.columns import flag, number, text, time
from gridclear.errors import InputError
from gridclear.frames import EASTERN
from gridclear_pipelines.cases.folder import read_folder
from gridclear_pipelines.cases.grids import Grid, text_grid
from gridclear_pipelines.cases.headers import known_headers
from gridclear_pipelines.cases.reader import read_table
from gridclear_pipelines.cases.workbooks import is_workbook, workbook_grids
from gridclear_pipelines.importers.imported import Imported
from gridclear_pipelines.tables import INPUTS, Table
from gridclear_pipelines.tables.findings import Finding, Problem, counted, describe

TITLE = "PJM's metered load"

_EXPORT = Table(
    "hourly_export",
    "",
    (
        time("datetime_beginning", "", required=True),  # the header goes on to say UTC
        number("mw", "", required=True),
        flag("is_verified", ""),
        *(text(name, "") for name in ("load_area", "datetime_beginning_ept", "nerc_region", "mkt_region", "zone")),
    ),
)
_MOST_PROBLEMS = 20
_START, _AREA = pl.col("interval_start"), pl.col("load_area")


def read_metered_load(content: bytes) -> Imported | None:
    """None for any other file."""
    score = partial(known_headers, table=_EXPORT)
    grids = workbook_grids(content).values() if is_workbook(content) else [text_grid(content, score)]
    grid = next((grid for grid in grids if grid and any(score(row) > 3 for row in grid.cells.head(10).rows())), None)
    if grid is None:
        return None
    imported, rows = Imported(TITLE), _rows(grid)
    total = rows.filter(_AREA == "RTO")
    parts = rows.filter(~_START.is_in(total["interval_start"].implode()))
    if len(total):
        imported.notes.append("the load is that of the load area RTO, which is the total of the others")
    if len(parts):
        areas = parts["load_area"].unique().sort()
        hours = " in the hours that lack RTO" * bool(len(total))
        imported.notes.append(f"the load{hours} is the sum of {', '.join(areas)}")
        short = parts.group_by("interval_start").len().filter(pl.col("len") < len(areas))["interval_start"].sort()
        if len(short):
            imported.warnings.append(
                f"some load areas are missing in {counted(len(short), 'hour')}, from {_shown(short[0])}, so the load "
                "is too low there unless those areas joined or left PJM"
            )
    used = pl.concat([total, parts])
    if unverified := used.filter(~pl.col("is_verified"))["interval_start"].n_unique():
        imported.notes.append(f"PJM has not yet verified the load in {counted(unverified, 'hour')}")
    load = used.group_by("interval_start").agg(load_mw=pl.sum("mw").round(3))
    imported.tables["hourly_load"] = _in_years(load)
    return imported


def _rows(grid: Grid) -> pl.DataFrame:
    reading = read_table(grid, _EXPORT)
    problems, rows = reading.errors, reading.frame
    if rows is not None and not problems:
        rows = rows.with_columns(_AREA.str.to_uppercase()).unique(
            ["datetime_beginning", "load_area", "mw"], keep="first", maintain_order=True
        )
        for column in ("datetime_beginning", "load_area", "mw"):
            problems += [
                Problem("is empty", row, column) for row in rows.filter(pl.col(column).is_null())["source_row"]
            ]
        twice = rows.filter(pl.struct("datetime_beginning", "load_area").is_duplicated())
        rule = "has two loads for one hour: keep one"
        problems += [Problem(rule, row, "load_area", area) for row, area in twice["source_row", "load_area"].rows()]
    if rows is None or problems:
        lines = describe([Finding("readable", "hourly_load", "reader", "", problems[:_MOST_PROBLEMS])])
        raise InputError("\n".join([f"has {counted(len(problems), 'problem')}:", *lines]))
    if rows.is_empty():
        raise InputError("has no rows")
    return rows.rename({"datetime_beginning": "interval_start"})


def _shown(start: datetime) -> str:
    return str(pl.Series([start]).dt.convert_time_zone(EASTERN).dt.strftime("%Y-%m-%d %H:%M %Z")[0])


def _in_years(load: pl.DataFrame) -> pl.DataFrame:
    """A weather year runs from the first hour to its anniversary, so calendar and delivery years both stay whole.

    A month with no data starts the count afresh. The few hours by which an export overshoots join the year before.
    """
    load = load.select("interval_start", "load_mw").sort("interval_start")
    load = load.with_columns(
        wall=_START.dt.convert_time_zone(EASTERN).dt.replace_time_zone(None),
        stretch=(_START.diff() > timedelta(days=30)).fill_null(False).cum_sum(),
    )
    wall = pl.col("wall")
    place_in_year = wall.dt.strftime("%m%d%H")
    years = wall.dt.year() - wall.first().dt.year() - (place_in_year < place_in_year.first())
    load = load.with_columns(year=years.over("stretch"))
    year = ("stretch", "year")
    overshoots = (pl.len().over(year) < 7 * 24) & (pl.col("year") > 0)
    load = load.with_columns(pl.col("year") - overshoots, overshoots=overshoots)
    own = wall.filter(~pl.col("overshoots")).dt.year()
    first, last = own.first().over(year), own.last().over(year)
    name = pl.when(first == last).then(first.cast(pl.String)).otherwise(pl.format("{}/{}", first, last))
    return load.select(_START.dt.convert_time_zone(EASTERN), "load_mw", weather_year=name)


def joined_with_case(sources: list[Imported], case: Path) -> list[Imported]:
    """Several exports make one table, with the hours that earlier imports gave the case. A later file's hour wins."""
    loads = [source for source in sources if source.title == TITLE]
    if not loads:
        return sources
    joined = Imported(TITLE, notes=list(dict.fromkeys(note for load in loads for note in load.notes)))
    joined.warnings = [warning for load in loads for warning in load.warnings]
    hours = pl.concat([*_imported_before(case), *(load.tables["hourly_load"] for load in loads)])
    if revised := hours.group_by(_START).agg(pl.n_unique("load_mw") > 1)["load_mw"].sum():
        joined.warnings.append(
            f"{counted(int(revised), 'hour')} had another load already, and the later file's is kept"
        )
    joined.tables["hourly_load"] = load = _in_years(hours.unique("interval_start", keep="last"))
    for name, starts in load.group_by("weather_year", maintain_order=True).agg(_START).iter_rows():
        if missing := round((starts[-1].timestamp() - starts[0].timestamp()) / 3600) + 1 - len(starts):
            joined.warnings.append(f"weather year {name} has a gap of {counted(missing, 'hour')}: import those too")
        elif len(starts) < 8759:
            joined.warnings.append(
                f"weather year {name} has only {counted(len(starts), 'hour')}, and counts as a whole year: "
                "import the rest of it"
            )
    return [*(source for source in sources if source.title != TITLE), joined]


def _imported_before(case: Path) -> list[pl.DataFrame]:
    """The case's hourly_load, if it is as this importer writes it. Any other is replaced, as every import does."""
    source = read_folder(case, {}).sources.get("hourly_load") if case.is_dir() else None
    if not source or not source.grid:
        return []
    reading = read_table(source.grid, INPUTS["hourly_load"])
    if reading.frame is None or reading.errors or reading.frame["temperature_f"].count():
        return []
    before = reading.frame.drop_nulls(["interval_start", "load_mw"]).sort("interval_start")
    again = _in_years(before)
    return [again] if again["weather_year"].equals(before["weather_year"]) else []
