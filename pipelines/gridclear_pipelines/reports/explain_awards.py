"""Why a resource's segments have their awards, in sentences."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import polars as pl

from gridclear.capacity import AuctionResult, IncrementalResult
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.year.auction import Auction, Bra, Incremental
from gridclear.errors import InputError
from gridclear_pipelines.reports.explain_prices import Row
from gridclear_pipelines.reports.statement import resource_statement
from gridclear_pipelines.reports.words import listed
from gridclear_pipelines.steps.engine.execution import Execution
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables.findings import nearest

_KEY = ["auction", "resource_id", "segment", "product"]


def explain_resource(run: StoredRun, name: str) -> list[str]:
    awards, seasons = run.read("capacity_awards"), run.read("seasonal_awards")
    rows = (
        awards.filter(resource_id=name)
        .join(run.read("ucap_offers"), on=_KEY, suffix="_offered", maintain_order="left")
        .to_dicts()
    )
    paragraphs = [text for _, own in groupby(rows, itemgetter("auction")) for text in _auction(run, list(own))]
    resources = run.read("position_periods")["resource_id"]
    if name in resources:
        paragraphs = [*resource_statement(run, name), *(paragraphs or ["It offers in none of the auctions."])]
    if len(own := seasons.filter(resource_id=name)):
        paragraphs.append(
            " ".join(_seasonal(own, run.read("seasonal_offers").filter(resource_id=name).row(0, named=True)))
        )
    if len(units := run.read("units")["unit_id"]):
        from gridclear_pipelines.reports.explain_energy import explain_unit  # it is slow to import

        paragraphs += explain_unit(run, name)
    if not paragraphs:
        raise InputError(
            f"run {run.run_id} has no resource {name!r}{nearest(name, {*resources, *units, *seasons['resource_id']})}"
        )
    return paragraphs


def _auction(run: StoredRun, rows: list[Row]) -> Iterator[str]:
    """Segments that simply clear in full share one paragraph."""
    whole = [
        row
        for row in rows
        if row["product"] == "capacity_performance"
        and row["cleared_mw"] > row["max_mw"] - 1e-6
        and row["submitted_price"] <= row["price"]
        and not row["mitigated"]
    ]
    if len(whole) > 1:
        first, icap_mw, mw = whole[0], *(sum(row[name] for row in whole) for name in ("icap_mw", "cleared_mw"))
        yield (
            f"In {first['auction']}, segments {listed([str(row['segment']) for row in whole], 10)} offer "
            f"{icap_mw:,.2f} MW of installed capacity (ICAP), or {mw:,.2f} MW of UCAP, at up to "
            f"${max(row['offer_price'] for row in whole):,.2f}/MW-day. The price in {first['lda']} is "
            f"${first['price']:,.2f}, so they clear in full."
        )
    for row in rows:
        if len(whole) < 2 or row not in whole:
            yield " ".join(filter(None, _segment(run, row, rows)))


def _segment(run: StoredRun, row: Row, all_rows: list[Row]) -> Iterator[str]:
    cleared_mw, offer, price = row["cleared_mw"], row["offer_price"], row["price"]
    product = f" as {row['product']}" * (row["product"] != "capacity_performance")
    yield (
        f"In {row['auction']}, segment {row['segment']} of {row['resource_id']} offers {row['icap_mw']:,.2f} MW "
        f"of installed capacity (ICAP){product}, "
        f"or {row['max_mw']:,.2f} MW of UCAP, at ${offer:,.2f}/MW-day."
    )
    if row["mitigated"]:
        yield (
            f"It asked ${row['submitted_price']:,.2f}, and was capped as its owner failed the three pivotal "
            "supplier test."
        )
    yield f"It clears {cleared_mw:,.2f} MW, at a price in {row['lda']} of ${price:,.2f}."
    annual = [other for other in all_rows if other["product"] not in ("summer", "winter")]
    pair = [
        o
        for o in annual
        if row in annual and o is not row and (o["auction"], o["segment"]) == (row["auction"], row["segment"])
    ]
    if row["schedule"] == "self" and row["auction"] == "BRA":
        yield "It is self-scheduled, so it clears at any price."
    elif pair and pair[0]["cleared_mw"] > 0:
        yield f"It is coupled, and clears as {pair[0]['product']}, which gains at least as much."
    elif row["product"] in ("summer", "winter"):
        compete = (
            run.read("product_prices")
            .filter(auction=row["auction"], lda=row["lda"], product=row["product"])["price"]
            .item()
        )
        yield f"It needs a match in the other season, and {row['product']} offers there clear up to ${compete:,.2f}."
        yield f"It is topped up by ${row['top_up_price']:,.2f}." * (row["top_up_price"] > 0)
    elif offer > price + 1e-6:
        yield "Its owner's flexible self-schedule needs those MW." if cleared_mw else "Its offer is over that price."
    elif cleared_mw > row["max_mw"] - 1e-6:
        yield "Its offer is not over that price, so it clears in full."
    elif row["min_mw"] > 0 and not cleared_mw and row["mpce_usd"] is None:
        yield from _lost_block(run, row)
    elif offer < price - 1e-6:
        yield f"Its credit limit of ${row['mpce_usd'] or 0:,.0f} allows no more."
    else:
        yield "It is marginal: it clears what demand still takes at that price, pro rata with any equal offers."
    if row["make_whole_mw"]:
        yield (
            f"That is under its minimum of {row['min_mw']:,.2f} MW, so {row['make_whole_mw']:,.2f} MW are paid as "
            "make-whole."
        )


def _lost_block(run: StoredRun, row: Row) -> Iterator[str]:
    """Clear again with the block's minimum forced in."""
    kind: type[Auction] = Bra if row["auction"] == "BRA" else Incremental
    auction, offers = Execution.replay(run).gather(kind, row["auction"]), run.read("ucap_offers")
    offers = offers.filter(auction=row["auction"])
    own = pl.all_horizontal(pl.col(name) == row[name] for name in _KEY[1:3])
    forced = offers.filter(own, product=row["product"]).with_columns(
        max_mw="min_mw", price=0.0, schedule=pl.lit("self")
    )
    actual, other = auction.clear(offers), auction.clear(pl.concat([offers.filter(~own), forced]))
    cost_usd, gain_usd = (
        row["min_mw"] * row["offer_price"],
        _welfare_usd(auction, other) - _welfare_usd(auction, actual),
    )
    yield f"It is a block, so it cannot clear under {row['min_mw']:,.2f} MW, which would cost ${cost_usd:,.2f} a day."
    yield f"Forced in, they would add ${gain_usd:,.2f} a day, in other offers displaced and in demand served."
    if gain_usd < cost_usd - 0.005:
        yield f"The auction is better off by ${cost_usd - gain_usd:,.2f} a day without it."
    elif gain_usd < cost_usd + 0.005:
        yield "That is a tie, which went to a block that was submitted earlier or comes first by name."
    else:
        yield (
            "But blocks are chosen before pricing, with each at its minimum and each nested area at the MW that it "
            "settled on."
        )


def _welfare_usd(auction: Auction, result: AuctionResult | IncrementalResult) -> float:
    """Dollars a day: the worth of what is bought, less the offered cost of all that is committed."""
    year, mw = DeliveryYear.parse(auction.parameters["delivery_year"]), pl.col("cleared_mw")
    share = (
        pl.col("product").replace_strict(
            {"summer": year.summer_days, "winter": year.days - year.summer_days}, default=year.days
        )
        / year.days
    )
    committed = mw + pl.col("make_whole_mw")
    cost_usd = result.awards.select(committed.dot(pl.col("offer_price") * share)).item()
    if isinstance(result, AuctionResult):
        root = result.prices.row(0, named=True)
        cost_usd += result.upgrade_awards.select(committed.dot("offer_price")).item()
        return float(
            auction.curves("BRA")[root["lda"]].value_usd(root["cleared_mw"] + root["make_whole_mw"]) - cost_usd
        )
    mean_price = pl.col("first_price") + (pl.col("last_price") - pl.col("first_price")) * mw / pl.col("mw") / 2
    pjm_usd = result.pjm_awards.select((mw * mean_price * pl.when(side="buy").then(1).otherwise(-1)).sum()).item()
    return float(result.bid_awards.select(mw.dot("bid_price")).item() + pjm_usd - cost_usd)


def _seasonal(awards: pl.DataFrame, offer: Row) -> Iterator[str]:
    revenue_usd, cost_usd = awards["revenue_usd", "cost_usd"].sum().row(0)
    sold = " and ".join(f"{mw:,.1f} MW in {season}" for season, mw in awards["season", "cleared_mw"].rows())
    yield f"In the seasonal auction, {offer['resource_id']} sells {sold}, and earns ${revenue_usd:,.0f}."
    yield (
        f"It offers {offer['icap_mw']:,.1f} MW of ICAP at "
        f"${offer['summer_price']:,.2f} "
        f"for summer, ${offer['winter_price']:,.2f} for winter and ${offer['annual_price']:,.2f} for the year."
    )
    yield (
        "It is paid "
        + " and ".join(f"${price:,.2f}/MW-day in {own}" for own, price in awards["season", "price"].rows())
        + "."
    )
    if awards["cleared_mw"].sum():
        yield f"Its costs, as offered, are ${cost_usd:,.0f}."
    else:
        yield "At those prices neither season, nor both together, would earn more than it costs."
