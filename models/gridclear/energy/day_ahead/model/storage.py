"""Storage. It discharges as any unit runs, and may charge only while it is not discharging."""

import numpy as np

from gridclear.arrays import Ints
from gridclear.energy.day_ahead.model.variables import Units, earlier

TARGET_PENALTY = 0.5  # of the load penalty, for each MWh that could have been delivered: load comes first


def add_storage(units: Units, load_penalty: float) -> tuple[Ints, Ints, Ints, Ints]:
    """The columns for charging, for the energy held at each period's end and for a missed target; and the rows that
    keep charging and discharging apart.
    """
    model, fleet, chosen, own = units.model, units.fleet, units.chosen[:, None], units.fleet.storage
    stores, most_mw = np.broadcast_to(fleet.is_kind("storage")[:, None], units.on.shape), own.charge_mw[:, None]
    charge = model.columns_where(
        "charge_mw", stores & ~fleet.outage, cost=-fleet.figure("charge_price", 0)[:, None] * fleet.hours, upper=most_mw
    )
    level = model.columns_where("level_mwh", stores, upper=own.size_mwh[:, None])
    fill, drain = fleet.hours * own.charge_efficiency[:, None], fleet.hours / own.discharge_efficiency[:, None]

    mode = model.rows_where("charge_or_discharge", charge >= 0, upper=0)
    for columns, factor in ((charge, 1.0), (units.on, most_mw), (chosen, -most_mw)):
        model.add_terms(mode, columns, factor)
    state = model.rows_where("state_of_charge", stores, lower=0, upper=0)
    for columns, factor in ((level, 1.0), (earlier(level), -1.0), (charge, -fill)):
        model.add_terms(state, columns, factor)
    units.add_total(state, drain)
    model.add_terms(state[:, 0], units.chosen, -own.initial_mwh)
    floor = model.rows_where("least_charge", stores, lower=0)
    for columns, factor in ((level, 1.0), (units.reserve, -drain), (chosen, -own.least_mwh[:, None])):
        model.add_terms(floor, columns, factor)

    # What no schedule could reach carries no penalty, which would only widen the gap that the search may leave.
    target_mwh = np.minimum(own.final_mwh, own.initial_mwh + (fill * most_mw * ~fleet.outage).sum(axis=1))
    penalty = TARGET_PENALTY * load_penalty * own.discharge_efficiency
    missed = model.columns_where("missed_mwh", stores[:, 0], cost=penalty, upper=own.size_mwh)
    target = model.rows_where("final_charge", stores[:, 0], lower=0)
    for columns, factor in ((level[:, -1], 1.0), (missed, 1.0), (units.chosen, -target_mwh)):
        model.add_terms(target, columns, factor)
    return charge, level, missed, mode
