"""Bids' awards and charges, zones' and hubs' prices, uplift, and what rights are paid."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.inputs import Inputs, Tables, figures
from gridclear.energy.verify.cells import MW, PRICE, differences
from gridclear.energy.verify.units import UnitChecks
from gridclear.violations import Violation


def bids(inputs: Inputs, offered: pl.DataFrame, awards: pl.DataFrame, lmp: Floats) -> Iterator[Violation]:
    """`awards` has the rows of `offered`, in its order."""
    at, period, cleared_mw = inputs.locations.of_buses(lmp), offered["period"].to_numpy() - 1, awards["cleared_mw"]
    spread = at[offered["sink"].to_numpy(), period] - at[offered["source"].to_numpy(), period]
    gain, most_mw = figures(offered, "worth", np.inf) - spread, offered["mw"].to_numpy()
    sound = (cleared_mw >= most_mw * (gain > PRICE) - MW) & (cleared_mw <= most_mw * (gain > -PRICE) + MW)
    for row in (~sound.fill_null(False)).arg_true():
        yield "prices", offered["bid_id"][row], f"clears against its price in period {period[row] + 1}"
    due = offered.drop("source", "sink", "worth").with_columns(
        lmp_difference=spread, charge_usd=cleared_mw.to_numpy() * spread * inputs.hours
    )
    yield from differences("money", "energy_bid_awards", awards, due)


def aggregates(inputs: Inputs, results: Tables) -> Iterator[Violation]:
    places, parts = inputs.locations, ("lmp", "energy", "congestion", "loss")
    due = (
        places.members.join(results["lmps"], on="bus")
        .group_by("period", "interval_start", "aggregate")
        .agg(pl.col(name).dot("weight") for name in parts)
        .join(places.aggregates, on="aggregate")
    )
    yield from differences("prices", "aggregate_lmps", results["aggregate_lmps"], due, by=("period", "aggregate"))


def uplift(units: UnitChecks, published: pl.DataFrame, lmp: Floats, reserve_price: Floats) -> Iterator[Violation]:
    """The prices are by unit and period."""
    fleet, members = units.fleet, defaultdict(list)
    revenue_usd = (units.net_mw * lmp + units.reserve_mw * reserve_price) * fleet.hours
    for row, (name, plant) in enumerate(fleet.table["unit_id", "plant"].rows()):
        members[plant or name].append(row)
    due = []
    for name, rows in members.items():
        if units.on[rows].any():
            cost, revenue, own = units.cost_usd[rows].sum(), revenue_usd[rows].sum(), bool(fleet.must_run[rows].any())
            due.append(
                (name, fleet.table["owner"][rows[0]], own, cost, revenue, 0.0 if own else max(cost - revenue, 0.0))
            )
    columns = {"resource": pl.String, "owner": pl.String, "self_scheduled": pl.Boolean}
    expected = pl.DataFrame(
        due, columns | dict.fromkeys(("cost_usd", "revenue_usd", "uplift_usd"), pl.Float64), orient="row"
    )
    yield from differences("money", "uplift", published, expected, by=("resource",))


def rights(
    inputs: Inputs, results: Tables, injection_mw: Floats, prices: tuple[Floats, Floats, Floats], loss_mw: Floats
) -> Iterator[Violation]:
    """`prices` are the energy, congestion and loss parts."""
    (energy, congestion, loss), ftrs, places = prices, inputs["ftrs"], inputs.locations
    at, targets = places.of_buses(energy + congestion), []
    for right, source, sink in zip(
        ftrs.to_dicts(), *(places.number(ftrs[end]) for end in ("source_bus", "sink_bus")), strict=True
    ):
        spread = at[sink] - at[source]
        targets.append(right["mw"] * inputs.hours * (spread[spread > 0] if right["is_option"] else spread).sum())
    target_usd, rent_usd = np.array(targets, dtype=np.float64), -float((injection_mw * congestion).sum()) * inputs.hours
    owed_usd, paid_in_usd = target_usd[target_usd > 0].sum(), -target_usd[target_usd < 0].sum()
    totals = results["congestion_rent"]
    if len(totals) != 1:
        yield "complete", "congestion_rent", "does not have one row"
        return
    # Shortages are published to a millionth of a MW, which at penalty prices is a cent.
    slack_usd = 0.01 + 1e-6 * np.abs(energy).max() * (1 + len(results["shortages"])) + 1e-7 * np.abs(injection_mw).sum()
    ratio = totals["payout_ratio"].fill_null(-1)[0]
    if (
        not 0 <= ratio <= 1
        or (owed_usd < 1e-4 and ratio != 1)
        or (abs(ratio * owed_usd - np.clip(rent_usd + paid_in_usd, 0, owed_usd)) > slack_usd)
    ):
        yield "money", "congestion_rent", "has a payout_ratio that is not the share that the rent covers"
    payout_usd = np.where(target_usd > 0, ratio * target_usd, target_usd)
    due = ftrs.with_columns(target_usd=target_usd, payout_usd=payout_usd)
    yield from differences("money", "ftr_payouts", results["ftr_payouts"], due, by=("ftr_id",))
    sums = {
        "rent_usd": rent_usd,
        "ftr_target_usd": target_usd.sum(),
        "ftr_payout_usd": payout_usd.sum(),
        "surplus_usd": rent_usd - payout_usd.sum(),
        "loss_surplus_usd": -float((injection_mw * (energy + loss)).sum()) * inputs.hours,
    }
    yield from differences("money", "congestion_rent", totals, pl.DataFrame([sums]), within=slack_usd)
    yield from differences(
        "money", "congestion_rent", totals, pl.DataFrame({"loss_mwh": [loss_mw.sum() * inputs.hours]})
    )
