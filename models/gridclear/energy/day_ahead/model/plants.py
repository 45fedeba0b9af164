"""Combined cycles, whose configurations are units, and hybrids, whose parts share a connection."""

import numpy as np

from gridclear.arrays import Ints
from gridclear.energy.day_ahead.model.variables import Units, earlier
from gridclear.energy.inputs import Inputs, figures
from gridclear.errors import InputError


def add_plants(units: Units, inputs: Inputs, one_kind_of_start: Ints, charge: Ints) -> None:
    model, fleet, plants = units.model, units.fleet, inputs["plants"]
    if plants.is_empty():
        return
    plant, periods = inputs.number(fleet.table["plant"], "plants"), np.ones(units.on.shape[1], dtype=bool)

    def rows_of(name: str, which: np.ndarray, **sides: np.ndarray | float) -> Ints:
        """By row of the fleet."""
        return np.where(plant[:, None] >= 0, model.rows_where(name, np.outer(which, periods), **sides)[plant], -1)

    limit_mw, cycles = figures(plants, "max_mw", np.inf), (plants["kind"] == "combined_cycle").to_numpy()
    export = rows_of("plant_maximum", np.isfinite(limit_mw), upper=limit_mw[:, None])
    for rows in (export, rows_of("no_grid_charging", figures(plants, "charges_from_grid", 1) == 0, lower=0)):
        units.add_total(rows)
        model.add_terms(rows, charge, -1)
    model.add_terms(export, units.reserve)
    model.add_terms(rows_of("one_configuration", cycles, upper=1), units.on)

    # A configuration begins from off only if none ran before. Otherwise it needs a transition.
    first_row = fleet.table["unit"].is_first_distinct().to_numpy()
    was_on, is_cycle = fleet.initial > 0, ((plant >= 0) & cycles[plant])[:, None]
    if (twice := np.bincount(plant[running := was_on & is_cycle[:, 0] & first_row], minlength=1) > 1).any():
        names = fleet.table["unit_id"].filter(running & (plant == twice.argmax()))
        raise InputError(f"units: {' and '.join(names)} are configurations of one plant, and both are on at first")
    from_off = rows_of("start_from_off", cycles, upper=1)
    model.add_terms(from_off, units.start)
    model.add_terms(from_off, earlier(units.on))
    model.add_terms(from_off[:, 0], units.chosen, 1.0 * was_on)
    entered = model.rows_where(
        "needs_transition", is_cycle & (fleet.figure("starts_from_off", 1) == 0)[:, None] & periods, upper=0
    )
    left = model.rows_where("leaves_once", is_cycle & periods, upper=0)
    model.add_terms(entered, units.start)
    model.add_terms(left, units.stop, -1)

    places = fleet.table.select("unit_id").with_row_index("row")
    moves = (
        inputs["transitions"]
        .join(places, left_on="from_unit_id", right_on="unit_id")
        .join(places, left_on="to_unit_id", right_on="unit_id")
        .sort("row", "row_right")
    )
    old, new = moves["row"].to_numpy(), moves["row_right"].to_numpy()
    extra_usd = figures(moves, "cost_usd", 0) - fleet.start_usd[new, -1]
    move = model.columns_where("transition", units.start[new] >= 0, cost=extra_usd[:, None], upper=1)
    for own, sign in ((one_kind_of_start[new], 1), (left[old], 1), (entered[new], -1), (from_off[new], -1)):
        model.add_terms(own, move, sign)
