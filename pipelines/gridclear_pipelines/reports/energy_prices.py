"""A run's extreme energy prices in words: where, when, and what set them. The summary, report and explain share it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import polars as pl

from gridclear.frames import EASTERN
from gridclear_pipelines.reports.text import as_table
from gridclear_pipelines.reports.words import listed, usd
from gridclear_pipelines.tables.findings import counted

Row = dict[str, Any]

MARKET_NAMES = {"day_ahead": "Day-ahead", "real_time": "Real time"}


def limit_name(row: Row) -> str:
    name = f"{'interface' if row['kind'] == 'interface' else 'line'} {row['monitored']}"
    return name + (f" (if {row['contingency_id']} were lost)" if row["contingency_id"] else "")


class MarketPrices:
    """One market of a run. `read` gives the run's tables."""

    def __init__(self, read: Callable[[str], pl.DataFrame], market: str, period_minutes: int) -> None:
        self.market, self.name, self._read = market, MARKET_NAMES[market], read
        self.minutes = 5 if market == "real_time" else period_minutes
        self.period_name = {5: "five-minute interval", 60: "hour"}.get(self.minutes, f"{self.minutes}-minute period")
        self.totals = self["energy_runs"].row(0, named=True)

    def __getitem__(self, name: str) -> pl.DataFrame:
        table = self._read(name)
        return table.filter(market=self.market) if "market" in table.columns else table

    @cached_property
    def lmps(self) -> pl.DataFrame:
        return self["lmps"].sort("period", "bus")

    @cached_property
    def reserves(self) -> pl.DataFrame:
        return self["real_time_reserves" if self.market == "real_time" else "reserve_prices"]

    @cached_property
    def _clock(self) -> dict[int, str | None]:
        times = self.lmps.unique("period").select("period", at=pl.col("interval_start").dt.convert_time_zone(EASTERN))
        return dict(times.select("period", pl.col("at").dt.strftime("%-d %b %H:%M")).rows())

    def when(self, period: int) -> str:
        number = f"{self.period_name.split()[-1]} {period}"
        return f"{number} ({self._clock[period]})" if self._clock.get(period) else number

    def extreme(self, *, highest: bool, bus: str | None = None) -> Row:
        """The first row of lmps with that price."""
        rows = self.lmps if bus is None else self.lmps.filter(bus=bus)
        price = pl.col("lmp").round(4)
        return rows.filter(price == (price.max() if highest else price.min())).row(0, named=True)

    def binding(self, period: int) -> list[Row]:
        """The dearest first."""
        rows = self["binding_constraints"].filter(period=period)
        return rows.sort("shadow_price", "monitored", descending=[True, False]).to_dicts()

    def scarcities(self, period: int) -> list[str]:
        short_mw, found = self["shortages"].filter(period=period)["unserved_mw"].to_numpy(), []
        if (mw := short_mw.clip(0).sum()) > 0:
            found.append(f"{mw:,.1f} MW of load was shed")
        if (mw := (-short_mw).clip(0).sum()) > 0:
            found.append(f"{mw:,.1f} MW of output had nowhere to go")
        for row in self.reserves.filter(pl.col("short_mw") > 1e-6, period=period).to_dicts():
            found.append(f"reserve was {row['short_mw']:,.1f} MW short" + (f" in {row['zone']}" if row["zone"] else ""))
        return found

    def _limits(self, period: int) -> list[tuple[Row, str]]:
        """In real time a meter can read a little over a limit that the dispatch kept, so the dispatch decides."""
        rows = (
            self["dispatch_constraints"].filter("approved")
            if self.market == "real_time"
            else self["binding_constraints"]
        )
        over = set(rows.filter(pl.col("overload_mw") > 0, period=period)["monitored", "contingency_id"].rows())
        return [
            (row, "over" if (row["monitored"], row["contingency_id"]) in over else "at") for row in self.binding(period)
        ]

    def cause(self, price: Row) -> str:
        if price["carried"]:
            return "the interval failed, and the last good price was carried"
        limits = [f"{limit_name(row)} was {state} its limit" for row, state in self._limits(price["period"])]
        more = [counted(len(limits) - 2, "more limit") + " bound"] * (len(limits) > 2)
        return listed([*self.scarcities(price["period"]), *limits[:2], *more]) or "no limit bound"

    def headline(self) -> str:
        totals = self.totals
        text = f"{self.name}, {counted(totals['periods'], self.period_name)}: {usd(totals['cost_usd'])} as offered"
        if totals["gap"] is not None:
            text += f", within {totals['gap']:.2%} of the cheapest possible"
        text += f". The mean price is {usd(self.lmps['lmp'].to_numpy().mean(), 2)}/MWh."
        if totals["unserved_mwh"] > 5e-4:
            text += f" {totals['unserved_mwh']:,.2f} MWh of load went unserved."
        if totals["overload_mwh"] > 5e-4:
            text += f" {totals['overload_mwh']:,.2f} MWh flowed over limits."
        return text

    def summary(self) -> str:
        ends = {"highest": self.extreme(highest=True), "lowest": self.extreme(highest=False)}
        rows = [(end, row["lmp"], row["bus"], self.when(row["period"]), self.cause(row)) for end, row in ends.items()]
        return f"{self.headline()}\n" + as_table(["price", "$/MWh", "bus", "when", "why"], rows, decimals=2)


def markets_of(read: Callable[[str], pl.DataFrame], period_minutes: int) -> list[MarketPrices]:
    return [MarketPrices(read, market, period_minutes) for market in sorted(read("energy_runs")["market"])]
