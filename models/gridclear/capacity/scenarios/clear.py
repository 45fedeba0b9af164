"""Clear one scenario: change the case's tables, then mitigate, clear, settle and verify as a plain run does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.capacity.results import AuctionResult
from gridclear.capacity.scenarios.bounds import Known, price_bounds
from gridclear.capacity.scenarios.changes import Changed
from gridclear.capacity.segments import read_offers
from gridclear.capacity.settlement import Cleared, resource_credits
from gridclear.capacity.verify import verify_bra
from gridclear.capacity.verify.settlement import verify_settlement
from gridclear.capacity.vrr import points_of
from gridclear.capacity.year.auction import Bra
from gridclear.capacity.year.settling import zonal_tables
from gridclear.errors import GridclearError

AREA_COLUMNS = ("price", "price_adder", "cleared_mw", "price_low", "price_high")
ZONE_COLUMNS = ("obligation_mw", "price", "net_price", "charge_usd", "ctr_credit_usd")

# A BRA has no bids.
_NO_BIDS = pl.DataFrame(
    schema=dict.fromkeys(("auction", "lda", "product", "side"), pl.String)
    | dict.fromkeys(("cleared_mw", "charge_usd", "make_whole_usd"), pl.Float64)
)


@dataclass(frozen=True)
class Answer:
    areas: Floats  # by area and AREA_COLUMNS
    zones: Floats  # by zone and ZONE_COLUMNS
    credits_usd: float
    load_cost_usd: float
    curves: pl.DataFrame | None = None


def clear_scenario(changed: Changed, *, with_curves: bool = False) -> Answer:
    base, bra = changed.base, _changed_auction(changed)
    offers, kept = _changed_offers(changed, bra)
    offers = bra.capped(offers, base.accreditation, base.resources, base.offer_caps)["ucap_offers"]
    result = bra.clear(offers)
    require_none(verify_bra(result, offers=offers, **bra.inputs).rows())
    price = result.prices["price"].to_numpy()
    bounds = checked_bounds(changed, price, _known(changed, offers, kept) if base.published else None)
    areas = np.column_stack([result.prices.select(AREA_COLUMNS[:3]).to_numpy(), *bounds])
    return Answer(areas, *_settled(changed, bra, result), _curves(changed, bra, result) if with_curves else None)


def require_none(violations: Sequence[tuple[str, ...]]) -> None:
    if violations:
        raise GridclearError(f"the verifier found that {' '.join(violations[0][1:])}")


def checked_bounds(changed: Changed, price: Floats, known: Known | None) -> tuple[Floats, Floats]:
    """Real offers leave nothing open. The stand-ins agree with PJM's results, so their price must be within range."""
    if changed.base.published is None:
        return price, price
    if known is None:
        return price * np.nan, price * np.nan
    low, high = price_bounds(changed, known)
    outside = np.flatnonzero((price < low - 1e-4) | (price > high + 1e-4))
    names = changed.base.tree.names
    require_none([("bounds", names[a], f"has a price of {price[a]}, outside {low[a]} to {high[a]}") for a in outside])
    return np.minimum(low, price), np.maximum(high, price)


def _changed_auction(changed: Changed) -> Bra:
    base = changed.base
    figures = [pl.Series(name, [area[name] for area in changed.figures], pl.Float64) for name in changed.moved]
    points = points_of(dict(zip(base.tree.names, changed.curves, strict=True)))
    collar = [pl.lit(limit, pl.Float64).alias(name) for name, limit in changed.collar.items()]
    return replace(
        base.bra,
        planning_years=base.bra.planning_years.with_columns(collar),
        planning_ldas=base.ldas.with_columns(figures),
        planning_vrr_points=points.with_columns(auction=pl.lit("BRA")),
        planning_zones=base.zones.with_columns(peak_load_mw=pl.Series(changed.peak_mw, dtype=pl.Float64)),
    )


def _changed_offers(changed: Changed, bra: Bra) -> tuple[pl.DataFrame, Floats]:
    """Also the share that is left of each area's own offers."""
    tree = changed.base.tree
    offers = bra.with_stand_ins(changed.base.own_offers).filter(~pl.col("resource_id").is_in(changed.retired))
    area, kept = tree.locate(offers["lda"], "offers"), np.ones(len(tree))
    if changed.scaled:
        factor = pl.Series(changed.price_factor(area, offers["resource_id"]))
        offers = offers.with_columns((pl.col("price") * factor).round(6))
    if changed.removed_mw.any():
        # A coupled segment's two rows are the same MW, and a summer and a winter MW make one between them.
        seasonal = pl.col("product").is_in(["summer", "winter"])
        mw = read_offers(offers).select("lda", pl.col("max_mw") / (1 + (pl.col("coupled") | seasonal)))
        offered_mw = tree.own_total(tree.locate(mw["lda"], "offers"), mw["max_mw"].to_numpy())
        changed.require_offered(offered_mw)
        kept = changed.kept_share(offered_mw)
        offers = offers.with_columns(pl.col("min_mw", "max_mw") * pl.Series(kept[area]))
    added = [
        {"resource_id": f"(added {number})", "segment": 1, "lda": tree.names[place], "max_mw": mw, "price": price}
        for number, (place, mw, price) in enumerate(changed.added, start=1)
    ]
    return pl.concat([offers, pl.DataFrame(added)], how="diagonal_relaxed") if added else offers, kept


def _known(changed: Changed, offers: pl.DataFrame, kept: Floats) -> Known | None:
    """None where a cheaper offer can raise a price, as with upgrades and products: no range is then proven."""
    own = offers.join(changed.base.own_offers, on="resource_id", how="semi")
    plain = (own["product"] == "capacity_performance").all() and (own["schedule"] != "flexible_self").all()
    if len(changed.base.bra.transmission_offers) or not plain:
        return None
    area, price, firm = changed.base.tree.locate(own["lda"], "offers"), pl.col("submitted_price"), pl.col("schedule")
    least = pl.when(firm == "self").then(-1).otherwise(pl.min_horizontal(price, "cap_price"))
    most = pl.when(firm == "self").then(-1).when(pl.col("min_mw") > 0).then(np.inf).otherwise(price)
    prices = own.select(least=least, most=most).cast(pl.Float64).to_numpy().T
    return Known(area, own["max_mw"].to_numpy() / np.where(kept > 0, kept, 1)[area], *prices)


def _settled(changed: Changed, bra: Bra, result: AuctionResult) -> tuple[Floats, float, float]:
    """The zones' figures, the resources' credits, and what load pays net of its transfer rights."""
    base, days, auction = changed.base, changed.base.year.days, pl.lit("BRA").alias("auction")
    prices, awards = result.prices.with_columns(auction), result.awards.with_columns(auction)
    credits, upgrades = resource_credits(awards, base.year), result.upgrade_awards
    credits_usd = float((credits["credit_usd"] + credits["make_whole_usd"]).sum())
    if base.loads is None:
        upgrades_usd = float(((upgrades["cleared_mw"] + upgrades["make_whole_mw"]) * upgrades["price"]).sum()) * days
        return np.zeros((0, len(ZONE_COLUMNS))), credits_usd, credits_usd + upgrades_usd
    both = {"capacity_prices": prices, "resource_credits": credits, "pjm_awards": _NO_BIDS, "buy_bid_charges": _NO_BIDS}
    cleared = Cleared(
        product_prices=result.product_prices.with_columns(auction),
        capacity_awards=awards,
        upgrade_awards=upgrades,
        buy_bid_awards=_NO_BIDS,
        **both,
    )
    tables = zonal_tables(
        ["BRA"], cleared, bra.planning_ldas, bra.planning_zones, base.resources, base.incremental_ctrs, days
    )
    require_none(verify_settlement(days, **tables, **both).rows())
    zones = tables["zonal_prices"]
    return (
        zones.select(ZONE_COLUMNS).to_numpy(),
        credits_usd,
        float((zones["charge_usd"] - zones["ctr_credit_usd"]).sum()),
    )


def _curves(changed: Changed, bra: Bra, result: AuctionResult) -> pl.DataFrame:
    """Each area's demand, and its supply to the dollar: imports first, with what dearer areas inside it take."""
    tree = changed.base.tree
    parts = [points_of(bra.curves("BRA")).select("lda", pl.lit("demand").alias("side"), "point", "mw", "price")]
    awards = result.awards.filter(pl.col("product").is_in(["capacity_performance", "summer"]))
    area, cleared = tree.locate(awards["lda"], "awards"), pl.col("cleared_mw")
    for number, (lda, price, *imports_mw) in enumerate(result.prices["lda", "price", "cetl_mw", "upgrade_mw"].rows()):
        inside, at = awards.filter(tree.holds[number][area]), pl.col("offer_price")
        steps = [
            pl.DataFrame({"price": 0.0, "mw": float(sum(imports_mw))}),
            inside.select(price=pl.when(at > price).then(0.0).otherwise(at).round(), mw=cleared),
            inside.filter(at >= price).select(price=at.round(), mw=pl.col("max_mw") - cleared),
        ]
        supply = pl.concat(steps).group_by("price").agg(pl.sum("mw")).sort("price")
        supply = supply.filter((pl.col("mw") > 1e-6) | (pl.col("price") == 0))
        point, mw = pl.int_range(1, pl.len() + 1).alias("point"), pl.col("mw").cum_sum().round(3)
        parts.append(supply.select(pl.lit(lda).alias("lda"), pl.lit("supply").alias("side"), point, mw, "price"))
    return pl.concat(parts)
