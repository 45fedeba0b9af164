"""What a shortfall costs, and the two rules that cut the bill: the stop-loss, and not paying twice."""

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats, Ints
from gridclear.capacity.compliance.emergencies import Emergencies
from gridclear.errors import InputError

_EMERGENCY_HOURS, INTERVALS_AN_HOUR = 30, 12  # a year's Net CONE is lost by failing for that many hours
_STOP_LOSS_YEARS = 1.5


def _net_cone(emergencies: Emergencies) -> Floats:
    """By area, in ICAP terms. An area that states none has its parent's."""
    tree, stated = emergencies.tree, dict(emergencies.ldas["lda", "net_cone_icap"].iter_rows())
    net_cone = np.array([stated[lda] for lda in tree.names], dtype=float)
    for area in np.flatnonzero(np.isnan(net_cone[1:])) + 1:
        net_cone[area] = net_cone[tree.parent[area]]
    return net_cone


def charge_rates(emergencies: Emergencies) -> Floats:
    """By resource, the dollars for a MW short in one interval."""
    year, net_cone = emergencies.year, _net_cone(emergencies)
    net_cone = net_cone if year.start_year < 2026 else np.full_like(net_cone, net_cone[0])
    if np.isnan(net_cone[emergencies.intervals["area"].to_numpy()]).any():
        raise InputError(f"ldas: an emergency needs net_cone_icap for {emergencies.tree.names[0]}")
    return np.asarray(
        net_cone[emergencies.resources["area"].to_numpy()] * year.days / _EMERGENCY_HOURS / INTERVALS_AN_HOUR
    )


def stop_loss_usd(emergencies: Emergencies) -> Floats:
    """By day of the year and resource, the most that its performance charges may have come to."""
    year, delivery = emergencies.year, emergencies.delivery
    price = _net_cone(emergencies)
    if year.start_year >= 2025:
        bra = dict(delivery.capacity_prices.filter(auction="BRA")["lda", "price"].iter_rows())
        if not bra:
            raise InputError(f"emergency_intervals: the stop-loss of {year} needs the BRA's prices, so add its offers")
        price = np.array([bra[lda] for lda in emergencies.tree.names])
    sold = delivery.capacity_awards.filter(pl.col("cleared_mw") + pl.col("make_whole_mw") > 0)
    seasonal = sold.group_by("resource_id").agg(
        days=pl.when((pl.col("product") == "summer").all())
        .then(year.summer_days)
        .when((pl.col("product") == "winter").all())
        .then(year.days - year.summer_days)
        .otherwise(year.days)
    )
    days = np.full(len(emergencies.resources), year.days)
    days[emergencies.number_of(seasonal["resource_id"])] = seasonal["days"].to_numpy()
    per_mw = _STOP_LOSS_YEARS * days * price[emergencies.resources["area"].to_numpy()]
    return np.asarray(np.maximum.accumulate(emergencies.committed_mw) * np.nan_to_num(per_mw))


def limited_charges(
    emergencies: Emergencies, full_usd: Floats, limit_usd: Floats, spells: pl.DataFrame
) -> tuple[Floats, Floats]:
    """What is paid of each reading's full charge; and, for each spell of shortage, the charges that arose in it.

    Where the spell's deficiency charge is the greater, those are not paid, and do not count toward the stop-loss.
    """
    interval, resource = (emergencies.readings[column].to_numpy() for column in ("interval", "resource"))
    day_of, count = emergencies.intervals["day"].to_numpy(), len(emergencies.resources)
    owner = emergencies.number_of(spells["resource_id"])
    first, last = spells.select(emergencies.day_of(pl.col("first_day", "last_day"))).to_numpy().T
    deficiency_usd = spells["deficiency_usd"].to_numpy()

    paid_usd, so_far_usd, in_spell_usd = full_usd.copy(), np.zeros(count), np.zeros(len(spells))
    days = np.unique(day_of)
    edges = np.searchsorted(interval, np.searchsorted(day_of, [*days, emergencies.year.days]))
    rows_of = {day: slice(start, end) for day, start, end in zip(days, edges, edges[1:], strict=False)}
    running: Bools = np.zeros(len(spells), dtype=bool)
    for day, rows in rows_of.items():
        waived = running & (last < day) & (in_spell_usd <= deficiency_usd)
        so_far_usd[owner[waived]] -= in_spell_usd[waived]
        running = (first <= day) & (day <= last)
        today_usd = _stop(paid_usd[rows], resource[rows], np.maximum(limit_usd[day] - so_far_usd, 0))
        so_far_usd += today_usd
        in_spell_usd[running] += today_usd[owner[running]]
    for day, rows in rows_of.items():
        pays = np.ones(count)
        pays[owner[(first <= day) & (day <= last) & (in_spell_usd <= deficiency_usd)]] = 0
        paid_usd[rows] *= pays[resource[rows]]
    return paid_usd, in_spell_usd


def _stop(charge_usd: Floats, resource: Ints, room_usd: Floats) -> Floats:
    """Cut one day's charges, in place, where they pass a resource's room. Returns each resource's total."""
    total_usd = np.bincount(resource, charge_usd, len(room_usd))
    if (over := total_usd > room_usd).any():
        rows = np.flatnonzero(over[resource])
        charges = pl.DataFrame({"resource": resource[rows], "usd": charge_usd[rows]})
        before_usd = charges.select(pl.col("usd").shift(fill_value=0).cum_sum().over("resource"))["usd"].to_numpy()
        charge_usd[rows] = np.clip(room_usd[resource[rows]] - before_usd, 0, charge_usd[rows])
    return np.asarray(np.minimum(total_usd, room_usd))
