"""A report's sections on the energy markets."""

from collections.abc import Iterator

import polars as pl

from gridclear_pipelines.reports import charts
from gridclear_pipelines.reports.charts import axis
from gridclear_pipelines.reports.sections import Figure, Section, dollars, grid
from gridclear_pipelines.store.stored_run import StoredRun

_MOST_BUSES, _MOST_ROWS = 40, 25
_MARKET = pl.col("market").replace({"day_ahead": "Day-ahead", "real_time": "Real time"})


def energy_sections(run: StoredRun) -> Iterator[Section]:
    if (markets := run.read("energy_runs")).is_empty():
        return
    minutes = int(run.stated_settings().get("energy.period_minutes") or 60)
    hours = pl.when(market="real_time").then(5 / 60).otherwise(minutes / 60)
    lmps = run.read("lmps").with_columns(_MARKET, hour=(pl.col("period") - 1) * hours, until=pl.col("period") * hours)
    intervals, cleared = run.read("real_time_intervals"), markets.row(0, named=True)
    lead = f"The day-ahead commitment is within {cleared['gap']:.2%} of the cheapest possible."
    lead += (
        f" Real-time meters are {intervals['meters'][-1]}, and {len(intervals.filter(priced=False))} of "
        f"{len(intervals)} intervals failed."
        if len(intervals)
        else ""
    )
    section = Section("The energy market", lead, {"Day-ahead cost, as offered": dollars(cleared["cost_usd"])})
    section.headlines |= {
        f"{market} mean price, per MWh": f"${mean:,.2f}"
        for market, mean in lmps.group_by("market").agg(pl.mean("lmp")).sort("market").rows()
    }
    section.headlines["Congestion rent"] = dollars(float(run.read("congestion_rent")["rent_usd"].sum()))
    section.figures = [_prices(lmps), *(_price_map(own) for own in lmps.partition_by("market"))]
    totals = {
        "market": "Market",
        "periods": "Periods",
        "cost_usd": "Cost, $",
        "unserved_mwh": "Unserved, MWh",
        "overload_mwh": "Overload, MWh",
    }
    section.grids = [grid(markets.with_columns(_MARKET), totals)]
    yield section
    yield _constraints(run.read("binding_constraints"))
    if len(choices := run.read("schedule_selection").filter(pl.col("unit_id").is_duplicated())):
        titles = {
            "unit_id": "Unit",
            "schedule": "Schedule",
            "total_usd": "Cost by the formula, $",
            "use": "Use",
            "reason": "Why",
        }
        use = (
            pl.when("selected")
            .then(pl.lit("selected"))
            .when("eligible")
            .then(pl.lit("eligible"))
            .otherwise(pl.lit("not eligible"))
        )
        yield Section(
            "Offer schedules",
            _first("schedules of units that have several", choices),
            grids=[grid(choices.head(_MOST_ROWS).with_columns(use=use), titles)],
        )
    money = (
        run.read("energy_settlements")
        .group_by("participant")
        .agg(pl.sum("day_ahead_usd", "balancing_usd", "total_usd"))
        .sort(-pl.col("total_usd").abs(), "participant")
    )
    titles = {
        "participant": "Participant",
        "day_ahead_usd": "Day-ahead, $",
        "balancing_usd": "Balancing, $",
        "total_usd": "Total, $",
    }
    yield Section(
        "Settlement",
        _first("participants", money) + " Receipts are positive.",
        grids=[grid(money.head(_MOST_ROWS), titles)],
    )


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
    encoding = {
        "x": axis("value", "Hours from the start", scale={"nice": False}),
        "y": axis("lmp", "$/MWh"),
        "color": colour,
        "order": {"field": "index"},
    }
    chart = charts.svg(
        {
            "data": charts.rows(means.with_row_index()),
            "mark": {"type": "line", "strokeWidth": 1.5},
            "encoding": encoding,
        },
        "Prices over time",
        700,
        200,
    )
    return Figure("Prices over time", "The mean over all buses", chart, wide=True)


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
    colour = axis("lmp", "$/MWh", scale={"scheme": "yelloworangered"}, legend={"orient": "right", "title": "$/MWh"})
    encoding = {
        "x": axis("hour", "Hour ending", "ordinal", axis={"labelAngle": 0, "labelOverlap": True}),
        "y": axis("bus", None, "nominal", sort=shown.to_list()),
        "color": colour,
    }
    title = f"{lmps['market'][0]} prices by bus and hour"
    chart = charts.svg(
        {"data": charts.rows(cells.sort("bus", "hour")), "mark": "rect", "encoding": encoding},
        title,
        620,
        max(14 * len(shown), 120),
    )
    return Figure(
        title,
        "Every bus" if len(shown) == len(buses) else f"The dearest and the cheapest of {len(buses):,} buses",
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
