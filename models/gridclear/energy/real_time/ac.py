"""The AC network: the equations of what meters read, and the power flow."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.inputs import BASE_MVA, figures
from gridclear.energy.network import Network
from gridclear.energy.real_time.gain import Gain

Phasors = NDArray[np.complex128]

_ITERATIONS = 20
TIE_PU = 1e-4  # in place of no reactance


class AcNetwork:
    """A terminal is a bus, or after the buses a branch's from end. Powers are in MW and Mvar."""

    def __init__(self, network: Network) -> None:
        self.network, buses, table = network, network.inputs["buses"], network.branches
        self.bus_count, (start, end) = len(buses), network.ends
        series = (
            BASE_MVA
            * network.closed
            / np.where(
                network.closed, figures(table, "r_pu", 0) + 1j * (table["x_pu"].to_numpy() + TIE_PU * network.tie), 1
            )
        )
        whole, ratio = (
            series + 0.5j * BASE_MVA * figures(table, "b_pu", 0) * network.closed,
            network.tap * np.exp(1j * network.shift),
        )
        self._at_end = -series / ratio, whole  # per volt at the from end, and at the to end
        self.shunt_mw, bus = figures(buses, "shunt_mw", 0), np.arange(self.bus_count)
        at_start, branch = (whole / network.tap**2, -series / ratio.conj()), self.bus_count + np.arange(len(table))
        terms = np.concatenate(
            [*at_start, *at_start, *self._at_end, self.shunt_mw + 1j * figures(buses, "shunt_mvar", 0)]
        )
        cells = (
            np.concatenate([branch, branch, start, start, end, end, bus]),
            np.append(np.tile(network.ends.ravel(), 3), bus),
        )
        # Zeros are kept, so that every terminal has a term for its own bus.
        self.admittance = sparse.csr_array((terms, cells), shape=(self.bus_count + len(table), self.bus_count))
        self.bus_of: Ints = np.append(np.arange(self.bus_count), start)
        self.row_of_term: Ints = np.repeat(np.arange(len(self.bus_of)), np.diff(self.admittance.indptr))
        self._near, self._far = self.bus_of[self.row_of_term], self.admittance.indices.astype(np.intp)
        self._own, self._transposed = self._near == self._far, self.admittance.T
        self.mvar_per_mw, self.held_pu = figures(buses, "mvar_per_mw", 0.2), figures(buses, "voltage_pu", 1)
        self.gain = Gain()

    @cached_property
    def holds_voltage(self) -> Bools:
        inputs = self.network.inputs
        thermal = np.array([kind in (None, "thermal") for kind in inputs["units"]["kind"]], dtype=bool)
        holds = ~np.isnan(figures(inputs["buses"], "voltage_pu", np.nan))
        holds[inputs.number(inputs["units"]["bus"], "buses")[thermal]] = holds[self.network.references] = True
        return holds

    def power(self, voltage: Phasors) -> Phasors:
        """At every terminal."""
        return np.asarray(voltage[self.bus_of] * (self.admittance @ voltage).conj())

    def slopes(self, voltage: Phasors, power: Phasors) -> Floats:
        """For each term of the admittance: its terminal's MW and Mvar, by its bus's angle and magnitude."""
        by_size = voltage[self._near] * (self.admittance.data * voltage[self._far]).conj()
        by_angle = -1j * by_size
        by_angle[self._own] += 1j * power
        by_size[self._own] += power
        by_size *= (1 / np.abs(voltage))[self._far]
        return np.column_stack([by_angle.real, by_size.real, by_angle.imag, by_size.imag]).reshape(-1, 2, 2)

    def gradient(self, voltage: Phasors, power: Phasors, pull: Phasors) -> Floats:
        """By bus: the slopes times `pull`, a figure for each terminal's MW and Mvar, without forming them."""
        far, own = voltage * (self._transposed @ (pull * voltage[self.bus_of].conj())), power * pull.conj()
        by_angle, by_size = (np.bincount(self.bus_of, part) for part in (own.imag, own.real))
        return np.column_stack([-far.imag - by_angle, (far.real + by_size) / np.abs(voltage)])

    def losses_mw(self, voltage: Phasors) -> Floats:
        """By branch."""
        start, end = voltage[self.network.ends]
        at_end = end * (self._at_end[0] * start + self._at_end[1] * end).conj()
        return np.asarray((self.power(voltage)[self.bus_count :] + at_end).real)

    def first_guess(self, injection_mw: Floats) -> Phasors:
        shifted_mw = self.network.incidence.T @ (self.network.mw_per_radian * self.network.shift)
        return np.asarray(self.held_pu * np.exp(1j * self.network.angles((injection_mw + shifted_mw)[:, None])[:, 0]))


def stepped(voltage: Phasors, step: Floats) -> Phasors:
    """`step` has each bus's change of angle and of magnitude."""
    return np.asarray(voltage * (1 + step[:, 1] / np.abs(voltage)) * np.exp(1j * step[:, 0]))


def power_flow(ac: AcNetwork, injection: Phasors, share: Floats) -> tuple[Phasors, Floats] | None:
    """The voltages, and the MW that each island lacks, which its buses make up by `share`. None if it diverges."""
    count, island, terms = ac.bus_count, ac.network.island, ac.admittance
    # Each bus has two equations, MW and Mvar, and two unknowns. Held voltages and reference angles take some away.
    kept = np.column_stack([np.ones(count, dtype=bool), ~ac.holds_voltage])
    free = kept.copy()
    free[ac.network.references, 0] = False
    rows, columns = np.flatnonzero(kept), np.flatnonzero(free)
    slack = sparse.csr_array((-share, (np.flatnonzero(rows % 2 == 0), island)), shape=(len(rows), island.max() + 1))
    voltage, lacking_mw = (
        ac.first_guess(injection.real - share * np.bincount(island, injection.real)[island]),
        np.zeros(slack.shape[1]),
    )
    for _ in range(_ITERATIONS):
        power = ac.power(voltage)
        lacking = injection + share * lacking_mw[island] - power[:count]
        mismatch, step = np.column_stack([lacking.real, lacking.imag])[kept], np.zeros((count, 2))
        if np.abs(mismatch).max() < 1e-7:
            return voltage, lacking_mw
        slopes = sparse.bsr_array((ac.slopes(voltage, power), terms.indices, terms.indptr)).tocsr()[rows][:, columns]
        try:
            solved = splu(sparse.hstack([slopes, slack], format="csr").tocsc()).solve(mismatch)
        except RuntimeError:
            break
        step[free] = solved[: len(columns)]
        voltage, lacking_mw = stepped(voltage, step), lacking_mw + solved[len(columns) :]
        if not np.abs(voltage).min() > 0.2:
            break
    return None
