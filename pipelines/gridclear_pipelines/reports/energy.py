"""A report's sections on the energy markets."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import polars as pl

from gridclear_pipelines.reports import charts
from gridclear_pipelines.reports.charts import axis
from gridclear_pipelines.reports.energy_prices import MARKET_NAMES, MarketPrices, markets_of
from gridclear_pipelines.reports.sections import Figure, Section, dollars, grid
from gridclear_pipelines.reports.words import usd
from gridclear_pipelines.store.stored_run import StoredRun

_MOST_BUSES, _MOST_ROWS = 40, 25
_MARKET = pl.col("market").replace(MARKET_NAMES)


def energy_sections(run: StoredRun) -> Iterator[Section]:
    minutes = int(run.stated_settings().get("energy.period_minutes") or 60)
    if not (markets := markets_of(cache(run.read), minutes)):
        return
    hours = pl.when(market="real_time").then(5 / 60).otherwise(minutes / 60)
    lmps = run.read("lmps").with_columns(_MARKET, hour=(pl.col("period") - 1) * hours, until=pl.col("period") * hours)
    yield _answer(run, markets, lmps)
    yield Section("Prices by bus", "", figures=[_price_map(own) for own in lmps.partition_by("market")])
    yield _constraints(run.read("binding_constraints"))
    yield from _aggregates(run.read("aggregate_lmps"))
    yield from _reserves(markets)
    yield from _schedules(run)
    yield _settlement(run)


def _answer(run: StoredRun, markets: list[MarketPrices], lmps: pl.DataFrame) -> Section:
    intervals, rent = run.read("real_time_intervals"), run.read("congestion_rent")
    section = Section("The energy market", "", {"Day-ahead cost, as offered": dollars(markets[0].totals["cost_usd"])})
    for prices in markets:
        top = prices.extreme(highest=True)
        section.answer.append(
            f"{prices.headline()} The highest is {usd(top['lmp'], 2)}, at {top['bus']} in "
            f"{prices.when(top['period'])}, when {prices.cause(top)}."
        )
    if len(intervals):
        failed = len(intervals.filter(priced=False))
        section.lead = (
            f"Real-time meters are {intervals['meters'][-1]}, and {failed} of {len(intervals)} intervals failed."
        )
    section.headlines["Congestion rent"] = dollars(float(rent["rent_usd"].sum()))
    if surplus_usd := float(rent["loss_surplus_usd"].sum()):
        section.headlines["Day-ahead loss surplus"] = dollars(surplus_usd)
    uplift = run.read("energy_credits").filter(pl.col("total_usd") > 0, kind="uplift")
    section.headlines["Uplift"] = dollars(float(uplift["total_usd"].sum()))
    section.figures = [_prices(lmps)]
    return section


def _aggregates(rows: pl.DataFrame) -> Iterator[Section]:
    if len(rows):
        means = rows.group_by(_MARKET, "aggregate", "kind").agg(pl.mean("lmp", "congestion", "loss"), top=pl.max("lmp"))
        titles = {"aggregate": "Name", "kind": "Kind", "market": "Market", "lmp": "Mean, $/MWh"}
        titles |= {"congestion": "Of it congestion", "loss": "Of it losses", "top": "Highest"}
        shown = grid(means.sort("aggregate", "market").head(_MOST_ROWS), titles)
        yield Section("Zones and hubs", _first("prices of zones and hubs", means), grids=[shown])


def _reserves(markets: list[MarketPrices]) -> Iterator[Section]:
    rows = pl.concat(
        prices.reserves.group_by(pl.col("zone").fill_null("the system"))
        .agg(
            pl.mean("price"),
            pl.max("requirement_mw"),
            top=pl.max("price"),
            short_mwh=pl.sum("short_mw") * prices.minutes / 60,
        )
        .with_columns(market=pl.lit(prices.name))
        for prices in markets
    )
    if len(rows):
        titles = {
            "zone": "Where",
            "market": "Market",
            "requirement_mw": "Most required, MW",
            "price": "Mean price, $/MWh",
        }
        titles |= {"top": "Highest", "short_mwh": "Short, MWh"}
        lead = "Room that running units keep free, in case another fails."
        yield Section("Reserve", lead, grids=[grid(rows.sort("zone", "market").head(_MOST_ROWS), titles)])


def _schedules(run: StoredRun) -> Iterator[Section]:
    early = (
        run.read("schedule_selection").filter(pl.col("unit_id").is_duplicated()).with_columns(when=pl.lit("day-ahead"))
    )
    late = run.read("real_time_schedules").with_columns(when="start in interval " + pl.col("period").cast(pl.String))
    if len(choices := pl.concat([early, late], how="diagonal")):
        titles = {"unit_id": "Unit", "when": "For", "schedule": "Schedule", "total_usd": "Cost by the formula, $"}
        use = pl.when("selected").then(pl.lit("selected")).when("eligible").then(pl.lit("eligible"))
        shown = choices.head(_MOST_ROWS).with_columns(use=use.otherwise(pl.lit("not eligible")))
        lead = _first("schedules of units that have several", choices)
        yield Section("Offer schedules", lead, grids=[grid(shown, titles | {"use": "Use", "reason": "Why"})])


def _settlement(run: StoredRun) -> Section:
    rows = pl.concat([run.read("energy_settlements"), run.read("energy_credits")], how="diagonal")
    is_energy = ~pl.col("kind").is_in(["reserve", "uplift"])
    money = rows.group_by(pl.col("participant").fill_null("(not named)")).agg(
        pl.col("day_ahead_usd", "balancing_usd").filter(is_energy).sum(),
        *(
            pl.col("total_usd").filter(pl.col("kind") == kind).sum().alias(f"{kind}_usd")
            for kind in ("reserve", "uplift")
        ),
        pl.sum("total_usd"),
    )
    titles = {
        "participant": "Participant",
        "day_ahead_usd": "Day-ahead energy, $",
        "balancing_usd": "Real-time energy, $",
    }
    titles |= {"reserve_usd": "Reserve, $", "uplift_usd": "Uplift, $", "total_usd": "Total, $"}
    shown = grid(money.sort(-pl.col("total_usd").abs(), "participant").head(_MOST_ROWS), titles)
    return Section("Settlement", _first("participants", money) + " Receipts are positive.", grids=[shown])


def _usual_range(prices: pl.Series) -> tuple[list[float], str]:
    """A scale's ends, which leave out spikes, and a note if there are any."""
    values = prices.to_numpy()
    low, high = np.quantile(values, [0.05, 0.95], method="nearest")
    lower, upper = np.quantile(values, [0.25, 0.75], method="nearest")
    reach = 3 * max(upper - lower, abs(upper) / 2, 1)
    usual = values[(values >= max(low - reach, lower - 3 * reach)) & (values <= min(high + reach, upper + 3 * reach))]
    least, most = float(usual.min()), float(usual.max())
    beyond = [f"up to {usd(values.max())}"] * bool(values.max() > most) + [f"down to {usd(values.min())}"] * bool(
        values.min() < least
    )
    return [least, max(most, least + 1)], f". Spikes {' and '.join(beyond)} are off the scale" if beyond else ""


def _first(what: str, rows: pl.DataFrame) -> str:
    return f"The first {_MOST_ROWS} of {len(rows):,} {what}." if len(rows) > _MOST_ROWS else f"All the {what}."


def _prices(lmps: pl.DataFrame) -> Figure:
    means = (
        lmps.group_by("market", "hour", "until")
        .agg(pl.mean("lmp"))
        .unpivot(["hour", "until"], index=["market", "lmp"])
        .sort("market", "value", "variable", descending=[False, False, True])
    )
    colour = axis("market", None, "nominal", scale={"range": [charts.BLUE, charts.ORANGE]})
    (least, most), spikes = _usual_range(means["lmp"])
    encoding = {
        "x": axis("value", "Hours from the start", scale={"nice": False}),
        "y": axis("lmp", "$/MWh", scale={"domain": [min(least, 0), most * 1.15 if most > 0 else 1]}),
        "color": colour,
        "order": {"field": "index"},
    }
    chart = charts.svg(
        {
            "data": charts.rows(means.with_row_index()),
            "mark": {"type": "line", "strokeWidth": 1.5, "clip": True},
            "encoding": encoding,
        },
        "Prices over time",
        700,
        200,
    )
    return Figure("Prices over time", "The mean over all buses" + spikes, chart, wide=True)


def _price_map(lmps: pl.DataFrame) -> Figure:
    buses = lmps.group_by("bus").agg(pl.mean("lmp")).sort("lmp", "bus", descending=[True, False])["bus"]
    shown = (
        buses if len(buses) <= _MOST_BUSES else pl.concat([buses.head(_MOST_BUSES // 2), buses.tail(_MOST_BUSES // 2)])
    )
    cells = (
        lmps.filter(pl.col("bus").is_in(shown.implode()))
        .group_by("bus", hour=(pl.col("hour") + 1e-9).floor().cast(pl.Int64) + 1)
        .agg(pl.mean("lmp"))
    )
    ends, spikes = _usual_range(cells["lmp"])
    colour = axis(
        "lmp",
        "$/MWh",
        scale={"scheme": "yelloworangered", "domain": ends, "clamp": True},
        legend={"orient": "right", "title": "$/MWh"},
    )
    encoding = {
        "x": axis("hour", "Hour ending", "ordinal", axis={"labelAngle": 0, "labelOverlap": True}),
        "y": axis("bus", None, "nominal", sort=shown.to_list()),
        "color": colour,
    }
    title = f"{lmps['market'][0]} prices by bus and hour"
    marked = {
        "data": charts.rows(cells.filter(~pl.col("lmp").is_between(ends[0], ends[1]))),
        "mark": {"type": "point", "filled": True, "color": charts.INK, "opacity": 1},
        "encoding": {name: encoding[name] for name in "xy"},
    }
    painted = {"data": charts.rows(cells.sort("bus", "hour")), "mark": "rect", "encoding": encoding}
    chart = charts.svg(
        {"layer": [painted, *[marked] * bool(spikes)]},
        title,
        620,
        max(14 * len(shown), 120),
    )
    return Figure(
        title,
        ("Every bus" if len(shown) == len(buses) else f"The dearest and the cheapest of {len(buses):,} buses")
        + (spikes and f"{spikes}, and have a dot"),
        chart,
        wide=True,
    )


def _constraints(binding: pl.DataFrame) -> Section:
    limits = binding.group_by(_MARKET, "monitored", "contingency_id").agg(
        pl.max("limit_mw", "overload_mw"), pl.mean("shadow_price"), periods=pl.len()
    )
    limits = limits.sort("market", -pl.col("periods").cast(pl.Int64) * pl.col("shadow_price"), "monitored")
    titles = {
        "market": "Market",
        "monitored": "Limit",
        "contingency_id": "After losing",
        "periods": "Periods",
        "limit_mw": "MW",
        "overload_mw": "Most overload, MW",
        "shadow_price": "Mean shadow price",
    }
    if limits.is_empty():
        return Section("Binding constraints", "No transmission limit binds.")
    return Section(
        "Binding constraints", _first("limits that bind", limits), grids=[grid(limits.head(_MOST_ROWS), titles)]
    )
