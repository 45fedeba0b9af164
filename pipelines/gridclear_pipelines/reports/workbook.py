"""A run as an Excel workbook: its answer, its contents, and then a sheet for each view, prices and bills first.

A view's sheet keeps its columns' names in row 1, for scripts. Units are in the number formats and the names' notes.
"""

import io
import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from gridclear.declarations.columns import RUN_ID
from gridclear_pipelines.reports.explain_zone import final_zones
from gridclear_pipelines.reports.page import result_sections
from gridclear_pipelines.reports.sheet_rows import Rows, fill_sheets
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.store.views import derived_views
from gridclear_pipelines.tables import INPUTS, LINEAGE, RUN_TABLES

_SHEET_ROWS = 1_048_575
_SUMMARY_ROWS = 40
_PRICES = ("scenario_results", "scenario_prices", "capacity_prices", "seasonal_prices", "lmps", "hourly_lmps")
_BILLS = ("zonal_prices", "scenario_zonal_prices", "seller_statements", "participant_settlements", "energy_settlements")
_GROUPS = {
    "Prices and bills": "#1F5FA8",
    "Other results": "#8FB3DB",
    "Inputs": "#7A9A5B",
    "Record of the run": "#AAB2BD",
}
_TIME = 'yyyy-mm-dd hh:mm "{}"'
_LINK = {"font_color": "#1F5FA8", "underline": 1, "valign": "top"}
_HEADING = {"bold": True, "font_color": "white", "bg_color": "#1F5FA8"}

Table = tuple[str, str, pl.DataFrame, Mapping[str, str]]  # its title, its view, its rows, and its columns' units


def write_workbook(run: StoredRun, views: Mapping[str, pl.DataFrame], file: Path) -> None:
    first = {name: place for place, name in enumerate(_PRICES + _BILLS)}
    order = sorted(views, key=lambda name: (list(_GROUPS).index(_group(name)), first.get(name, 0)))
    parts = {
        (name if number == 1 else f"{name} {number}"): (name, rows)
        for name in order
        for number, rows in enumerate(views[name].iter_slices(_SHEET_ROWS), start=1)
    }
    layout = _Layout()
    layout.add_summary(run)
    layout.add_contents(parts)
    sheets = {number: layout.add_view(title, *parts[title]) for number, title in enumerate(parts, start=3)}
    layout.book.close()
    fill_sheets(layout.buffer.getvalue(), sheets, whole := io.BytesIO())
    file.write_bytes(whole.getbuffer())


def _group(name: str) -> str:
    prices, others, inputs, record = _GROUPS
    return prices if name in _PRICES + _BILLS else inputs if name in INPUTS else record if name in LINEAGE else others


@cache
def _about(name: str) -> tuple[str, dict[str, str]]:
    """A view's description, and each column's, which ends with its unit in brackets."""
    if table := RUN_TABLES.get(name):
        return table.description, {column.name: column.comment for column in (RUN_ID, *table.stored_columns)}
    return next((view.description, view.comments) for view in derived_views() if view.name == name)


def _number_format(dtype: pl.DataType, unit: str) -> str:
    if dtype.is_temporal():
        return "yyyy-mm-dd" if dtype == pl.Date else _TIME.format("EST")
    if not dtype.is_float():
        return "General"
    if found := re.match(r"\$(/MW-day|/MWh)?", unit):
        dollars = f'"$"#,##0.00"{found[1]}"' if found[1] else '"$"#,##0'
        return f"{dollars};-{dollars}"
    if found := re.search(r"\b(MW-days|MWh|MW|Mvar|hours|days|°F)", unit):
        return f'#,##0.{"0000" if "a year" in unit else "0"} "{found[1]}"'
    return "0.00%" if unit == "fraction" else "#,##0.0###"


def _width(column: pl.Series, number_format: str) -> int:
    """Enough for the name with its filter's arrow, and for every figure, which Excel would show as ####."""
    if column.dtype.is_temporal():
        needed = len(number_format)
    elif column.dtype.is_numeric():
        sizes = column.cast(pl.Float64).abs()
        largest = sizes.filter(sizes.is_finite()).to_numpy().max(initial=0)
        needed = len(f"-{largest:,.0f}") + len(re.sub(r'#,##0|"|;.*|General', "", number_format))
    else:
        needed = int(column.cast(pl.String).str.len_chars().fill_null(0).to_numpy().max(initial=0))
    return min(max(len(column.name) + 5, needed + 2), 60)


def _summary_tables(run: StoredRun) -> Iterator[Table]:
    if len(scenarios := run.read("scenario_results")):
        rows = scenarios.select(Scenario="scenario", Price="price", Credits="credits_usd", Cost="load_cost_usd")
        yield "Scenarios", "scenario_results", rows, {"Price": "$/MW-day", "Credits": "$", "Cost": "$"}
    if len(prices := run.read("capacity_prices")):
        rows = prices.pivot("auction", index="lda", values="price").rename({"lda": "Area"})
        yield "Capacity prices", "capacity_prices", rows, dict.fromkeys(rows.columns, "$/MW-day")
    if len(zones := final_zones(run)):
        titles = {
            "zone": "Zone",
            "obligation_mw": "Obligation",
            "net_price": "Net price",
            "net_usd": "Cost for the year",
        }
        rows = zones.sort("net_usd", descending=True).select(list(titles)).rename(titles)
        units = dict(zip(rows.columns[1:], ("MW", "$/MW-day", "$"), strict=True))
        yield f"What load pays after {zones['auction'][0]}, net of its transfer rights", "zonal_prices", rows, units
    if len(seasons := run.read("seasonal_prices")):
        rows = seasons.select(Season="season", Area="lda", Price="price", Cleared="cleared_mw")
        yield "Seasonal prices", "seasonal_prices", rows, {"Price": "$/MW-day", "Cleared": "MW"}
    if len(lmps := run.read("lmps")):
        rows = lmps.group_by(Market=pl.col("market").str.replace("_", " "), maintain_order=True).agg(
            Lowest=pl.min("lmp"), Mean=pl.mean("lmp"), Highest=pl.max("lmp")
        )
        yield "Energy prices, over all buses and periods", "lmps", rows, dict.fromkeys(rows.columns, "$/MWh")


class _Layout:
    """All but the views' rows. Users' text is written with write_string, which never makes a formula of it."""

    def __init__(self) -> None:
        self.buffer = io.BytesIO()
        self.book = xlsxwriter.Workbook(self.buffer, {"in_memory": True, "nan_inf_to_errors": True})
        self.style = cache(lambda **look: self.book.add_format(look))

    def _page(self, name: str, title: str) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        sheet.write_string(0, 0, title, self.style(bold=True, font_size=16))
        return sheet

    def add_summary(self, run: StoredRun) -> None:
        record = run.record
        sheet = self._page("Summary", ", ".join(filter(None, [record["case_name"], record["delivery_year"]])))
        sheet.set_column(0, 5, 20)
        made = f"gridclear run {run.run_id}, {record['started_at']:%d %B %Y}. These are not PJM's results."
        sheet.write_string(1, 0, made, self.style(font_color="#55606E"))
        sheet.write_url(2, 0, "internal:Contents!A1", self.style(**_LINK), "What each sheet holds")
        sentences = [
            run.stated_settings().get("description"),
            record["message"] and f"This run has no results: {record['message']}. check_failures says why.",
            *(" ".join(section.answer) for section in result_sections(run)),
        ]
        row, wrapped = 4, self.style(text_wrap=True, valign="top")
        for text in filter(None, sentences):
            sheet.merge_range(row, 0, row, 5, "", wrapped)
            sheet.write_string(row, 0, text, wrapped)
            sheet.set_row(row, min(15 * (len(text) // 115 + 1) + 6, 400))
            row += 1
        for table in _summary_tables(run):
            row = self._add_table(sheet, row + 1, *table)

    def _add_table(
        self, sheet: Any, row: int, title: str, view: str, rows: pl.DataFrame, units: Mapping[str, str]
    ) -> int:
        sheet.write_string(row, 0, title, self.style(bold=True, font_size=13))
        for place, column in enumerate(rows.head(_SUMMARY_ROWS)):
            figures = column.dtype.is_numeric()
            sheet.write_string(
                row + 1, place, column.name, self.style(**_HEADING, align="right" if figures else "left")
            )
            style = self.style(num_format=_number_format(column.dtype, units.get(column.name, "")))
            for below, value in enumerate(column, start=row + 2):
                if value is not None:
                    (sheet.write_number if figures else sheet.write_string)(below, place, value, style)
        row += 2 + min(len(rows), _SUMMARY_ROWS)
        more = f"{len(rows) - _SUMMARY_ROWS:,} more rows" if len(rows) > _SUMMARY_ROWS else "More"
        sheet.write_url(row, 0, f"internal:{view}!A1", self.style(**_LINK), f"{more} in {view}")
        return row + 1

    def add_contents(self, parts: Mapping[str, tuple[str, pl.DataFrame]]) -> None:
        sheet = self._page("Contents", "Contents")
        sheet.write_string(1, 0, "Point at a column's name on any sheet to see what it means. Times are Eastern.")
        for place, width in enumerate((30, 12, 110)):
            sheet.set_column(place, place, width)
        row, group = 2, None
        for title, (name, rows) in parts.items():
            if group != _group(name):
                group, row = _group(name), row + 2
                for place, (text, side) in enumerate(((group, "left"), ("Rows", "right"), ("  What it holds", "left"))):
                    sheet.write_string(row - 1, place, text, self.style(**_HEADING, align=side))
            sheet.write_url(row, 0, f"internal:'{title}'!A1", self.style(**_LINK), title)
            sheet.write_number(row, 1, len(rows), self.style(num_format="#,##0", valign="top"))
            sheet.write_string(
                row, 2, _about(name)[0], self.style(text_wrap=True, align="left", valign="top", indent=1)
            )
            row += 1

    def add_view(self, title: str, name: str, rows: pl.DataFrame) -> Rows:
        sheet, styles = self.book.add_worksheet(title), []
        sheet.set_tab_color(_GROUPS[_group(name)])
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), rows.width - 1)
        for place, column in enumerate(rows):
            comment = _about(name)[1].get(column.name, "")
            number_format = _number_format(column.dtype, "".join(re.findall(r"\[([^\]]*)\]$", comment)))
            sheet.set_column(place, place, _width(column, number_format))
            over_figures = {"align": "right", "indent": 2}  # clear of the filter's arrow
            side = over_figures if column.dtype.is_numeric() or column.dtype.is_temporal() else {}
            sheet.write_string(0, place, column.name, self.style(**_HEADING, **side))
            if comment:
                sheet.write_comment(0, place, comment, {"x_scale": 2.2})
            styles.append(self._place_of(number_format))
        return Rows(name, rows, styles, self._place_of(_TIME.format("EDT")))

    def _place_of(self, number_format: str) -> int:
        return int(self.style(num_format=number_format)._get_xf_index())
