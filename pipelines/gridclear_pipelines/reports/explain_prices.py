"""Why an area has its price, in sentences."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from gridclear.capacity.areas import AreaTree
from gridclear.capacity.vrr import curve_through
from gridclear.errors import InputError
from gridclear_pipelines.cases.pjm_areas import area_key
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables.findings import counted, nearest

Row = dict[str, Any]


def explain_area(run: StoredRun, name: str) -> list[str]:
    prices, seasons = run.read("capacity_prices"), run.read("seasonal_prices")
    known = {area_key(lda): lda for lda in (*prices["lda"], *seasons["lda"])}
    if (lda := known.get(area_key(name))) is None:
        raise InputError(f"run {run.run_id} has no price for the area {name!r}{nearest(name, known.values())}")
    paragraphs = [
        " ".join(_auction(run, row, prices.filter(auction=row["auction"]))) for row in prices.filter(lda=lda).to_dicts()
    ]
    return paragraphs + [_season(run, row) for row in seasons.filter(lda=lda).to_dicts()]


def _auction(run: StoredRun, row: Row, prices: pl.DataFrame) -> Iterator[str]:
    lda, auction, price, tree = row["lda"], row["auction"], row["price"], AreaTree.from_table(prices)
    over = f", ${row['price_adder']:,.2f} over {row['parent']}" if row["price_adder"] else ""
    yield f"In {auction}, {lda} clears at ${price:,.2f}/MW-day{over}."
    yield from _on_curve(run, row) if auction == "BRA" else _imports(row)
    if row["parent"] and not row["price_adder"]:
        yield f"So its import limit does not bind, and it takes the price of {row['parent']}."
        return
    inside = pl.col("lda").is_in([tree.names[area] for area in tree.holds[tree.names.index(lda)].nonzero()[0]])
    offers = run.read("capacity_awards").filter(inside, pl.col("price") == price, auction=auction)
    at_price = offers.filter((pl.col("offer_price") - price).abs() < 1e-6, pl.col("cleared_mw") > 0).sort(
        "max_mw", descending=True
    )
    bids = run.read("buy_bid_awards").filter(inside, (pl.col("bid_price") - price).abs() < 1e-6, auction=auction)
    orders = run.read("pjm_awards").filter(
        inside, pl.col("cleared_mw").is_between(0, pl.col("mw"), "none"), auction=auction, price=price
    )
    left = offers.filter(pl.col("offer_price") > price, pl.col("max_mw") > 0).sort("offer_price")
    for first in at_price.head(1).to_dicts():
        others = f", with {counted(len(at_price) - 1, 'other')} at that price" * (len(at_price) > 1)
        yield (
            f"The price is the offer of {first['resource_id']} segment {first['segment']}, which clears "
            f"{first['cleared_mw']:,.2f} of its {first['max_mw']:,.2f} MW{others}."
        )
    if at_price.is_empty():
        yield from _without_marginal_offer(bids, orders, left)
    if lost := len(offers.filter(pl.col("cleared_mw") == 0, pl.col("min_mw") > 0, pl.col("offer_price") < price)):
        yield (
            f"Left off though offered for less: {counted(lost, 'minimum block')}. `gridclear query losing_blocks` "
            "lists them."
        )


def _without_marginal_offer(bids: pl.DataFrame, orders: pl.DataFrame, left: pl.DataFrame) -> Iterator[str]:
    if len(bids):
        yield f"The price is that of the bid {bids['bid_id'][0]}, which is not filled."
    elif len(orders):
        yield (
            f"The price lies on PJM's order to {orders['side'][0]} in {orders['lda'][0]}, of which "
            f"{orders['cleared_mw'][0]:,.2f} MW clear."
        )
    elif len(left):
        yield f"No offer here is marginal: the next costs ${left['offer_price'][0]:,.2f}."
    else:
        yield "No dearer offer is left: supply ran out."


def _on_curve(run: StoredRun, row: Row) -> Iterator[str]:
    reached_mw = row["cleared_mw"] + row["cetl_mw"] + row["upgrade_mw"]
    curve = curve_through(
        run.read("vrr_curves").filter(auction="BRA", lda=row["lda"])["mw", "price"].rows(), "the curve"
    )
    year = run.read("planning_years").row(0, named=True)
    pays = (
        row["price"]
        if row["price_adder"] or not row["parent"]
        else max(curve.price_at(reached_mw), year["price_floor"] or 0)
    )
    upgrades = f" and {row['upgrade_mw']:,.1f} MW of upgrades" * (row["upgrade_mw"] > 0)
    imports = f" With its CETL of {row['cetl_mw']:,.1f} MW{upgrades}, that is {reached_mw:,.1f} MW." * bool(
        row["parent"]
    )
    yield f"{row['cleared_mw']:,.1f} MW clear inside it.{imports} There its VRR curve pays ${pays:,.2f}."
    for limit in ("cap", "floor"):
        if row["price"] == year[f"price_{limit}"] and row["price_without_collar"] is not None:
            yield (
                f"That is the collar's {limit}: without the collar it would clear at "
                f"${row['price_without_collar']:,.2f}."
            )


def _imports(row: Row) -> Iterator[str]:
    limit = f", against a remaining CETL of {row['cetl_mw']:,.1f} MW" * bool(row["parent"])
    yield f"{row['bought_mw']:,.1f} MW are bought inside it and {row['cleared_mw']:,.1f} MW sold{limit}."


def _season(run: StoredRun, row: Row) -> str:
    opening = (
        f"In the seasonal auction's {row['season']}, {row['lda']} clears {row['cleared_mw']:,.1f} MW at "
        f"${row['price']:,.2f}/MW-day."
    )
    if row["parent"] and not row["price_adder"]:
        return (
            f"{opening} Its import limit of {row['cetl_mw']:,.1f} MW does not bind, so it takes the price of "
            f"{row['parent']}."
        )
    scaled = f", scaled by {row['vrr_factor']:.4f} to fit the annual VRR curve," * (row["vrr_factor"] != 1)
    offered = run.read("seasonal_offers").select("resource_id", "icap_mw")
    partial = (
        run.read("seasonal_awards").filter(season=row["season"], price=row["price"]).join(offered, on="resource_id")
    )
    marginal = partial.filter(pl.col("cleared_icap_mw").is_between(1e-6, pl.col("icap_mw") - 1e-6))["resource_id"].head(
        5
    )
    margin = (
        f"The marginal offers, which just recover their cost: {', '.join(marginal)}."
        if len(marginal)
        else "No offer is marginal."
    )
    return (
        f"{opening} That is what its demand curve{scaled} pays at {row['cleared_mw'] + row['cetl_mw']:,.1f} MW, "
        f"imports included. {margin}"
    )
