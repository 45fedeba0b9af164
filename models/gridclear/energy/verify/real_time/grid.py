"""Each dispatch on the network as it stood: balance, limits, and the prices that the shadow prices give."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.losses import OperatingPoint
from gridclear.energy.network import Limit, Network
from gridclear.energy.real_time.day import Interval
from gridclear.energy.real_time.dispatch import LOAD_CASES
from gridclear.energy.real_time.events import CASES
from gridclear.energy.real_time.forecast import HOURS
from gridclear.energy.verify.cells import MW, PRICE
from gridclear.energy.verify.real_time.record import Record, apart
from gridclear.energy.verify.real_time.units import Units
from gridclear.violations import Violation


@dataclass(frozen=True)
class Moment:
    """What is published of one interval's approved dispatch."""

    interval: Interval
    bid_mw: Floats
    binding: list[tuple[Limit, dict[str, Any]]]
    point: OperatingPoint

    @property
    def delivery(self) -> Floats:
        return 1 - self.point.loss_factors[:, 0]

    def factors(self, limit: Limit) -> Floats:
        network = self.point.network
        if not network.has_losses:
            return network.shift_factors(limit)
        return self.point.factors(network.weights(limit)[:, None], np.zeros(1, dtype=np.intp))[:, 0]


class Grid:
    """`dispatches` comes first. It fills in `moments`, and `rates`, the ex-ante prices by case, bus and step."""

    def __init__(self, record: Record, units: Units) -> None:
        self.record, self.units, self.day, self.buses = record, units, record.day, record.day.labels["bus"]
        self.unserved_mw = np.nan_to_num(record.arrays(record["shortages"], "bus", self.buses, "unserved_mw")[0])
        self.rates = np.full((len(CASES), len(self.buses), record.count), np.nan)
        self.load_mw = np.zeros(self.rates.shape)
        self.moments: list[Moment] = []

    def dispatches(self) -> Iterator[Violation]:
        record, day = self.record, self.day
        limits, deals, hourly = (
            record.by_period("dispatch_constraints"),
            record.by_period("real_time_transactions"),
            record.flag("hourly_load"),
        )
        losses_mw, bids_usd = (
            dict(record.with_earlier("branch_flows").group_by("period").agg(pl.sum("loss_mw")).rows()),
            0.0,
        )
        for interval in record.intervals:
            number, step, bids = interval.number, interval.number - 1, interval.bids
            forecast_mw = (day.hourly_mw[:, interval.period] if hourly[step] else day.load_mw[:, step]) * LOAD_CASES[
                :, None
            ]
            share = forecast_mw.clip(0) / np.maximum(forecast_mw.clip(0).sum(axis=1, keepdims=True), 1e-9)
            self.load_mw[..., step] = forecast_mw + share * (
                losses_mw.get(step, 0) * (not day.inputs.settings.losses) + interval.correction_mw
            )

            bid_mw, curtailed_mw = (
                np.array([row[name] for row in deals.get(number, [])], dtype=float) for name in ("mw", "curtailed_mw")
            )
            most_mw, worth, yields = (bids[name].to_numpy() for name in ("mw", "worth", "yields"))
            wrong = ~(bid_mw >= most_mw * np.isnan(worth) - MW) | (bid_mw > most_mw + MW)
            for row in np.flatnonzero(wrong | apart(curtailed_mw, (most_mw - bid_mw) * yields, MW)).tolist():
                yield "energy_balances", bids["bid_id"][row], f"does not flow as scheduled in interval {number}"
            bids_usd -= float(np.nan_to_num(worth) * ~yields @ bid_mw) * HOURS

            published = [(find_limit(interval.ac.network, row), row) for row in limits.get(number, [])]
            known = [(limit, row) for limit, row in published if limit]
            if len(known) < len(published):
                yield "flow_limits", f"interval {number}", "has a shadow price for a limit that is not in the network"
            injection_mw = interval.at_buses(self.units.desired_mw[:, step]) + interval.bid_injection_mw(bid_mw)
            injection_mw += self.unserved_mw[:, step] - self.load_mw[interval.approved_case, :, step]
            point = OperatingPoint.at(interval.ac.network, np.nan_to_num(injection_mw)[:, None])
            self.moments.append(
                Moment(interval, bid_mw, [(limit, row) for limit, row in known if row["approved"]], point)
            )
            yield from self._flows(self.moments[-1])
            yield from self._rates(self.moments[-1], known)
        if not record.continues:  # or the totals take in earlier runs
            yield from self._totals(bids_usd)

    def _flows(self, moment: Moment) -> Iterator[Violation]:
        network, point, where = moment.point.network, moment.point, f"in interval {moment.interval.number}"
        if apart(np.bincount(network.island, (point.injection_mw - point.drawn_mw)[:, 0]), 0, MW).any():
            yield "energy_balances", "the dispatch", f"does not meet load {where}"
            return
        flow_mw, overloads = (
            point.flow_mw,
            {limit: row["overload_mw"] for limit, row in moment.binding},
        )
        for over_mw, limit, _ in network.over(flow_mw, MW):
            if limit not in overloads:
                yield "flow_limits", network.names(limit)[0], f"is {over_mw:.3f} MW over its {limit.kind} limit {where}"
        for limit, row in moment.binding:
            mw = float(network.weights(limit) @ flow_mw[:, 0])
            if misstated(network, limit, row, mw) or mw < network.limit_mw(limit) - MW:
                yield "flow_limits", row["monitored"], f"has a shadow price that its flow does not bear out {where}"

    def _rates(self, moment: Moment, binding: list[tuple[Limit, dict[str, Any]]]) -> Iterator[Violation]:
        """An island's price is found from the rate of any of its units, and must be the same from all.

        With losses only the approved case is known, since the others' transactions and shortages are not published.
        """
        interval = moment.interval
        network, step, bus = interval.ac.network, interval.number - 1, self.day.fleet.bus
        active, penalty = self.units.active[:, step], self.day.inputs.settings.line_penalty
        congestion = np.zeros(self.rates.shape[:2])
        for limit, row in binding:
            congestion[CASES.index(row["load_case"])] -= (price := row["shadow_price"]) * moment.factors(limit)
            if not penalty * (row["overload_mw"] > MW) - PRICE <= price <= penalty + PRICE:
                yield "dispatch_prices", row["monitored"], f"has a shadow price of {price} in interval {step + 1}"
        energy = np.full((len(CASES), len(network.references)), np.nan)
        own = (self.units.rates[:, active, step] - congestion[:, bus[active]]) / moment.delivery[bus[active]]
        energy[:, network.island[bus[active]]] = own
        energy[(np.arange(len(CASES)) != interval.approved_case) & network.has_losses] = np.nan
        self.rates[..., step] = energy[:, network.island] * moment.delivery + congestion

    def _totals(self, bids_usd: float) -> Iterator[Violation]:
        record = self.record
        due = {
            "periods": len(record.numbers),
            "cost_usd": self.units.cost_usd[:, record.ran].sum() + bids_usd,
            "unserved_mwh": self.unserved_mw.clip(0).sum() * HOURS,
            "overload_mwh": sum(row["overload_mw"] for own in self.moments for _, row in own.binding) * HOURS,
        }
        for name, value in due.items():
            if not np.isclose(stated := float(record["energy_runs"][name].sum()), value, rtol=1e-9, atol=MW):
                yield "cost", "the run", f"has a {name} of {stated}, and of {value} by its rows"


def find_limit(network: Network, row: dict[str, Any]) -> Limit | None:
    names = network.interfaces["interface_id"] if row["kind"] == "interface" else network.branches["branch_id"]
    monitored, outage = names.index_of(row["monitored"]), -1
    if row["contingency_id"] is not None:
        outage = next((number for number, own in enumerate(network.outages) if own[0] == row["contingency_id"]), -2)
    sound = outage >= 0 if row["kind"] == "contingency" else outage == -1 and row["kind"] in ("thermal", "interface")
    return (
        Limit(row["kind"], monitored, row["direction"], outage)
        if sound and monitored is not None and abs(row["direction"]) == 1
        else None
    )


def misstated(network: Network, limit: Limit, row: dict[str, Any], flow_mw: float) -> bool:
    limit_mw = network.limit_mw(limit)
    stated = np.array([row["flow_mw"], row["limit_mw"], row["overload_mw"]], dtype=float)
    return bool(apart(stated, np.array([flow_mw, limit_mw, max(flow_mw - limit_mw, 0)]), MW).any())
