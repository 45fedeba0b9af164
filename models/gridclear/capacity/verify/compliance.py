"""Recheck the delivery year's charges, each from the case's tables and the published figures before it."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import polars as pl

from gridclear.capacity.compliance.inputs import IMPORTS, Delivery
from gridclear.capacity.delivery_year import AUCTIONS, DeliveryYear
from gridclear.frames import EASTERN
from gridclear.violations import Violation, as_table, where

COMPLIANCE_RULES = {
    "charges_paid_out": "Every dollar charged is paid to a resource, to imports or to load.",
    "stop_loss": "No resource's performance charges pass its stop-loss, at any time in the year.",
    "deficiency": "Each spell of shortage is charged its MW-days at the resource's rate.",
    "greater_charge": "Over a spell of shortage a resource pays the greater of its two charges, and not the other.",
    "balancing_ratio": "Each interval's ratio follows from its readings and commitments.",
    "performance": "Each expected MW, shortfall, bonus and charge follows from its reading.",
    "totals": "Each resource's totals add up its spells and its intervals.",
}

_MOST_SHOWN = 1000  # rows of one table

Tables = Mapping[str, pl.DataFrame]
_ID, _START, _READING = "resource_id", "interval_start", ["interval_start", "resource_id"]


def verify_compliance(delivery: Delivery, results: Tables) -> pl.DataFrame:
    found = list(_deficiency(delivery, results))
    unearned_usd = 0.0
    if len(delivery.emergency_intervals):
        rows = _assessed(delivery)
        found += _ratios(delivery, rows, results["balancing_ratios"])
        found += _performance(delivery, rows, results)
        unearned_usd = float(results["balancing_ratios"]["to_load_usd"].sum())
    else:
        spells = results["shortage_spells"].with_columns(subject=_ID)
        found += where(spells, "greater_charge", pl.col("performance_usd") != 0, "has charges without an emergency")

    zones = delivery.zones.select("zone", share=pl.col("peak_load_mw") / pl.sum("peak_load_mw"))
    zones = zones if delivery.zones["peak_load_mw"].sum() else pl.DataFrame({"zone": "all load", "share": 1.0})
    charged_usd = results["deficiency_charges"]["charge_usd"].sum()
    due = zones.with_columns(
        deficiency_usd=pl.col("share") * charged_usd, performance_usd=pl.col("share") * unearned_usd
    )
    credits = results["load_compliance_credits"].with_columns(pl.col("zone").fill_null("all load"))
    return as_table([*found, *_differences("charges_paid_out", credits, due, ["zone"])])


def _differences(rule: str, published: pl.DataFrame, due: pl.DataFrame, key: list[str]) -> Iterator[Violation]:
    """The published rows are just those of `due`, with its figures: dollars to half a cent."""
    figures = pl.exclude(key).name.suffix("_found")
    both = _beside(due, published.select(due.columns).select(*key, figures, is_there=True), key)
    if len(published) > len(due):
        yield rule, ", ".join(key), f"has {len(published):,} rows where {len(due):,} are due"
    faults = {"is missing": pl.col("is_there").is_null()}
    for name in (name for name in due.columns if name not in key):
        right, found = pl.col(name), pl.col(f"{name}_found")
        agrees = found.eq_missing(right)
        if due[name].dtype.is_numeric():
            slack = (0.005 if name.endswith("_usd") else 1e-6) + 1e-10 * right.abs()
            agrees |= ((found - right).abs() <= slack).fill_null(False)
        faults[f"has {name} {{{name}_found}}, not {{{name}}}"] = ~agrees & pl.col("is_there")
    if len(wrong := both.filter(pl.any_horizontal(faults.values())).head(_MOST_SHOWN)):
        wrong = wrong.with_columns(subject=pl.concat_str(pl.col(key).cast(pl.String), separator=" "))
        for detail, broken in faults.items():
            yield from where(wrong, rule, broken, detail)


def _beside(rows: pl.DataFrame, table: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """A left join that adds no rows. Where the keys stand in the same order there is nothing to look up."""
    if not rows[key].equals(table[key]):
        table = rows[key].join(table.unique(key, keep="first"), on=key, how="left", maintain_order="left")
    return rows.hstack(table.drop(key))


def _areas(delivery: Delivery) -> dict[str, list[str]]:
    """Each area, followed by those above it."""
    parent = dict(delivery.capacity_prices["lda", "parent"].iter_rows())
    chains = {lda: [lda] for lda in parent}
    for chain in chains.values():
        while parent[chain[-1]]:
            chain.append(parent[chain[-1]])
    return chains


def _root(delivery: Delivery) -> pl.Expr:
    """The column lda, with the root in its empty cells."""
    return pl.col("lda").fill_null(next(iter(_areas(delivery).values()))[-1])


def _deficiency(delivery: Delivery, results: Tables) -> Iterator[Violation]:
    free_mw = pl.max_horizontal(0, pl.col("owned_mw") - pl.col("frr_mw") - pl.col("unoffered_mw"))
    periods = delivery.position_periods.with_columns(mw=pl.col("committed_mw") - free_mw * pl.col("ucap_factor"))
    spells: list[list[Any]] = []
    short = periods.filter(pl.col("mw").round(9) > 1e-6)[_ID, "first_day", "last_day", "mw"]
    for name, first, last, mw in sorted(short.rows()):
        if not spells or (spells[-1][0], spells[-1][2] + timedelta(1)) != (name, first):
            spells.append([name, first, last, 0.0])
        spells[-1][2:] = last, spells[-1][3] + mw * ((last - first).days + 1)
    schema = {_ID: pl.String, "first_day": pl.Date, "last_day": pl.Date, "shortage_mw_days": pl.Float64}
    due = pl.DataFrame(spells, schema, orient="row").join(delivery.resources.select(_ID, _root(delivery)), on=_ID)

    weight = pl.col("cleared_mw") + pl.col("make_whole_mw")
    mean = ((weight * pl.col("price")).sum() / weight.sum()).fill_nan(None)
    due = due.join(delivery.capacity_awards.group_by(_ID).agg(own=mean), on=_ID, how="left")
    due = due.join(delivery.capacity_prices.group_by("lda").agg(area=mean, first=pl.first("price")), on="lda")
    price = pl.coalesce("own", "area", "first")
    rate = pl.max_horizontal(1.2 * price, price + 20)
    due = due.select(*schema, price=price, rate=rate, deficiency_usd=rate * pl.col("shortage_mw_days"))
    published = results["shortage_spells"]
    yield from _differences("deficiency", published, due, [_ID, "first_day"])

    greater = pl.when(pl.col("performance_usd") > pl.col("deficiency_usd")).then(pl.lit("performance"))
    choice = published.select(_ID, "first_day", pays=greater.otherwise(pl.lit("deficiency")))
    yield from _differences("greater_charge", published, choice, [_ID, "first_day"])
    totals = published.group_by(_ID).agg(
        pl.sum("shortage_mw_days"),
        pl.max("price", "rate"),
        charge_usd=pl.col("deficiency_usd").filter(pays="deficiency").sum(),
    )
    yield from _differences("totals", results["deficiency_charges"], totals, [_ID])


def _terms(delivery: Delivery) -> pl.DataFrame:
    """Each resource's area, kind, charge for a MWh short, and stop-loss for a MW committed."""
    year, chains = DeliveryYear.parse(delivery.delivery_year), _areas(delivery)
    stated = delivery.ldas.drop_nulls("net_cone_icap").sort(pl.col("auction").cast(pl.Enum(AUCTIONS)))
    given = dict(stated["lda", "net_cone_icap"].iter_rows())
    net_cone = {lda: next((given[a] for a in chain if a in given), None) for lda, chain in chains.items()}
    charged = net_cone if year.start_year <= 2025 else {lda: net_cone[chain[-1]] for lda, chain in chains.items()}
    bra = dict(delivery.capacity_prices.filter(auction="BRA")["lda", "price"].iter_rows())

    sold = delivery.capacity_awards.filter((pl.col("cleared_mw") > 0) | (pl.col("make_whole_mw") > 0))
    one_product = sold.select(_ID, "product").unique().filter(pl.col(_ID).is_unique())
    days = pl.col("product").replace_strict({"summer": 184, "winter": year.days - 184}, default=year.days)
    resources = delivery.resources.select(_ID, "kind", _root(delivery)).join(one_product, on=_ID, how="left")
    by_area = pl.col("lda").replace_strict
    return resources.with_columns(
        rate=by_area(charged, return_dtype=pl.Float64) * year.days / 30,
        stop_usd_per_mw=1.5 * days * by_area(net_cone if year.start_year <= 2024 else bra, return_dtype=pl.Float64),
    ).drop("product")


def _intervals(delivery: Delivery) -> pl.DataFrame:
    root = next(iter(_areas(delivery).values()))[-1]
    return delivery.emergency_intervals.select(
        _START,
        _root(delivery),
        net_imports_mw=pl.when(_root(delivery) == root).then(pl.col("net_imports_mw").fill_null(0)).otherwise(0.0),
    )


def _assessed(delivery: Delivery) -> pl.DataFrame:
    """A row for each commitment or reading in an emergency, in the order of time. lda is the emergency's."""
    holders = pl.DataFrame(
        [(lda, above) for lda, chain in _areas(delivery).items() for above in chain], ["own", "lda"], orient="row"
    )
    intervals = _intervals(delivery).select(_START, "lda", day=pl.col(_START).dt.convert_time_zone(EASTERN).dt.date())
    periods = delivery.position_periods.sort(_ID, "first_day").select(
        *(_ID, "first_day", "last_day", "ucap_factor"),
        committed_mw=pl.when(pl.col("committed_mw") > 1e-6).then("committed_mw").otherwise(0.0),
        most_mw=pl.col("committed_mw").cum_max().over(_ID),
    )
    daily = (
        intervals.lazy()
        .select("lda", "day")
        .unique()
        .join(holders.lazy(), on="lda")
        .join(_terms(delivery).lazy().rename({"lda": "own"}), on="own")
        .join(periods.lazy(), on=_ID)
        .filter(pl.col("day").is_between("first_day", "last_day"))
        .select(
            *(_ID, "lda", "day", "rate", "committed_mw"),
            generates=pl.col("kind") == "generation",
            is_demand=pl.col("kind") == "demand",
            icap_mw=pl.col("committed_mw") / pl.col("ucap_factor").replace(0, 1),
            stop_usd=pl.col("most_mw") * pl.col("stop_usd_per_mw"),
        )
    )
    actual = pl.col("actual_mw").clip(0)
    readings = delivery.interval_performance.select(
        *_READING, actual, pl.col("exempt_mw").fill_null(0), wanted_mw=pl.min_horizontal(actual, "scheduled_mw")
    )
    rows = intervals.sort(_START, "lda").join(daily.sort(_ID).collect(), on=["lda", "day"], maintain_order="left_right")
    return _beside(rows, readings, _READING).filter((pl.col("committed_mw") > 0) | pl.col("actual_mw").is_not_null())


def _over_tolerance(mw: pl.Expr) -> pl.Expr:
    return mw * (mw > 1e-6)


def _ratios(delivery: Delivery, rows: pl.DataFrame, published: pl.DataFrame) -> Iterator[Violation]:
    unread = rows.filter(pl.col("actual_mw").is_null()).with_columns(subject=_ID)
    yield from where(unread, "performance", pl.lit(True), "has no reading for {interval_start}")
    sums = rows.group_by(_START, "lda").agg(
        generation_mw=(pl.col("actual_mw") * pl.col("generates")).sum(),
        demand_bonus_mw=(_over_tolerance(pl.col("wanted_mw") - pl.col("icap_mw")) * pl.col("is_demand")).sum(),
        committed_mw=(pl.col("committed_mw") * pl.col("generates")).sum(),
    )
    ratio = (pl.col("generation_mw") + pl.col("net_imports_mw") + pl.col("demand_bonus_mw")) / pl.col("committed_mw")
    due = _intervals(delivery).join(sums, on=[_START, "lda"], how="left").fill_null(0.0)
    due = due.with_columns(ratio=pl.when(committed_mw=0).then(1.0).otherwise(ratio.clip(0, 1)))
    yield from _differences("balancing_ratio", published, due, [_START, "lda"])


def _performance(delivery: Delivery, rows: pl.DataFrame, results: Tables) -> Iterator[Violation]:
    published, ratios = results["performance_assessments"], results["balancing_ratios"]
    spells = results["shortage_spells"][_ID, "first_day", "last_day", "pays"]
    short_days = rows.select(_ID, "day").unique().join(spells, on=_ID)
    short_days = short_days.filter(pl.col("day").is_between("first_day", "last_day")).drop("last_day")
    for table, key in (
        (ratios[_START, "lda", "ratio"], [_START, "lda"]),
        (published.select(*_READING, paid_usd="charge_usd", earned_usd="bonus_usd"), _READING),
        (short_days, [_ID, "day"]),
    ):
        rows = _beside(rows, table, key)
    expected = pl.when("generates").then(pl.col("committed_mw") * pl.col("ratio")).otherwise("icap_mw")
    rows = rows.with_columns(
        expected_mw=expected,
        shortfall_mw=_over_tolerance(expected - pl.col("actual_mw") - pl.col("exempt_mw")),
        bonus_mw=_over_tolerance(pl.col("wanted_mw") - expected),
        so_far_usd=pl.col("paid_usd").cum_sum().over(_ID),
    ).with_columns(full_usd=pl.col("shortfall_mw") * pl.col("rate") / 12)
    passed = rows.filter(pl.col("so_far_usd") > pl.col("stop_usd") + 0.005).unique(_ID, keep="first")
    detail = "has paid ${so_far_usd:,.2f} by {interval_start}, over its stop-loss of ${stop_usd:,.2f}"
    yield from where(passed.with_columns(subject=_ID), "stop_loss", pl.lit(True), detail)

    # Had a spell's charges been paid, they would have come to this.
    before_usd = pl.col("so_far_usd") - pl.col("paid_usd")
    later_usd = pl.sum("full_usd") - pl.col("full_usd").cum_sum()
    stopped_usd = (pl.col("stop_usd") - before_usd.first() + later_usd).min()
    arose = rows.drop_nulls("first_day").group_by(_ID, "first_day")
    due = arose.agg(performance_usd=pl.min_horizontal(pl.sum("full_usd"), stopped_usd))
    due = spells[_ID, "first_day"].join(due, on=[_ID, "first_day"], how="left").fill_null(0.0)
    yield from _differences("greater_charge", results["shortage_spells"], due, [_ID, "first_day"])

    sums = rows.group_by(_START, "lda").agg(pl.sum("bonus_mw", "earned_usd"), charge_usd=pl.sum("paid_usd"))
    imports_mw = pl.col("net_imports_mw").clip(0)
    pools = _intervals(delivery).join(sums, on=[_START, "lda"], how="left").fill_null(0.0)
    pools = pools.with_columns(pl.col("bonus_mw") + imports_mw).with_columns(
        bonus_rate=pl.when(pl.col("bonus_mw") > 0).then(pl.col("charge_usd") / pl.col("bonus_mw")).otherwise(0.0),
        to_load_usd=pl.when(bonus_mw=0).then("charge_usd").otherwise(0.0),
    )
    due = pools[_START, "lda", "charge_usd", "bonus_mw", "to_load_usd"]
    yield from _differences("charges_paid_out", ratios, due, [_START, "lda"])
    owed_usd = pl.min_horizontal("full_usd", (pl.col("stop_usd") - before_usd).clip(0))
    due = _beside(rows, pools[_START, "lda", "bonus_rate"], [_START, "lda"]).select(
        *(*_READING, "expected_mw", "shortfall_mw", "bonus_mw"),
        charge_usd=pl.when(pays="deficiency").then(0.0).otherwise(owed_usd),
        bonus_usd=pl.col("bonus_mw") * pl.col("bonus_rate"),
    )
    yield from _differences("performance", published, due, _READING)
    yield from _totals(delivery, results, pools)


def _totals(delivery: Delivery, results: Tables, pools: pl.DataFrame) -> Iterator[Violation]:
    most = delivery.position_periods.group_by(_ID).agg(pl.max("committed_mw"))
    terms = _terms(delivery).join(most, on=_ID)
    due = (
        results["performance_assessments"]
        .group_by(_ID)
        .agg(pl.sum("charge_usd", "bonus_usd"), (pl.sum("shortfall_mw", "bonus_mw") / 12).name.suffix("h"))
        .join(terms.select(_ID, "rate", stop_loss_usd=pl.col("committed_mw") * pl.col("stop_usd_per_mw")), on=_ID)
    )
    imports = pools.filter(pl.col("net_imports_mw") > 0).with_columns(resource_id=pl.lit(IMPORTS)).group_by(_ID)
    imported = imports.agg(
        charge_usd=0.0,
        shortfall_mwh=0.0,
        bonus_mwh=pl.sum("net_imports_mw") / 12,
        bonus_usd=pl.col("net_imports_mw").dot("bonus_rate"),
    )
    totals = results["performance_charges"]
    yield from _differences("totals", totals, pl.concat([due, imported], how="diagonal_relaxed"), [_ID])
    charged_usd = float(totals["charge_usd"].sum())
    paid_usd = float(totals["bonus_usd"].sum()) + float(results["load_compliance_credits"]["performance_usd"].sum())
    if not abs(charged_usd - paid_usd) < 0.005:
        yield "charges_paid_out", "performance", f"collects ${charged_usd:,.2f} and pays out ${paid_usd:,.2f}"
