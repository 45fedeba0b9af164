"""AC weighted least squares by Gauss-Newton, and the normalised residuals that betray bad data."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridclear.arrays import Floats
from gridclear.energy.real_time.ac import AcNetwork, Phasors, stepped
from gridclear.energy.real_time.gain import Gain

_ITERATIONS = 40
_SUSPECTS = 24


@dataclass(frozen=True)
class Fit:
    voltage: Phasors
    misses: Floats  # in standard deviations
    slopes: "sparse.bsr_array[np.float64]"  # those that the gain was made from
    gain: Gain  # until the network's next fit

    def worst(self) -> tuple[int, float]:
        """The reading with the largest normalised residual, among those with the largest weighted ones."""
        scaled, count = np.abs(self.misses), len(self.voltage)
        suspects = np.argsort(-scaled)[:_SUSPECTS]
        mw, volts = np.split(np.arange(0, self.slopes.shape[0], 2), [-count])
        checked = 1 - np.array([self._leverage(row) for row in np.concatenate([mw, mw + 1, volts + 1])[suspects]])
        normalised = scaled[suspects] / np.sqrt(
            np.where(checked > 1e-6, checked, np.inf)
        )  # nothing checks a critical reading
        return int(suspects[normalised.argmax()]), float(normalised.max())

    def _leverage(self, row: int) -> float:
        """The share of a reading's own error that the fit follows."""
        slopes, own = np.zeros((len(self.voltage), 2)), slice(*self.slopes.indptr[row // 2 : row // 2 + 2])
        slopes[self.slopes.indices[own]] = self.slopes.data[own, row % 2]
        return float(slopes.ravel() @ self.gain.solve(slopes.ravel()))


def _weighted_slopes(ac: AcNetwork, trust: Floats, voltage: Phasors, power: Phasors) -> "sparse.bsr_array[np.float64]":
    """In 2 × 2 blocks. A pair of rows for each terminal, and then for each bus's voltage."""
    terms, count, references = ac.admittance, ac.bus_count, ac.network.references
    at_terminals = ac.slopes(voltage, power) * trust[:-count].reshape(2, -1).T[ac.row_of_term, :, None]
    at_buses = np.zeros((count, 2, 2))
    at_buses[:, 1, 1] = trust[-count:]
    # A reference angle has one equation, which holds it still.
    at_terminals[np.isin(terms.indices, references), :, 0], at_buses[references, 0, 0] = 0, 1
    return sparse.bsr_array(
        (
            np.concatenate([at_terminals, at_buses]),
            np.append(terms.indices, np.arange(count)),
            np.append(terms.indptr, terms.nnz + 1 + np.arange(count)),
        )
    )


def fit(ac: AcNetwork, readings: Floats, sigma: Floats, voltage: Phasors) -> Fit | None:
    """Readings are MW at each terminal, then Mvar, then each bus's voltage. None if it does not converge.

    One that is absent has an infinite `sigma`.
    """
    count, terminals, trust, gain = ac.bus_count, len(ac.bus_of), 1 / sigma, ac.gain
    before, size = np.inf, np.inf
    for _ in range(_ITERATIONS):
        power = ac.power(voltage)
        # While the steps shrink fast the last factors serve: the gradient is exact, so the answer is too.
        if size > min(0.05, before / 5):
            slopes = _weighted_slopes(ac, trust, voltage, power)
            try:
                gain.factor(slopes)
            except RuntimeError:
                break
        misses = (readings - np.concatenate([power.real, power.imag, np.abs(voltage)])) * trust
        pull = misses * trust
        gradient = ac.gradient(voltage, power, pull[:terminals] + 1j * pull[terminals:-count])
        gradient[:, 1] += pull[-count:]
        gradient[ac.network.references, 0] = 0
        step = gain.solve(gradient.ravel()).reshape(count, 2)
        voltage, before, size = stepped(voltage, step), size, np.abs(step).max()
        if size < 1e-8:
            return Fit(voltage, misses, slopes, gain)
        if not (size < 10 and np.abs(voltage).min() > 0.1):
            break
    return None
