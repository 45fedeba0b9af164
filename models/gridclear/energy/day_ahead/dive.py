"""Round a relaxation a few units at a time, the large ones first, and let the LP mend what that breaks.

Small units then start where they are needed, which no search near the relaxation's own schedule would find.
"""

from collections.abc import Callable

import numpy as np

from gridclear.arrays import Floats, Ints
from gridclear.energy.day_ahead.model.variables import Units, read
from gridclear.solver import Solution

_ROUNDS = 60
_AT_ONCE = 0.3  # of the units that are in doubt
_UP_FROM = 0.4  # a unit too many costs less than a unit too few

Resolve = Callable[[tuple[Ints, Floats], object], Solution]  # with these columns held, from this basis


def dive(units: Units, solution: Solution, resolve: Resolve, allowed_usd: float, is_late: Callable[[], bool]) -> Floats:
    """Each cell's share, once rounding the rest up would cost under `allowed_usd` more than the first solution."""
    held, enough_usd, haste = np.full(units.on.shape, np.nan), solution.objective + allowed_usd, 1
    status = np.append(units.on[units.on >= 0], units.start[units.start >= 0])
    for _ in range(_ROUNDS):
        share, parts = read(solution.values, units.on), solution.values[status]
        split, rest_usd = (share > 1e-5) & (share < 1 - 1e-5), units.model.cost[status] @ ((1 - parts) * (parts > 1e-5))
        if not split.any() or solution.objective + rest_usd < enough_usd or is_late():
            break
        sure_mw = np.where(split, units.fleet.max_mw * (0.01 + np.abs(share - 0.5)), -1)
        rows = np.flatnonzero(split.any(axis=1))
        rows = rows[np.argsort(-sure_mw[rows].max(axis=1), kind="stable")][: haste * max(int(_AT_ONCE * len(rows)), 2)]
        # A unit's cells with one share are one run, and go together.
        runs = split & (np.abs(share - share[np.arange(len(share)), sure_mw.argmax(axis=1), None]) < 1e-4)
        runs |= split & (haste > 2)
        trials = []  # where a step is dear, its first unit alone is tried both ways
        for some, is_flipped in [(rows, False), (rows[:1], True)] + [(rows[:1], False)] * (len(rows) > 1):
            trial = held.copy()
            trial[some] = np.where(runs[some], (share[some] > _UP_FROM) != is_flipped, held[some])
            cells = ~np.isnan(trial)
            trials.append((resolve((units.on[cells], trial[cells]), solution.basis), trial))
            if trials[-1][0].objective < solution.objective + allowed_usd / 4:
                break
        found, held = min(trials, key=lambda own: own[0].objective)
        if found.status != "optimal":
            break
        # Alike units hand a fraction to and fro at no cost, so free steps take more at once.
        solution, haste = found, 2 * haste if found.objective < solution.objective + allowed_usd / 1000 else 1
    return read(solution.values, units.on)
