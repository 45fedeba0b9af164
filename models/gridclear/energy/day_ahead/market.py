"""The day-ahead market, from tables to tables."""

import time
from dataclasses import replace

import numpy as np
import polars as pl

from gridclear.energy.day_ahead.adequacy import commit_for_forecast
from gridclear.energy.day_ahead.commit import Progress
from gridclear.energy.day_ahead.model.build import Day
from gridclear.energy.day_ahead.money import ftr_payouts, uplift
from gridclear.energy.day_ahead.pivotal import TESTS, pivotal_tests
from gridclear.energy.day_ahead.results import aggregate_prices, long_form, tabulate, totals
from gridclear.energy.day_ahead.schedule import Schedule, schedule_day
from gridclear.energy.fleet import Fleet, read_fleet
from gridclear.energy.inputs import EnergySettings, Inputs, Tables
from gridclear.energy.network import Network
from gridclear.energy.positions import fixed_load_mw, read_bids, reserve_needs
from gridclear.energy.selection import select_schedules
from gridclear.solver import choose_solver

_BY_MARKET = ("energy_runs", "lmps", "aggregate_lmps", "dispatch", "branch_flows", "binding_constraints", "shortages")


def clear_day_ahead(
    tables: Tables,
    settings: EnergySettings | None = None,
    *,
    solver: str = "highs",
    progress: Progress = lambda _: None,
) -> dict[str, pl.DataFrame]:
    """Select schedules, commit, dispatch and price. Tables go in and come out under their names in docs/tables.md.

    At the time limit the best schedule is returned, with its gap in energy_runs.
    """
    inputs, solver, started = Inputs(tables, settings or EnergySettings()), choose_solver(solver), time.monotonic()
    offered = read_fleet(inputs)
    whole = Inputs(tables, inputs.settings, looking_ahead=True) if inputs.ahead else inputs
    fleet = read_fleet(whole) if inputs.ahead else offered
    day = Day(whole, Network(whole), fleet, fixed_load_mw(whole), read_bids(whole), reserve_needs(whole))
    selection, tests, schedule = _select(inputs, offered, day, solver, progress)
    used = selection["selected"].clone().scatter(selection["selected"].arg_true(), pl.Series(schedule.chosen))
    results = tabulate(schedule)
    solve_s = time.monotonic() - started
    results |= {"schedule_selection": selection.with_columns(selected=used), "energy_pivotal_tests": tests}
    results["reserve_adequacy"] = _added_for_forecast(schedule, results, solver, progress)
    if inputs.ahead:
        kept = pl.col("period") <= inputs.kept
        results |= {name: table.filter(kept) for name, table in results.items() if "period" in table.columns}
        results["energy_pivotal_tests"] = tests  # a later hour's can decide a kept one's schedules

    results["lmps"] = results["lmps"].with_columns(
        inputs.times(pl.col("period"), inputs.settings.period_minutes), carried=False
    )
    results |= {
        "energy_runs": totals(schedule, results).with_columns(solve_s=solve_s),
        "aggregate_lmps": aggregate_prices(inputs, results["lmps"]),
        "uplift": uplift(inputs, offered, results),
        **ftr_payouts(inputs, results),
    }
    return results | {name: results[name].select(pl.lit("day_ahead").alias("market"), pl.all()) for name in _BY_MARKET}


def _added_for_forecast(schedule: Schedule, results: Tables, solver: str, progress: Progress) -> pl.DataFrame:
    inputs, fleet, added = schedule.built.day.inputs, schedule.built.day.fleet, schedule.on & False
    if len(inputs["load_forecast"]):
        fleet = fleet_after_rebidding(inputs, results)
        on = commitment_of(fleet, results["dispatch"])
        added = commit_for_forecast(schedule, fleet, on, solver, progress) & ~on & ~fleet.is_kind("storage")[:, None]
    return (
        long_form(fleet.table["unit_id", "schedule"], added=added, min_mw=fleet.min_mw, max_mw=fleet.max_mw)
        .filter("added")
        .drop("added")
    )


def describe_periods(tables: Tables, settings: EnergySettings) -> pl.DataFrame:
    """Each period's demand and capacity. It raises for what the markets could not read, and solves nothing."""
    inputs = Inputs(tables, settings)
    fleet, _, _ = read_fleet(inputs), Network(inputs), read_bids(inputs)
    most_mw = np.zeros((len(inputs["units"]), inputs.periods))
    np.maximum.at(most_mw, fleet.table["unit"].to_numpy(), fleet.max_mw * ~fleet.outage)
    rows = pl.DataFrame(
        {
            "period": np.arange(inputs.periods) + 1,
            "demand_mw": fixed_load_mw(inputs).sum(axis=0),
            "offered_mw": most_mw.sum(axis=0),
        }
    )
    return rows.with_columns(inputs.times(pl.col("period"), settings.period_minutes))


def _select(
    inputs: Inputs, offered: Fleet, day: Day, solver: str, progress: Progress
) -> tuple[pl.DataFrame, pl.DataFrame, Schedule]:
    """A first pass, unmitigated, is needed only where some verdict is open.

    Schedules are selected on `inputs` and `offered`, which lack the look-ahead.
    """

    def cleared(selection: pl.DataFrame) -> Schedule:
        return schedule_day(replace(day, fleet=day.fleet.only(np.flatnonzero(selection["selected"]))), solver, progress)

    selection = select_schedules(inputs, offered, [])
    undecided = (
        (selection["schedule_type"] == "cost") & ~selection["eligible"] & offered.table["fails_pivotal_test"].is_null()
    )
    if not undecided.any():
        return selection, pl.DataFrame(schema=TESTS), cleared(selection)
    ranked = selection.with_row_index("row").sort("unit_id", "total_usd", "schedule")
    unmitigated = ranked.filter("selected").unique("unit_id", keep="first")["row"]
    first = cleared(selection.with_columns(selected=pl.int_range(pl.len()).is_in(unmitigated.cast(pl.Int64).implode())))
    at_cost = (
        ranked.sort("unit_id", pl.col("schedule_type") != "cost", maintain_order=True)
        .unique("unit_id", keep="first")["row"]
        .sort()
    )
    tests, failing = pivotal_tests(first, day.fleet.only(at_cost.to_numpy().astype(np.intp)), solver, progress)
    mitigated = select_schedules(inputs, offered, failing)
    return (
        mitigated,
        tests,
        first if mitigated["selected"].arg_true().equals(unmitigated.sort(), check_names=False) else cleared(mitigated),
    )


def _taken(dispatch: pl.DataFrame) -> pl.Series:
    """A unit that is on only because that costs nothing has not been taken."""
    return dispatch.filter("committed", (pl.col("mw").abs() > 1e-6) | (pl.col("cost_usd") != 0))["unit_id"].unique()


def offers_after_rebidding(inputs: Inputs, results: Tables) -> Fleet:
    """Every schedule. A unit that the market took keeps its offers, and any other may have rebid."""
    units = inputs["units"]["unit_id"]
    return read_fleet(inputs, units.filter(~units.is_in(_taken(results["dispatch"]).implode())))


def fleet_after_rebidding(inputs: Inputs, results: Tables, offers: Fleet | None = None) -> Fleet:
    """One schedule for each unit, of `offers` if they have been read already."""
    selection, taken = results["schedule_selection"], _taken(results["dispatch"])
    fleet = offers or offers_after_rebidding(inputs, results)
    if fleet.table["unit"].is_unique().all():
        return fleet
    failing = selection.filter(pl.col("eligible"), schedule_type="cost")["unit_id"].to_list()
    kept = selection.filter("selected", pl.col("unit_id").is_in(taken.implode())).select(
        "unit_id", "schedule", kept=True
    )
    rows = (
        select_schedules(inputs, fleet, failing)
        .with_row_index("row")
        .join(kept, on=["unit_id", "schedule"], how="left")
    )
    best = rows.sort(pl.col("kept").is_null(), ~pl.col("selected"), "total_usd", "row").unique("unit_id", keep="first")
    return fleet.only(best["row"].sort().to_numpy().astype(np.intp))


def commitment_of(fleet: Fleet, rows: pl.DataFrame) -> np.ndarray:
    """By row of the fleet and period, from rows with unit_id, period and committed."""
    rows, on = (
        rows.filter("committed").join(fleet.table.select("unit_id").with_row_index("place"), on="unit_id"),
        fleet.outage & False,
    )
    on[rows["place"].to_numpy(), rows["period"].to_numpy() - 1] = True
    return on
