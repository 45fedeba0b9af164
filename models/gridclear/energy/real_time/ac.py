"""The AC network: the equations of what meters read, and the power flow."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.inputs import BASE_MVA, figures
from gridclear.energy.network import Network

Phasors = NDArray[np.complex128]

_ITERATIONS = 20


class AcNetwork:
    """A terminal is a bus, or after the buses a branch's from end. Powers are in MW and Mvar."""

    def __init__(self, network: Network) -> None:
        self.network, buses, table = network, network.inputs["buses"], network.branches
        self.bus_count, (start, end) = len(buses), network.ends
        series = (
            BASE_MVA
            * network.closed
            / np.where(network.closed, figures(table, "r_pu", 0) + 1j * table["x_pu"].to_numpy(), 1)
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
        self.turns: Ints = np.delete(bus, network.references)  # the buses whose angle is free
        self.mvar_per_mw, self.held_pu = figures(buses, "mvar_per_mw", 0.2), figures(buses, "voltage_pu", 1)

    @cached_property
    def holds_voltage(self) -> Bools:
        inputs = self.network.inputs
        thermal = np.array([kind in (None, "thermal") for kind in inputs["units"]["kind"]], dtype=bool)
        sources = np.append(inputs.number(inputs["units"]["bus"], "buses")[thermal], self.network.references)
        return np.asarray(
            inputs["buses"]["voltage_pu"].is_not_null().to_numpy() | np.isin(np.arange(self.bus_count), sources)
        )

    @cached_property
    def unknowns(self) -> Ints:
        """The estimator's, in an order that keeps its factors sparse. Its equations join buses two branches apart."""
        terms = self.admittance[: self.bus_count]
        near = sparse.csc_array((np.ones(terms.nnz), terms.indices, terms.indptr))
        near.setdiag(np.diff(near.indptr))  # any figures that can be factored will do
        options = {"SymmetricMode": True}
        order = np.argsort(splu(near @ near, "MMD_AT_PLUS_A", 0, 1, 1, options).perm_c)
        both = np.column_stack([order, order + self.bus_count]).ravel()
        return both[~np.isin(both, self.network.references)]

    def power(self, voltage: Phasors) -> Phasors:
        """At every terminal."""
        return np.asarray(voltage[self.bus_of] * (self.admittance @ voltage).conj())

    def losses_mw(self, voltage: Phasors) -> Floats:
        """By branch."""
        start, end = voltage[self.network.ends]
        at_end = end * (self._at_end[0] * start + self._at_end[1] * end).conj()
        return np.asarray((self.power(voltage)[self.bus_count :] + at_end).real)

    def first_guess(self, injection_mw: Floats) -> Phasors:
        shifted_mw = self.network.incidence.T @ (self.network.mw_per_radian * self.network.shift)
        return np.asarray(self.held_pu * np.exp(1j * self.network.angles((injection_mw + shifted_mw)[:, None])[:, 0]))


class Equations:
    """Active or reactive power at some terminals, and then the voltage at some buses.

    The state is every angle and then every magnitude. `column` is each one's place among the unknowns, or -1.
    """

    def __init__(self, ac: AcNetwork, terminal: Ints, reactive: Bools, voltmeters: Ints, column: Ints) -> None:
        terms, count = ac.admittance[terminal], ac.bus_count
        self._row = np.repeat(np.arange(len(terminal)), np.diff(terms.indptr))
        self._bus, self._far, self._voltmeters = ac.bus_of[terminal], terms.indices.astype(np.intp), voltmeters
        self._near, self._factor = self._bus[self._row], np.where(reactive, -1j, 1)[self._row] * terms.data.conj()
        self._own = np.flatnonzero(self._near == self._far)
        # Each term has two derivatives: by its far bus's angle, and by its magnitude.
        columns = np.append(column.reshape(2, count).T[self._far], column[voltmeters + count])
        firsts = np.append(2 * terms.indptr, 2 * terms.nnz + 1 + np.arange(len(voltmeters))).astype(np.intp)
        self._shape, self._kept = (len(firsts) - 1, int(column.max()) + 1), columns >= 0
        self._pattern = columns[self._kept].astype(np.int32), np.append(0, self._kept).cumsum(dtype=np.int32)[firsts]

    def at(self, voltage: Phasors) -> tuple[Floats, "sparse.csr_array[np.float64]"]:
        """The values, and their derivatives."""
        parts, size = voltage[self._near] * self._factor * voltage.conj()[self._far], np.abs(voltage)
        real, imaginary = (np.bincount(self._row, part, len(self._bus)) for part in (parts.real, parts.imag))
        slopes = np.ones(len(self._kept))
        by_angle, by_size = slopes[: 2 * len(parts)].reshape(-1, 2).T
        by_angle[:], by_size[:] = parts.imag, parts.real / size[self._far]
        by_angle[self._own] -= imaginary
        by_size[self._own] += real / size[self._bus]
        return np.append(real, size[self._voltmeters]), sparse.csr_array(
            (slopes[self._kept], *self._pattern), shape=self._shape
        )


def columns_of(free: Ints, count: int) -> Ints:
    column = np.full(2 * count, -1)
    column[free] = np.arange(len(free))
    return column


def stepped(voltage: Phasors, step: Floats) -> Phasors:
    return np.asarray(
        (np.abs(voltage) + step[len(voltage) :]) * np.exp(1j * (np.angle(voltage) + step[: len(voltage)]))
    )


def power_flow(ac: AcNetwork, injection: Phasors, share: Floats) -> tuple[Phasors, Floats] | None:
    """The voltages, and the MW that each island lacks, which its buses make up by `share`. None if it diverges."""
    count, loose, island = ac.bus_count, np.flatnonzero(~ac.holds_voltage), ac.network.island
    wanted, free = np.append(injection.real, injection.imag[loose]), np.append(ac.turns, count + loose)
    equations = Equations(
        ac, np.append(np.arange(count), loose), np.arange(len(wanted)) >= count, loose[:0], columns_of(free, count)
    )
    slack = sparse.csr_array((-share, (np.arange(count), island)), shape=(len(wanted), len(ac.network.references)))
    voltage, lacking_mw = (
        ac.first_guess(injection.real - share * np.bincount(island, injection.real)[island]),
        np.zeros(slack.shape[1]),
    )
    for _ in range(_ITERATIONS):
        values, slopes = equations.at(voltage)
        mismatch, step = wanted - values - slack @ lacking_mw, np.zeros(2 * count)
        if np.abs(mismatch).max() < 1e-7:
            return voltage, lacking_mw
        try:
            solved = splu(sparse.csc_array(sparse.hstack([slopes, slack]))).solve(mismatch)
        except RuntimeError:
            break
        step[free] = solved[: len(free)]
        voltage, lacking_mw = stepped(voltage, step), lacking_mw + solved[len(free) :]
        if not np.abs(voltage).min() > 0.2:
            break
    return None
