"""Run every rule over a seasonal auction."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats
from gridclear.capacity.verify.areas import MW_SLACK, PRICE_SLACK, Area, read_areas
from gridclear.capacity.verify.segments import SEASONS
from gridclear.violations import Violation, as_table

if TYPE_CHECKING:
    from gridclear.capacity.seasonal.clear import SeasonalResult

_SHARE_SLACK_MW = 0.005

SEASONAL_RULES = {
    "complete": "Every area has one price, and every offer one award, in each season.",
    "within_offer": "An offer clears between 0 and its UCAP.",
    "no_loss": "No offer that clears loses money.",
    "no_gain_forgone": "No offer would gain by clearing otherwise.",
    "award_money": "An offer's price, ICAP, revenue and cost follow from its area's prices and its MW.",
    "price_rule": "An area's price is the greater of its parent's and its own curve's, and no higher than it must be.",
    "area_totals": "An area's MW and adder follow from the awards and prices, and its other figures from the inputs.",
    "ties": "Equal offers in one area clear equal shares.",
    "vrr_fit": "One factor scales all the curves. In a fit, the year's MW and price lie on the VRR curve.",
}


def verify_seasonal(
    result: "SeasonalResult",
    offers: pl.DataFrame,
    demand: pl.DataFrame,
    ldas: pl.DataFrame | None = None,
    *,
    summer_days: float = 184,
    winter_days: float = 181,
    annual_vrr: pl.DataFrame | None = None,
    summer_risk_weight: float | None = None,
    price_cap: float | None = None,
    price_floor: float | None = None,
) -> pl.DataFrame:
    """The ways (rule, subject, detail) in which `result` breaks the rules for the inputs of `clear_seasonal`."""
    ldas = pl.DataFrame({"lda": ["RTO"]}) if ldas is None else ldas
    root, days = next(iter(read_areas(ldas, "cetl_mw"))), np.array([summer_days, winter_days], dtype=float)
    offers, demand = (
        table.with_columns(lda=pl.col("lda").fill_null(root) if "lda" in table.columns else pl.lit(root))
        for table in (offers, demand)
    )
    if found := [*_gaps(result.prices, ldas["lda"]), *_gaps(result.awards, offers["resource_id"])]:
        return as_table(found)
    prices = {(row["lda"], row["season"]): row for row in result.prices.to_dicts()}
    awards = _Awards(offers.sort("resource_id"), result.awards.sort("season", "resource_id"), prices, days)
    found += [*awards.wrong_money(), *awards.uneven()]
    factor, year = prices[root, SEASONS[0]]["vrr_factor"], []
    for number, season in enumerate(SEASONS):
        limits = ldas.with_columns(limit=pl.coalesce(pl.col(f"^{season}_cetl_mw$"), pl.col("^cetl_mw$"), 0.0))
        areas = read_areas(limits, "limit", demand.filter(season=season).with_columns(pl.col("price") * factor))
        own_mw = {lda: awards.mw[number] @ (awards.lda == lda) for lda in areas}
        for lda, area in areas.items():
            area.price, area.points = prices[lda, season]["price"], area.points or [(0, 0)]
            area.sold_mw = sum(own_mw[inner.name] for inner in area.inside())
            found += _wrong_totals(area, prices[lda, season], days[number])
        # A fit may need any price on a vertical stretch.
        holding = set(awards.lda[awards.would_leave(number)] if annual_vrr is None else areas)
        found += (violation for area in areas.values() for violation in _off_curve(area, season, holding))
        year.append(areas[root])

    if any(row["vrr_factor"] != factor for row in prices.values()) or (annual_vrr is None and factor != 1):
        found.append(("vrr_fit", root, "has a factor that is not the same everywhere, or not 1 without a fit"))
    if annual_vrr is not None:
        points = annual_vrr.with_columns(lda=pl.lit(root))
        vrr = read_areas(pl.DataFrame({"lda": [root]}), "", points, price_cap, price_floor)[root]
        mw = year[1].sold_mw + (summer_risk_weight or 0) * (year[0].sold_mw - year[1].sold_mw)
        price = days @ [area.price for area in year] / days.sum()
        if not vrr.curve_price(mw + MW_SLACK) - PRICE_SLACK <= price <= vrr.curve_price(mw - MW_SLACK) + PRICE_SLACK:
            detail = f"clears {mw:.4f} MW at {price:.4f}, where the VRR curve pays {vrr.curve_price(mw):.4f}"
            found.append(("vrr_fit", root, detail))
    return as_table(found)


def _gaps(table: pl.DataFrame, names: pl.Series) -> Iterator[Violation]:
    figures = [own.to_numpy() for own in table if own.dtype.is_numeric()]
    keys, seen, due = table[names.name, "season"].rows(), set(), set(product(names, SEASONS))
    for key, is_sound in zip(keys, np.ravel(np.isfinite(figures).all(axis=0)), strict=True):
        if key in seen or key not in due or not is_sound:
            yield "complete", str(key[0]), f"has a result for {key[1]} that is repeated, unknown or not a number"
        seen.add(key)
    for name, season in sorted(due - seen):
        yield "complete", name, f"has no result for {season}"


def _wrong_totals(area: Area, row: dict[str, Any], days: float) -> Iterator[Violation]:
    if (row["parent"] or None) != (area.parent.name if area.parent else None):
        yield "area_totals", area.name, f"has the parent {row['parent']}"
    for column, due, slack in (
        ("cleared_mw", area.sold_mw, MW_SLACK),
        ("cetl_mw", area.cetl_mw, MW_SLACK),
        ("price_adder", area.price - area.parent_price if area.parent else 0, PRICE_SLACK),
        ("days", days, 0),
    ):
        if abs(row[column] - due) > slack:
            yield "area_totals", area.name, f"has {column} {row[column]} in {row['season']}, not {due:.6f}"


def _off_curve(area: Area, season: str, holding: set[str]) -> Iterator[Violation]:
    """`holding` names the areas in which a lower price would drive out an offer that cleared."""
    low, high = (max(area.parent_price, area.curve_price(area.reached_mw + d)) for d in (MW_SLACK, -MW_SLACK))
    place, linked = f"is priced at {area.price} in {season} with {area.sold_mw:.4f} MW", [area]
    for inner in linked:
        linked += [child for child in inner.children if child.price < inner.price + PRICE_SLACK]
    if not low - PRICE_SLACK <= area.price <= high + PRICE_SLACK:
        yield "price_rule", area.name, f"{place}, where the rule gives {low:.4f}"
    elif area.price > max(area.parent_price, area.foot_price(area.reached_mw)) + 0.005 and not any(
        inner.name in holding for inner in linked
    ):
        yield "price_rule", area.name, f"{place}, where a lower price supports the same MW"


class _Awards:
    """The offers and their awards side by side, by season and offer. Dollars are for the year."""

    def __init__(
        self, offers: pl.DataFrame, awards: pl.DataFrame, prices: dict[tuple[str, str], dict[str, Any]], days: Floats
    ) -> None:
        def offered(*names: str) -> Floats:
            return np.array([offers[name].to_numpy() for name in names], dtype=float)

        self.ids, self.lda, self.days = offers["resource_id"], offers["lda"].to_numpy(), days[:, None]
        self.got = {column.name: column.to_numpy().reshape(2, -1) for column in awards}
        self.mw, self.ucap_mw = self.got["cleared_mw"], offered("summer_ucap_mw", "winter_ucap_mw")
        self.icap_mw, self.asked = offered("icap_mw")[0], offered("summer_price", "winter_price", "annual_price")
        self.price = np.array([[prices[lda, season]["price"] for lda in self.lda] for season in SEASONS])
        self.share = self.mw / np.where(self.ucap_mw > 0, self.ucap_mw, np.inf)
        self.season_usd = self.icap_mw * self.asked[:2] * self.days
        self.annual_usd = self.icap_mw * self.asked[2] * days.sum()
        self.gain_usd = self.ucap_mw * self.price * self.days - self.season_usd
        self.profit_usd = (self.share * self.gain_usd).sum(axis=0) - self.annual_usd * self.share.max(axis=0)
        self.slack_usd = self.icap_mw * days.sum() * PRICE_SLACK + 0.01

    def _each(self, rule: str, broken: Bools, detail: str, *figures: Floats) -> Iterator[Violation]:
        for row in np.flatnonzero(np.atleast_2d(broken).any(axis=0)):
            yield rule, self.ids[int(row)], detail.format(*(own[row] for own in figures))

    def wrong_money(self) -> Iterator[Violation]:
        profit_usd, best_usd = self.profit_usd, (self.gain_usd.clip(0).sum(axis=0) - self.annual_usd).clip(0)
        outside = (self.mw < -MW_SLACK) | (self.mw > self.ucap_mw + MW_SLACK)
        yield from self._each("within_offer", outside, "clears outside its offer")
        yield from self._each("no_loss", profit_usd < -self.slack_usd, "makes ${:,.2f} in the year", profit_usd)
        forgone, detail = profit_usd < best_usd - self.slack_usd, "makes ${:,.2f}, and could make ${:,.2f}"
        yield from self._each("no_gain_forgone", forgone, detail, profit_usd, best_usd)
        surplus_usd = (self.share * self.gain_usd).clip(0)
        bears = surplus_usd / np.maximum(surplus_usd.sum(axis=0), 1e-300)
        cost_usd = self.share * self.season_usd + bears * self.annual_usd * self.share.max(axis=0)
        per_mw_usd = (self.season_usd + self.annual_usd + np.abs(self.gain_usd)) / self.ucap_mw.clip(1e-6)
        rounding_usd = 0.01 + 1e-9 * (per_mw_usd * (self.ucap_mw > 0)).sum(axis=0) - profit_usd.clip(max=0)
        for column, due, slack in (
            ("price", self.price, PRICE_SLACK),
            ("cleared_icap_mw", self.share * self.icap_mw, MW_SLACK),
            ("revenue_usd", self.mw * self.price * self.days, 0.01),
            ("cost_usd", cost_usd, rounding_usd),
        ):
            yield from self._each("award_money", np.abs(self.got[column] - due) > slack, f"has a wrong {column}")
        yield from self._each("award_money", self.got["lda"] != self.lda, "is not in its offer's area")

    def would_leave(self, season: int) -> Bools:
        """The offers that cleared in a season, and would do as well without it."""
        without_usd = (self.gain_usd[1 - season] - self.annual_usd).clip(0)
        return np.asarray((self.mw[season] > 0) & (self.profit_usd < without_usd + self.slack_usd))

    def uneven(self) -> Iterator[Violation]:
        area = np.unique(self.lda, return_inverse=True)[1]
        terms = np.vstack([area, self.ucap_mw / np.where(self.icap_mw > 0, self.icap_mw, 1), self.asked])
        kind = np.unique(terms, axis=1, return_inverse=True)[1].ravel()
        for season, mw, ucap_mw in zip(SEASONS, self.mw, self.ucap_mw, strict=True):
            share = np.bincount(kind, mw) / np.maximum(np.bincount(kind, ucap_mw), 1e-300)
            uneven = np.abs(mw - share[kind] * ucap_mw) > _SHARE_SLACK_MW
            yield from self._each("ties", uneven, f"does not clear pro rata with its equals in {season}")
