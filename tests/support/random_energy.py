"""Seeded energy cases that draw their features together. Both markets' property tests use them."""

from collections import defaultdict
from datetime import date, datetime

import numpy as np
import polars as pl

# Runs that cross an Eastern midnight or a change of the clocks.
_STARTS = [None, datetime(2026, 7, 1, 22), datetime(2026, 3, 7, 23), datetime(2026, 3, 8), datetime(2026, 11, 1)]
_WHOLE_DAYS = {23: date(2026, 3, 8), 24: date(2026, 7, 1), 25: date(2026, 11, 1)}


def random_case(seed, *, periods=3, thermal=2, ample=False, without=()):
    """The tables, and the arguments of EnergySettings. 23, 24 or 25 periods are an Eastern day of that length.

    With `ample`, every bus with load has a dear unit that can serve it all. `without` names features to leave out:
    they are the first arguments of `has` below. Figures are round, so that ties are common.
    """
    draw = _Draw(np.random.default_rng(seed), periods, set(without))
    draw.network()
    for number in range(thermal):
        draw.thermal(f"u{number}")
    draw.other_units()
    draw.demand(ample)
    draw.positions()
    return {name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in draw.rows.items()}, draw.settings


class _Draw:
    def __init__(self, rng, periods, without):
        self.rng, self.periods, self.without, self.rows = rng, range(1, periods + 1), without, defaultdict(list)
        self.settings = {"day": _WHOLE_DAYS[periods]} if periods in _WHOLE_DAYS else {"start": self.pick(_STARTS)}
        if self.has("low_penalty", 0.3):
            self.settings |= {"load_penalty": 1000, "line_penalty": 5000}

    def has(self, feature, chance):
        return self.rng.random() < chance and feature not in self.without

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def round(self, low, high, step=5):
        return float(step * self.rng.integers(low // step, high // step + 1))

    def add(self, table, **row):
        self.rows[table].append(row)

    def network(self):
        ends = self.pick(
            [[], ["ab"], ["ab", "ab"], ["ab", "bc", "ca"], ["ab", "bc", "cd", "da", "ac"], ["ab", "bc", "ca", "cd"]]
        )
        self.buses = sorted(set("".join(ends) + "a")) + ["z"] * self.has("islands", 0.15)
        reference = self.pick(self.buses)
        for bus in self.buses:
            self.add("buses", bus=bus, zone="N" if bus in "ab" else "S", is_reference=bus == reference)
        tie = self.pick(range(len(ends))) if ends and self.has("zero_reactance", 0.15) else None
        for number, (start, end) in enumerate(ends):
            x_pu, rating_mw = self.round(2, 10, 1) / 100 * (number != tie), self.round(20, 80)
            self.add(
                "branches",
                **{"branch_id": f"l{number}", "from_bus": start, "to_bus": end, "x_pu": x_pu},
                r_pu=x_pu * self.pick([0.05, 0.1, 0.2]),
                rating_mw=rating_mw * self.has("ratings", 0.8),
                emergency_mw=rating_mw * self.pick([0, 1.25]) * ("ratings" not in self.without),
                shift_deg=self.pick([-1.0, 0.5]) * (self.has("phase_shifts", 0.1) and number != tie),
                in_service=not self.has("islands", 0.05),
            )
        if len(ends) > 2 and self.has("interfaces", 0.3):
            limit_mw = self.round(30, 90)
            self.add("interfaces", interface_id="cut", branch_id="l0", limit_mw=limit_mw, weight=1.0)
            self.add("interfaces", interface_id="cut", branch_id="l2", limit_mw=limit_mw, weight=-1.0)
        if len(ends) > 1 and self.has("contingencies", 0.4):
            self.settings["contingencies"] = self.pick(["all", "listed"])
            for name, branch in [("one", 1), ("two", 0), ("two", len(ends) - 1)]:
                if self.settings["contingencies"] == "listed":
                    self.add("contingencies", contingency_id=name, branch_id=f"l{branch}")

    def offer(self, unit_id, max_mw, price, **schedule):
        slope, middle_mw = self.pick([0.05, 0.2]) * self.has("slopes", 0.25), max_mw / 2
        self.add("energy_offers", unit_id=unit_id, mw=middle_mw, price=price, slope=slope, **schedule)
        price += slope * middle_mw + self.round(0, 15)
        self.add("energy_offers", unit_id=unit_id, mw=max_mw, price=price, slope=slope, **schedule)

    def thermal(self, name):
        free, on = self.has("free_units", 0.2), self.rng.random() < 0.5
        min_mw = self.round(0, 40) * (not free)
        max_mw = min_mw + self.round(20, 100)
        limits = {
            "ramp_up_mw": ("ramps", 0.4, self.round(10, 50)),
            "ramp_down_mw": ("ramps", 0.4, self.round(10, 50)),
            "startup_mw": ("ramps", 0.3, min_mw + self.round(0, 30)),
            "shutdown_mw": ("ramps", 0.3, min_mw + self.round(0, 30)),
            "min_run_hours": ("minimum_times", 0.5, self.pick([1.5, 2.0, 3.0])),
            "min_down_hours": ("minimum_times", 0.5, self.pick([0.5, 2.0])),
            "max_energy_mwh": ("daily_limits", 0.15, self.round(0, 40) * len(self.periods)),
            "max_starts": ("daily_limits", 0.1, self.pick([0.0, 1.0])),
            "reserve_mw": ("reserves", 0.3, self.round(0, 20)),
        }
        self.add(
            "units",
            **{"unit_id": name, "bus": self.pick(self.buses), "min_mw": min_mw, "max_mw": max_mw},
            owner=self.pick("pqr"),
            no_load_usd=self.round(0, 300) * (not free),
            initial_hours=self.pick([1.0, 2.0, 9.0]) * (1 if on else -1),
            initial_mw=self.round(min_mw, max_mw) * on,
            must_run=self.has("must_run", 0.1),
            **{column: value for column, (feature, chance, value) in limits.items() if self.has(feature, chance)},
        )
        self.offer(name, max_mw, price := self.round(10, 40), schedule="price")
        if self.has("schedules", 0.2):
            self.offer(name, max_mw, price - self.round(-5, 10), schedule="cost")
        cost_usd = 0.0
        for hours_off in (0.0, 2.0) if not free else ():
            self.add(
                "start_costs", unit_id=name, hours_off=hours_off, cost_usd=(cost_usd := cost_usd + self.round(0, 300))
            )
        self.outage(name)

    def outage(self, name):
        if self.has("outages", 0.2):
            first = self.pick(self.periods)
            for period in self.periods[first - 1 : first + self.pick([0, 1, 9])]:
                self.add("unit_periods", unit_id=name, period=period, status="outage")

    def other_units(self):
        if self.has("renewables", 0.4):
            self.add("units", unit_id="wind", bus=self.pick(self.buses), max_mw=60.0, kind="renewable")
            for period in self.periods:
                self.add("unit_periods", unit_id="wind", period=period, max_mw=self.round(0, 60))
        if self.has("storage", 0.4):
            size_mwh, max_mw = self.round(20, 60), self.round(10, 30)
            self.add(
                "units",
                **{"unit_id": "cell", "bus": self.pick(self.buses), "max_mw": max_mw, "kind": "storage"},
                storage_mwh=size_mwh,
                initial_mwh=self.round(0, size_mwh),
                final_mwh=self.round(0, size_mwh),
                charge_efficiency=self.pick([0.8, 1.0]),
                discharge_efficiency=self.pick([0.9, 1.0]),
            )
            self.add("energy_offers", unit_id="cell", mw=max_mw, price=self.round(0, 10), schedule="price")
            self.outage("cell")

    def demand(self, ample):
        loaded = [bus for bus in self.buses if self.rng.random() < 0.7] or self.buses[:1]
        for bus in loaded:
            for period in self.periods:
                self.add("demand", bus=bus, period=period, mw=self.round(10, 20 + 100 // len(loaded)))
            if ample or self.has("peakers", 0.3):
                max_mw = 400.0 if ample else self.round(10, 60)
                self.add("units", unit_id=f"peak_{bus}", bus=bus, max_mw=max_mw, must_run=True, owner=self.pick("qrs"))
                self.add("energy_offers", unit_id=f"peak_{bus}", mw=max_mw, price=self.round(60, 120), schedule="price")

    def positions(self):
        kinds = {"demand": "k", "decrement": "k", "export": "k", "increment": "s", "import": "s"}
        for kind, ends in (kinds | {"bilateral": "sk", "up_to_congestion": "sk"}).items():
            if self.has("bids", 0.2):
                fixed = kind in ("export", "import", "bilateral") and self.has("fixed_bids", 0.5)
                self.add(
                    "energy_bids",
                    **{"bid_id": kind, "kind": kind, "mw": self.round(5, 20), "participant": self.pick("pqt")},
                    price=None if fixed else self.round(0, 10) if len(ends) == 2 else self.round(15, 70),
                    source_bus=self.pick(self.buses) if "s" in ends else None,
                    sink_bus=self.pick(self.buses) if "k" in ends else None,
                )
        for zone in (None, "N"):
            if self.has("reserves", 0.3):
                self.add("reserve_requirements", mw=self.round(5, 20), zone=zone)
        for name in ("right", "option"):
            if self.has("ftrs", 0.4):
                ends = {"source_bus": self.pick(self.buses), "sink_bus": self.pick(self.buses)}
                self.add("ftrs", ftr_id=name, mw=self.round(10, 90), is_option=name == "option", **ends)


def at_zones_and_hubs(tables, seed):
    """The same case with a hub, and with some ends of its bids and rights moved there or to a zone."""
    rng, buses = np.random.default_rng(seed), tables["buses"]
    hubs = buses.select(hub=pl.lit("HUB"), bus="bus", weight=rng.integers(1, 4, len(buses)) * 1.0).tail(3)
    places, moved = ["HUB", *buses["zone"].unique().sort()], {}
    for name in ("energy_bids", "ftrs"):
        if name in tables:
            moved[name] = tables[name].with_columns(
                pl.Series(end, [own and str(rng.choice([own, own, *places])) for own in tables[name][end]], pl.String)
                for end in ("source_bus", "sink_bus")
            )
    return tables | moved | {"hubs": hubs}
