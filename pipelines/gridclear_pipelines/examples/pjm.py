"""PJM's Base Residual Auctions as published. docs/validation.md says which figures are second-hand.

The figures in pjm_years/ are PJM Interconnection's, from each year's "RPM Base Residual Auction Planning Parameters",
"Base Residual Auction Results" and auction report.
"""

from functools import cache
from importlib.resources import files

import polars as pl

from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.planning import as_posted
from gridclear_pipelines.examples.contents import Contents

YEARS = range(2021, 2029)


@cache
def _figures(name: str) -> pl.DataFrame:
    return pl.read_csv((files(__package__) / "pjm_years" / f"{name}.csv").read_bytes(), infer_schema_length=None)


def published(table: str, year: int) -> pl.DataFrame:
    """One year's rows of settings, ldas, vrr_points, zones or results, without the columns that it leaves empty."""
    rows = _figures(table).filter(year=year).drop("year")
    return rows.select(column for column in rows if column.count())


def offered_mw(year: DeliveryYear) -> float | None:
    return next(iter(_figures("results").filter(year=year.start_year)["offered_mw"].drop_nulls()), None)


def about(year: int) -> str:
    text = f"Made from the figures that PJM published for its {year}/{year - 1999} auction."
    return text + " The results are second-hand, and the zones' loads include FRR load." * (year == 2028)


def auction(year: int) -> Contents:
    settings, ldas = published("settings", year).row(0, named=True), published("ldas", year)
    tables = {"ldas": ldas, "zones": published("zones", year), "published_results": published("results", year)}
    if len(points := published("vrr_points", year)):
        tables["vrr_points"] = as_posted(points, ldas, **settings)
    capacity = {f"capacity.{name}": value for name, value in settings.items()}
    return Contents(tables, {"delivery_year": str(DeliveryYear(year)), **capacity})
