"""Whether the dispatch's own prices support it: no unit, transaction or load would gain by moving."""

from collections.abc import Iterator

import numpy as np

from gridclear.arrays import Floats
from gridclear.energy.real_time.events import CASES
from gridclear.energy.real_time.forecast import MINUTES
from gridclear.energy.verify.cells import MW, PRICE
from gridclear.energy.verify.real_time.grid import Grid
from gridclear.energy.verify.real_time.record import apart
from gridclear.energy.verify.real_time.units import Units
from gridclear.violations import Violation


def support(units: Units, grid: Grid) -> Iterator[Violation]:
    due = grid.rates[:, units.fleet.bus]
    wrong = units.active & (np.isnan(units.rates) | (np.abs(units.rates - due) > PRICE))
    yield from units.cells("dispatch_prices", wrong, "has a rate that the shadow prices do not give")
    yield from (
        *_reserves(units),
        *_offers(units),
        *_transactions(grid),
        *_shortages(units, grid),
        *_zones(units, grid),
    )


def reserve_prices(units: Units) -> Floats:
    """What each unit's reserve earns, by step."""
    record, day = units.record, units.day
    [price] = record.arrays(record["real_time_reserves"], "zone", day.reserve_zones, "price")
    return np.asarray(day.reserve_members.T @ price)


def offer_prices(units: Units, mw: Floats) -> Floats:
    """At an output, with the reserve that it displaces there."""
    displaces = (units.most_reserve_mw > 0) & (mw > units.ceiling_mw - units.most_reserve_mw)
    return np.asarray(units.curves.price_at(mw) + reserve_prices(units) * displaces)


def _reserves(units: Units) -> Iterator[Violation]:
    record, day, penalty = units.record, units.day, units.day.inputs.settings.reserve_penalty
    need_mw, short_mw, price = record.arrays(
        record["real_time_reserves"], "zone", day.reserve_zones, "requirement_mw", "short_mw", "price"
    )
    names, held_mw = [zone or "the system" for zone in day.reserve_zones], day.reserve_members @ units.reserve_mw
    wrong = apart(need_mw, day.reserve_need_mw[:, units.periods], MW) | apart(short_mw, (need_mw - held_mw).clip(0), MW)
    yield from record.cells("reserves", names, wrong, "does not state its requirement and what it lacks")
    unfounded = ~(price >= penalty * (short_mw > MW) - PRICE) | (price > penalty * (held_mw < need_mw + MW) + PRICE)
    yield from record.cells("reserves", names, unfounded, "has a price that its shortage or surplus rules out")
    spare_mw = np.minimum(units.most_reserve_mw, units.ceiling_mw - units.desired_mw) - units.reserve_mw
    idle = (spare_mw > MW) & (reserve_prices(units) > PRICE) & ~units.of_approved(units.at_plant_top) & ~units.overdue
    yield from units.cells("reserves", idle, "could hold more of a reserve that has a price")


def _offers(units: Units) -> Iterator[Violation]:
    """A look-ahead may hold back a unit that has a ramp. Reserve prices are published for the approved case alone."""
    free = units.on & ~units.stores
    if units.day.inputs.settings.look_ahead_minutes > MINUTES:
        free &= np.isinf(np.minimum(*units.fleet.hourly_ramps_mw))[:, None]
    for case, (mw, rate) in enumerate(zip(units.case_mw, units.rates, strict=True)):
        judged = free & ((units.approved == case) | (len(units.day.reserve_zones) == 0))
        rises = judged & (mw < np.minimum(units.top_mw, units.budget_mw) - 2 * MW) & ~units.overdue
        rises &= ~units.at_plant_top[case] & (rate > offer_prices(units, mw + MW) + PRICE)
        falls = judged & (mw > units.low_mw + 2 * MW) & ~units.at_plant_floor[case]
        falls &= (
            rate
            < np.where(units.at_plant_top[case], units.curves.price_at(mw - MW), offer_prices(units, mw - MW)) - PRICE
        )
        yield from units.cells("dispatch_prices", rises, f"could sell more under its rate in the {CASES[case]} case")
        yield from units.cells("dispatch_prices", falls, f"is dispatched over its rate in the {CASES[case]} case")


def _transactions(grid: Grid) -> Iterator[Violation]:
    for moment in (moment for moment in grid.moments if len(moment.bid_mw)):
        interval, bids = moment.interval, moment.interval.bids
        gain = bids["worth"].to_numpy() + interval.bid_spread(
            grid.rates[interval.approved_case, :, interval.number - 1]
        )
        wrong = ((gain > PRICE) & (moment.bid_mw < bids["mw"].to_numpy() - MW)) | (
            (gain < -PRICE) & (moment.bid_mw > MW)
        )
        for row in np.flatnonzero(wrong).tolist():
            yield "dispatch_prices", bids["bid_id"][row], f"flows against its price in interval {interval.number}"


def _shortages(units: Units, grid: Grid) -> Iterator[Violation]:
    penalty, rate, mw = units.day.inputs.settings.load_penalty, units.of_approved(grid.rates), grid.unserved_mw
    wrong = ((mw > MW) & (rate < penalty - PRICE)) | ((mw < -MW) & (rate > PRICE - penalty))
    yield from units.record.cells("dispatch_prices", grid.buses, wrong, "has a shortage or surplus that is not priced")


def _zones(units: Units, grid: Grid) -> Iterator[Violation]:
    """A zone with an island that has no unit cannot be checked, since no rate is published there."""
    record, day, weight = units.record, units.day, grid.load_mw[0].clip(0) + 1e-9
    members, names = (
        1.0 * (day.zone_of == np.arange(len(day.zones))[:, None]),
        [zone or "the system" for zone in day.zones],
    )
    for case, name in enumerate(CASES):
        [rate] = record.arrays(record["zone_dispatch_rates"].filter(load_case=name), "zone", day.zones, "dispatch_rate")
        due = members @ (weight * np.nan_to_num(grid.rates[case])) / (members @ weight)
        wrong = apart(rate, due, PRICE) & (members @ np.isnan(grid.rates[case]) == 0)
        yield from record.cells(
            "dispatch_prices", names, wrong, f"has a rate that is not its buses' in the {name} case"
        )
        own, zonal, mw = units.rates[case], rate[day.zone_of[day.fleet.bus]], units.case_mw[case]
        dear = (units.curves.price_at(mw + MW) > zonal) & (own > zonal) & (mw > units.low_mw)
        cheap = (units.curves.price_at(mw - MW) < zonal) & (own < zonal) & (mw < units.high_mw)
        surely = (units.curves.price_at(mw - MW) > zonal + 0.02) & (own > zonal + 0.02) & (mw > units.low_mw + MW)
        flagged = units.exceptions[case] > 0
        wrong = np.where(flagged, ~dear & ~cheap, surely & units.on & ~units.stores)
        yield from units.cells(
            "dispatch_prices", wrong, f"is wrongly marked as an exception or none in the {name} case"
        )
