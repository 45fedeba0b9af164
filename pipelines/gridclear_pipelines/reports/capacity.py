"""A report's sections on the annual auctions."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from gridclear.capacity.areas import AreaTree
from gridclear_pipelines.reports import charts
from gridclear_pipelines.reports.explain_prices import Row, against_requirement
from gridclear_pipelines.reports.explain_zone import final_zones
from gridclear_pipelines.reports.sections import Figure, Section, dollars, grid
from gridclear_pipelines.reports.statement import statement_sections
from gridclear_pipelines.reports.words import AUCTION_NAMES, listed, usd
from gridclear_pipelines.store.stored_run import StoredRun


def capacity_sections(run: StoredRun) -> Iterator[Section]:
    prices = run.read("capacity_prices")
    if prices.is_empty():
        return
    auctions = prices["auction"].unique(maintain_order=True).to_list()
    first = prices.filter(auction=auctions[0])
    yield _opening(run, first)
    if len(first) > 1:
        yield _areas(run, first)
    if len(auctions) > 1:
        yield _year(prices, auctions)
    if len(zones := final_zones(run)):
        titles = {
            "zone": "Zone",
            "lda": "Area",
            "obligation_mw": "Obligation, MW",
            "price": "Price",
            "ctr_credit_rate": "Less transfer rights",
            "net_price": "Net price",
            "net_usd": "Net cost, $",
        }
        lead = (
            f"After {AUCTION_NAMES[zones['auction'][0]]}. Prices are $/MW-day, and costs are for the year. Transfer "
            "rights give back the adder that load pays on capacity from outside its area."
        )
        yield Section("What load pays", lead, grids=[grid(zones.sort("net_usd", descending=True), titles)])
    yield from statement_sections(run)


def _opening(run: StoredRun, prices: pl.DataFrame) -> Section:
    """The first auction's answer, and its picture."""
    root, dearer = prices.row(0, named=True), prices.filter(pl.col("price_adder") > 0).sort("price", descending=True)
    is_bra = root["auction"] == "BRA"
    answer = [
        f"In {AUCTION_NAMES[root['auction']]}, {root['lda']} clears {root['cleared_mw']:,.1f} MW at "
        f"{usd(root['price'], 2)} per MW-day."
    ]
    answer += filter(None, [is_bra and against_requirement(run, root)])
    if len(dearer):
        named = listed([f"{lda} ({usd(price, 2)})" for lda, price in dearer["lda", "price"].rows()], 4)
        answer.append(f"Import limits raise the price in {named}.")
    elif len(prices) > 1:
        answer.append("No import limit binds, so every area has that price.")
    if root["price_without_collar"] not in (None, root["price"]):
        answer.append(
            f"Without the price cap and floor, {root['lda']} would clear at {usd(root['price_without_collar'], 2)}."
        )
    credits = run.read("resource_credits")
    if len(zones := final_zones(run)):
        answer.append(f"Load pays {dollars(float(zones['net_usd'].sum()))} for the year.")
    elif len(credits):
        answer.append(f"Sellers earn {dollars(float((credits['credit_usd'] + credits['make_whole_usd']).sum()))}.")
    lead = "MW are unforced capacity (UCAP): installed capacity, less an allowance for the times that it fails."
    if len(run.read("published_results")):
        lead += " PJM keeps the offers secret, so supply is a stand-in, made from the prices and MW that it published."
    figures = [replace(_crossing(run, root, width=820, height=280), wide=True)] if is_bra else []
    return Section("The capacity auction", lead, figures=figures, answer=answer)


def _areas(run: StoredRun, prices: pl.DataFrame) -> Section:
    depth, rows, highest = {None: -1}, [], max(*prices["price"], 0.01)
    for row in prices.to_dicts():
        depth[row["lda"]] = depth[row["parent"]] + 1
        adder = f" (+{row['price_adder']:,.2f})" * (row["price_adder"] > 0)
        rows.append(
            (depth[row["lda"]], row["lda"], row["price"] / highest, f"${row['price']:,.2f}{adder}", bool(adder))
        )
    lead = (
        f"In the {prices['auction'][0]}, per MW-day. Each area lies inside the one above it. Orange marks an area "
        "whose import limit binds, with its adder over that parent."
    )
    figures = [_crossing(run, row) for row in prices.filter(pl.col("price_adder") > 0, auction="BRA").to_dicts()]
    lead += " In the charts, an area's supply begins with its import limit." * bool(figures)
    return Section("Prices by area", lead, tree=rows, figures=figures)


def _crossing(run: StoredRun, row: Row, **size: int) -> Figure:
    """What nested areas took at higher prices, and matched seasons, stand first. Blocks that are off are left out."""
    prices, awards, curves, areas = (
        run.read(table).filter(auction="BRA")
        for table in ("capacity_prices", "capacity_awards", "vrr_curves", "planning_ldas")
    )
    tree, floor = AreaTree.from_table(prices), run.read("planning_years")["price_floor"].item()
    required_mw = areas.filter(lda=row["lda"])["reliability_requirement_mw"].item()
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
    low, high = min(curve[0][0], reached_mw, required_mw or reached_mw), max(curve[-1][0], reached_mw, required_mw or 0)
    margin_mw, top = max(0.35 * (high - low), 0.02 * high, 1), 1.15 * max(curve[0][1], price, 1)
    lines = {
        "Demand (VRR)": [(0, curve[0][1]), *curve, (curve[-1][0], floor or 0), (high + margin_mw, floor or 0)],
        "Supply": charts.supply_steps(
            offers["mw"].to_numpy(),
            offers["offer_price"].to_numpy(),
            reached_mw - float(under["cleared_mw"].sum()),
            top,
        ),
    }
    limit = f", and its import limit is {row['cetl_mw'] + row['upgrade_mw']:,.1f} MW" * bool(row["parent"])
    title, shown_mw = f"Supply and demand in {row['lda']}", (max(low - margin_mw, 0), high + margin_mw)
    chart = charts.crossing(title, lines, (reached_mw, price), shown_mw, top, required_mw, **size)
    return Figure(title, f"{row['cleared_mw']:,.1f} MW clear inside{limit}.", chart)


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
