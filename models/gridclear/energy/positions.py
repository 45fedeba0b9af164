"""Fixed demand, and the bids and schedules that are not units."""

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.fleet import Fleet
from gridclear.energy.inputs import Inputs, figures

FINANCIAL = ("increment", "decrement", "up_to_congestion")
SALES = ("increment", "import")


def fixed_load_mw(inputs: Inputs) -> Floats:
    """By bus and period. Shunt conductance is load."""
    load_mw = np.zeros((inputs.bus_count, inputs.periods)) + figures(inputs["buses"], "shunt_mw", 0)[:, None]
    rows = inputs.each_period(inputs["demand"])
    np.add.at(load_mw, (inputs.number(rows["bus"], "buses"), rows["period"].to_numpy() - 1), rows["mw"].to_numpy())
    return load_mw


def read_bids(inputs: Inputs) -> pl.DataFrame:
    """A row for each bid and period, with its locations' numbers. `worth` is what a cleared MWh saves."""
    bids = inputs.each_period(inputs["energy_bids"]).sort("bid_id", "period", "price", "mw")
    worth = pl.when(pl.col("kind").is_in(SALES)).then(-pl.col("price")).otherwise("price")
    return bids.with_columns(
        source=inputs.locations.number(bids["source_bus"]), sink=inputs.locations.number(bids["sink_bus"]), worth=worth
    )


def firm_withdrawals_mw(inputs: Inputs, fleet: Fleet, bids: pl.DataFrame) -> Floats:
    """By bus and period: what can be shed beside load. Fixed bids take it, and so may a unit that only withdraws."""
    fixed_mw, period = bids["mw"].to_numpy() * bids["price"].is_null().to_numpy(), bids["period"].to_numpy() - 1
    firm_mw = inputs.locations.at_buses(bids["sink"].to_numpy(), fixed_mw, period, inputs.periods)
    # A unit that begins by withdrawing may be slow to stop.
    rises_mw = fleet.hourly_ramps_mw[0][:, None] * inputs.hours * (np.arange(inputs.periods) + 1)
    top_mw = np.minimum(fleet.max_mw, fleet.figure("initial_mw", np.inf)[:, None] + rises_mw)
    taken_mw = (-np.maximum(top_mw, fleet.min_mw)).clip(0) * fleet.forced[0]
    np.add.at(firm_mw, fleet.bus, taken_mw * fleet.table["unit"].is_first_distinct().to_numpy()[:, None])
    return firm_mw


def reserve_needs(inputs: Inputs) -> list[tuple[str | None, Floats]]:
    """Each zone's MW by period. The zone None is the whole system."""
    rows = inputs["reserve_requirements"].sort("zone")
    return [
        (
            None if zone is None else str(zone),
            inputs.by_period(own, np.zeros(len(own), dtype=np.intp), "mw", np.zeros(1))[0],
        )
        for (zone,), own in rows.group_by("zone", maintain_order=True)
    ]
