"""Who may set the ex-post prices, and whether those prices solve the incremental problem."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats
from gridclear.energy.real_time.commitment import NEAR_MW, NEAR_SHARE
from gridclear.energy.real_time.preprocessor import BAND_MW, FOLLOWING
from gridclear.energy.verify.cells import MW, PRICE
from gridclear.energy.verify.real_time.grid import Grid, Moment, find_limit, misstated
from gridclear.energy.verify.real_time.record import Record, apart
from gridclear.energy.verify.real_time.support import offer_prices
from gridclear.energy.verify.real_time.units import Units
from gridclear.violations import Violation


def ex_post(units: Units, grid: Grid) -> Iterator[Violation]:
    record, day = units.record, units.day
    lmp, energy, congestion, loss, carried = record.arrays(
        record.with_earlier("lmps"), "bus", grid.buses, "lmp", "energy", "congestion", "loss", "carried"
    )
    yield from record.cells(
        "prices", grid.buses, apart(lmp, energy + congestion + loss, PRICE), "has parts that do not add up"
    )
    yield from _aggregates(record, np.array([lmp, energy, congestion, loss]))
    yield from _carried(grid, lmp, carried[0] == 0)
    near = np.abs(units.mw - units.desired_mw) <= np.maximum(NEAR_MW, NEAR_SHARE * np.abs(units.desired_mw))
    follows = near | (units.mw <= units.desired_mw + (FOLLOWING - 1) * np.abs(units.desired_mw) + 1e-9)
    eligible = units.on & follows & ~units.stores & ~day.declared_must_run[:, units.periods]
    eligible &= units.max_mw - units.min_mw >= 1e-6
    mw, priced = np.where(near, units.desired_mw, np.minimum(units.mw, units.desired_mw)), record.flag("priced")
    yield from _eligibility(units, eligible, mw, priced)

    # At the price each eligible unit would rise, fall or not mind. Those moves must be able to cancel.
    own, top_mw = lmp[day.fleet.bus], np.minimum(units.top_mw, units.budget_mw)
    below, above = (offer_prices(units, mw + nudge) for nudge in (-MW, MW))
    may_rise, may_fall = eligible & (mw < units.top_mw - 1e-7), eligible & (mw > units.low_mw + 1e-7)
    clear = _clear_of_steps(units, mw) & ~units.of_approved(units.at_plant_top | units.at_plant_floor) & ~units.overdue
    rises = may_rise & clear & (mw < top_mw - BAND_MW) & (own > above + PRICE)
    falls = may_fall & clear & (mw > units.low_mw + BAND_MW) & (own < below - PRICE)
    least_mw = BAND_MW * (1.0 * rises - (may_fall & (own < above + PRICE) & ((own < below + PRICE) | ~clear)))
    most_mw = BAND_MW * (1.0 * (may_rise & (own > below - PRICE) & ((own > above - PRICE) | ~clear)) - falls)

    [flow_mw] = record.arrays(record["branch_flows"], "branch_id", day.labels["branch"], "flow_mw")
    published, alarms = record.by_period("binding_constraints"), record["real_time_alarms"]
    ex_ante = set(alarms.filter(pl.col("message").str.contains("ex-ante"))["period"])
    for moment in grid.moments:
        network, number, step = moment.interval.ac.network, moment.interval.number, moment.interval.number - 1
        due, where, binding = energy[:, step] * moment.delivery, f"in interval {number}", dict(moment.binding)
        for row in published.pop(number, []):
            limit = find_limit(network, row)
            if not (
                priced[step]
                and limit
                and limit in binding
                and 0 < row["shadow_price"] <= day.inputs.settings.line_penalty + PRICE
            ):
                yield "prices", row["monitored"], f"has a shadow price, and did not bind so {where}"
                continue
            due -= row["shadow_price"] * moment.factors(limit)
            if misstated(network, limit, row, float(network.weights(limit) @ flow_mw[:, step])):
                yield "prices", row["monitored"], f"has a flow that is not the estimate's {where}"
        if not priced[step]:
            continue
        if (
            apart(due, lmp[:, step], PRICE).any()
            or apart(energy[:, step], lmp[network.references, step][network.island], PRICE).any()
        ):
            yield "prices", "the prices", f"do not follow from the shadow prices {where}"
        if apart(loss[:, step], energy[:, step] * (moment.delivery - 1), PRICE).any():
            yield "prices", "the prices", f"have loss parts that the dispatch's flows do not give {where}"
        as_dispatched = ~(np.abs(lmp[:, step] - grid.rates[moment.interval.approved_case, :, step]) > PRICE)
        settled = np.bincount(network.island, ~as_dispatched) == 0
        if _unsupported(grid, moment, lmp[:, step], least_mw[:, step], most_mw[:, step])[
            ~(settled & (number in ex_ante))
        ].any():
            yield "prices", "the prices", f"are not those of the eligible offers {where}"
    yield from (("prices", f"interval {number}", "has a shadow price, and was not run") for number in published)


def _aggregates(record: Record, parts: Floats) -> Iterator[Violation]:
    places = record.day.inputs.locations
    names = places.aggregates["aggregate"].to_list()
    stated = record.arrays(record["aggregate_lmps"], "aggregate", names, "lmp", "energy", "congestion", "loss")
    wrong = apart(stated, np.array([places.of_aggregates(part) for part in parts]), PRICE).any(axis=0)
    yield from record.cells("prices", names, wrong, "is not priced at its buses' weighted mean")


def _clear_of_steps(units: Units, mw: Floats) -> Bools:
    """Whether a unit's whole band lies on one step each way. A unit just beside a step's end has less."""
    ends_mw = np.concatenate([units.curves.end_mw, (units.ceiling_mw - units.most_reserve_mw)[..., None]], axis=-1)
    gap_mw = np.abs(ends_mw - mw[..., None])
    return np.asarray(~((gap_mw > 1e-7) & (gap_mw < BAND_MW)).any(axis=-1))


def _unsupported(grid: Grid, moment: Moment, lmp: Floats, least_mw: Floats, most_mw: Floats) -> Bools:
    """By island. Transactions move as units do, and so does load that is shed, at its penalty."""
    interval, bids, day = moment.interval, moment.interval.bids, grid.day
    island, penalty = interval.ac.network.island, day.inputs.settings.load_penalty
    least, most = (
        np.bincount(island[day.fleet.bus], mw * moment.delivery[day.fleet.bus], island.max() + 1)
        for mw in (least_mw, most_mw)
    )
    gain = bids["worth"].to_numpy() + interval.bid_spread(lmp)
    up_mw, down_mw = (np.minimum(mw, BAND_MW) for mw in (bids["mw"].to_numpy() - moment.bid_mw, moment.bid_mw))
    ends_mw = up_mw * (gain > PRICE) - down_mw * (gain < PRICE), up_mw * (gain > -PRICE) - down_mw * (gain < -PRICE)
    for row in np.flatnonzero(~np.isnan(gain)):
        gives = np.bincount(island, moment.delivery * interval.bid_injection_mw(1.0 * (np.arange(len(bids)) == row)))
        least = least + np.minimum(gives * ends_mw[0][row], gives * ends_mw[1][row])
        most = most + np.maximum(gives * ends_mw[0][row], gives * ends_mw[1][row])
    mw = grid.unserved_mw[:, interval.number - 1]
    short = np.bincount(island, (np.abs(mw) > 0) | ((np.abs(lmp) > penalty - PRICE) & bool(moment.binding))) > 0
    idle = np.bincount(island[day.fleet.bus], grid.units.on[:, interval.number - 1], island.max() + 1) == 0
    return np.asarray(((least > 1e-6) | (most < -1e-6)) & ~short & ~idle)


def _carried(grid: Grid, lmp: Floats, good: Bools) -> Iterator[Violation]:
    day, record = grid.day, grid.record
    early = day.day_ahead["lmps"].sort("bus", "period")["lmp"].to_numpy().reshape(len(lmp), -1)
    last = np.maximum.accumulate(np.where(good, np.arange(record.count), -1))
    due = np.where(last >= 0, lmp[:, last], early[:, grid.units.periods])
    yield from record.cells("failures_marked", grid.buses, apart(lmp, due, PRICE), "does not carry the last good price")


def _eligibility(units: Units, eligible: Bools, mw: Floats, priced: Bools) -> Iterator[Violation]:
    table = units.record["price_eligibility"]
    if len(table):
        reason = pl.col("reason").str.contains
        told = (
            pl.when(reason("follows|dispatchable transaction"))
            .then(True)
            .when(reason("storage|must-run|fixed|110%"))
            .then(False)
        )
        for name, number in table.filter(told.ne_missing(pl.col("eligible")))["resource", "period"].rows():
            yield "prices", name, f"has a reason that does not give its verdict in interval {number}"
        table = table.filter(~pl.col("reason").str.contains("transaction"))
    actual_mw, desired_mw, offer, stated = units.record.arrays(
        table, "resource", units.names, "actual_mw", "desired_mw", "offer_price", "eligible"
    )
    wrong = apart(actual_mw, units.mw, MW) | apart(desired_mw, units.desired_mw, MW) | apart(stated, 1.0 * eligible, 0)
    wrong |= apart(offer, units.curves.price_at(mw - 1e-6), PRICE)
    yield from units.cells("prices", np.where(units.active, wrong & priced, ~np.isnan(stated)), "is wrongly screened")
