"""A schedule as tables."""

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.day_ahead.model.variables import read
from gridclear.energy.day_ahead.schedule import Schedule
from gridclear.energy.fleet import Fleet
from gridclear.energy.inputs import Inputs, Tables, figures

MISSED = {"period": pl.Int64, "unit_id": pl.String, "limit_name": pl.String, "short_mwh": pl.Float64}


def long_form(keys: pl.DataFrame, **columns: np.ndarray) -> pl.DataFrame:
    """A row for each period and key, from arrays by key and period."""
    periods = next(iter(columns.values())).shape[1]
    rows = keys[np.tile(np.arange(len(keys)), periods)] if len(keys) else keys
    figures = [pl.Series(name, values.T.ravel()) for name, values in columns.items()]
    return pl.DataFrame({"period": np.repeat(np.arange(periods) + 1, len(keys))}).hstack([*rows, *figures])


def price_table(inputs: Inputs, energy: Floats, lmp: Floats, loss: Floats | None = None) -> pl.DataFrame:
    return long_form(inputs["buses"].select("bus"), **_parts(energy, lmp, 0 * lmp if loss is None else loss))


def _parts(energy: Floats, lmp: Floats, loss: Floats) -> dict[str, Floats]:
    energy, lmp, loss = (part.round(7) + 0.0 for part in (energy, lmp, loss))
    return {"lmp": lmp, "energy": energy, "congestion": (lmp - energy - loss).round(7) + 0.0, "loss": loss}


def aggregate_prices(inputs: Inputs, lmps: pl.DataFrame) -> pl.DataFrame:
    """Each zone's and hub's, from one market's rows of lmps, in the order of period and bus."""
    places, firsts = inputs.locations, lmps["period", "interval_start"].gather_every(inputs.bus_count)
    parts = (lmps[name].to_numpy().reshape(-1, inputs.bus_count).T for name in ("energy", "lmp", "loss"))
    rows = long_form(places.aggregates, **_parts(*map(places.of_aggregates, parts)))
    return firsts.select(pl.all().gather(rows["period"] - 1)).hstack(rows.drop("period"))


def start_costs_usd(inputs: Inputs, fleet: Fleet, on: np.ndarray) -> Floats:
    """A combined cycle that changes configuration pays for the transition instead."""
    starts, periods_off = fleet.starts(on)
    cost_usd, was_on = (
        fleet.start_cost_usd(periods_off) * starts,
        np.append((fleet.initial > 0)[:, None], on[:, :-1], axis=1),
    )
    row_of = {name: row for row, name in enumerate(fleet.table["unit_id"])}
    for old, new, usd in inputs["transitions"].rows():
        if old in row_of and new in row_of:
            cost_usd[row_of[new], starts[row_of[new]] & was_on[row_of[old]]] = usd or 0
    return cost_usd


def tabulate(schedule: Schedule) -> dict[str, pl.DataFrame]:
    """Every period that was cleared, those of the look-ahead too."""
    built, priced = schedule.built, schedule.priced
    day, inputs = built.day, built.day.inputs
    bids, at = day.bids.with_columns(cleared_mw=schedule.value(built.bids)), inputs.locations.of_buses(priced.lmp)
    period = bids["period"].to_numpy() - 1
    spread = (at[bids["sink"].to_numpy(), period] - at[bids["source"].to_numpy(), period]).round(7)
    bids = bids.with_columns(lmp_difference=spread, charge_usd=bids["cleared_mw"].to_numpy() * spread * inputs.hours)
    zones = pl.DataFrame({"zone": [zone for zone, _ in day.reserves]}, {"zone": pl.String})
    skipped = [name for (name, _), splits in zip(day.network.outages, day.network.splits, strict=True) if splits]
    shortages = long_form(inputs["buses"].select("bus"), unserved_mw=priced.unserved_mw.round(6))
    return {
        "lmps": price_table(inputs, priced.energy, priced.lmp, priced.loss),
        "dispatch": _dispatch(schedule),
        "branch_flows": long_form(
            inputs["branches"].select("branch_id"),
            flow_mw=priced.flow_mw.round(7) + 0.0,
            loss_mw=priced.loss_mw.round(9) + 0.0,
        ),
        "binding_constraints": priced.constraints(day.network),
        "shortages": shortages.filter(pl.col("unserved_mw") != 0),
        "reserve_prices": long_form(
            zones,
            requirement_mw=np.array([mw for _, mw in day.reserves]).reshape(-1, inputs.periods),
            short_mw=schedule.value(built.reserve_short),
            price=read(priced.duals, built.reserve_rows).round(7) + 0.0,
        ),
        "energy_bid_awards": bids.drop("source", "sink", "worth"),
        "skipped_contingencies": pl.DataFrame({"contingency_id": skipped}, {"contingency_id": pl.String}),
        "missed_limits": _missed_limits(schedule),
    }


def _dispatch(schedule: Schedule) -> pl.DataFrame:
    built, rows = schedule.built, np.flatnonzero(schedule.chosen)
    inputs, fleet = built.day.inputs, built.day.fleet if schedule.chosen.all() else built.day.fleet.only(rows)
    on, output_mw, charge_mw = schedule.on[rows], schedule.output_mw[rows], schedule.value(built.charge)[rows]
    cost_usd = fleet.running_cost_usd(on, output_mw) + start_costs_usd(inputs, fleet, on)
    cost_usd -= charge_mw * fleet.figure("charge_price", 0)[:, None] * fleet.hours
    dispatch = long_form(
        fleet.table["unit_id", "bus", "schedule"],
        committed=on,
        mw=output_mw - charge_mw,
        reserve_mw=schedule.value(built.units.reserve)[rows],
        storage_mwh=np.where(fleet.is_kind("storage")[:, None], schedule.value(built.level)[rows], np.nan),
        cost_usd=cost_usd,
    ).with_columns(pl.col("storage_mwh").fill_nan(None))
    if len(fleet) == len(inputs["units"]):
        return dispatch
    absent = inputs["units"].join(fleet.table, on="unit_id", how="anti")["unit_id", "bus"]
    none = np.zeros((len(absent), inputs.periods))
    absent = long_form(absent, committed=none > 0, mw=none, reserve_mw=none, cost_usd=none)
    return pl.concat([dispatch, absent], how="diagonal").sort("period", "unit_id")


def _missed_limits(schedule: Schedule) -> pl.DataFrame:
    fleet, names = schedule.built.day.fleet, schedule.built.day.fleet.table["unit_id"]
    short_mwh = (fleet.storage.final_mwh - schedule.value(schedule.built.level)[:, -1]) * fleet.is_kind("storage")
    rows: list[tuple[int, str, str, float | None]] = [
        (period + 1, names[row], "must_run", None)
        for period, row in np.argwhere((fleet.excused & ~schedule.on).T & schedule.chosen).tolist()
    ]
    rows += [
        (schedule.on.shape[1], names[row], "final_mwh", short_mwh[row])
        for row in np.flatnonzero(schedule.chosen & (short_mwh > 1e-6)).tolist()
    ]
    return pl.DataFrame(rows, MISSED, orient="row")


def totals(schedule: Schedule, kept: Tables) -> pl.DataFrame:
    """The row of energy_runs. With a look-ahead, the gap is that of all that was cleared."""
    built, objective = schedule.built, schedule.priced.solution.objective
    inputs, bids, unserved_mw = built.day.inputs, built.day.bids, kept["shortages"]["unserved_mw"].to_numpy()
    worth = figures(bids, "worth", 0) * (bids["period"] <= inputs.kept).to_numpy()
    cost_usd = float(kept["dispatch"]["cost_usd"].sum()) - worth @ schedule.value(built.bids) * inputs.hours
    overload_mwh = float(kept["binding_constraints"]["overload_mw"].sum()) * inputs.hours
    penalty_usd = (
        inputs.settings.load_penalty * np.abs(unserved_mw).sum() * inputs.hours
        + inputs.settings.line_penalty * overload_mwh
        + inputs.settings.reserve_penalty * float(kept["reserve_prices"]["short_mw"].sum()) * inputs.hours
        + read(built.model.cost, built.missed) @ schedule.value(built.missed) * (inputs.kept == inputs.periods)
    )
    run = {
        "periods": inputs.kept,
        "cost_usd": cost_usd,
        "bound_usd": cost_usd - (objective - schedule.bound_usd),
        "gap": (objective - schedule.bound_usd) / max(abs(objective), 1),
        "penalty_usd": round(penalty_usd, 4) + 0.0,
        "unserved_mwh": float(unserved_mw.clip(0).sum() * inputs.hours),
        "overload_mwh": overload_mwh,
    }
    return pl.DataFrame([run])
