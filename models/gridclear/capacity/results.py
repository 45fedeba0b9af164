"""An auction's outcome as tables."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.capacity.blocks import Commitment
from gridclear.capacity.market import Market
from gridclear.capacity.products import BASE_DR_EE, BASE_GENERATION, CAPACITY_PERFORMANCE, PRODUCTS, SUMMER, WINTER

_STEPS = {
    "lda": pl.String,
    "settled_mw": pl.Float64,
    "blocks_in_mip": pl.Int64,
    "mip_solves": pl.Int64,
    "flexible_price": pl.Float64,
    "stable": pl.Boolean,
}
_PRODUCTS = {"lda": pl.String, "product": pl.String, "price": pl.Float64, "cleared_mw": pl.Float64}
_NO_STEPS, _NO_PRODUCTS = pl.DataFrame(schema=_STEPS), pl.DataFrame(schema=_PRODUCTS)


@dataclass(frozen=True, kw_only=True)
class _Result:
    prices: pl.DataFrame
    awards: pl.DataFrame
    product_prices: pl.DataFrame
    commitment_steps: pl.DataFrame


@dataclass(frozen=True, kw_only=True)
class AuctionResult(_Result):
    """Prices are $/MW-day and quantities UCAP MW. docs/python.md says where the columns are listed."""

    upgrade_awards: pl.DataFrame


@dataclass(frozen=True, kw_only=True)
class IncrementalResult(_Result):
    """Prices are $/MW-day and quantities UCAP MW. docs/python.md says where the columns are listed."""

    bid_awards: pl.DataFrame
    pjm_awards: pl.DataFrame


def tabulate(
    market: Market, commitment: Commitment, offers: pl.DataFrame
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """The tables that every auction has, and the awards of the segments that follow the rows of `offers`."""
    tree, segments, outcome = market.tree, market.segments, commitment.outcome
    price = outcome.price.round(6) + 0.0
    product_price = None if outcome.product_price is None else outcome.product_price.round(6) + 0.0
    sold_mw, awarded_mw, bids = outcome.cleared_mw, outcome.cleared_mw, np.flatnonzero(segments.is_bid)
    if len(bids):
        awarded_mw = np.where(segments.is_bid, segments.max_mw - sold_mw, sold_mw)
        sold_mw = sold_mw * ~segments.is_bid
    # Few segments are cut short, so their sums skip the others.
    cut, make_whole_mw = np.flatnonzero(segments.cut_short(sold_mw)), np.zeros(len(segments))
    lacking_mw = segments.min_mw[cut] - sold_mw[cut]
    make_whole_mw[cut] = lacking_mw.round(9)
    prices = [
        pl.Series("lda", tree.names, pl.String),
        tree.parent_names.alias("parent"),
        *_columns(
            price=price,
            price_adder=tree.adders(price).round(6),
            cleared_mw=market.sold_mw(sold_mw).round(6),
            make_whole_mw=tree.total_inside(segments.area[cut], lacking_mw * ~segments.is_upgrade[cut]).round(6),
            bought_mw=tree.total_inside(segments.area[bids], awarded_mw[bids]).round(6),
            cetl_mw=market.cetl_mw,
            upgrade_mw=market.upgrade_mw(sold_mw).round(6),
        ),
    ]
    paid, seasonal, top_up = market.paid(price, product_price), segments.product >= SUMMER, np.zeros(len(segments))
    if seasonal.any():
        paid[seasonal] = _seasonal_prices(market, sold_mw, price)[seasonal]
        top_up = (segments.price - paid).clip(0) * (seasonal & (sold_mw > 0))
    awarded = pl.DataFrame(
        _columns(
            offer_price=segments.price,
            cleared_mw=awarded_mw.round(9),
            make_whole_mw=make_whole_mw,
            price=paid,
            top_up_price=top_up,
        )
    )
    offered = offers["resource_id", "segment", "product", "lda", "min_mw", "max_mw"]
    tables = {
        "prices": pl.DataFrame(prices),
        "awards": offered.hstack([*awarded.slice(0, len(offers)).get_columns(), offers["self_supply"]]),
        "product_prices": _product_prices(market, sold_mw, product_price),
        "commitment_steps": _steps(market, commitment),
    }
    return tables, awarded.slice(len(offers))[awarded.columns[:-1]]


def _columns(**figures: Floats) -> list[pl.Series]:
    return [pl.Series(name, values) for name, values in figures.items()]


def _steps(market: Market, commitment: Commitment) -> pl.DataFrame:
    rows = [
        (
            market.tree.names[area],
            round(float(step.choice.reached_mw), 9),
            step.blocks_in_mip,
            step.mip_solves,
            None if market.is_incremental else round(float(commitment.flexible_price[area]), 9),
            commitment.stable,
        )
        for area, step in commitment.steps.items()
    ]
    return pl.DataFrame(rows, schema=_STEPS, orient="row") if rows else _NO_STEPS.clone()


def _product_prices(market: Market, sold_mw: Floats, prices: Floats | None) -> pl.DataFrame:
    """No rows where all that is offered is Capacity Performance."""
    if prices is None:
        return _NO_PRODUCTS.clone()
    families = ((BASE_GENERATION, BASE_DR_EE), (SUMMER, WINTER))
    shown = [product for family in families if np.isin(market.segments.product, family).any() for product in family]
    rows = [
        (lda, PRODUCTS[product], prices[area, product], round(mw, 6))
        for product in ([CAPACITY_PERFORMANCE, *shown] if shown else [])
        for area, (lda, mw) in enumerate(
            zip(market.tree.names, market.product_mw(sold_mw * ~market.segments.is_upgrade, product), strict=True)
        )
    ]
    return pl.DataFrame(rows, schema=_PRODUCTS, orient="row")


def _seasonal_prices(market: Market, cleared_mw: Floats, prices: Floats) -> Floats:
    """From the innermost constrained area outward, the cheapest matched MW get its price, and the rest move up."""
    tree, segments = market.tree, market.segments
    matched_mw, adders = market.matched_mw(cleared_mw), tree.adders(prices)
    left_mw, pay_usd = cleared_mw.copy(), np.zeros(len(segments))
    for area in (area for area in reversed(range(len(tree))) if area == 0 or adders[area] > 0):
        for season in (SUMMER, WINTER):
            rows = np.flatnonzero(tree.holds[area][segments.area] & (segments.product == season))
            due_mw = matched_mw[area] - (cleared_mw - left_mw)[rows].sum()
            level = np.unique(segments.price[rows], return_inverse=True)[1]
            level_mw = np.bincount(level, left_mw[rows])
            share = np.clip((due_mw - np.cumsum(level_mw) + level_mw) / np.where(level_mw > 0, level_mw, 1), 0, 1)
            taken_mw = left_mw[rows] * (share[level] if area else 1)
            pay_usd[rows] += taken_mw * prices[area]
            left_mw[rows] -= taken_mw
    return np.where(cleared_mw > 0, pay_usd / np.where(cleared_mw > 0, cleared_mw, 1), prices[segments.area]).round(9)
