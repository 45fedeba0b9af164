"""Buses that no priced limit tells apart share their shortage pro rata, or as nearly as the other limits allow."""

import numpy as np

from gridclear.arrays import Floats, Ints
from gridclear.energy.losses import OperatingPoint
from gridclear.energy.network import Limit, Network
from gridclear.energy.transmission import Transmission
from gridclear.solver import Model, solve

_DUST_MW = 1e-6


def share_shortage(
    grid: Transmission, unserved_mw: Floats, point: OperatingPoint, priced: list[tuple[Limit, int, float]]
) -> tuple[Floats, OperatingPoint]:
    """`priced` has each limit's period and shadow price. Limits at the penalty may trade overload, at the same cost."""
    network, shared_mw = grid.network, unserved_mw.copy()
    periods = np.flatnonzero((grid.shed[0] >= 0) & (np.abs(unserved_mw).max(axis=0) > _DUST_MW))
    if network.has_losses or not len(periods):  # losses tell all buses apart
        return unserved_mw, point
    for period in periods:
        own = {limit: price for limit, at, price in priced if at == period}
        full = [limit for limit, price in own.items() if price > network.inputs.settings.line_penalty - 1e-6]
        marks = [network.island, sum(map(network.shift_factors, full), 0.0 * network.island)]
        marks += [network.shift_factors(limit) for limit in own if limit not in full]
        group = np.unique(np.array(marks).round(9) + 0.0, axis=1, return_inverse=True)[1].ravel()
        first_mw, most_mw = unserved_mw[:, period], grid.sheddable_mw[:, period]
        total_mw, weight = np.bincount(group, first_mw).astype(np.float64), most_mw + 1e-12
        mw = weight * (total_mw / np.bincount(group, weight))[group]
        kept: dict[Limit, int] = {}  # 1 where the flow must stay under the limit, and -1 where over
        while True:
            flow_mw = network.flows((point.injection_mw[:, period] + mw - first_mw)[:, None])
            over = network.over(flow_mw, 10 * _DUST_MW, beyond={(limit, 0) for limit in (*own, *kept)})
            broken = {limit: 1 for _, limit, _ in over} | {
                limit: -1 for limit in full if limit not in kept and spare_mw(network, limit, flow_mw[:, 0]) > _DUST_MW
            }
            if not broken:
                break
            kept |= broken
            factors = np.array([side * network.shift_factors(limit) for limit, side in kept.items()]).round(12)
            room_mw = np.array(
                [side * spare_mw(network, limit, point.flow_mw[:, period]) for limit, side in kept.items()]
            )
            found = solve(_most_even(group, total_mw, most_mw, factors, room_mw.clip(0) + factors @ first_mw), "highs")
            mw = found.values if found.status == "optimal" else first_mw
        shared_mw[:, period] = mw
    return shared_mw, OperatingPoint.at(network, point.injection_mw + shared_mw - unserved_mw)


def spare_mw(network: Network, limit: Limit, flow_mw: Floats) -> float:
    return network.limit_mw(limit) - float(network.flow_on(limit, flow_mw))


def _most_even(group: Ints, total_mw: Floats, most_mw: Floats, factors: Floats, room_mw: Floats) -> Model:
    """The least sum of shortage² / load is pro rata wherever no limit binds."""
    model, sheds, dumps = Model(), total_mw[group] > 0, total_mw[group] < 0
    curvature = 1000 / np.maximum(most_mw, 0.01)
    mw = model.add_columns(
        "unserved_mw", len(group), lower=np.where(dumps, total_mw[group], 0), upper=most_mw * sheds, curvature=curvature
    )
    model.add_terms(model.add_rows("totals", len(total_mw), lower=total_mw, upper=total_mw)[group], mw)
    model.add_terms(model.add_rows("limits", len(room_mw), upper=room_mw)[:, None], mw, factors)
    return model
