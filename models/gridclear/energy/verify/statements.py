"""Every line of every statement, worked out again from the inputs and the markets' tables, one row at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.inputs import Inputs, Tables
from gridclear.energy.real_time.forecast import HOURS, MINUTES
from gridclear.violations import Violation

Key = tuple[str, str, str | None, int | None]  # the position, its kind, whose it is, and the period

_FIGURES = ("day_ahead_mwh", "day_ahead_lmp", "real_time_mwh", "real_time_lmp", "day_ahead_usd", "balancing_usd")
_MOST = 100


def statements(inputs: Inputs, day_ahead: Tables, real_time: Tables, results: Tables) -> Iterator[Violation]:
    due = _Due(inputs, day_ahead, real_time)
    yield from _compare("positions_settled", due.positions, results["energy_settlements"], _FIGURES)
    columns = ("day_ahead_usd", "balancing_usd", "total_usd")
    credits = {key: np.append(usd, usd.sum()) for key, usd in due.credits.items()}
    yield from _compare("credits_settled", credits, results["energy_credits"], columns)


def _compare(rule: str, due: dict[Key, Floats], table: pl.DataFrame, columns: tuple[str, ...]) -> list[Violation]:
    none = np.zeros(len(columns))
    stated: dict[Key, Floats] = defaultdict(none.copy)
    keys = table["position_id", "kind", "participant", "period"].rows()
    for key, values in zip(keys, np.nan_to_num(table.select(columns).to_numpy().astype(np.float64)), strict=True):
        stated[key] += values
    keys = sorted({*due, *stated}, key=str)
    ours, theirs = (np.reshape([own.get(key, none) for key in keys], (-1, len(columns))) for own in (due, stated))
    return [
        (
            rule,
            str(keys[row][0]),
            f"has a {columns[at]} of {theirs[row, at]} in period {keys[row][3]}, and is due {ours[row, at]}",
        )
        for row, at in np.argwhere(~np.isclose(theirs, ours, rtol=1e-7, atol=0.004))[:_MOST].tolist()
    ]


class _Due:
    def __init__(self, inputs: Inputs, day_ahead: Tables, real_time: Tables) -> None:
        self.inputs, self.each, self._tables = (
            inputs,
            max(inputs.settings.period_minutes // MINUTES, 1),
            (day_ahead, real_time),
        )
        counts = Counter(self._hour(number) for number in set(self._table(1, "lmps").get_column("period")))
        self.whole = {period for period, count in counts.items() if count == self.each}
        places, self.buses = inputs.locations, inputs["buses"]["bus"].to_list()
        self.lmp = [places.of_buses(self._by_bus(market, "lmps", "lmp") / (1, self.each)[market]) for market in (0, 1)]
        self.hedged = self.lmp[0] - places.of_buses(self._by_bus(0, "lmps", "loss"))
        self.positions: dict[Key, Floats] = defaultdict(lambda: np.zeros(len(_FIGURES)))
        self.credits: dict[Key, Floats] = defaultdict(lambda: np.zeros(2))
        self.bought: list[tuple[Key, int, Floats]] = []  # with its place, and its MWh in each market
        self.units = {row["unit_id"]: row for row in inputs["units"].to_dicts()}
        self.early = {(row["unit_id"], row["period"]): row for row in self._table(0, "dispatch").to_dicts()}
        self.late: dict[tuple[str, int], list[dict[str, Any]]] = defaultdict(list)
        for row in self._table(1, "dispatch").to_dicts():
            if self._hour(row["period"]) in self.whole:
                self.late[row["unit_id"], self._hour(row["period"])].append(row)
        self._places = {None: -1} | dict(zip(self.buses, range(len(self.buses)), strict=True))
        for (name, period), row in self.early.items():
            late_mwh = sum(own["mw"] for own in self.late[name, period]) * HOURS
            key = name, "unit", self.units[name]["owner"], period
            self._add(key, self.units[name]["bus"], None, row["mw"] * inputs.hours, late_mwh)
        self._loads(self._bids())
        self._rights()
        self._reserve()
        self._uplift()

    def _table(self, market: int, name: str) -> pl.DataFrame:
        table = self._tables[market].get(name, pl.DataFrame(schema={"period": pl.Int64}))
        return table.filter(market=("day_ahead", "real_time")[market]) if "market" in table.columns else table

    def _hour(self, interval: int) -> int:
        return (interval - 1) // self.each + 1

    def _place(self, name: str | None) -> int:
        if name not in self._places:
            self._places[name] = int(self.inputs.locations.number(pl.Series([name]))[0])
        return self._places[name]

    def _by_bus(self, market: int, name: str, column: str) -> Floats:
        """Summed over each period's intervals."""
        found, table = np.zeros((len(self.buses), self.inputs.periods)), self._table(market, name)
        if len(table) and column in table.columns:
            period = (table["period"].to_numpy() - 1) // (1, self.each)[market]
            np.add.at(found, (self.inputs.number(table["bus"], "buses"), period), table[column].fill_null(0).to_numpy())
        return found

    def _add(
        self,
        key: Key,
        source: str | None,
        sink: str | None,
        early_mwh: float,
        late_mwh: float,
        paid: float | None = None,
    ) -> None:
        period = key[3] or 0
        early, late = (lmp[self._place(sink), period - 1] - lmp[self._place(source), period - 1] for lmp in self.lmp)
        sign, settled = -1 if sink is None else 1, period in self.whole
        early, late, late_mwh = sign * early if paid is None else paid, sign * late * settled, late_mwh * settled
        self.positions[key] += early_mwh, early, late_mwh, late, early_mwh * early, (late_mwh - early_mwh) * late
        if key[1] in ("load", "demand"):
            self.bought.append((key, self._place(sink), -np.minimum([early_mwh, late_mwh], 0)))

    def _bids(self) -> Floats:
        """Returns what transactions injected in real time, by bus and period. Virtual bids have no real-time rows."""
        flowed: dict[tuple[Any, ...], float] = defaultdict(float)
        cleared: dict[tuple[Any, ...], float] = defaultdict(float)
        owners: dict[tuple[Any, ...], set[str]] = defaultdict(set)
        for row in self._table(1, "real_time_transactions").to_dicts():
            flowed[row["bid_id"], row["kind"], row["source_bus"], row["sink_bus"], self._hour(row["period"])] += (
                row["mw"] * HOURS
            )
        for row in self._table(0, "energy_bid_awards").to_dicts():
            key = row["bid_id"], row["kind"], row["source_bus"], row["sink_bus"], row["period"]
            cleared[key] += row["cleared_mw"] * self.inputs.hours
            owners[key] |= {row["participant"]} - {None}
        injected_mwh = np.zeros(self.lmp[0].shape)
        for key, mwh in cleared.items():
            (name, kind, source, sink, period), sign = key, 1 if key[3] is None else -1
            self._add(
                (name, kind, min(owners[key], default=None), period), source, sink, sign * mwh, sign * flowed[key]
            )
            injected_mwh[self._place(source), period - 1] += flowed[key]
            injected_mwh[self._place(sink), period - 1] -= flowed[key]
        return np.asarray(self.inputs.locations.weights.T @ injected_mwh)

    def _loads(self, injected_mwh: Floats) -> None:
        inputs, short_mw = self.inputs, self._by_bus(0, "shortages", "unserved_mw")
        metered_mwh = self._by_bus(1, "state_estimates", "load_mw") * HOURS + injected_mwh
        demand: dict[tuple[str, int], dict[str | None, float]] = defaultdict(lambda: defaultdict(float))
        for row in inputs.each_period(inputs["demand"]).to_dicts():
            demand[row["bus"], row["period"]][row["participant"]] += row["mw"]
        for bus, mw in inputs["buses"].filter(pl.col("shunt_mw") != 0)["bus", "shunt_mw"].rows():
            for period in range(inputs.periods):
                demand[bus, period + 1][None] += mw
        for place, period in np.argwhere(short_mw).tolist():
            demand[self.buses[place], period + 1] = demand[self.buses[place], period + 1] or {None: 0.0}
        for (bus, period), own in demand.items():
            cell, whole_mw = (self._place(bus), period - 1), sum(abs(mw) + 1e-12 for mw in own.values())
            for participant, mw in own.items():
                share, name = (abs(mw) + 1e-12) / whole_mw, ":".join(filter(None, ["load", bus, participant]))
                late_mwh = -mw * inputs.hours - share * (metered_mwh[cell] - sum(own.values()) * inputs.hours)
                self._add(
                    (name, "load", participant, period),
                    None,
                    bus,
                    (share * short_mw[cell] - mw) * inputs.hours,
                    late_mwh,
                )

    def _rights(self) -> None:
        ratio = self._table(0, "congestion_rent")["payout_ratio"][0]
        for row in self.inputs["ftrs"].to_dicts():
            spread = self.hedged[self._place(row["sink_bus"])] - self.hedged[self._place(row["source_bus"])]
            spread, mwh = spread.clip(0) if row["is_option"] else spread, row["mw"] * self.inputs.hours
            for period, price in enumerate(spread * (ratio if spread.sum() * mwh > 0 else 1)):
                self._add(
                    (row["ftr_id"], "ftr", row["participant"], period + 1),
                    row["source_bus"],
                    row["sink_bus"],
                    mwh,
                    mwh,
                    price,
                )

    def _share(self, kind: str, period: int | None, usd: Floats, inside: Floats) -> None:
        buyers = [(key, place, mwh) for key, place, mwh in self.bought if period in (None, key[3])]
        for market in np.flatnonzero(usd):
            weights = [mwh[market] * inside[place] for _, place, mwh in buyers]
            weights = weights if sum(weights) > 1e-6 else [mwh[market] for _, _, mwh in buyers]
            if (total := sum(weights)) <= 1e-6:
                self.credits["unallocated", kind, None, period][market] -= usd[market]
                continue
            for (key, _, _), weight in zip(buyers, weights, strict=True):
                self.credits[key[0], kind, key[2], period][market] -= usd[market] * weight / total

    def _reserve(self) -> None:
        late = {(row["zone"], row["period"]): row["price"] for row in self._table(1, "real_time_reserves").to_dicts()}
        zone_of = dict(self.inputs["buses"]["bus", "zone"].rows())
        for zone, period, price in self._table(0, "reserve_prices")["zone", "period", "price"].rows():
            total = np.zeros(2)
            for name, unit in (
                (name, unit) for name, unit in self.units.items() if zone in (None, zone_of[unit["bus"]])
            ):
                held_mw = self.early[name, period]["reserve_mw"]
                more_usd = sum(
                    ((row["reserve_mw"] or 0) - held_mw) * late.get((zone, row["period"]), 0)
                    for row in self.late[name, period]
                )
                self.credits[name, "reserve", unit["owner"], period] += (
                    usd := [held_mw * price * self.inputs.hours, more_usd * HOURS]
                )
                total += usd
            inside = np.array([1.0 * (zone in (None, zone_of[bus])) for bus in self.buses])
            self._share("reserve", period, total, self.inputs.locations.of_buses(inside))

    def _uplift(self) -> None:
        total, resources = np.zeros(2), defaultdict(list)
        for row in self._table(0, "uplift").to_dicts():
            self.credits[row["resource"], "uplift", row["owner"], None][0] += row["uplift_usd"]
            total[0] += row["uplift_usd"]
        for name, unit in self.units.items():
            resources[unit["plant"] or name].append(unit)
        for resource, units in resources.items():
            loss_usd = 0.0
            for period in self.whole:
                own = [(unit, self.late[unit["unit_id"], period]) for unit in units]
                ran = any(row["committed"] for unit, rows in own for row in rows if unit["kind"] != "storage")
                if ran and not any(self.early[unit["unit_id"], period]["committed"] for unit in units):
                    for unit, rows in own:
                        loss_usd += sum(row["cost_usd"] for row in rows)
                        loss_usd -= self.positions[unit["unit_id"], "unit", unit["owner"], period][-2:].sum()
                        loss_usd -= self.credits[unit["unit_id"], "reserve", unit["owner"], period].sum()
            self.credits[resource, "uplift", units[0]["owner"], None][1] += max(loss_usd, 0)
            total[1] += max(loss_usd, 0)
        self._share("uplift", None, total, np.ones(len(self.hedged)))
