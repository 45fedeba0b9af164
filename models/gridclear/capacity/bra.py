"""The Base Residual Auction."""

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.blocks import Budget
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.market import Market
from gridclear.capacity.moving_bounds import MovingBounds, clear_market
from gridclear.capacity.products import LIMITS
from gridclear.capacity.results import AuctionResult, tabulate
from gridclear.capacity.segments import offer_segments, read_offers, read_plain_offers, read_upgrades, upgrade_segments
from gridclear.capacity.vrr import read_curves
from gridclear.errors import InputError
from gridclear.frames import conform, not_amount, refuse


def clear_bra(
    ldas: pl.DataFrame,
    vrr_points: pl.DataFrame,
    offers: pl.DataFrame,
    transmission_offers: pl.DataFrame | None = None,
    *,
    price_cap: float | None = None,
    price_floor: float | None = None,
    delivery_year: str | None = None,
    self_schedules: pl.DataFrame | None = None,
    solver: str = "highs",
    time_limit_s: float = 600,
) -> AuctionResult:
    """Clear a Base Residual Auction.

    Args:
        ldas: lda, parent (null for the root), cetl_mw; base_limit_mw, base_dr_ee_limit_mw.
        vrr_points: lda, mw, price. `build_vrr_points` makes them by the year's formula.
        offers: resource_id, segment, lda, max_mw, price; min_mw, schedule, submitted_at, product, mpce_usd,
            self_supply, owner, kind. MW are UCAP: `ucap_offers` converts ICAP offers.
        transmission_offers: upgrade_id, segment, sink_lda, max_mw, price; min_mw, submitted_at.
        price_cap: The collar's top, in $/MW-day of UCAP.
        price_floor: The collar's bottom, which takes every offer at or under it.
        delivery_year: Needed for seasonal and credit-limited offers.
        self_schedules: owner, rto_share: the part of the RTO's obligation that its flexible self-schedule covers.
        solver: auto, highs or gurobi. Only a minimum block at the margin calls it.
        time_limit_s: How long the choice of blocks may take. An unproven choice is never returned.

    Raises:
        InputError: A table breaks a rule.
        SolverError: The solver is unavailable or ran out of time.
    """
    tree = AreaTree.from_table(ldas)
    if self_schedules is None and (plain := read_plain_offers(offers, tree)):
        (offers, sales), bounds = plain, MovingBounds([], [])
        year = None if delivery_year is None else DeliveryYear.parse(delivery_year)
    else:
        offers = read_offers(offers)
        sales, year = offer_segments(offers, tree), year_of(offers, delivery_year)
        bounds = MovingBounds.read(offers, self_schedules, year.days if year else None)
    upgrades = read_upgrades(transmission_offers, tree)
    market = Market(
        tree,
        read_curves(tree, vrr_points, price_cap, price_floor),
        import_limits_mw(tree, ldas, "cetl_mw"),
        sales + upgrade_segments(upgrades, tree),
        product_limits_mw(tree, ldas),
        year.summer_days / year.days if year else Market.summer_share,
    )
    tables, others = tabulate(market, clear_market(market, bounds, Budget.start(solver, time_limit_s)), offers)
    offered = upgrades["upgrade_id", "segment", "sink_lda", "min_mw", "max_mw"]
    return AuctionResult(**tables, upgrade_awards=offered.hstack(others))


def year_of(offers: pl.DataFrame, delivery_year: str | None) -> DeliveryYear | None:
    if delivery_year is None and ((offers["product"] == "summer") | (offers["product"] == "winter")).any():
        raise InputError("summer and winter offers need the delivery_year, for the days of each season")
    return None if delivery_year is None else DeliveryYear.parse(delivery_year)


def product_limits_mw(tree: AreaTree, ldas: pl.DataFrame) -> Floats:
    limits_mw = np.full((len(tree), len(LIMITS)), np.inf)
    if set(LIMITS) & set(ldas.columns):
        given = conform(ldas, "ldas", {"lda": pl.String}, dict.fromkeys(LIMITS, pl.Float64))
        refuse(given, "ldas", {"a product limit must be finite and not negative": not_amount(*LIMITS)})
        limits_mw[tree.locate(given["lda"], "ldas")] = given.drop("lda").fill_null(np.inf).to_numpy()
    return limits_mw


def import_limits_mw(tree: AreaTree, ldas: pl.DataFrame, column: str) -> Floats:
    limits = dict(conform(ldas, "ldas", {"lda": pl.String}, {column: pl.Float64}).iter_rows())
    if limits[tree.names[0]]:
        raise InputError(f"ldas: the root, {tree.names[0]}, imports nothing, so its {column} must be empty")
    for lda in tree.names[1:]:
        if limits[lda] is None or not 0 <= limits[lda] < np.inf:
            raise InputError(f"ldas: {lda} needs a {column} that is finite and not negative, not {limits[lda]}")
    return np.array([limits[lda] or 0.0 for lda in tree.names])
