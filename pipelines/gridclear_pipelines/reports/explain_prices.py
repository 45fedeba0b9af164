"""Why an area has its price, in sentences."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from gridclear.capacity.areas import AreaTree
from gridclear.capacity.planning import ldas_in_force
from gridclear.capacity.vrr import curve_through
from gridclear.errors import InputError
from gridclear_pipelines.cases.pjm_areas import PARENTS, ZONE_PARENTS, area_key
from gridclear_pipelines.reports.words import AUCTION_NAMES, listed, usd
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables.findings import counted, nearest

Row = dict[str, Any]


def explain_area(run: StoredRun, name: str) -> list[str]:
    prices, seasons = run.read("capacity_prices"), run.read("seasonal_prices")
    lda, paragraphs = _find(run, name, list(dict.fromkeys([*prices["lda"], *seasons["lda"]])))
    paragraphs += [price_story(run, row) for row in prices.filter(lda=lda).to_dicts()]
    return paragraphs + [_season(run, row) for row in seasons.filter(lda=lda).to_dicts()]


def _find(run: StoredRun, name: str, areas: list[str]) -> tuple[str, list[str]]:
    """The area that prices `name`, and a paragraph if that is another: a zone, or an area of PJM's not modelled."""
    if not areas:
        raise InputError(f"run {run.run_id} holds no capacity auction, so no area has a price")
    key = area_key(name)
    if own := [lda for lda in areas if area_key(lda) == key]:
        return own[0], []
    for zone, lda in run.read("planning_zones")["zone", "lda"].rows():
        if area_key(zone) == key and lda in areas:
            return lda, [f"{zone} is a zone, and lies in the area {lda}. `--zone {zone}` shows what it pays."]
    above = PARENTS | ZONE_PARENTS
    for place in (place for place in above if area_key(place) == key and set(areas) <= set(PARENTS)):
        holder = above[place]
        while holder and holder not in areas:
            holder = above[holder]
        if holder:
            return holder, [f"{place} is not an area of its own in this run. In PJM it lies in {holder}."]
    hint = "" if key in map(area_key, above) else nearest(name, areas)
    raise InputError(f"run {run.run_id} has no area {name!r}. It has {listed(areas, 30)}{hint}")


def areas_above(run: StoredRun, lda: str) -> list[str]:
    """The area, then each that holds it, up to the root."""
    parent, chain = dict(run.read("capacity_prices")["lda", "parent"].iter_rows()), [lda]
    while parent[chain[-1]]:
        chain.append(parent[chain[-1]])
    return chain


def price_story(run: StoredRun, row: Row) -> str:
    """A paragraph on one row of capacity_prices."""
    return " ".join(_auction(run, row, run.read("capacity_prices").filter(auction=row["auction"])))


def against_requirement(run: StoredRun, row: Row) -> str | None:
    """How far an area stands from its reliability requirement after the BRA, if the case gives one."""
    area = ldas_in_force(run.read("planning_ldas"), "BRA").filter(lda=row["lda"]).row(0, named=True)
    if not (required_mw := area["reliability_requirement_mw"]):
        return None
    spare_mw = round(row["cleared_mw"] + row["cetl_mw"] + row["upgrade_mw"] - required_mw, 1)
    side = f"{abs(spare_mw):,.1f} MW ({abs(spare_mw) / required_mw:.1%}) {'over' if spare_mw > 0 else 'short of'}"
    sentence = f"That is {side if spare_mw else 'just'} its reliability requirement of {required_mw:,.1f} MW."
    if addback_mw := area["ee_addback_mw"]:
        sentence += f" Its demand curve asks for {addback_mw:,.1f} MW more, to offset energy efficiency."
    return sentence


def _auction(run: StoredRun, row: Row, prices: pl.DataFrame) -> Iterator[str]:
    lda, auction, price, tree = row["lda"], row["auction"], row["price"], AreaTree.from_table(prices)
    over = f", {usd(row['price_adder'], 2)} over {row['parent']}" if row["price_adder"] else ""
    yield f"In {AUCTION_NAMES[auction]}, {lda} clears at {usd(price, 2)}/MW-day{over}."
    yield from _on_curve(run, row) if auction == "BRA" else _imports(row)
    if row["parent"] and not row["price_adder"]:
        yield f"So its import limit does not bind, and it takes the price of {row['parent']}."
        return
    if auction == "BRA" and len(run.read("published_results")):
        yield "PJM keeps the offers secret. This run has stand-ins, made from the prices and MW that it published."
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
        yield f"No offer here clears in part, so none sets the price. The next costs ${left['offer_price'][0]:,.2f}."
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
    imports = (
        f" With its import limit (CETL) of {row['cetl_mw']:,.1f} MW{upgrades}, it can count on {reached_mw:,.1f} MW."
    )
    yield f"{row['cleared_mw']:,.1f} MW clear inside it.{imports * bool(row['parent'])}"
    yield against_requirement(run, row) or "The case gives it no reliability requirement."
    yield f"At {reached_mw:,.1f} MW, its demand (VRR) curve pays ${pays:,.2f}."
    for limit in ("cap", "floor"):
        if row["price"] == year[f"price_{limit}"] and row["price_without_collar"] is not None:
            yield (
                f"That is the price {limit}. Without the cap and floor, the collar, it would clear at "
                f"${row['price_without_collar']:,.2f}."
            )


def _imports(row: Row) -> Iterator[str]:
    limit = f", against a remaining import limit of {row['cetl_mw']:,.1f} MW" * bool(row["parent"])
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
        f"{opening} That is what its demand curve{scaled} pays at {row['cleared_mw'] + row['cetl_mw']:,.1f} MW"
        f"{', its import limit included' * bool(row['parent'])}. {margin}"
    )
