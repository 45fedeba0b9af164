"""Planning parameters through a delivery year. What an auction does not state, it inherits."""

from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from gridclear.capacity.delivery_year import AUCTIONS, DeliveryYear
from gridclear.capacity.given_curves import AREA_FIGURES, POSTED, Figures, followed, unclipped
from gridclear.capacity.vrr import build_vrr_points, curve_through
from gridclear.errors import InputError

_PLACE = pl.col("auction").cast(pl.Enum(AUCTIONS)).to_physical()
_POINTS = {"auction": pl.String, "lda": pl.String, "mw": pl.Float64, "price": pl.Float64, "source": pl.String}


def ldas_in_force(ldas: pl.DataFrame, auction: str, held: Sequence[str] = ()) -> pl.DataFrame:
    """Each area's latest figure in each column. `held` are the case's auctions.

    `is_updated` says whether the requirement was stated anew since the auction before. A remaining CETL holds for
    one incremental auction, and a conditional purchase for its own.
    """
    place = AUCTIONS.index(auction)
    last = max((AUCTIONS.index(name) for name in held if AUCTIONS.index(name) < place), default=-1)
    rows = ldas.filter(_PLACE.le(place)).sort(_PLACE, "lda")
    rows = rows.with_columns(
        remaining_cetl_mw=pl.when(_PLACE.gt(last or -1)).then("remaining_cetl_mw"),
        is_updated=pl.when(_PLACE.gt(last), pl.col("reliability_requirement_mw").is_not_null()).then(True),
    )
    latest = rows.group_by("lda", maintain_order=True).agg(pl.all().drop_nulls().last())
    return latest.with_columns(pl.col("is_updated").fill_null(False), auction=pl.lit(auction))


def points_in_force(points: pl.DataFrame, auction: str) -> pl.DataFrame:
    """Each area's latest curve."""
    return points.filter(_PLACE.le(AUCTIONS.index(auction))).filter(_PLACE.max().over("lda") == _PLACE)


def year_vrr_points(
    ldas: pl.DataFrame, given: pl.DataFrame, delivery_year: str, **formula: float | None
) -> pl.DataFrame:
    """A curve for each auction and area that states one, or states a figure that moves it.

    It is the given points, else the formula's, else the last curve moved in proportion to the requirement.
    Given points that record the figures behind them follow any difference from those in `ldas`.
    """
    points = pl.DataFrame(schema=_POINTS)
    required_mw: dict[str, float | None] = {}
    for auction in AUCTIONS:
        own, areas = given.filter(auction=auction), ldas_in_force(ldas, auction)
        moved = ldas.filter(pl.any_horizontal(pl.col(AREA_FIGURES).is_not_null()), auction=auction)
        parts = [_given_points(own, areas, delivery_year, formula)]
        for lda in sorted(set(moved["lda"]) - set(own["lda"])):
            area = areas.filter(lda=lda)
            with suppress(InputError):  # the formula lacks a figure
                parts.append(build_vrr_points(area, delivery_year, **formula).with_columns(source=pl.lit("formula")))
                continue
            if before_mw := required_mw.get(lda):
                scaled = pl.col("mw") * area["reliability_requirement_mw"].item() / before_mw
                parts.append(
                    points_in_force(points, auction)
                    .filter(lda=lda)
                    .select("lda", scaled, "price", source=pl.lit("scaled"))
                )
        required_mw = dict(areas["lda", "reliability_requirement_mw"].iter_rows())
        points = pl.concat([points, pl.concat(parts).select(pl.lit(auction).alias("auction"), pl.all())])
    return points


def posted_figures(points: pl.DataFrame) -> Figures:
    """What one curve's points say that they were made from."""
    return {
        name: next(iter(points[column].drop_nulls()), None) if column in points.columns else None
        for name, column in POSTED.items()
    }


def _given_points(given: pl.DataFrame, areas: pl.DataFrame, delivery_year: str, formula: Figures) -> pl.DataFrame:
    rows: list[tuple[object, ...]] = []
    figures = {area["lda"]: area | dict(formula) for area in areas.to_dicts()}
    for (lda,), own in given.group_by("lda", maintain_order=True):
        points, source, posted = own["mw", "price"].rows(), "given", posted_figures(own)
        if delivery_year and any(figure is not None for figure in posted.values()):
            year = DeliveryYear.parse(delivery_year)
            whole = unclipped(curve_through(points, f"the VRR curve of {lda}"), posted, year)
            curve = followed(whole, posted, figures[lda], year)
            points, source = list(zip(curve.mw, curve.price, strict=True)), "given" if curve is whole else "moved"
        rows += [(lda, float(mw), float(price), source) for mw, price in points]
    return pl.DataFrame(rows, schema={name: _POINTS[name] for name in ("lda", "mw", "price", "source")}, orient="row")


def as_posted(points: pl.DataFrame, ldas: pl.DataFrame, **settings: float | None) -> pl.DataFrame:
    """The points with a record of the figures behind them, so that they will follow an edit to those."""
    figures = ldas.select("lda", *(pl.col(name).alias(POSTED[name]) for name in AREA_FIGURES if name in ldas.columns))
    points = points.join(figures, on="lda", how="left", maintain_order="left")
    points = points.with_columns(pl.lit(value, pl.Float64).alias(POSTED[name]) for name, value in settings.items())
    return points.select(column for column in points if column.count())
