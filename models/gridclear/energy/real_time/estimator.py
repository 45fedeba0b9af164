"""The state estimator: from meters, equipment status and load distribution factors to a solved AC state."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.inputs import figures, places
from gridclear.energy.real_time.ac import Phasors
from gridclear.energy.real_time.day import Interval
from gridclear.energy.real_time.dispatch import Dispatch
from gridclear.energy.real_time.estimate import Estimate
from gridclear.energy.real_time.least_squares import fit
from gridclear.energy.real_time.observability import observable_buses
from gridclear.energy.real_time.rows import texts
from gridclear.frames import conform

TARGETS = {
    "injection_mw": "bus",
    "flow_mw": "branch",
    "injection_mvar": "bus",
    "flow_mvar": "branch",
    "voltage_pu": "bus",
    "unit_mw": "unit",
    "closed": "branch",
}

BAD = 5  # standard deviations

_KINDS = pl.Enum(list(TARGETS))
_MOST_DROPPED = 50
_GUESS = 0.1  # the standard deviation of a forecast load or a desired output, as a share of it


def kinds_and_targets(interval: Interval, readings: pl.DataFrame) -> tuple[Ints, Ints]:
    """Each reading's place in TARGETS, and its target's row. -1 where either is unknown."""
    kind, rows = places(readings["kind"], _KINDS), np.full(len(readings), -1)
    for table, names in interval.day.names.items():
        own = np.isin(kind, [place for place, target in enumerate(TARGETS.values()) if target == table])
        if own.any():
            rows[own] = places(readings["target"].filter(own), names)
    return kind, rows


@dataclass
class _Slots:
    """A place for all that can be read: MW at each terminal, then Mvar, each bus's voltage and each unit's output."""

    row: Ints  # in the readings, or -1
    value: Floats
    sigma: Floats

    @classmethod
    def fill(cls, interval: Interval, readings: pl.DataFrame) -> "_Slots":
        buses, branches = interval.ac.bus_count, len(interval.ac.network.closed)
        starts = np.cumsum([0, buses, branches, buses, branches, buses, len(interval.day.fleet)])
        kind, target = kinds_and_targets(interval, readings)
        used = np.flatnonzero((target >= 0) & (kind != list(TARGETS).index("closed")))
        slots, place = (
            cls(np.full(starts[-1], -1), np.zeros(starts[-1]), np.ones(starts[-1])),
            starts[kind[used]] + target[used],
        )
        usual = np.where(kind == list(TARGETS).index("voltage_pu"), 0.004, 1)
        slots.row[place], slots.value[place] = used, readings["value"].to_numpy()[used]
        slots.sigma[place] = np.where(readings["sigma"].is_null(), usual, figures(readings, "sigma", 1))[used]
        return slots


def estimate_state(
    interval: Interval, readings: pl.DataFrame, dispatch: Dispatch | None = None, start: Phasors | None = None
) -> Estimate | None:
    """What the rows of measurements leave out comes from the forecast and the dispatch. None if it does not solve."""
    readings = conform(
        readings, "measurements", {"kind": pl.String, "target": pl.String, "value": pl.Float64}, {"sigma": pl.Float64}
    )
    day, ac, step, slots = interval.day, interval.ac, interval.number - 1, _Slots.fill(interval, readings)
    buses, terminals, island = ac.bus_count, len(ac.bus_of), ac.network.island
    volts, units = slice(2 * terminals, 2 * terminals + buses), slice(2 * terminals + buses, None)
    on = dispatch.on if dispatch else day.committed[:, step]
    desired_mw = dispatch.desired_mw if dispatch else on * (day.min_mw[:, step] + day.max_mw[:, step]) / 2
    load_mw = (dispatch.forecast_mw - dispatch.unserved_mw if dispatch else day.load_mw[:, step]) - ac.shunt_mw
    traded_mw = interval.bid_injection_mw(dispatch.bid_mw if dispatch else interval.bids["mw"].to_numpy())
    load_variance = (_GUESS * (np.abs(load_mw) + np.abs(traded_mw))) ** 2
    loose_variance = on * (1 + _GUESS * np.abs(desired_mw) if dispatch else 1 + np.abs(day.max_mw[:, step])) ** 2

    absurd = np.abs(slots.value) > 1000 + 10 * (np.abs(day.max_mw[:, step]).sum() + np.abs(load_mw).sum())
    absurd[volts] = np.abs(slots.value[volts] - 1) > 0.5
    bad = dict.fromkeys(np.flatnonzero(absurd & (slots.row >= 0)).tolist(), np.nan)
    doubt, voltage = np.ones(units.start), start
    for _ in range(_MOST_DROPPED):
        good = slots.row >= 0
        good[list(bad)] = False
        unit_mw, unit_variance = (
            np.where(good[units], slots.value[units], desired_mw),
            np.where(good[units], slots.sigma[units] ** 2, loose_variance),
        )
        guess_mw, variance = (
            interval.at_buses(unit_mw) + traded_mw - load_mw,
            interval.at_buses(unit_variance) + load_variance,
        )
        # Pseudo-measurements stand in for a bus's missing meters.
        reactive = slice(terminals, terminals + buses)
        guess, spread = np.zeros(units.start), np.full(units.start, np.inf)
        guess[:buses], spread[:buses] = guess_mw, np.sqrt(variance + 1e-4)
        guess[reactive], spread[reactive] = (
            -load_mw * ac.mvar_per_mw,
            np.where(ac.holds_voltage, np.inf, np.sqrt(variance + 1e-4)),
        )
        guess[volts], spread[volts] = (
            ac.held_pu,
            np.where(ac.holds_voltage & (~good[reactive] | ~np.isin(island, island[good[volts]])), 0.02, np.inf),
        )
        value, sigma = (
            np.where(good[: units.start], slots.value[: units.start], guess),
            np.where(good[: units.start], slots.sigma[: units.start], spread * doubt),
        )
        voltage = (
            ac.first_guess(value[:buses] - (np.bincount(island, value[:buses]) / np.bincount(island))[island])
            if voltage is None
            else voltage
        )
        found = fit(ac, value, sigma, voltage)
        if found is None:
            return None
        voltage, (worst, size) = found.voltage, found.worst()
        if size > BAD and good[worst]:
            bad[worst] = size
        elif size > BAD:
            doubt[worst] *= 10
        else:
            power = ac.power(voltage)
            unexplained_mw = power.real[:buses] - guess_mw
            misses = _unit_meter_misses(interval, unexplained_mw, variance, (unit_mw - desired_mw) * good[units])
            if not misses.any():
                break
            bad[units.start + int(misses.argmax())] = float(misses.max())
    else:
        return None

    # A bus's units and load share what is unexplained there, each by how little is known of it.
    unit_mw = unit_mw + unit_variance * (unexplained_mw / np.maximum(variance, 1e-12))[day.fleet.bus]
    truth = np.concatenate([power.real, power.imag, np.abs(voltage), unit_mw])
    picked = slots.row[list(bad)].tolist()
    dropped = {name: texts([readings[name][row] for row in picked]) for name in ("kind", "target")} | {
        "value": slots.value[list(bad)],
        "estimate": truth[list(bad)],
        "normalised_residual": np.array(list(bad.values()), dtype=np.float64),
    }
    known: Bools = good[:terminals].copy()
    known[:buses] |= load_variance + interval.at_buses(loose_variance * ~good[units]) == 0
    return Estimate(
        interval,
        voltage,
        unit_mw,
        interval.at_buses(unit_mw) - power.real[:buses] + ac.shunt_mw * np.abs(voltage) ** 2,
        power.real[buses:],
        ac.losses_mw(voltage),
        observable_buses(ac.network, known),
        dropped,
        float((found.misses**2).sum()),
    )


def _unit_meter_misses(interval: Interval, unexplained_mw: Floats, variance: Floats, off_mw: Floats) -> Floats:
    """A unit's meter is bad where its bus does not add up, and would if the unit were at its desired MW."""
    bus, spread = interval.day.fleet.bus, np.sqrt(variance + 1)
    now, without = np.abs(unexplained_mw / spread)[bus], np.abs(unexplained_mw[bus] + off_mw) / spread[bus]
    return np.asarray(now * ((now > BAD) & (without < BAD / 2)))
