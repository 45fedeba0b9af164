"""A report's sections on the annual auctions."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from gridclear.capacity.areas import AreaTree
from gridclear_pipelines.reports import charts
from gridclear_pipelines.reports.sections import Figure, Section, dollars, grid
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables.findings import counted


def capacity_sections(run: StoredRun) -> Iterator[Section]:
    prices = run.read("capacity_prices")
    if prices.is_empty():
        return
    auctions = prices["auction"].unique(maintain_order=True).to_list()
    first = prices.filter(auction=auctions[0])
    yield _prices(run, first)
    if auctions[0] == "BRA":
        lead = (
            "A nested area's supply begins with its import limit. Where its curve lies under its parent's price, it "
            "takes that price."
        )
        awards, curves, tree = (
            run.read("capacity_awards").filter(auction="BRA"),
            run.read("vrr_curves").filter(auction="BRA"),
            AreaTree.from_table(first),
        )
        floor = run.read("planning_years")["price_floor"].item()
        yield Section(
            "Supply against the VRR curves",
            lead,
            figures=[_crossing(row, tree, awards, curves, floor) for row in first.to_dicts()],
        )
    if len(auctions) > 1:
        yield _year(prices, auctions)
    if len(zones := run.read("zonal_prices")):
        last = zones.filter(auction=zones["auction"][-1]).with_columns(
            net_usd=pl.col("charge_usd") - pl.col("ctr_credit_usd")
        )
        titles = {
            "zone": "Zone",
            "obligation_mw": "Obligation, MW",
            "price": "Price",
            "ctr_credit_rate": "Transfer rights",
            "net_price": "Net price",
            "net_usd": "Net cost, $",
        }
        lead = f"After {last['auction'][0]}. Prices are $/MW-day, and costs are for the year."
        yield Section(
            "What load pays",
            lead,
            {"Net cost to load": dollars(float(last["net_usd"].sum()))},
            grids=[grid(last, titles)],
        )
    if len(results := run.read("scenario_results")):
        yield _scenarios(results, run.read("scenario_prices"), first["lda"][0])


def _prices(run: StoredRun, prices: pl.DataFrame) -> Section:
    root, depth, rows = prices.row(0, named=True), {None: -1}, []
    highest = max(*prices["price"], 0.01)
    for row in prices.to_dicts():
        depth[row["lda"]] = depth[row["parent"]] + 1
        adder = f" (+{row['price_adder']:,.2f})" * (row["price_adder"] > 0)
        rows.append(
            (depth[row["lda"]], row["lda"], row["price"] / highest, f"${row['price']:,.2f}{adder}", bool(adder))
        )
    credits = run.read("resource_credits").filter(auction=root["auction"])
    headlines = {
        f"{root['lda']} price, per MW-day": f"${root['price']:,.2f}",
        "UCAP cleared": f"{root['cleared_mw']:,.1f} MW",
        "Areas that separate": f"{(prices['price_adder'] > 0).sum()} of {len(prices) - 1}",
    }
    if len(credits):
        headlines["Credits for the year"] = dollars(float((credits["credit_usd"] + credits["make_whole_usd"]).sum()))
    if root["price_without_collar"] is not None:
        headlines["Without the collar"] = f"${root['price_without_collar']:,.2f}"
    lead = (
        "Each area lies inside the one above it. Orange marks an area whose import limit binds, with its adder over "
        "its parent."
    )
    return Section(f"Prices in the {root['auction']}", lead, headlines, rows)


def _crossing(
    row: dict[str, Any], tree: AreaTree, awards: pl.DataFrame, curves: pl.DataFrame, floor: float | None
) -> Figure:
    """What nested areas took at higher prices, and matched seasons, stand first. Blocks that are off are left out."""
    inside = [tree.names[area] for area in tree.holds[tree.names.index(row["lda"])].nonzero()[0]]
    offer, cleared, price = pl.col("offer_price"), pl.col("cleared_mw"), row["price"]
    annual = awards.filter(pl.col("lda").is_in(inside), ~pl.col("product").is_in(["summer", "winter"]))
    under, over = (
        annual.filter(offer <= price).with_columns(mw=pl.when(offer < price).then(cleared).otherwise("max_mw")),
        annual.filter(offer > price),
    )
    offers = pl.concat([under, over.with_columns(mw=pl.col("max_mw") - cleared)])
    reached_mw, curve = (
        row["cleared_mw"] + row["cetl_mw"] + row["upgrade_mw"],
        curves.filter(lda=row["lda"])["mw", "price"].rows(),
    )
    low, high = min(curve[0][0], reached_mw), max(curve[-1][0], reached_mw)
    margin_mw, top = max(0.35 * (high - low), 0.02 * high, 1), 1.15 * max(curve[0][1], price, 1)
    lines = {
        "VRR curve": [(0, curve[0][1]), *curve, (curve[-1][0], floor or 0), (high + margin_mw, floor or 0)],
        "Supply": charts.supply_steps(
            offers["mw"].to_numpy(),
            offers["offer_price"].to_numpy(),
            reached_mw - float(under["cleared_mw"].sum()),
            top,
        ),
    }
    note = f"{row['cleared_mw']:,.1f} MW inside" + f", and {row['cetl_mw'] + row['upgrade_mw']:,.1f} imported" * bool(
        row["parent"]
    )
    chart = charts.crossing(
        f"Supply and demand in {row['lda']}",
        lines,
        (reached_mw, price),
        (max(low - margin_mw, 0), high + margin_mw),
        top,
    )
    return Figure(row["lda"], note, chart)


def _year(prices: pl.DataFrame, auctions: list[str]) -> Section:
    roots, figures = prices.filter(pl.col("parent").is_null()), []
    for title, column, rows in (
        ("Price, $/MW-day", "price", roots),
        ("MW traded", "cleared_mw", roots.filter(pl.col("auction") != "BRA")),
    ):
        encoding = {
            "x": charts.axis("auction", None, "nominal", sort=auctions, axis={"labelAngle": 0}),
            "y": charts.axis(column, None),
        }
        spec = {
            "data": charts.rows(rows),
            "mark": {"type": "bar", "color": charts.BLUE, "width": {"band": 0.6}},
            "encoding": encoding,
        }
        figures.append(Figure(title, f"In {roots['lda'][0]}", charts.svg(spec, title)))
    by_auction = prices.pivot("auction", index="lda", values="price").rename({"lda": "Area"})
    lead = "Each incremental auction trades what the earlier ones left. Prices are $/MW-day."
    return Section("The year's auctions", lead, figures=figures, grids=[grid(by_auction)])


def _scenarios(results: pl.DataFrame, prices: pl.DataFrame, root: str) -> Section:
    failed, price = results.filter(pl.col("status") != "succeeded"), pl.col("price")
    section = Section(
        "Scenarios",
        f"{counted(len(results), 'scenario')} of the BRA, of which {len(failed)} failed. Prices are $/MW-day.",
    )
    for lda in (
        lda
        for lda in prices["lda"].unique(maintain_order=True)
        if lda == root or prices.filter(lda=lda)["price_adder"].sum()
    ):
        encoding = {
            "x": charts.axis("price", "$/MW-day", bin={"maxbins": 24}, axis={"tickCount": 5}),
            "y": {"aggregate": "count", "title": "Scenarios"},
        }
        spec = {
            "data": charts.rows(prices.filter(lda=lda).select("price")),
            "mark": {"type": "bar", "color": charts.BLUE},
            "encoding": encoding,
        }
        section.figures.append(Figure(lda, "The distribution of its price", charts.svg(spec, f"Prices in {lda}")))
    spread = {
        "Lowest": price.min(),
        "10%": price.quantile(0.1, "linear"),
        "Median": price.median(),
        "90%": price.quantile(0.9, "linear"),
        "Highest": price.max(),
    }
    section.grids = [grid(prices.group_by(Area="lda", maintain_order=True).agg(**spread))]
    section.grids += [grid(failed.head(20), {"scenario": "Failed scenario", "message": "Why"})] * bool(len(failed))
    return section
