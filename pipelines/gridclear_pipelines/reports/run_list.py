"""The published runs, a line for each."""

from collections.abc import Sequence

import polars as pl

from gridclear_pipelines.reports.text import as_table
from gridclear_pipelines.reports.words import usd
from gridclear_pipelines.store.stored_run import StoredRun


def run_table(runs: Sequence[StoredRun]) -> str:
    rows = [
        (
            run.run_id,
            f"{run.record['started_at']:%Y-%m-%d %H:%M}",
            *(run.record[name] for name in ("case_name", "kind", "status")),
            " ".join(f"{name}={value}" for name, value in run.overrides().items()),
            _headline(run) if run.has_results else (run.record["message"] or "").partition("\n")[0][:60],
        )
        for run in runs
    ]
    return as_table(["run", "started (UTC)", "case", "kind", "status", "--set", "price"], rows)


def _headline(run: StoredRun) -> str:
    root = pl.col("parent").is_null()
    if len(scenarios := run.read("scenario_results").drop_nulls("price")):
        if scenarios["scenario"].to_list() == ["base", "what if"]:
            return "{} → {}/MW-day".format(*(usd(price, 2) for price in scenarios["price"]))
        low, high = min(scenarios["price"]), max(scenarios["price"])
        return f"{usd(low, 2)} to {usd(high, 2)}/MW-day over the scenarios"
    if len(seasons := run.read("seasonal_prices").filter(root)):
        return ", ".join(f"{usd(price, 2)}/MW-day in {season}" for season, price in seasons["season", "price"].rows())
    if len(prices := run.read("capacity_prices").filter(root)):
        row = prices.row(-1 if run.record["earlier_run_id"] else 0, named=True)
        return f"{usd(row['price'], 2)}/MW-day, {row['lda']} in {row['auction']}"
    if len(lmps := run.read("lmps").filter(market="day_ahead")):
        return f"{usd(lmps.select(pl.mean('lmp')).item(), 2)}/MWh, day-ahead mean"
    return ""
