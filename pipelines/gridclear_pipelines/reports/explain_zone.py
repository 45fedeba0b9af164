"""What a zone pays for capacity, part by part."""

from collections.abc import Iterator

import polars as pl

from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.errors import InputError
from gridclear_pipelines.cases.pjm_areas import area_key
from gridclear_pipelines.reports.explain_prices import Row, areas_above, price_story
from gridclear_pipelines.reports.words import AUCTION_NAMES, figures, listed, usd
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables.findings import nearest


def final_zones(run: StoredRun) -> pl.DataFrame:
    """zonal_prices after the last auction, with each zone's net_usd."""
    zones = run.read("zonal_prices").filter(pl.col("auction") == pl.last("auction"))
    return zones.with_columns(net_usd=pl.col("charge_usd") - pl.col("ctr_credit_usd"))


def explain_zone(run: StoredRun, name: str) -> list[str]:
    zones = final_zones(run)
    row = _find(run, zones, name)
    zone, auction, year = row["zone"], row["auction"], DeliveryYear.parse(run.record["delivery_year"])
    chain = areas_above(run, row["lda"])
    opening = (
        f"{zone} pays {usd(row['net_usd'])} for capacity in {year}: {row['obligation_mw']:,.1f} MW at "
        f"{usd(row['net_price'], 2)}/MW-day, for {year.days} days. It lies in the area {', inside '.join(chain)}."
    )
    mw_days = row["obligation_mw"] * year.days
    lines = [(title, usd(price, 2), usd(price * mw_days)) for title, price in _parts(run, row, chain)]
    peaks = run.read("planning_zones")
    peak_mw, total_mw = peaks.filter(zone=zone)["peak_load_mw"].item(), float(peaks["peak_load_mw"].sum())
    notes = [
        f"Its MW are its obligation. It has {peak_mw / total_mw:.2%} of the forecast peak load, {peak_mw:,.1f} of "
        f"{total_mw:,.1f} MW, so it pays for that share of the {zones['obligation_mw'].sum():,.1f} MW that PJM bought."
    ]
    if abs(row["ctr_credit_rate"]) >= 0.005:
        notes.append(
            "Load in an area with an adder pays it even on the capacity that comes from outside. "
            "Transfer rights give that part back."
        )
    if auction != "BRA":
        notes.append(f"Prices are averages, by MW, over the auctions up to {AUCTION_NAMES[auction]}.")
    for credit in run.read("load_compliance_credits").filter(zone=zone).to_dicts():
        if amount := credit["deficiency_usd"] + credit["performance_usd"]:
            notes.append(f"Apart from this bill, it receives {usd(amount)} of the charges on sellers who fell short.")

    prices = run.read("capacity_prices").filter(auction="BRA")
    setting = prices.filter(pl.col("lda").is_in(chain), (pl.col("price_adder") > 0) | pl.col("parent").is_null())
    why = [price_story(run, area) for area in setting.to_dicts()]
    return [opening, figures(["Part", "Per MW-day", "For the year"], lines), *notes, *why]


def _find(run: StoredRun, zones: pl.DataFrame, name: str) -> Row:
    if zones.is_empty():
        raise InputError(f"run {run.run_id} has no zones' bills: they need a Base Residual Auction and a zones table")
    for row in sorted(zones.to_dicts(), key=lambda row: row["zone"] != name):
        if area_key(row["zone"]) == area_key(name):
            return row
    for lda in run.read("capacity_prices")["lda"]:
        if area_key(lda) == area_key(name):
            inside = [zone for zone, own in zones["zone", "lda"].rows() if lda in areas_above(run, own)]
            holds = f", which holds {listed(inside, 30)}" * bool(inside)
            raise InputError(f"{lda} is not a zone but an area{holds}: `--lda {lda}` explains its price")
    known = listed(zones["zone"].to_list(), 30)
    raise InputError(f"run {run.run_id} has no zone {name!r}. It has {known}{nearest(name, zones['zone'])}")


def _parts(run: StoredRun, row: Row, chain: list[str]) -> Iterator[tuple[str, float]]:
    yield f"The price of {chain[-1]}", row["system_price"]
    rights = run.read("transfer_rights").filter(pl.col("lda").is_in(chain), auction=row["auction"], kind="load")
    parts = {f"The adder of {lda}": adder for lda, adder in rights["lda", "price"].rows()}
    parts |= {
        "Adders of areas that cover a part of it": row["locational_adder"] - sum(parts.values()),
        "Cheaper Base capacity": row["product_adder"],
        "Make-whole, for blocks cleared in part": row["make_whole_adder"],
    }
    yield from ((title, price) for title, price in parts.items() if abs(price) > 1e-6)
    if abs(row["ctr_credit_rate"]) > 1e-6:
        yield "Its zonal price", row["price"]
        yield "Transfer rights", -row["ctr_credit_rate"]
    yield "What it pays", row["net_price"]
