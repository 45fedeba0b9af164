"""A seller's statement: what it earns and pays over the delivery year."""

from collections.abc import Iterator

import polars as pl

from gridclear_pipelines.reports.sections import Section, dollars, grid
from gridclear_pipelines.reports.words import figures, usd
from gridclear_pipelines.store.database import reading
from gridclear_pipelines.store.sql_files import literal
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables.findings import counted

# Each line's title, and whether the seller receives it or pays it.
LINES = {
    "credit_usd": ("Auction credits", 1),
    "make_whole_usd": ("Make-whole", 1),
    "buy_back_usd": ("Buying back", -1),
    "deficiency_usd": ("Deficiency charge", -1),
    "performance_usd": ("Performance charge", -1),
    "bonus_usd": ("Bonus", 1),
    "net_usd": ("Net", 1),
}
NO_OWNER = "(no owner)"

_MOST_ROWS = 15
_NOT_ASSESSED = "This run is from a release that did not work out deficiency charges: `gridclear rerun` adds them."


def statements(run: StoredRun) -> pl.DataFrame:
    """The run's rows of seller_statements, with what is paid as a negative amount."""
    with reading(run.home) as connection:
        rows: pl.DataFrame = connection.view("seller_statements").filter(f"run_id = {literal(run.run_id)}").pl()
    signed = (pl.col(name) * sign + 0.0 for name, (_, sign) in LINES.items())
    return rows.with_columns(*signed, pl.col("owner").fill_null(NO_OWNER)).sort("owner", "resource_id")


def by_owner(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by("owner", maintain_order=True).agg(pl.sum(*LINES))


def resource_statement(run: StoredRun, name: str) -> Iterator[str]:
    """Paragraphs: what the resource sold and earns, the sum line by line, and why it pays what it does."""
    [resource] = run.read("resources").filter(resource_id=name).to_dicts()
    totals = statements(run).filter(resource_id=name).select(pl.sum(*LINES)).row(0, named=True)
    sold = run.read("resource_credits").filter(resource_id=name).group_by("product", maintain_order=True)
    amounts = [
        f"{mw:,.1f} MW" + f" as {product}" * (product != "capacity_performance")
        for product, mw in sold.agg(pl.sum("cleared_mw")).rows()
    ]
    earned_usd, net_usd = totals["credit_usd"] + totals["make_whole_usd"], totals["net_usd"]
    about = ", ".join(
        f"{word} {resource[key]}" for word, key in (("owner:", "owner"), ("area:", "lda")) if resource[key]
    )
    yield (
        f"{name}{f' ({about})' * bool(about)} sells {' and '.join(amounts) or '0 MW'} of unforced capacity (UCAP), "
        f"and earns {usd(earned_usd)} in the auctions for {run.record['delivery_year']}."
    ) + f" Its net for the year is {usd(net_usd)}." * (round(net_usd) != round(earned_usd))
    yield figures(["Its statement", "For the year"], [(title, usd(totals[key])) for key, (title, _) in LINES.items()])
    for sentences in (_transactions(run, name), _deficiency(run, name), _performance(run, name)):
        if paragraph := " ".join(sentences):
            yield paragraph


def _transactions(run: StoredRun, name: str) -> Iterator[str]:
    own = pl.any_horizontal(pl.col("from_resource_id", "to_resource_id") == name)
    for deal in run.read("transaction_results").filter(own).to_dicts():
        source = deal["from_resource_id"] or deal["from_bid_id"] or deal["from_transaction_id"]
        yield (
            f"The {deal['kind'].replace('_', ' ').replace('ucap', 'UCAP')} transaction {deal['transaction_id']}, "
            f"{deal['mw']:,.1f} MW from {source} to {deal['to_resource_id'] or deal['to_owner']}, "
            f"is {deal['status']}{': ' + deal['reason'] if deal['reason'] else ''}."
        )


def _deficiency(run: StoredRun, name: str) -> Iterator[str]:
    if run.read("load_compliance_credits").is_empty():
        yield _NOT_ASSESSED
    spells = run.read("shortage_spells").filter(resource_id=name).to_dicts()
    for spell in spells:
        days = (spell["last_day"] - spell["first_day"]).days + 1
        yield (
            f"From {spell['first_day']} to {spell['last_day']} it holds less UCAP than it committed, by "
            f"{spell['shortage_mw_days'] / days:,.2f} MW on an average day. At {usd(spell['rate'], 2)}/MW-day, "
            f"the deficiency charge for {counted(days, 'day')} is {usd(spell['deficiency_usd'])}."
        )
        if spell["performance_usd"]:
            yield (
                f"Its performance charges on those days come to {usd(spell['performance_usd'])}, "
                f"and it pays only the greater: {spell['pays']}."
            )
    for spell in spells[:1]:
        yield f"The daily rate is its average price, {usd(spell['price'], 2)}, plus the greater of 20% and $20."


def _performance(run: StoredRun, name: str) -> Iterator[str]:
    for row in run.read("performance_charges").filter(resource_id=name).to_dicts():
        count = len(run.read("performance_assessments").filter(resource_id=name))
        yield f"It is assessed in {counted(count, 'five-minute interval')} of emergency."
        if row["shortfall_mwh"]:
            yield (
                f"It delivers {row['shortfall_mwh']:,.2f} MWh less than it owes, which at {usd(row['rate'], 2)}/MWh "
                f"is {usd(row['shortfall_mwh'] * row['rate'])}."
            )
            if row["charge_usd"] < row["shortfall_mwh"] * row["rate"] - 0.005:
                yield (
                    f"It pays {usd(row['charge_usd'])} of that: nothing past its stop-loss, at most "
                    f"{usd(row['stop_loss_usd'])}, and nothing on days for which it pays for deficiency."
                )
        if row["bonus_mwh"]:
            yield f"It delivers {row['bonus_mwh']:,.2f} MWh more than it owes, which earns {usd(row['bonus_usd'])}."
        if not row["shortfall_mwh"] and not row["bonus_mwh"]:
            yield "It has neither a shortfall nor a bonus."


def statement_sections(run: StoredRun) -> Iterator[Section]:
    if run.read("position_periods").is_empty() or (rows := statements(run)).is_empty():
        return
    total = rows.select(pl.sum(*LINES)).row(0, named=True)
    answer = [f"Sellers earn {dollars(total['credit_usd'] + total['make_whole_usd'])} in the auctions."]
    if total["buy_back_usd"]:
        answer.append(f"Buying capacity back costs {dollars(-total['buy_back_usd'])}.")
    if short := len(run.read("deficiency_charges")):
        answer.append(
            f"Deficiency charges on {counted(short, 'resource')} that held less than committed come to "
            f"{dollars(-total['deficiency_usd'])}, which goes to load."
        )
    if len(ratios := run.read("balancing_ratios")):
        answer.append(
            f"Over {counted(ratios['interval_start'].n_unique(), 'five-minute interval')} of emergency, those who "
            f"fell short pay {dollars(-total['performance_usd'])}, and those who did more earn "
            f"{dollars(total['bonus_usd'])}."
        )
    answer += [_NOT_ASSESSED.replace("`", "")] * run.read("load_compliance_credits").is_empty()

    titles = {name: f"{title}, $" for name, (title, _) in LINES.items() if rows[name].abs().sum() or name == "net_usd"}
    owners = by_owner(rows).sort("net_usd", descending=True, maintain_order=True)
    resources = rows.drop_nulls("resource_id").sort(
        pl.col("deficiency_usd") + pl.col("performance_usd"), -pl.col("net_usd"), maintain_order=True
    )
    lead = "What a seller pays is negative."
    if len(owners) > _MOST_ROWS:
        lead += f" Of {len(owners):,} owners, these {_MOST_ROWS} have the largest net."
    if len(resources) > _MOST_ROWS:
        lead += f" Of {len(resources):,} resources, these {_MOST_ROWS} are charged the most, or else earn the most."
    lead += " The view seller_statements has every row."
    grids = [
        grid(owners.head(_MOST_ROWS), {"owner": "Owner", **titles}),
        grid(resources.head(_MOST_ROWS), {"resource_id": "Resource", "owner": "Owner", **titles}),
    ]
    yield Section("What sellers earn and pay", lead, grids=grids, answer=answer)
