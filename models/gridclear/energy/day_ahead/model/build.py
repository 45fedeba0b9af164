"""Assemble the day's model."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.day_ahead.model.limited import add_daily_limits
from gridclear.energy.day_ahead.model.output import add_output_limits
from gridclear.energy.day_ahead.model.plants import add_plants
from gridclear.energy.day_ahead.model.ramps import add_ramps
from gridclear.energy.day_ahead.model.starts import add_start_costs
from gridclear.energy.day_ahead.model.status import add_status
from gridclear.energy.day_ahead.model.storage import add_storage
from gridclear.energy.day_ahead.model.variables import Units, earlier
from gridclear.energy.fleet import Fleet
from gridclear.energy.inputs import Inputs, figures
from gridclear.energy.network import Network
from gridclear.energy.transmission import Transmission
from gridclear.solver import Model


@dataclass(frozen=True)
class Day:
    inputs: Inputs
    network: Network
    fleet: Fleet
    load_mw: Floats
    bids: pl.DataFrame
    reserves: list[tuple[str | None, Floats]]


class DayModel:
    def __init__(self, day: Day, *, flat: bool) -> None:
        """`flat` replaces sloped offers by tangents, for a MIP."""
        self.day, self.model, fleet, settings = day, Model(), day.fleet, day.inputs.settings
        model, period = self.model, np.arange(day.inputs.periods)
        units = self.units = Units.add(model, fleet, flat=flat, with_reserve=any(mw.any() for _, mw in day.reserves))
        add_status(units)
        one_kind_of_start = add_start_costs(units)
        add_output_limits(units)
        self.own_rows, self.own_columns = len(model.row_lower), len(model.cost)  # those that concern one unit alone
        self.ramps = add_ramps(units)
        add_daily_limits(units, day.inputs.day_of_period)
        self.charge, self.level = add_storage(units)
        add_plants(units, day.inputs, one_kind_of_start, self.charge)

        grid = self.grid = Transmission(model, day.network, day.load_mw, fleet.hours)
        grid.inject(fleet.bus[:, None], period, units.on, fleet.min_mw)
        grid.inject(fleet.bus[:, None, None], period[:, None], units.steps)
        grid.inject(fleet.bus[:, None], period, self.charge, -1.0)
        bid_mw, fixed = day.bids["mw"].to_numpy(), day.bids["price"].is_null().to_numpy()
        self.bids = model.add_columns(
            "bid_mw", len(bid_mw), cost=-figures(day.bids, "worth", 0) * fleet.hours, lower=bid_mw * fixed, upper=bid_mw
        )
        for end, sign in (("source", 1.0), ("sink", -1.0)):
            grid.inject(day.bids[end].to_numpy(), day.bids["period"].to_numpy() - 1, self.bids, sign)

        needs_mw = np.array([mw for _, mw in day.reserves]).reshape(-1, len(period))
        self.reserve_rows = model.rows_where("reserve", needs_mw > 0, lower=needs_mw)
        self.reserve_short = model.columns_where(
            "reserve_short_mw", needs_mw > 0, cost=settings.reserve_penalty * fleet.hours, upper=needs_mw
        )
        model.add_terms(self.reserve_rows, self.reserve_short)
        zones = day.inputs["buses"]["zone"].gather(fleet.bus)
        for rows, (zone, _) in zip(self.reserve_rows, day.reserves, strict=True):
            model.add_terms(rows, units.reserve if zone is None else units.reserve[zones.eq_missing(zone).to_numpy()])

    def fixing(self, on: Bools, free: Bools | None = None) -> tuple[Ints, Floats]:
        """The columns and values that hold a commitment, outside the cells that are `free`."""
        units, on = self.units, on | self.units.settled
        held = (units.on >= 0) & (True if free is None else ~free)
        was_on = np.append((self.day.fleet.initial > 0)[:, None], on[:, :-1], axis=1)
        both = held & (earlier(held.astype(np.intp)) > 0) & self.day.fleet.table["unit"].is_unique().to_numpy()[:, None]
        starts, stops = both & (units.start >= 0), both & (units.stop >= 0)
        columns = np.concatenate([units.on[held], units.start[starts], units.stop[stops]])
        return columns, np.concatenate([on[held], (on & ~was_on)[starts], (was_on & ~on)[stops]]).astype(np.float64)
