"""Whether the prices support each unit's dispatch: with its commitment held, no small move would earn it more.

Ramps, energy limits, storage and plants tie a unit's periods together, so the best such move is found by an LP.
"""

from collections.abc import Iterator

import numpy as np

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.inputs import figures
from gridclear.energy.verify.cells import MW, PRICE, cells, shifted
from gridclear.energy.verify.units import UnitChecks
from gridclear.solver import Model, solve
from gridclear.violations import Violation


class _Move:
    """A quantity's rise and fall, each by at most 1 MW. Either costs the tolerance, so that a tie moves nothing."""

    def __init__(self, model: Model, rises: Bools, falls: Bools, cost: Floats, saving: Floats) -> None:
        self.model = model
        self.up = model.columns_where("up", rises, cost=cost + PRICE, upper=1)
        self.down = model.columns_where("down", falls, cost=PRICE - saving, upper=1)

    def enter(self, rows: Ints, factor: Floats | float = 1.0) -> None:
        self.model.add_terms(rows, self.up, factor)
        self.model.add_terms(rows, self.down, -factor)


def unsupported(units: UnitChecks, lmp: Floats, reserve_price: Floats) -> Iterator[Violation]:
    """The prices are by unit and period."""
    fleet, inputs, model, mw = units.fleet, units.inputs, Model(), units.mw
    on, (up_mw, down_mw, top_mw) = units.on.copy(), units.room_mw
    if inputs.ahead:  # the hours that were not kept may hold the last one
        on[:, -1] &= np.isinf([*fleet.hourly_ramps_mw, fleet.shutdown_mw]).all(axis=0)
    offers = (fleet.curves.price_at(mw + step) - lmp for step in (MW, -MW))
    output = _Move(model, on, on & (mw > fleet.min_mw + MW), *offers)
    more_reserve = on & (units.reserve_mw < fleet.most_reserve_mw[:, None] - MW) & (reserve_price > 0)
    reserve = _Move(model, more_reserve, on & (units.reserve_mw > MW), -reserve_price, -reserve_price)
    charges = units.stores & ~units.on & ~fleet.outage
    more_charge, net = units.charge_mw < fleet.storage.charge_mw[:, None] - MW, lmp - units.figure("charge_price", 0)
    charge = _Move(model, charges & more_charge, charges & (units.charge_mw > MW), net, net)

    top, up, down = (model.rows_where("limit", units.on & (room < MW), upper=0) for room in (top_mw, up_mw, down_mw))
    for rows in (top, up):
        output.enter(rows)
        reserve.enter(rows)
    output.enter(down, -1)
    for rows, sign in ((up, -1), (down, 1)):
        output.enter(np.column_stack([rows[:, 1:], np.full(len(rows), -1)]), sign)
    day = inputs.day_of_period
    used_mwh = mw @ (day[:, None] == np.unique(day)) * fleet.hours
    output.enter(model.rows_where("energy", used_mwh > units.figure("max_energy_mwh") - MW, upper=0)[:, day])
    _hold_storage(units, output, reserve, charge)
    _hold_plants(units, output, reserve, charge)

    if model.cost.min(initial=0) < 0 and (best := solve(model, "highs")).objective < -1e-6:
        moved = np.append(best.values, 0)
        for move, what in ((output, "output"), (reserve, "reserve"), (charge, "charging")):
            for columns, way in ((move.up, "more"), (move.down, "less")):
                yield from cells("prices", units.names, moved[columns] > 1e-6, f"would gain by {way} {what}")


def _hold_storage(units: UnitChecks, output: _Move, reserve: _Move, charge: _Move) -> None:
    model, own, held_mwh, hours = output.model, units.fleet.storage, units.level_mwh, units.fleet.hours
    stores, drain = np.broadcast_to(units.stores, held_mwh.shape), 1 / own.discharge_efficiency[:, None]
    full = held_mwh > own.size_mwh[:, None] - MW
    level = model.columns_where("level", stores, lower=-np.inf, upper=np.where(full, 0, np.inf))
    state = model.rows_where("state", stores, lower=0, upper=0)
    model.add_terms(state, level)
    model.add_terms(state, shifted(level, np.full(len(level), -1)), -1)
    output.enter(state, drain)
    charge.enter(state, -own.charge_efficiency[:, None])
    spare_mwh = held_mwh - units.reserve_mw * drain * hours - own.least_mwh[:, None]
    floor = model.rows_where("floor", stores & (spare_mwh < MW), lower=0)
    model.add_terms(floor, level)
    reserve.enter(floor, -drain)
    if units.inputs.ahead:
        model.add_terms(model.rows_where("kept", stores[:, -1], lower=0, upper=0), level[:, -1])
        return
    short_mwh = units.target_mwh - held_mwh[:, -1]
    at_target = stores[:, -1] & (short_mwh > -MW)
    target = model.rows_where("target", at_target, lower=0)
    model.add_terms(target, level[:, -1])
    _Move(model, at_target, at_target & (short_mwh > MW), units.target_price, units.target_price).enter(target)


def _hold_plants(units: UnitChecks, output: _Move, reserve: _Move, charge: _Move) -> None:
    model, plants = output.model, units.inputs["plants"]
    if plants.is_empty():
        return
    plant = units.inputs.number(units.fleet.table["plant"], "plants")
    members = plant == np.arange(len(plants))[:, None]
    net_mw, none = members @ units.net_mw, np.full((1, units.on.shape[1]), -1)
    full = net_mw + members @ units.reserve_mw > figures(plants, "max_mw", np.inf)[:, None] - MW
    dry = (net_mw < MW) & (figures(plants, "charges_from_grid", 1) == 0)[:, None]
    top, bottom = (
        np.vstack([rows, none])[plant]
        for rows in (model.rows_where("connection", full, upper=0), model.rows_where("own_power", dry, lower=0))
    )
    reserve.enter(top)
    for rows in (top, bottom):
        output.enter(rows)
        charge.enter(rows, -1)
