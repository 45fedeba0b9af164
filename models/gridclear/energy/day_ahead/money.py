"""Uplift, and financial transmission rights (FTRs) against congestion rent."""

import numpy as np
import polars as pl

from gridclear.energy.fleet import Fleet
from gridclear.energy.inputs import Inputs, Tables
from gridclear.energy.positions import fixed_load_mw


def uplift(inputs: Inputs, fleet: Fleet, results: Tables) -> pl.DataFrame:
    """A plant is judged as a whole. A unit that is self-scheduled in any period gets none."""
    rows = results["dispatch"]
    bus, period = inputs.number(rows["bus"], "buses"), rows["period"].to_numpy() - 1
    earns = rows["mw"].to_numpy() * results["lmps"]["lmp"].to_numpy().reshape(inputs.periods, -1)[period, bus]
    for (zone,), own in results["reserve_prices"].partition_by("zone", as_dict=True).items():
        inside = inputs["buses"]["zone"].eq_missing(zone).to_numpy()[bus] | (zone is None)
        earns += rows["reserve_mw"].to_numpy() * own["price"].to_numpy()[period] * inside
    units = fleet.table.select(
        "unit_id",
        "owner",
        resource=pl.coalesce("plant", "unit_id"),
        self_scheduled=pl.Series(fleet.must_run.sum(axis=1) > 0),
    )
    days = (
        rows.with_columns(revenue_usd=earns * inputs.hours)
        .join(units.unique("unit_id"), on="unit_id", maintain_order="left")
        .group_by("resource", maintain_order=True)
        .agg(pl.first("owner"), pl.any("self_scheduled", "committed"), pl.sum("cost_usd", "revenue_usd"))
    )
    owed = (pl.col("cost_usd") - pl.col("revenue_usd")).round(4).clip(0) * ~pl.col("self_scheduled")
    return days.filter("committed").drop("committed").with_columns(uplift_usd=owed + 0.0)


def ftr_payouts(inputs: Inputs, results: Tables) -> dict[str, pl.DataFrame]:
    """Where the day's rent, with what negative rights pay in, falls short, positive rights share it pro rata.

    A right hedges congestion, and not the loss part of a price.
    """
    lmp, loss, congestion = (
        results["lmps"][name].to_numpy().reshape(inputs.periods, -1).T for name in ("lmp", "loss", "congestion")
    )
    net_mw, ftrs, awards = fixed_load_mw(inputs), inputs["ftrs"].sort("ftr_id"), results["energy_bid_awards"]
    for table, column in (("dispatch", "mw"), ("shortages", "unserved_mw")):
        rows = results[table]
        np.subtract.at(
            net_mw, (inputs.number(rows["bus"], "buses"), rows["period"].to_numpy() - 1), rows[column].to_numpy()
        )
    places = inputs.locations
    for end, sign in (("sink_bus", 1), ("source_bus", -1)):
        cleared_mw, period = awards["cleared_mw"].to_numpy(), awards["period"].to_numpy() - 1
        net_mw += sign * places.at_buses(places.number(awards[end]), cleared_mw, period, inputs.periods)
    loss_mwh = float(results["branch_flows"]["loss_mw"].sum()) * inputs.hours
    loss_surplus_usd = float((net_mw * (lmp - congestion)).sum() * inputs.hours) if inputs.settings.losses else 0.0
    rent_usd, hedged = float((net_mw * lmp).sum() * inputs.hours) - loss_surplus_usd, places.of_buses(lmp - loss)
    spread = hedged[places.number(ftrs["sink_bus"])] - hedged[places.number(ftrs["source_bus"])]
    spread = np.where(ftrs["is_option"].fill_null(False).to_numpy()[:, None], spread.clip(0), spread)
    target_usd = spread.sum(axis=1) * ftrs["mw"].to_numpy() * inputs.hours
    ratio = (
        float(np.clip((rent_usd - target_usd.clip(None, 0).sum()) / target_usd.clip(0).sum(), 0, 1))
        if target_usd.clip(0).sum() > 1e-3
        else 1.0
    )
    payout_usd = np.where(target_usd > 0, ratio, 1) * target_usd
    totals = {
        "rent_usd": rent_usd,
        "ftr_target_usd": target_usd.sum(),
        "ftr_payout_usd": payout_usd.sum(),
        "payout_ratio": ratio,
        "surplus_usd": rent_usd - payout_usd.sum(),
        "loss_mwh": loss_mwh,
        "loss_surplus_usd": loss_surplus_usd,
    }
    return {
        "ftr_payouts": ftrs.with_columns(target_usd=target_usd, payout_usd=payout_usd),
        "congestion_rent": pl.DataFrame([totals]),
    }
