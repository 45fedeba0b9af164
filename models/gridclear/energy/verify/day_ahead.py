"""Recheck a day-ahead result from the case's tables and its own."""

from collections.abc import Generator, Iterator

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.fleet import Fleet, read_fleet
from gridclear.energy.inputs import EnergySettings, Inputs, Tables, figures
from gridclear.energy.positions import firm_withdrawals_mw, fixed_load_mw, read_bids, reserve_needs
from gridclear.energy.verify import day_ahead_money as money
from gridclear.energy.verify.cells import MW, PRICE, as_array, cells, differences
from gridclear.energy.verify.flows import FlowChecks
from gridclear.energy.verify.selection import pivotal_tests, selection
from gridclear.energy.verify.support import unsupported
from gridclear.energy.verify.units import UnitChecks
from gridclear.violations import Violation, as_table

DAY_AHEAD_RULES = {
    "complete": "Every bus, branch, unit and bid has one row in each period, and each unit one eligible schedule.",
    "selection": "Each schedule's cost, eligibility and selection follow the rules, and so does each pivotal score.",
    "unit_limits": "Output, reserve, energy and starts are within each unit's limits.",
    "minimum_times": "Start-up, minimum run and down times hold, and must-run units run unless a limit stops them.",
    "ramps": "No unit moves faster than its ramp.",
    "storage": "Each state of charge follows from the flows and is within its limits. A missed target is published.",
    "plants": "A plant keeps to its configurations, transitions and connection.",
    "reserves": "Each reserve requirement is met, or its shortage is published and priced.",
    "balance": "Every bus balances, and sheds no more than it has.",
    "flows": "Flows follow from angles and reactances, and losses from flows.",
    "flow_limits": "Each thermal, interface and contingency limit holds, or its overload is published.",
    "prices": "Prices follow from shadow prices and losses, and no unit, bid or shed load would gain by moving.",
    "cost": "The cost is that of the offers, and not under its bound.",
    "money": "Bids' charges, uplift, the rent and what rights are paid follow from the prices.",
    "adequacy": "The reserve adequacy pass adds only units that can run.",
}

# Each has a figure in every row of these columns.
_FIGURES = {
    "lmps": ("buses", ("lmp", "energy", "congestion", "loss")),
    "branch_flows": ("branches", ("flow_mw", "loss_mw")),
    "dispatch": ("units", ("committed", "mw", "reserve_mw", "cost_usd")),
}
_BID_KEY = ("bid_id", "period", "price", "mw")


def verify_day_ahead(results: Tables, tables: Tables, settings: EnergySettings | None = None) -> pl.DataFrame:
    """A row for each broken rule. It does not prove that the commitment is the cheapest: the gap speaks for that."""
    own = {
        name: table.filter(market="day_ahead") if "market" in table.columns else table
        for name, table in results.items()
    }
    return as_table(_violations(Inputs(tables, settings or EnergySettings()), own))


def _violations(inputs: Inputs, results: dict[str, pl.DataFrame]) -> Iterator[Violation]:
    # A run from before losses were priced can still be taken over. It has no loss parts, zones or pay for reserve.
    if is_older := "loss" not in results["lmps"].columns or not results["lmps"]["loss"].count():
        results["lmps"] = results["lmps"].with_columns(loss=0.0)
        results["congestion_rent"] = results["congestion_rent"].with_columns(loss_mwh=0.0, loss_surplus_usd=0.0)
    arrays = {
        name: [as_array(results[name], inputs[of].to_series(), column, inputs.periods) for column in columns]
        for name, (of, columns) in _FIGURES.items()
    }
    sound = {name: len(results[name]) == own[0].size and bool(np.isfinite(own).all()) for name, own in arrays.items()}
    offered, bids, awards = read_fleet(inputs), read_bids(inputs), results["energy_bid_awards"]
    awards, fleet = awards.sort(_BID_KEY, maintain_order=True), _as_cleared(inputs, offered, results)
    sound |= {
        "schedule_selection": fleet is not None,
        "energy_bid_awards": awards[_BID_KEY].equals(bids[_BID_KEY]) and not awards["cleared_mw"].has_nulls(),
        "energy_runs": len(results["energy_runs"]) == 1,
    }
    if fleet is None or not all(sound.values()):
        yield from (("complete", name, "has rows missing, or too many") for name, whole in sound.items() if not whole)
        return

    (lmp, energy, congestion, loss), (flow_mw, loss_mw) = arrays["lmps"], arrays["branch_flows"]
    buses, cleared_mw = inputs["buses"]["bus"], awards["cleared_mw"].to_numpy()
    units = UnitChecks(inputs, fleet, results["dispatch"], results.get("missed_limits"))
    flows = FlowChecks(inputs, flow_mw, results["binding_constraints"])
    unserved_mw, load_mw = (
        as_array(results["shortages"], buses, "unserved_mw", inputs.periods, 0),
        fixed_load_mw(inputs),
    )
    injection_mw, period = unserved_mw - load_mw, bids["period"].to_numpy() - 1
    np.add.at(injection_mw, fleet.bus, units.net_mw)
    for end, sign in (("source", 1), ("sink", -1)):
        injection_mw += sign * inputs.locations.at_buses(bids[end].to_numpy(), cleared_mw, period, inputs.periods)

    yield from _labels(inputs, fleet, results)
    yield from selection(inputs, offered, results["schedule_selection"], results["energy_pivotal_tests"])
    yield from pivotal_tests(inputs, results["energy_pivotal_tests"])
    yield from (*units.limits(), *units.times_and_costs(), *units.storage())
    yield from flows.laws(injection_mw, loss_mw)
    yield from flows.limits(results["skipped_contingencies"]["contingency_id"].to_list())
    yield from flows.prices(lmp, energy, loss)
    yield from cells("prices", buses, np.abs(lmp - energy - congestion - loss) > PRICE, "has parts that do not add up")
    sheddable_mw = load_mw.clip(0) + firm_withdrawals_mw(inputs, fleet, bids) + flows.idle_losses_mw()
    yield from _shortages(inputs, unserved_mw, sheddable_mw, lmp)
    reserve_price = yield from _reserves(units, results["reserve_prices"])
    yield from unsupported(units, lmp[fleet.bus], reserve_price)
    yield from money.bids(inputs, bids, awards, lmp)
    yield from () if is_older else money.aggregates(inputs, results)
    yield from money.uplift(units, results["uplift"], lmp[fleet.bus], reserve_price * (not is_older))
    yield from money.rights(inputs, results, injection_mw, (energy, congestion, loss), loss_mw)
    yield from _totals(units, results, unserved_mw, figures(bids, "worth", 0) @ cleared_mw * inputs.hours)
    yield from _adequacy(units, offered, results["reserve_adequacy"])


def _as_cleared(inputs: Inputs, offered: Fleet, results: Tables) -> Fleet | None:
    """Each unit on the schedule that was selected. None unless each has just one."""
    chosen = results["schedule_selection"].filter("eligible", "selected")
    rows = offered.table.join(chosen, on=["unit_id", "schedule"], how="semi")["row"].sort().to_numpy().astype(np.intp)
    fleet = offered.only(rows)
    return fleet if fleet.table["unit_id"].equals(offered.table["unit_id"].unique(maintain_order=True)) else None


def _labels(inputs: Inputs, fleet: Fleet, results: Tables) -> Iterator[Violation]:
    lmps, dispatch = results["lmps"], results["dispatch"]
    when = lmps.select(inputs.times(pl.col("period"), inputs.settings.period_minutes), carried=False)
    yield from differences("complete", "lmps", lmps, when)
    due = dispatch.select("unit_id")
    for table in (inputs["units"]["unit_id", "bus"], fleet.table["unit_id", "schedule"]):
        due = due.join(table, on="unit_id", how="left", maintain_order="left")
    yield from differences("complete", "dispatch", dispatch, due)
    active = pl.any_horizontal(pl.col(name) != 0 for name in ("mw", "reserve_mw", "cost_usd")) | pl.col("committed")
    for name in dispatch.filter(pl.col("schedule").is_null(), active)["unit_id"].unique():
        yield "unit_limits", name, "runs with no offer"
    shortages = results["shortages"].filter(pl.col("period").is_between(1, inputs.periods))
    if shortages.join(inputs["buses"], on="bus").n_unique(["period", "bus"]) != len(results["shortages"]):
        yield "complete", "shortages", "has a row twice, or one for no bus and period of this run"


def _shortages(inputs: Inputs, unserved_mw: Floats, most_mw: Floats, lmp: Floats) -> Iterator[Violation]:
    buses, penalty = inputs["buses"]["bus"], inputs.settings.load_penalty
    yield from cells("balance", buses, ~(unserved_mw < most_mw + MW), "sheds more load than it has")
    for broken, detail in (
        ((unserved_mw > MW) & (lmp < penalty - PRICE), "sheds load at a price under the penalty"),
        ((unserved_mw < most_mw - MW) & (most_mw > MW) & (lmp > penalty + PRICE), "serves load at over the penalty"),
        ((unserved_mw < -MW) & (lmp > PRICE - penalty), "dumps output that is worth more than the penalty"),
        (lmp < -penalty - PRICE, "has a price under that of dumping output"),
    ):
        yield from cells("prices", buses, broken, detail)


def _reserves(units: UnitChecks, published: pl.DataFrame) -> Generator[Violation, None, Floats]:
    """Returns what a MW of each unit's reserve earns."""
    inputs, earns, needs = units.inputs, np.zeros(units.on.shape), reserve_needs(units.inputs)
    zones, penalty = inputs["buses"]["zone"].gather(units.fleet.bus), inputs.settings.reserve_penalty
    if len(published) != len(needs) * inputs.periods:
        yield "complete", "reserve_prices", "has rows missing, or too many"
    for zone, need_mw in needs:
        name, inside = pl.Series("zone", [zone or "the system"]), zones.eq_missing(zone).to_numpy() | (zone is None)
        own = published.filter(pl.col("zone").eq_missing(zone)).with_columns(zone=pl.lit(name[0]))
        told_mw, short_mw, price = (
            as_array(own, name, key, inputs.periods) for key in ("requirement_mw", "short_mw", "price")
        )
        spare_mw = units.reserve_mw[inside].sum(axis=0) + short_mw - need_mw
        met = (np.abs(told_mw - need_mw) < MW) & (spare_mw > -MW) & (short_mw > -MW)
        yield from cells("reserves", name, ~met, "is short of reserve")
        priced = (price > np.where(short_mw > MW, penalty, 0) - PRICE) & (price < penalty + PRICE)
        priced &= (price < PRICE) | ((spare_mw < MW) & (need_mw > 0))
        yield from cells("reserves", name, ~priced, "has a price that its reserve does not bear out")
        earns[inside] += np.nan_to_num(price)
    return earns


def _totals(units: UnitChecks, results: Tables, unserved_mw: Floats, worth_usd: float) -> Iterator[Violation]:
    inputs, settings, run = units.inputs, units.inputs.settings, results["energy_runs"]
    overload_mwh = float(results["binding_constraints"]["overload_mw"].sum()) * inputs.hours
    missed_mwh = np.nan_to_num(units.target_mwh - units.level_mwh[:, -1]).clip(0) * (not inputs.ahead)
    cost_usd = units.cost_usd.sum() - worth_usd
    penalty_usd = (
        settings.load_penalty * np.abs(unserved_mw).sum() * inputs.hours
        + settings.line_penalty * overload_mwh
        + settings.reserve_penalty * float(results["reserve_prices"]["short_mw"].sum()) * inputs.hours
        + units.target_price @ missed_mwh
    )
    due = {
        "periods": inputs.periods,
        "cost_usd": cost_usd,
        "unserved_mwh": unserved_mw.clip(0).sum() * inputs.hours,
        "overload_mwh": overload_mwh,
    }
    yield from differences("cost", "energy_runs", run, pl.DataFrame([due]))
    yield from differences("cost", "energy_runs", run, pl.DataFrame({"penalty_usd": [penalty_usd]}), within=0.1)
    open_usd, gap = cost_usd - figures(run, "bound_usd", np.inf)[0], figures(run, "gap", -1)[0]
    implied_usd = open_usd if inputs.ahead else gap * max(abs(cost_usd + penalty_usd), 1)
    if not (open_usd > -0.01 and gap >= 0 and np.isclose(implied_usd, open_usd, 1e-6, 0.01)):
        yield "cost", "the run", "has a bound over its cost, or a gap that is not the distance between them"


def _adequacy(units: UnitChecks, offered: Fleet, added: pl.DataFrame) -> Iterator[Violation]:
    inputs = units.inputs
    rows = added.filter(pl.col("period").is_between(1, inputs.periods)).join(
        offered.table["unit_id", "schedule", "row"], on=["unit_id", "schedule"]
    )
    if rows.n_unique(["period", "unit_id"]) != len(added) or (len(added) and inputs["load_forecast"].is_empty()):
        yield "adequacy", "reserve_adequacy", "has a row twice, or one that this case cannot have"
        return
    at = rows["row"].to_numpy(), rows["period"].to_numpy() - 1
    due = pl.DataFrame({"min_mw": offered.min_mw[at], "max_mw": offered.max_mw[at]})
    yield from differences("adequacy", "reserve_adequacy", rows, due)
    extra = as_array(rows.with_columns(on=1), units.names, "on", inputs.periods, 0) > 0
    yield from cells(
        "adequacy", units.names, extra & (units.on | units.fleet.forced[1]), "is on already, or cannot run"
    )
