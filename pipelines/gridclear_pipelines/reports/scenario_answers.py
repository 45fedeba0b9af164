"""What a what-if or a sweep found, in words and tables. The terminal and the report both show these."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from gridclear.capacity.scenarios.plan import BASE, WHAT_IF
from gridclear_pipelines.reports.sections import dollars
from gridclear_pipelines.reports.text import as_table
from gridclear_pipelines.tables.findings import counted

Read = Callable[[str], pl.DataFrame]

STAND_INS = "PJM's real offers are secret, so the offers here are stand-ins, made from the results that it published."

_MOST_LISTED = 40


def in_words(change: dict[str, Any], root: str, collared: bool = True) -> str:
    """A row of scenario_changes, as it would follow "what if"."""
    kind, value, place = change["change"], change["value"], change["lda"] or root
    amount, higher = f"{abs(value):,.10g}", "lower" if value < 0 else "higher"
    whose = f"the offer prices of {change['resource_id']}" if change["resource_id"] else f"offer prices in {place}"
    return {
        "load_mw": f"peak load in {place} were {amount} MW {higher}",
        "load_share": f"peak load in {place} were {abs(value) * 100:.10g}% {higher}",
        "add": f"{amount} MW more were offered in {place} at ${change['price'] or 0:,.10g}",
        "remove": f"{amount} MW less were offered in {place}",
        "retire": f"{change['resource_id']} {'retired' if value >= 0.5 else 'stayed'}",
        "cetl_mw": f"the import limit of {place} were {amount} MW {higher}",
        "requirement_mw": f"the requirement of {place} alone, and no load, were {amount} MW {higher}",
        "net_cone": f"Net CONE in {place} were ${amount} {higher}",
        "scale_offers": f"{whose} were {amount} times as high",
        "lift_collar": "there were no price cap or floor" + " (this auction has none)" * (not collared)
        if value >= 0.5
        else "the collar stayed",
        "none": "nothing changed",
    }[kind]


def _moves(before: float, after: float, shown: Callable[[float], str]) -> str:
    if shown(before) == shown(after):
        return f"stays at {shown(after)}"
    return f"{'rises' if after > before else 'falls'} from {shown(before)} to {shown(after)}"


def _price(price: float) -> str:
    return f"${price:,.2f}"


def signed(column: str, decimals: int) -> pl.Expr:
    """A change that rounds to nothing is shown as 0, and not as -0."""
    return pl.col(column).round(decimals) + 0.0


@dataclass(frozen=True)
class WhatIf:
    read: Read

    @cached_property
    def areas(self) -> pl.DataFrame:
        prices = self.read("scenario_prices")
        before = prices.filter(scenario=BASE).select("lda", before="price")
        both = before.join(prices.filter(scenario=WHAT_IF), on="lda", maintain_order="left")
        return both.with_columns(change=pl.col("price").round(2) - pl.col("before").round(2))

    @cached_property
    def zones(self) -> pl.DataFrame:
        """Bills are for the year, net of transfer rights."""
        bill = pl.col("charge_usd") - pl.col("ctr_credit_usd")
        zones = self.read("scenario_zonal_prices").with_columns(bill_usd=bill)
        before = zones.filter(scenario=BASE).select("zone", before_price="net_price", before_usd="bill_usd")
        both = before.join(zones.filter(scenario=WHAT_IF), on="zone", maintain_order="left")
        return both.with_columns(change_usd=pl.col("bill_usd") - pl.col("before_usd"))

    @property
    def has_stand_ins(self) -> bool:
        return not self.read("published_results").is_empty()

    @property
    def has_range(self) -> bool:
        return self.has_stand_ins and not self.areas["price_low"].has_nulls()

    @property
    def question(self) -> str:
        collared = any(limit is not None for limit in self.read("planning_years")["price_cap", "price_floor"].row(0))
        changes = self.read("scenario_changes").filter(scenario=WHAT_IF).to_dicts()
        return f"What if {', and '.join(in_words(change, self.areas['lda'][0], collared) for change in changes)}?"

    @property
    def price_answer(self) -> str:
        """The root's price, and that of the area that moves most, if it moves more."""
        root, most = (
            self.areas.row(0, named=True),
            self.areas.row(self.areas["change"].abs().arg_max() or 0, named=True),
        )
        text = f"The {root['lda']} price {_moves(root['before'], root['price'], _price)} per MW-day."
        if abs(most["change"]) > abs(root["change"]) + 0.005:
            text += f" That of {most['lda']} {_moves(most['before'], most['price'], _price)}."
        return text

    @property
    def cost_answer(self) -> str:
        costs = dict(self.read("scenario_results")["scenario", "load_cost_usd"].rows())
        before, after = costs[BASE], costs[WHAT_IF]
        if abs(after - before) < 0.5:
            return f"Load pays {dollars(after)} a year, as before."
        change = f"{dollars(abs(after - before))} {'more' if after > before else 'less'}"
        return f"Load pays {dollars(after)} a year in place of {dollars(before)}: {change}."

    @property
    def caveat(self) -> list[str]:
        if not self.has_range:
            return [STAND_INS] * self.has_stand_ins
        ranges = self.areas.with_columns(width=(pl.col("price_high") - pl.col("price_low")).round(2))
        widest = ranges.row(ranges["width"].arg_max() or 0, named=True)
        if widest["width"] < 1:
            return [STAND_INS, "Any offers that agree with those results give the same prices, to within $1."]
        span = f"{_price(widest['price_low'])} to {_price(widest['price_high'])} in {widest['lda']}"
        return [STAND_INS, f"Other offers that agree with those results give any price in the range: {span}."]

    def text(self) -> str:
        areas, titles = self.areas, ["$/MW-day", "before", "after", "change"]
        rows = areas.select("lda", "before", "price", signed("change", 2)).rows()
        if self.has_range:
            spans = [f"{low:,.2f} to {high:,.2f}" for low, high in areas["price_low", "price_high"].rows()]
            rows, titles = [(*row, span) for row, span in zip(rows, spans, strict=True)], [*titles, "range"]
        parts = [f"{self.question}\n", as_table(titles, rows, decimals=2)]
        if len(self.zones):
            unit, name = (1e6, "$ million") if self.zones["before_usd"].sum() >= 1e8 else (1e3, "$ thousand")
            bills = self.zones.select("zone", pl.col("before_usd", "bill_usd", "change_usd") / unit)
            rows = bills.with_columns(signed("change_usd", 1)).rows()
            parts.append(as_table([f"{name} a year", "before", "after", "change"], rows, decimals=1))
        return (
            "\n".join(
                [*parts, f"{self.price_answer}\n{self.cost_answer}\n", "".join(f"{s}\n" for s in self.caveat)]
            ).rstrip()
            + "\n"
        )


@dataclass(frozen=True)
class Sweep:
    read: Read

    @cached_property
    def results(self) -> pl.DataFrame:
        return self.read("scenario_results")

    @cached_property
    def prices(self) -> pl.DataFrame:
        return self.read("scenario_prices")

    @property
    def root(self) -> str:
        return str(self.read("planning_ldas").filter(pl.col("parent").is_null())["lda"][0])

    @property
    def is_a_list(self) -> bool:
        """With no grid and no draws."""
        return bool(self.results["listed_as"].eq_missing(self.results["scenario"]).all())

    @cached_property
    def named(self) -> pl.DataFrame:
        """A row for each name. Over a grid or draws, its figures are medians."""
        top = self.prices.sort("price", descending=True, maintain_order=True).unique("scenario", keep="first")
        rows = self.results.drop_nulls("listed_as").join(
            top.select("scenario", dearest="lda", dearest_price="price"),
            on="scenario",
            how="left",
            maintain_order="left",
        )
        figures = pl.col("price", "price_change", "load_cost_usd", "load_cost_change_usd", "dearest_price").median()
        return rows.group_by("listed_as", maintain_order=True).agg(figures, pl.col("dearest").first())

    @property
    def lead(self) -> list[str]:
        failed = len(self.results.filter(status="failed"))
        lines = [f"{counted(len(self.results), 'scenario')}{f', of which {failed:,} failed' * bool(failed)}."]
        for row in self.results.drop_nulls("price_change").head(1).to_dicts():
            price, cost = row["price"] - row["price_change"], row["load_cost_usd"] - row["load_cost_change_usd"]
            lines.append(
                f"As the case is, the {self.root} price is {_price(price)} and load pays {dollars(cost)} a year."
            )
        if len(self.named) and not self.is_a_list:
            lines.append("Each name has its median over the grid and the draws.")
        if len(self.named) > _MOST_LISTED:
            lines.append(f"The first {_MOST_LISTED} of {len(self.named):,} names are shown.")
        return lines

    def named_table(self) -> tuple[list[str], pl.DataFrame]:
        titles = ["scenario", f"{self.root} $/MW-day", "change", "load pays, $ million", "change", "dearest area"]
        named = self.named.head(_MOST_LISTED).with_columns(pl.col("load_cost_usd", "load_cost_change_usd") / 1e6)
        dearest = [
            "failed" if price is None else f"{lda} {top:,.2f}" * (top > price and self.is_a_list)
            for price, lda, top in named["price", "dearest", "dearest_price"].rows()
        ]
        figures = (
            "price",
            signed("price_change", 2),
            pl.col("load_cost_usd").alias("cost"),
            signed("load_cost_change_usd", 2).alias("more"),
        )
        rows = named.select("listed_as", *figures, dearest=pl.Series(dearest, dtype=pl.String))
        return (titles, rows) if any(dearest) else (titles[:-1], rows.drop("dearest"))

    @property
    def notes(self) -> list[str]:
        alone = "requirement_mw moves one area's requirement alone. For a change in load, use load_mw or load_share."
        used = (self.read("scenario_changes")["change"] == "requirement_mw").any()
        return [alone] * used + [STAND_INS + " scenario_prices has the range that they leave open."] * bool(
            len(self.read("published_results"))
        )

    def text(self) -> str:
        parts = [" ".join(self.lead) + "\n"]
        if len(self.named):
            titles, rows = self.named_table()
            parts.append(as_table(titles, rows.rows(), decimals=2))
        if not self.is_a_list or len(self.named) > _MOST_LISTED:
            price = pl.col("price")
            spread = self.prices.group_by("lda", maintain_order=True).agg(
                a=price.min(), b=price.median(), c=price.max()
            )
            parts.append(as_table(["$/MW-day", "lowest", "median", "highest"], spread.rows(), decimals=2))
        return "\n".join([*parts, *(f"{note}\n" for note in self.notes)])
