"""A report's sections on a what-if or a sweep."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from gridclear.capacity.scenarios.plan import BASE, WHAT_IF
from gridclear_pipelines.reports import charts
from gridclear_pipelines.reports.charts import BLUE, INK, ORANGE, Spec, axis
from gridclear_pipelines.reports.scenario_answers import Sweep, WhatIf, in_words, signed
from gridclear_pipelines.reports.sections import Figure, Grid, Section, grid
from gridclear_pipelines.store.stored_run import StoredRun

_GREY, _PALE = "#7b8694", "#c9dbf0"
_MOST_CURVES = 6
_TIMES = {BASE: "Before", WHAT_IF: "After"}


def scenario_sections(run: StoredRun) -> Iterator[Section]:
    if run.read("scenario_results").is_empty():
        return
    if run.record["kind"] != "whatif":
        yield from _sweep(Sweep(run.read))
        return
    answer = WhatIf(run.read)
    yield _answer(answer)
    yield _curves(answer)
    if len(answer.zones):
        yield _bills(answer)


def _answer(answer: WhatIf) -> Section:
    areas = answer.areas.with_columns(signed("change", 2))
    y = axis("lda", None, "nominal", sort=areas["lda"].to_list())
    x = axis("price", "$/MW-day", axis={"tickCount": 6})
    keys = {"Before": _GREY, "After": BLUE} | ({"Range of the price after": _PALE} if answer.has_range else {})
    colour = axis("key", None, "nominal", scale={"domain": list(keys), "range": list(keys.values())})
    layers: list[Spec] = []
    if answer.has_range:
        spans = areas.select("lda", "price_high", price="price_low", key=pl.lit(list(keys)[2]))
        encoding = {"x": x, "x2": {"field": "price_high"}, "y": y, "color": colour}
        layers.append({"data": charts.rows(spans), "mark": {"type": "bar", "height": 12}, "encoding": encoding})
    for key, column, size in (("Before", "before", 130), ("After", "price", 55)):
        mark = {"type": "point", "filled": True, "size": size, "opacity": 1}
        points = charts.rows(areas.select("lda", price=column, key=pl.lit(key)))
        layers.append({"data": points, "mark": mark, "encoding": {"x": x, "y": y, "color": colour}})
    chart = charts.svg({"layer": layers}, "Each area's price before and after", 860, 19 * len(areas))
    titles = {"lda": "Area", "before": "Before, $/MW-day", "price": "After", "change": "Change"}
    titles |= {"price_low": "At least", "price_high": "At most"} if answer.has_range else {}
    return Section(
        answer.question,
        " ".join(answer.caveat),
        answer=[answer.price_answer, answer.cost_answer],
        figures=[Figure("Each area's price", "", chart, wide=True)],
        grids=[grid(areas, titles | {"cleared_mw": "MW cleared after"})],
    )


def _curves(answer: WhatIf) -> Section:
    """For the root, and for each area that has a price of its own before or after, or that the question names."""
    prices, curves = answer.read("scenario_prices"), answer.read("scenario_curves")
    named = set(answer.read("scenario_changes")["lda"]) | set(prices.filter(pl.col("price_adder") > 0)["lda"])
    shown = [lda for place, lda in enumerate(answer.areas["lda"]) if place == 0 or lda in named]
    lead = (
        "An area's price is where its demand curve, the VRR curve, meets its supply, or else the price of the area "
        "around it if that is higher. Supply includes what the area can import. "
        "Dashed lines are before, and solid ones after."
    )
    lead += f" {len(shown) - _MOST_CURVES} more areas are left out." * (len(shown) > _MOST_CURVES)
    floor = answer.read("planning_years")["price_floor"].item()
    figures = [_crossing(lda, curves.filter(lda=lda), prices.filter(lda=lda), floor) for lda in shown[:_MOST_CURVES]]
    return Section("The curves before and after", lead, figures=figures)


def _crossing(lda: str, curves: pl.DataFrame, prices: pl.DataFrame, floor: float | None) -> Figure:
    demand, price = curves.filter(side="demand"), dict(prices["scenario", "price"].rows())
    supply = {name: curves.filter(side="supply", scenario=name)["mw", "price"].rows() for name in _TIMES}
    at_mw = {name: _meeting_mw(supply[name], demand.filter(scenario=name), price[name]) for name in _TIMES}
    reach = [*demand["mw"], *at_mw.values()]
    low, high, top = min(reach), max(reach), 1.15 * max(*demand["price"], *price.values(), 1)
    low, high = max(low - 0.15 * (high - low) - 1, 0), high + 0.1 * (high - low) + 1
    values = []
    for name, time in _TIMES.items():
        points = demand.filter(scenario=name)["mw", "price"].rows()
        ends_at = floor if points[-1][1] == floor else 0  # a floor runs right without end
        mw, steps = np.array(supply[name]).T
        lines = {
            "Demand": [(0, points[0][1]), *points, (points[-1][0], ends_at), (high, ends_at)],
            "Supply": charts.supply_steps(np.diff(mw, prepend=0), steps, 0, top),
        }
        values += [
            {"side": side, "time": time, "n": n, "mw": float(point[0]), "price": float(point[1])}
            for side, line in lines.items()
            for n, point in enumerate(line)
        ]
    x = axis("mw", "UCAP MW", scale={"domain": [low, high], "nice": False, "zero": False}, axis={"tickCount": 4})
    y = axis("price", "$/MW-day", scale={"domain": [0, top], "nice": False}, axis={"tickCount": 5})
    encoding = {
        "color": axis("side", None, "nominal", scale={"domain": ["Demand", "Supply"], "range": [BLUE, ORANGE]}),
        "strokeDash": axis(
            "time", None, "nominal", scale={"domain": ["Before", "After"], "range": [[4, 3], [1, 0]]}, legend=None
        ),
        "order": {"field": "n"},
    }
    layers = [
        {"data": {"values": values}, "mark": {"type": "line", "clip": True}, "encoding": {"x": x, "y": y} | encoding}
    ]
    for name, colour, size in ((BASE, _GREY, 110), (WHAT_IF, INK, 55)):
        mark = {"type": "point", "filled": True, "size": size, "color": colour, "opacity": 1}
        layers.append(
            {
                "data": {"values": [{"mw": at_mw[name], "price": price[name]}]},
                "mark": mark,
                "encoding": {"x": x, "y": y},
            }
        )
    note = f"${price[BASE]:,.2f} before, in grey, and ${price[WHAT_IF]:,.2f} after"
    return Figure(lda, note, charts.svg({"layer": layers}, f"Supply and demand in {lda}, before and after"))


def _meeting_mw(supply: list[tuple[float, float]], demand: pl.DataFrame, price: float) -> float:
    """Where the supply stands at the price. Along a step at that price, it is as far as demand goes."""
    start_mw = max((mw for mw, own in supply if own < round(price)), default=0)
    end_mw = max(mw for mw, own in supply if own <= round(price))
    wanted_mw = np.inf if price <= demand["price"][-1] else np.interp(-price, -demand["price"], demand["mw"])
    return float(np.clip(wanted_mw, start_mw, end_mw))


def _bills(answer: WhatIf) -> Section:
    zones = answer.zones.with_columns(signed("change_usd", 0)).sort(
        pl.col("change_usd").abs(), "zone", descending=[True, False]
    )
    encoding = {
        "x": axis("change", "$ million a year", axis={"tickCount": 6}),
        "y": axis("zone", None, "nominal", sort=zones["zone"].to_list()),
        "color": {"condition": {"test": "datum.change > 0", "value": ORANGE}, "value": BLUE},
    }
    spec = {
        "data": charts.rows(zones.select("zone", change=pl.col("change_usd") / 1e6)),
        "mark": "bar",
        "encoding": encoding,
    }
    chart = charts.svg(spec, "The change in each zone's bill", 860, 17 * len(zones))
    titles = {
        "zone": "Zone",
        "before_usd": "Bill before, $",
        "bill_usd": "Bill after, $",
        "change_usd": "Change, $",
        "before_price": "Net price before, $/MW-day",
        "net_price": "Net price after",
        "obligation_mw": "Obligation after, MW",
    }
    lead = (
        "A zone pays for its share of all that cleared, by peak load. Bills are for the year, less what transfer "
        "rights give back to the zones that import."
    )
    figures = [Figure("The change in each zone's bill", "", chart, wide=True)] * bool(zones["change_usd"].abs().sum())
    return Section("What each zone pays", lead, figures=figures, grids=[grid(zones, titles)])


def _sweep(sweep: Sweep) -> Iterator[Section]:
    section = Section("Scenarios", " ".join(sweep.notes), answer=sweep.lead)
    if len(sweep.named):
        titles, rows = sweep.named_table()
        table = grid(rows)
        section.grids.append(Grid([title[0].upper() + title[1:] for title in titles], table.rows, table.numeric))
        encoding = {
            "x": axis("more", "$ million a year", axis={"tickCount": 6}),
            "y": axis("listed_as", None, "nominal", sort=None),
            "color": {"condition": {"test": "datum.more > 0", "value": ORANGE}, "value": BLUE},
        }
        title, spec = "The change in what load pays", {"data": charts.rows(rows), "mark": "bar", "encoding": encoding}
        section.figures.append(
            Figure(title, "From the case as it is", charts.svg(spec, title, 860, 24 * len(rows)), wide=True)
        )
    if sweep.is_a_list:
        changes = sweep.read("scenario_changes").filter(pl.col("scenario").is_in(rows["listed_as"].implode()))
        words = changes.select("scenario", what=pl.Series([in_words(row, sweep.root) for row in changes.to_dicts()]))
        asked = words.group_by("scenario", maintain_order=True).agg(pl.col("what").str.join(", and "))
        section.grids.append(grid(asked, {"scenario": "Scenario", "what": "What if"}))
    failed = sweep.results.filter(status="failed")
    section.grids += [grid(failed.head(20), {"scenario": "Failed scenario", "message": "Why"})] * bool(len(failed))
    if len(sweep.results) > len(sweep.named) or not sweep.is_a_list:
        _add_spread(section, sweep)
    yield section


def _add_spread(section: Section, sweep: Sweep) -> None:
    prices, price = sweep.prices, pl.col("price")
    for lda in prices.filter((pl.col("lda") == sweep.root) | (pl.col("price_adder") > 0))["lda"].unique(
        maintain_order=True
    ):
        counts, edges = np.histogram(prices.filter(lda=lda)["price"].to_numpy(), bins=24)
        bins = pl.DataFrame({"low": edges[:-1], "high": edges[1:], "count": counts})
        encoding = {
            "x": axis("low", "$/MW-day", bin="binned", axis={"tickCount": 5, "format": ",.0f"}),
            "x2": {"field": "high"},
            "y": axis("count", "Scenarios"),
        }
        spec = {"data": charts.rows(bins), "mark": {"type": "bar", "color": BLUE}, "encoding": encoding}
        section.figures.append(Figure(lda, "The distribution of its price", charts.svg(spec, f"Prices in {lda}")))
    spread = {
        "Lowest, $/MW-day": price.min(),
        "10%": price.quantile(0.1, "linear"),
        "Median": price.median(),
        "90%": price.quantile(0.9, "linear"),
        "Highest": price.max(),
    }
    section.grids.append(grid(prices.group_by(Area="lda", maintain_order=True).agg(**spread)))
