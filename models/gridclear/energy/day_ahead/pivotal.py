"""The three pivotal supplier test, for each limit that binds in an unmitigated pass, or that would be overloaded."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.day_ahead.commit import Progress
from gridclear.energy.day_ahead.schedule import Schedule, schedule_day
from gridclear.energy.fleet import Fleet
from gridclear.energy.network import Limit, Network

TESTS = {
    "period": pl.Int64,
    **dict.fromkeys(("monitored", "contingency_id", "owner"), pl.String),
    **dict.fromkeys(("needed_mw", "relief_mw", "owner_mw", "two_largest_others_mw", "score"), pl.Float64),
    "passed": pl.Boolean,
    "direction": pl.Int64,
}

_RELEVANT = 1.5  # times the price at which the offers meet the need
_HELPS = 1e-4  # a shift factor
_OVER_MW = 1e-4

Score = tuple[str, float, float, float, float, float, bool]  # the columns of TESTS from `owner` to `passed`


@dataclass(frozen=True)
class _Lifted:
    """The market without a limit. Arrays are by unit, bus or branch, and period."""

    output_mw: Floats
    injection_mw: Floats
    flow_mw: Floats
    lmp: Floats


def pivotal_tests(first: Schedule, at_cost: Fleet, solver: str, progress: Progress) -> tuple[pl.DataFrame, list[str]]:
    """The tests, and the units that fail. `at_cost` has each unit's cost schedule, in the order of the first pass."""
    day, grid, rows, failing = first.built.day, first.built.grid, [], set()
    network, fleet, secure_mw = day.network, day.fleet, grid.injection_mw(first.priced.solution.values)
    for limit, period, lifted in _overloads(first, solver, progress):
        source, relief = relief_factors(network, limit, lifted.injection_mw[:, period], secure_mw[:, period])
        output_mw = lifted.output_mw[:, period]
        scores, units = score_owners(
            at_cost,
            period,
            output_mw,
            _top_mw(first, output_mw, period),
            relief[fleet.bus],
            lifted.lmp[source, period],
            float(network.flow_on(limit, lifted.flow_mw[:, period])) - network.limit_mw(limit),
        )
        rows += [(period + 1, *network.names(limit), *score, limit.sign) for score in scores]
        failing |= set(units)
    return pl.DataFrame(rows, TESTS, orient="row"), sorted(failing)


def relief_factors(network: Network, limit: Limit, lifted_mw: Floats, secure_mw: Floats) -> tuple[int, Floats]:
    """The bus that backs down for the limit, and what a MW at each bus relieves against it, whatever the reference.

    The arguments are each bus's net injection without the limit, and with it.
    """
    factors = network.shift_factors(limit)
    island = network.island == network.island[np.abs(factors).argmax()]
    backs_down_mw = (lifted_mw - secure_mw).clip(0) + 1e-6 * lifted_mw.clip(0)
    source = int(np.argmax(island * backs_down_mw * (factors - factors[island].min())))
    return source, (factors[source] - factors) * island


def _overloads(first: Schedule, solver: str, progress: Progress) -> Iterator[tuple[Limit, int, _Lifted]]:
    """With no limits at all, commitment included. A limit that binds only beside others is lifted alone."""
    day, grid, network = first.built.day, first.built.grid, first.built.day.network
    if not network.has_limits:
        return
    free = schedule_day(replace(day, network=network.without_limits()), solver, progress)
    injection_mw = free.built.grid.injection_mw(free.priced.solution.values)
    unlimited = _Lifted(free.output_mw, injection_mw, free.priced.flow_mw, free.priced.lmp)
    overloaded = {(limit, period) for _, limit, period in network.over(unlimited.flow_mw, _OVER_MW, beyond=set())}
    binding, alone = {(limit, period) for limit, period, *_ in first.priced.binding}, {}
    for limit, period in sorted(overloaded | binding):
        lifted, most_mw = unlimited, network.limit_mw(limit) + _OVER_MW
        if network.flow_on(limit, lifted.flow_mw[:, period]) < most_mw:
            if limit not in alone:
                own = network.shift_factors(limit)
                grid.lifted = {other for other, _ in grid.rows if np.allclose(network.shift_factors(other), own)}
                found, grid.lifted = grid.solve(*first.held, solver), set()
                output_mw, injection_mw = first.built.units.output_mw(found.values), grid.injection_mw(found.values)
                alone[limit] = _Lifted(output_mw, injection_mw, grid.flows(found.values), grid.lmp(found.duals))
            lifted = alone[limit]
        if network.flow_on(limit, lifted.flow_mw[:, period]) >= most_mw:
            yield limit, period, lifted


def _top_mw(first: Schedule, output_mw: Floats, period: int) -> Floats:
    """A combined cycle's headroom counts once: that of its largest configuration over the plant's output."""
    fleet = first.built.day.fleet
    top_mw = np.where(fleet.forced[1][:, period], output_mw, np.maximum(fleet.max_mw[:, period], output_mw))
    for plant in first.built.day.inputs["plants"].filter(kind="combined_cycle")["plant"]:
        if len(rows := np.flatnonzero(fleet.table["plant"].eq_missing(plant))):
            largest, room_mw = rows[top_mw[rows].argmax()], top_mw[rows].max() - output_mw[rows].sum()
            top_mw[rows] = output_mw[rows] + room_mw * (rows == largest)
    return top_mw


def score_owners(
    at_cost: Fleet, period: int, output_mw: Floats, top_mw: Floats, helps: Floats, price: float, needed_mw: float
) -> tuple[list[Score], list[str]]:
    """One test, and the units that fail it. Arrays are by unit: `helps` is the relief that one more MW gives.

    A unit offers its headroom, up to `top_mw`, at what its cost offer lies over `price`.
    """
    pieces = at_cost.curves[:, period : period + 1].pieces(output_mw[:, None], top_mw[:, None])
    width, offer, slope = (part[:, 0] for part in pieces)
    helps = np.where(helps > _HELPS, helps, np.nan)[:, None]
    step_mw = np.nan_to_num(width * helps)
    low, high = (np.nan_to_num((offer + rise - price).clip(0) / helps) for rise in (0, slope * width))

    def offered_mw(at: float) -> Floats:
        share = np.where(high > low, (at - low) / np.maximum(high - low, 1e-300), at >= low - 1e-9)
        return np.asarray((step_mw * share.clip(0, 1)).sum(axis=1))

    under, meets = 0.0, float(high.max(initial=0))
    for _ in range(60):
        middle = (under + meets) / 2
        under, meets = (under, middle) if offered_mw(middle).sum() >= needed_mw - 1e-9 else (middle, meets)
    relief_mw = offered_mw(_RELEVANT * meets + 1e-7)
    relief_mw *= relief_mw > 1e-6
    owners = at_cost.table.select(pl.coalesce("owner", "plant", "unit_id")).to_series().to_numpy()
    by_owner = sorted(((relief_mw[owners == name].sum(), name) for name in set(owners[relief_mw > 1e-6])), reverse=True)
    scores: list[Score] = []
    for own_mw, owner in by_owner:
        others_mw = sum([mw for mw, other in by_owner[:3] if other != owner][:2])
        score = max(relief_mw.sum() - others_mw - own_mw, 0) / needed_mw
        scores.append((owner, needed_mw, relief_mw.sum(), own_mw, others_mw, score, bool(score > 1 + 1e-7)))
    fails = np.isin(owners, [score[0] for score in scores if not score[-1]]) & (helps[:, 0] > 0)
    return scores, at_cost.table["unit_id"].filter(fails).to_list()
