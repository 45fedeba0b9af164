"""The inputs of the adequacy model and of the seasonal auction, gathered from a case's tables."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from gridclear.capacity.areas import AreaTree
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.planning import ldas_in_force, points_in_force
from gridclear.capacity.seasonal.clear import SeasonalResult
from gridclear.capacity.seasonal.demand import seasonal_demand_curves, seasonal_net_cone
from gridclear.capacity.seasonal.market import SEASONS
from gridclear.capacity.sellers.accreditation import accredit
from gridclear.errors import InputError


@dataclass(frozen=True)
class Fleet:
    resources: pl.DataFrame
    eford_values: pl.DataFrame
    outage_rates: pl.DataFrame
    class_averages: pl.DataFrame
    elcc_ratings: pl.DataFrame

    def rated(self) -> pl.DataFrame:
        """The resources, with the latest outage rate in `eford` and any given rating in `ucap_factor`."""
        rates = accredit(
            self.resources.select("resource_id", "icap_mw", "eford", "unit_class"),
            eford_values=self.eford_values.filter(auction="BRA"),
            outage_rates=self.outage_rates,
            class_averages=self.class_averages,
        )
        rated = accredit(
            self.resources.select("resource_id", "icap_mw", "ucap_factor", "elcc_class", "performance_adjustment"),
            elcc_ratings=self.elcc_ratings.filter(auction="BRA"),
        )
        # Outages do not describe a variable resource that has no profile.
        described = pl.col("variable").ne_missing(True) | pl.col("profile").is_not_null()
        eford = pl.when(described).then(rates["eford_1yr"])
        return self.resources.with_columns(eford=eford, ucap_factor=rated["ucap_factor"])


@dataclass(frozen=True)
class Seasons:
    planning_ldas: pl.DataFrame
    planning_vrr_points: pl.DataFrame
    adequacy_requirements: pl.DataFrame
    marginal_elcc: pl.DataFrame
    delivery_year: str | None
    price_cap: float | None
    price_floor: float | None
    summer_days: float | None
    winter_days: float | None
    summer_risk_weight: float | None
    fit_to_annual_vrr: bool

    @cached_property
    def _root(self) -> dict[str, Any]:
        roots = ldas_in_force(self.planning_ldas, "BRA").filter(pl.col("parent").is_null()).to_dicts()
        return roots[0] if roots else {"lda": "RTO", "net_cone": None}

    @property
    def _year(self) -> DeliveryYear:
        return DeliveryYear.parse(self.delivery_year or "")

    @property
    def _days(self) -> dict[str, float]:
        return {
            "summer_days": self.summer_days or self._year.summer_days,
            "winter_days": self.winter_days or self._year.days - self._year.summer_days,
        }

    @property
    def _weight(self) -> float | None:
        given, found = self.summer_risk_weight, self.adequacy_requirements.filter(season="summer")
        return found["risk_weight"].item() if given is None and len(found) else given

    def demand_curves(
        self, given: pl.DataFrame, marginal_eue: pl.DataFrame, net_cone_icap: float | None, reference_class: str | None
    ) -> pl.DataFrame:
        root = self._root["lda"]
        given = given.with_columns(pl.col("lda").fill_null(root), source=pl.lit("given"))
        if not (lacking := [season for season in SEASONS if season not in given.filter(lda=root)["season"]]):
            return given
        net_cone = self._net_cone(net_cone_icap, reference_class)
        built = seasonal_demand_curves(self.adequacy_requirements, marginal_eue, {s: net_cone[s] for s in lacking})
        return pl.concat([given, built.with_columns(lda=pl.lit(root), source=pl.lit("adequacy"))], how="diagonal")

    def _net_cone(self, net_cone_icap: float | None, reference_class: str | None) -> dict[str, float]:
        weight = self._weight or 0.0
        if net_cone_icap is None:
            if self._root["net_cone"] is None:
                raise InputError(
                    "demand curves from the adequacy model need a Net CONE: give the root's net_cone in ldas, "
                    "or the settings seasonal.net_cone_icap and seasonal.reference_class"
                )
            return seasonal_net_cone(self._root["net_cone"], 1, 1, weight, **self._days)
        reference = self.marginal_elcc.filter(
            pl.col("unit_class").eq_missing(reference_class or ""), pl.col("icap_mw") > 0
        )
        if reference.is_empty():
            raise InputError("seasonal.net_cone_icap needs seasonal.reference_class to name a unit_class of resources")
        elcc = dict(reference.group_by("season").agg(pl.sum("ucap_mw") / pl.sum("icap_mw")).iter_rows())
        return seasonal_net_cone(net_cone_icap, elcc.get("summer", 0), elcc.get("winter", 0), weight, **self._days)

    def auction_inputs(self, offers: pl.DataFrame, demand: pl.DataFrame) -> dict[str, Any]:
        """The areas count only where an offer or a curve names a nested one."""
        for season in SEASONS:
            rating = pl.col("resource_id").replace_strict(
                *self.marginal_elcc.filter(season=season)["resource_id", "elcc"], default=None, return_dtype=pl.Float64
            )
            offers = offers.with_columns(pl.col(f"{season}_ucap_mw").fill_null(pl.col("icap_mw") * rating))
        root, ldas = self._root["lda"], ldas_in_force(self.planning_ldas, "BRA")
        nested = {*offers["lda"].drop_nulls(), *demand["lda"]} != {root}
        areas = ldas if nested and len(ldas) else pl.DataFrame({"lda": [root]})
        return {"offers": offers, "demand": demand, "ldas": areas, **self._days}

    def fit_inputs(self) -> dict[str, Any] | None:
        """None if the case lacks what the fit needs, and did not ask for it."""
        vrr = points_in_force(self.planning_vrr_points, "BRA").filter(lda=self._root["lda"])
        if len(vrr) and self._weight is not None:
            collar = {"price_cap": self.price_cap, "price_floor": self.price_floor}
            return {"annual_vrr": vrr, "summer_risk_weight": self._weight, **collar}
        if self.fit_to_annual_vrr:
            lacking = (
                "seasonal.summer_risk_weight, or hourly_load to find it from"
                if len(vrr)
                else "the root's curve, in ldas or vrr_points"
            )
            raise InputError(f"seasonal.fit_to_annual_vrr needs {lacking}")
        return None


def approach_prices(result: SeasonalResult, *, fitted: bool, chosen: bool) -> pl.DataFrame:
    """One approach's prices, with the revenue earned inside each area."""
    tree = AreaTree.from_table(result.prices.filter(season="summer"))
    revenue_usd = [
        usd
        for own in result.awards.partition_by("season")
        for usd in tree.total_inside(tree.locate(own["lda"], "awards"), own["revenue_usd"].to_numpy())
    ]
    name = "fitted_to_vrr" if fitted else "seasonal_curves"
    return result.prices.with_columns(approach=pl.lit(name), chosen=chosen, revenue_usd=pl.Series(revenue_usd))
