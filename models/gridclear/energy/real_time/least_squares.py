"""AC weighted least squares by Gauss-Newton, and the normalised residuals that betray bad data."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from gridclear.arrays import Floats, Ints
from gridclear.energy.network import weighted_gram
from gridclear.energy.real_time.ac import AcNetwork, Equations, Phasors, columns_of, stepped

_ITERATIONS = 40
_SUSPECTS = 24


@dataclass(frozen=True)
class Fit:
    voltage: Phasors
    residual: Floats
    weight: Floats
    slopes: "sparse.csr_array[np.float64]"  # those that the gain was made from
    gain: "SuperLU[np.float64]"

    def worst(self) -> tuple[int, float]:
        """The reading with the largest normalised residual, among those with the largest weighted ones."""
        scaled = np.abs(self.residual) * np.sqrt(self.weight)
        suspects = np.argsort(-scaled)[:_SUSPECTS]
        rows = self.slopes[suspects].toarray().T
        checked = 1 - (rows * self.gain.solve(rows)).sum(axis=0) * self.weight[suspects]
        normalised = scaled[suspects] / np.sqrt(
            np.where(checked > 1e-6, checked, np.inf)
        )  # nothing checks a critical reading
        return int(suspects[normalised.argmax()]), float(normalised.max())


def fit(ac: AcNetwork, slots: Ints, readings: Floats, weight: Floats, voltage: Phasors) -> Fit | None:
    """`slots` count through MW at each terminal, then Mvar, then each bus's voltage. None if it does not converge."""
    count, terminals = len(voltage), len(ac.bus_of)
    powers, free = slots[slots < 2 * terminals], ac.unknowns
    equations = Equations(
        ac, powers % terminals, powers >= terminals, slots[len(powers) :] - 2 * terminals, columns_of(free, count)
    )
    step, gain, before, size = np.zeros(2 * count), None, np.inf, np.inf
    for _ in range(_ITERATIONS):
        values, slopes = equations.at(voltage)
        residual = readings - values
        # While the steps shrink fast the last factors serve: the gradient is exact, so the answer is too.
        if gain is None or size > min(0.05, before / 5):
            try:
                gain = splu(weighted_gram(slopes, weight), "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
                factored = slopes
            except RuntimeError:
                break
        step[free] = gain.solve(np.asarray(slopes.T @ (weight * residual)))
        voltage, before, size = stepped(voltage, step), size, np.abs(step).max()
        if size < 1e-8:
            return Fit(voltage, residual, weight, factored, gain)
        if not (size < 10 and np.abs(voltage).min() > 0.1):
            break
    return None
