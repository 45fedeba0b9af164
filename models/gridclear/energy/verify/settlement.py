"""Recheck the settlement of both markets."""

import polars as pl

from gridclear.energy.inputs import EnergySettings, Inputs, Tables
from gridclear.energy.verify.statements import statements
from gridclear.violations import as_table, where

SETTLEMENT_RULES = {
    "positions_settled": "Each position has the markets' quantities and prices, and its amounts follow from them.",
    "credits_settled": "Reserve and uplift are credited as the markets' results give, and load is charged the same.",
    "money_balances": "What positions pay, net, is the congestion and the losses, less the rights' payouts.",
}


def verify_settlement(
    results: Tables,
    tables: Tables | None = None,
    day_ahead: Tables | None = None,
    real_time: Tables | None = None,
    settings: EnergySettings | None = None,
) -> pl.DataFrame:
    """A row for each broken rule. `results` are those of settle_energy, and the rest are what it was given.

    Without `tables` and `day_ahead`, only the arithmetic and the balance are checked.
    """
    early, late = (pl.col(f"{market}_mwh") for market in ("day_ahead", "real_time"))
    due = early * pl.col("day_ahead_lmp") + pl.when(late.is_null()).then(0).otherwise(
        (late - early) * pl.col("real_time_lmp")
    )
    rows = results["energy_settlements"].with_columns(subject="position_id", due=due)
    wrong = ~((pl.col("total_usd") - pl.col("due")).abs() < 0.005).fill_null(False)
    paid = rows.group_by("period").agg(
        paid=-pl.sum("total_usd"),
        volume=pl.col("total_usd").abs().sum(),
        rights=pl.col("total_usd").filter(pl.col("kind") == "ftr").sum(),
    )
    periods = (
        paid.join(results["energy_balance"], on="period", how="left")
        .sort("period")
        .with_columns(
            subject="period " + pl.col("period").cast(pl.String),
            kept=pl.col("day_ahead_congestion_usd")
            + pl.col("balancing_congestion_usd")
            + pl.col("losses_usd")
            - pl.col("ftr_usd"),
        )
    )
    gaps = [
        pl.col("paid") - pl.col("kept"),
        pl.col("paid") - pl.col("net_paid_usd"),
        pl.col("rights") - pl.col("ftr_usd"),
    ]
    apart = ~pl.all_horizontal(gap.abs() < 0.05 + 1e-7 * pl.col("volume") for gap in gaps).fill_null(False)
    found = where(rows, "positions_settled", wrong, "is paid {total_usd} in period {period}, and is due {due}")
    found += where(periods, "money_balances", apart, "takes in {paid} net, and accounts for {kept}")
    if "energy_credits" in results:
        sums = results["energy_credits"].group_by("period", subject="kind").agg(pl.sum("total_usd")).sort(pl.all())
        found += where(sums, "credits_settled", pl.col("total_usd").abs() > 0.005, "is {total_usd} out of balance")
    if tables is not None and day_ahead is not None:
        found += statements(Inputs(tables, settings or EnergySettings()), day_ahead, real_time or {}, results)
    return as_table(found)
