"""The seasonal auction, from tables to tables."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.capacity.areas import AreaTree, begins_run
from gridclear.capacity.curve import Curve
from gridclear.capacity.seasonal.fit import fit_to_vrr
from gridclear.capacity.seasonal.market import SEASONS, Offers, Outcome, SeasonalMarket
from gridclear.capacity.seasonal.nested import clear_nested
from gridclear.capacity.seasonal.one_area import clear_one_area
from gridclear.capacity.vrr import curve_through
from gridclear.errors import InputError
from gridclear.frames import Types, conform, not_amount, refuse, repeated

_FIGURES = ("icap_mw", "summer_ucap_mw", "winter_ucap_mw", "summer_price", "winter_price", "annual_price")
_AREA: Types = {"lda": pl.String}


@dataclass(frozen=True, kw_only=True)
class SeasonalResult:
    """The columns are those of seasonal_prices and seasonal_awards in docs/tables.md."""

    prices: pl.DataFrame
    awards: pl.DataFrame


def clear_seasonal(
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
) -> SeasonalResult:
    """Clear summer and winter together.

    Args:
        offers: resource_id, icap_mw, summer_ucap_mw, winter_ucap_mw, summer_price, winter_price, annual_price; lda.
            Prices are per MW of ICAP.
        demand: season, mw, price; lda. An empty lda is the root, and a nested area may have no curve.
        ldas: lda, parent, cetl_mw; summer_cetl_mw, winter_cetl_mw. Without it there is one area, RTO.
        summer_days: The season's days, which may be fractional.
        winter_days: The same for winter.
        annual_vrr: mw, price. With it, all the curves are scaled by one factor to fit this one.
        summer_risk_weight: Summer's share in the year's MW. The fit needs it.
        price_cap: The top of the collar on `annual_vrr`.
        price_floor: Its bottom.
    """
    tree = AreaTree(("RTO",), (-1,)) if ldas is None else AreaTree.from_table(ldas)
    days = np.array([summer_days, winter_days], dtype=float)
    if not (np.isfinite(days) & (days > 0)).all():
        raise InputError("each season needs a positive number of days")
    ids, arrays = _read_offers(offers, tree, days)
    market = SeasonalMarket(tree, arrays, days, _read_curves(demand, tree), _import_limits_mw(ldas, tree))
    clear = clear_one_area if len(tree) == 1 else clear_nested
    if annual_vrr is None:
        return _tabulate(market, ids, clear(market), 1.0)
    if summer_risk_weight is None or not 0 <= summer_risk_weight <= 1:
        raise InputError("the fit to the annual VRR curve needs a summer_risk_weight from 0 to 1")
    vrr = curve_through(annual_vrr["mw", "price"].rows(), "the annual VRR curve").collared(price_cap, price_floor)
    return _tabulate(market, ids, *fit_to_vrr(market, clear, vrr, summer_risk_weight))


def _read_offers(offers: pl.DataFrame, tree: AreaTree, days: np.ndarray) -> tuple[pl.Series, Offers]:
    """In the order of their ids, which makes every result the same in any row order."""
    table = conform(offers, "seasonal_offers", {"resource_id": pl.String, **dict.fromkeys(_FIGURES, pl.Float64)}, _AREA)
    order = table["resource_id"].arg_sort()
    ids, rows = table["resource_id"][order], order.to_numpy()
    figures = np.array([table[name].to_numpy() for name in _FIGURES]).take(rows, axis=1)
    icap_mw, ucap_mw = figures[0], figures[1:3]
    sound = figures.min(initial=0) >= 0 and figures.max(initial=0) < np.inf and not ucap_mw[:, icap_mw == 0].any()
    if not sound or not begins_run(ids).all():
        rules = {
            "MW and prices must be finite and not negative": not_amount(*_FIGURES),
            "a resource appears twice": repeated("resource_id"),
            "UCAP needs some ICAP": (pl.col("icap_mw") == 0) & (pl.max_horizontal(_FIGURES[1:3]) > 0),
        }
        refuse(table[order], "seasonal_offers", rules)
    for season, mw in zip(SEASONS, ucap_mw, strict=True):
        if not mw.any():
            raise InputError(f"seasonal_offers: {season} has no offers: no row has any {season}_ucap_mw")
    area = np.zeros(len(table), dtype=np.intp)
    if table["lda"].null_count() < len(table):
        area = tree.locate(table["lda"].fill_null(tree.names[0]), "seasonal_offers")[rows]
    return ids, Offers(
        area, icap_mw, ucap_mw, figures[3:5] * icap_mw * days[:, None], figures[5] * icap_mw * days.sum()
    )


def _read_curves(demand: pl.DataFrame, tree: AreaTree) -> tuple[tuple[Curve, ...], ...]:
    rows = conform(demand, "seasonal_demand", {"season": pl.String, "mw": pl.Float64, "price": pl.Float64}, _AREA)
    points: dict[tuple[str, str], list[tuple[float, float]]] = {(season, tree.names[0]): [] for season in SEASONS}
    for season, mw, price, lda in rows.iter_rows():
        points.setdefault((season, lda or tree.names[0]), []).append((mw, price))
    for season, lda in points:
        if season not in SEASONS or lda not in tree.names:
            raise InputError(f"seasonal_demand: {season!r} in {lda!r} is not summer or winter in an area of ldas")
    return tuple(
        tuple(
            curve_through(points.get((season, lda), [(0, 0)]), f"the {season} demand curve of {lda}")
            for lda in tree.names
        )
        for season in SEASONS
    )


def _import_limits_mw(ldas: pl.DataFrame | None, tree: AreaTree) -> np.ndarray:
    limits_mw = np.zeros((2, len(tree)))
    if len(tree) > 1:
        names = [f"{season}_cetl_mw" for season in SEASONS]
        given = conform(ldas, "ldas", _AREA, dict.fromkeys(("cetl_mw", *names), pl.Float64)).filter(
            pl.col("lda") != tree.names[0]
        )
        given = given.with_columns(pl.col(names).fill_null(pl.col("cetl_mw")))
        refuse(given, "ldas", {"a nested area needs a CETL for each season": not_amount(*names).fill_null(True)})
        limits_mw[:, tree.locate(given["lda"], "ldas")] = given[names].to_numpy().T
    return limits_mw


def _tabulate(market: SeasonalMarket, ids: pl.Series, outcome: Outcome, factor: float) -> SeasonalResult:
    tree, offers, days = market.tree, market.offers, market.days[:, None]
    share, price = outcome.share.clip(0, 1), outcome.price.round(7) + 0.0
    cleared_mw, paid = share * offers.ucap_mw, price.take(offers.area, axis=1)
    revenue_usd, season_usd = cleared_mw * paid * days, share * offers.season_usd
    # Each season bears the annual component in proportion to what it earns over its own.
    surplus_usd = (revenue_usd - season_usd).clip(0) + 1e-9 * share
    bears = surplus_usd / np.maximum(surplus_usd.sum(axis=0), 1e-300)
    prices = {
        "price": price,
        "price_adder": np.array([tree.adders(own) for own in price]).round(7),
        "cleared_mw": np.array([tree.total_inside(offers.area, mw) for mw in cleared_mw]).round(6),
        "cetl_mw": market.cetl_mw,
        "days": days + 0 * price,
        "vrr_factor": factor + 0 * price,
    }
    awards = {
        "cleared_mw": cleared_mw.round(9),
        "cleared_icap_mw": (share * offers.icap_mw).round(9),
        "price": paid,
        "revenue_usd": revenue_usd,
        "cost_usd": season_usd + bears * offers.annual_usd * share.max(axis=0),
    }

    names, seasons = pl.Series("lda", tree.names), pl.Series("season", SEASONS)

    def by_season(keys: list[pl.Series], figures: dict[str, np.ndarray]) -> pl.DataFrame:
        season = seasons[np.arange(2, dtype=np.uint32).repeat(len(keys[0]))]
        amounts = (pl.Series(name, values.ravel()) for name, values in figures.items())
        return pl.DataFrame([*(key.clone().append(key) for key in keys), season, *amounts])

    return SeasonalResult(
        prices=by_season([names, tree.parent_names.alias("parent")], prices),
        awards=by_season([ids, names[offers.area.astype(np.uint32)]], awards),
    )
