"""Charts as inline SVG, drawn by Vega-Lite."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
import vl_convert
from markupsafe import Markup

Spec = dict[str, Any]
Points = Sequence[tuple[float, float]]

BLUE, ORANGE, INK, GREY = "#1f5fa8", "#c4570c", "#1c2430", "#aab2bd"

_CONFIG = {
    "font": "sans-serif",
    "view": {"stroke": None},
    "axis": {
        "gridColor": "#e6e9ee",
        "domain": False,
        "ticks": False,
        "labelPadding": 5,
        "labelColor": "#55606e",
        "titleColor": "#55606e",
        "titleFontWeight": "normal",
        "labelFontSize": 11,
        "labelOverlap": "greedy",
        "labelSeparation": 6,
    },
    "legend": {"orient": "top", "title": None, "labelFontSize": 11},
}


def svg(spec: Spec, label: str, width: int = 290, height: int = 190) -> Markup:
    drawn = vl_convert.vegalite_to_svg(
        {"width": width, "height": height, "config": _CONFIG, **spec}, allowed_base_urls=[]
    )
    # Each chart numbers its clipping paths from 1, and a page has many charts.
    unique = re.sub(r'(id="|url\(#)(clip|gradient_)', rf"\1c{abs(hash(drawn))}\2", drawn)
    return Markup('<div class="chart" role="img" aria-label="{}">{}</div>').format(label, Markup(unique))


def axis(field: str, title: str | None, kind: str = "quantitative", **more: Any) -> Spec:
    return {"field": field, "type": kind, "title": title, **more}


def rows(frame: pl.DataFrame) -> Spec:
    return {"values": frame.to_dicts()}


def supply_steps(mw: np.ndarray, price: np.ndarray, start_mw: float, top: float) -> list[tuple[float, float]]:
    """Offers from the cheapest, as a staircase that ends by rising off the chart."""
    levels, level = np.unique(price, return_inverse=True)
    ends = start_mw + np.cumsum(np.bincount(level, mw))
    corners = [
        point
        for left, right, own in zip([start_mw, *ends], ends, levels, strict=False)
        for point in ((left, own), (right, own))
    ]
    return [(0, 0), (start_mw, 0), *corners, (corners[-1][0] if corners else start_mw, max(top, levels.max(initial=0)))]


def crossing(
    label: str,
    lines: Mapping[str, Points],
    at: tuple[float, float],
    mw_range: tuple[float, float],
    top: float,
    required_mw: float | None = None,
    **size: int,
) -> Markup:
    """Demand and supply, with a mark where they clear. All words are in the legend, where no line can cross them."""
    cleared = f"Clears at ${at[1]:,.2f}"
    colours = {**dict(zip(lines, (BLUE, ORANGE), strict=False)), cleared: INK}
    if required_mw:
        lines, colours["Requirement"] = {"Requirement": [(required_mw, 0), (required_mw, top)], **lines}, GREY
    values = []
    for name, points in lines.items():
        near = [
            n
            for n in range(len(points))
            if points[min(n + 1, len(points) - 1)][0] >= mw_range[0] and points[max(n - 1, 0)][0] <= mw_range[1]
        ]
        kept = near if len(near) < 1500 else near[:: len(near) // 700] + near[-1:]
        values += [{"line": name, "n": n, "mw": float(points[n][0]), "price": float(points[n][1])} for n in kept]
    x = axis("mw", "UCAP MW", scale={"domain": list(mw_range), "nice": False, "zero": False}, axis={"tickCount": 4})
    y = axis("price", "$/MW-day", scale={"domain": [0, top], "nice": False}, axis={"tickCount": 5})
    scale, legend = {"domain": list(colours), "range": list(colours.values())}, {"columns": 4 if size else 2}
    encoding = {"x": x, "y": y, "color": axis("line", None, "nominal", scale=scale, legend=legend)}
    layers = [
        {
            "data": {"values": values},
            "mark": {"type": "line", "clip": True},
            "encoding": encoding | {"order": {"field": "n"}},
        },
        {
            "data": {"values": [{"line": cleared, "mw": at[0], "price": at[1]}]},
            "mark": {"type": "point", "filled": True, "size": 70, "opacity": 1},
            "encoding": encoding,
        },
    ]
    return svg({"layer": layers}, label, **size)
