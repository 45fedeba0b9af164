"""AC weighted least squares by Gauss-Newton, and the normalised residuals that betray bad data."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from gridclear.arrays import Floats
from gridclear.energy.real_time.ac import AcNetwork, Phasors, stepped

_ITERATIONS = 40
_SUSPECTS = 24


@dataclass(frozen=True)
class Fit:
    voltage: Phasors
    misses: Floats  # in standard deviations
    slopes: "sparse.bsr_array[np.float64]"  # those that the gain was made from
    gain: "SuperLU[np.float64]"

    def worst(self) -> tuple[int, float]:
        """The reading with the largest normalised residual, among those with the largest weighted ones."""
        scaled, count = np.abs(self.misses), len(self.voltage)
        suspects = np.argsort(-scaled)[:_SUSPECTS]
        mw, volts = np.split(np.arange(0, self.slopes.shape[0], 2), [-count])
        rows = self.slopes.tocsr()[np.concatenate([mw, mw + 1, volts + 1])[suspects]].toarray().T
        checked = 1 - (rows * self.gain.solve(rows)).sum(axis=0)
        normalised = scaled[suspects] / np.sqrt(
            np.where(checked > 1e-6, checked, np.inf)
        )  # nothing checks a critical reading
        return int(suspects[normalised.argmax()]), float(normalised.max())


def _weighted_slopes(ac: AcNetwork, trust: Floats, voltage: Phasors, power: Phasors) -> "sparse.bsr_array[np.float64]":
    """In 2 × 2 blocks, with buses in `ac.place`. A pair of rows for each terminal, and then for each bus's voltage."""
    terms, count, references = ac.admittance, ac.bus_count, ac.network.references
    at_terminals = ac.slopes(voltage, power) * trust[:-count].reshape(2, -1).T[ac.row_of_term, :, None]
    at_buses = np.zeros((count, 2, 2))
    at_buses[:, 1, 1] = trust[-count:]
    # A reference angle has one equation, which holds it still.
    at_terminals[np.isin(terms.indices, references), :, 0], at_buses[references, 0, 0] = 0, 1
    return sparse.bsr_array(
        (
            np.concatenate([at_terminals, at_buses]),
            np.append(ac.place[terms.indices], ac.place),
            np.append(terms.indptr, terms.nnz + 1 + np.arange(count)),
        )
    )


def fit(ac: AcNetwork, readings: Floats, sigma: Floats, voltage: Phasors) -> Fit | None:
    """Readings are MW at each terminal, then Mvar, then each bus's voltage. None if it does not converge.

    One that is absent has an infinite `sigma`.
    """
    count, terminals, order, trust = ac.bus_count, len(ac.bus_of), np.argsort(ac.place), 1 / sigma
    gain, before, size = None, np.inf, np.inf
    for _ in range(_ITERATIONS):
        power = ac.power(voltage)
        # While the steps shrink fast the last factors serve: the gradient is exact, so the answer is too.
        if gain is None or size > min(0.05, before / 5):
            slopes = _weighted_slopes(ac, trust, voltage, power)
            blocks = slopes.T @ slopes
            blocks.sort_indices()
            try:  # the gain is symmetric, so its rows serve as its columns
                gain = splu(blocks.tocsr().T, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
            except RuntimeError:
                break
        misses = (readings - np.concatenate([power.real, power.imag, np.abs(voltage)])) * trust
        pull = misses * trust
        gradient = ac.gradient(voltage, power, pull[:terminals] + 1j * pull[terminals:-count])
        gradient[:, 1] += pull[-count:]
        gradient[ac.network.references, 0] = 0
        step = gain.solve(gradient[order].ravel()).reshape(count, 2)[ac.place]
        voltage, before, size = stepped(voltage, step), size, np.abs(step).max()
        if size < 1e-8:
            return Fit(voltage, misses, slopes, gain)
        if not (size < 10 and np.abs(voltage).min() > 0.1):
            break
    return None
