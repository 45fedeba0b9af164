"""The preprocessor: which units and transactions may set the price, and at what offer."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats
from gridclear.energy.real_time.commitment import NEAR_MW, NEAR_SHARE
from gridclear.energy.real_time.dispatch import Dispatch
from gridclear.energy.real_time.rows import Rows, as_frame, texts

FOLLOWING = 1.1
BAND_MW = 0.1


@dataclass(frozen=True)
class Screening:
    """Each array is by unit and then by transaction. A move down saves `price`, and a move up costs `next_price`."""

    rows: Rows  # of price_eligibility
    eligible: Bools
    price: Floats
    next_price: Floats
    down_mw: Floats
    up_mw: Floats

    @property
    def table(self) -> pl.DataFrame:
        return as_frame([self.rows])


def screen_units(dispatch: Dispatch, actual_mw: Floats) -> Screening:
    """`actual_mw` is each unit's estimated output. Transactions are taken to flow as dispatched."""
    interval, desired_mw, curves, bids = dispatch.interval, dispatch.desired_mw, dispatch.curves, dispatch.interval.bids
    day, step = interval.day, interval.number - 1
    roster = dispatch.plan.roster
    # A unit near its desired MW counts as at it. Otherwise meter noise would move the price.
    near = np.abs(actual_mw - desired_mw) <= np.maximum(NEAR_MW, NEAR_SHARE * np.abs(desired_mw))
    rules = [
        (day.stores, False, "storage keeps to its day-ahead schedule"),
        (day.declared_must_run[:, interval.period], False, "it is declared must-run"),
        (roster.max_mw[:, step] - roster.min_mw[:, step] < 1e-6, False, "it is not dispatchable: its output is fixed"),
        (
            ~near & (actual_mw > desired_mw + (FOLLOWING - 1) * np.abs(desired_mw) + 1e-9),
            False,
            "it is over 110% of its desired MW",
        ),
        (
            dispatch.exceptions[:, dispatch.approved],
            True,
            "it is run out of merit for a constraint, and follows the dispatch",
        ),
        (near | True, True, "it follows the dispatch"),
    ]
    rule = np.argmax([when for when, _, _ in rules], axis=0)
    eligible = np.array([verdict for _, verdict, _ in rules])[rule] & dispatch.on

    mw = np.where(near, desired_mw, np.minimum(actual_mw, desired_mw))[:, None]
    # Past this output a unit gives up a MW of reserve for each of energy, so its offer steps up by the reserve's price.
    reserve_price, reach = dispatch.reserves.unit_price * (dispatch.reach.reserve_mw[:, 0] > 0), dispatch.reach
    crowded_mw = np.where(reserve_price > 0, reach.ceiling_mw[:, 0] - reach.reserve_mw[:, 0], np.inf)
    ends_mw = np.column_stack([curves.end_mw[:, 0], crowded_mw])
    below_mw = np.where(ends_mw < mw - 1e-6, ends_mw, -np.inf).max(axis=1)
    above_mw = np.where(ends_mw > mw + 1e-6, ends_mw, np.inf).min(axis=1)
    down_mw, up_mw = mw[:, 0] - np.maximum(below_mw, dispatch.low_mw), np.minimum(above_mw, dispatch.high_mw) - mw[:, 0]
    for plant in day.plants:
        net_mw = desired_mw[plant.rows].sum()
        up_mw[plant.rows] *= net_mw + dispatch.reserves.held_mw[plant.rows].sum() < plant.max_mw - 1e-6
        down_mw[plant.rows] *= net_mw > plant.min_mw + 1e-6

    offer = -bids["worth"].to_numpy()
    priced, own = ~np.isnan(offer), [curves.price_at(mw + nudge)[:, 0] for nudge in (-1e-6, 1e-6)]
    price, next_price = (
        np.append(offered + reserve_price * (mw[:, 0] + nudge > crowded_mw), np.nan_to_num(offer))
        for offered, nudge in zip(own, (-1e-6, 1e-6), strict=True)
    )
    reasons, eligible = (
        [*(reason for _, _, reason in rules), "it is a dispatchable transaction"],
        np.append(eligible, priced),
    )
    columns = {
        "period": np.full(len(price), interval.number),
        "resource": np.append(day.labels["unit"], texts(bids["bid_id"])),
        "actual_mw": np.append(actual_mw, dispatch.bid_mw),
        "desired_mw": np.append(desired_mw, dispatch.bid_mw),
        "offer_price": np.append(own[0].round(5), np.where(bids["sink"].to_numpy() < 0, offer, -offer)),
        "eligible": eligible,
        "reason": texts(reasons)[np.append(rule, np.full(len(bids), len(rules)))],
    }
    moves_mw = np.append(down_mw, dispatch.bid_mw), np.append(up_mw, bids["mw"].to_numpy() - dispatch.bid_mw)
    return Screening(
        {name: values[np.append(dispatch.on, priced)] for name, values in columns.items()},
        eligible,
        price,
        next_price,
        *(np.where(eligible & (room_mw > 1e-6), np.minimum(room_mw, BAND_MW), 0) for room_mw in moves_mw),
    )
