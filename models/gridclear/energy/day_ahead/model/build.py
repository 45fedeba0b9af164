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
from gridclear.energy.positions import firm_withdrawals_mw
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
    touch_mw: tuple[Floats, ...] = ()  # outputs at which the tangents to sloped offers are exact
    around_mw: Floats | None = None  # the buses' injections at which those to the losses are


class UnitsModel:
    """All that holds a unit or a plant, whatever the others do."""

    def __init__(
        self, inputs: Inputs, fleet: Fleet, *, flat: bool, with_reserve: bool, touch_mw: tuple[Floats, ...] = ()
    ) -> None:
        """`flat` replaces sloped offers by tangents, for a MIP."""
        model = self.model = Model()
        units = self.units = Units.add(model, fleet, flat=flat, with_reserve=with_reserve, touch_mw=touch_mw)
        add_status(units)
        one_kind_of_start = add_start_costs(units)
        add_output_limits(units)
        self.own_rows, self.own_columns = len(model.row_lower), len(model.cost)  # those that pricing out keeps
        self.ramps = add_ramps(units)
        add_daily_limits(units, inputs.day_of_period)
        self.charge, self.level, self.missed, self.storage_mode = add_storage(units, inputs.settings.load_penalty)
        add_plants(units, inputs, one_kind_of_start, self.charge)


class DayModel(UnitsModel):
    def __init__(self, day: Day, *, flat: bool) -> None:
        with_reserve = any(mw.any() for _, mw in day.reserves)
        super().__init__(day.inputs, day.fleet, flat=flat, with_reserve=with_reserve, touch_mw=day.touch_mw)
        self.day, model, units, fleet, settings = day, self.model, self.units, day.fleet, day.inputs.settings
        period, firm_mw = np.arange(day.inputs.periods), firm_withdrawals_mw(day.inputs, fleet, day.bids)
        grid = self.grid = Transmission(
            model, day.network, day.load_mw, fleet.hours, firm_mw=firm_mw, around_mw=day.around_mw
        )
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
        grid.add_penalty(self.reserve_short, self.reserve_rows)
        grid.add_penalty(self.missed)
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

    def holding(self, on: Bools, chosen: Bools) -> tuple[Ints, Floats]:
        """Those that hold the whole commitment, and each unit's schedule."""
        columns, values = self.fixing(on)
        return np.append(columns, self.units.chosen), np.append(values, chosen)
