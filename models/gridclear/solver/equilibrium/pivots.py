"""Solve a small problem exactly, by complementary pivots.

The prices are shut in a box around a guess, and the box grows. A row that is out of balance presses its price against
a wall. Between events everything moves in a straight line, and each event frees the one thing that is its complement:
a move whose loss reaches zero may be taken, and a row that balances leaves its wall. The path cannot return to its
start, so it ends where no row presses on a wall. Each step solves equations, so the sizes of the offers do not matter.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dgesv

from gridclear.arrays import MW_TOLERANCE, Bools, Floats
from gridclear.errors import SolverError
from gridclear.solver.equilibrium.problem import DUST_MW

_ATTEMPTS = 8
_SIMULTANEOUS = 1e-10  # MW or dollars
_BALANCED_MW = 2e-9
_FAR_USD = 1e7


@dataclass(frozen=True)
class Moves:
    """0 ≤ x ≤ size and x @ counts ≥ target. A move loses cost + rise × x / size − earns @ y on its last MW."""

    counts: Floats
    earns: Floats
    target: Floats
    cost: Floats
    rise: Floats
    size: Floats
    exact: Bools  # by row: it must be met exactly, and its price may be negative

    def loss(self, x: Floats, y: Floats) -> Floats:
        return self.cost + self.rise * x / self.size - self.earns @ y


@dataclass(frozen=True)
class Nudge:
    spare_mw: Floats  # given to each row
    bonus_usd: Floats  # taken off each move's cost


def pivot(moves: Moves, guess: Floats, nudge: Nudge | None = None) -> tuple[Floats | None, Floats]:
    """x and y. Where the rows cannot be met there is no x, and y lies far out in the direction that they press.

    With a `nudge`, the solution is the limit of those that are given less and less of it.
    """
    if nudge is not None:
        nudged = replace(moves, target=moves.target - nudge.spare_mw, cost=moves.cost - nudge.bonus_usd)
        path = _Path(nudged, guess, np.random.default_rng(0))
        if (found := path.follow()) and (found[0] is None or (found := path.without(nudge, moves))):
            return found
    # Events that coincide are taken in a random order, and an unlucky one can lead in a circle.
    for attempt in range(_ATTEMPTS):
        if found := _Path(moves, guess, np.random.default_rng(attempt)).follow():
            return found
    raise SolverError("the search for prices that clear the market did not converge")


class _Path:
    """`room` is how far off each event is, and `rate` how fast that changes. Their parts, in order, are each move's
    loss, MW taken and MW left; each row's imbalance, and its price's distance from zero, the lower wall and the upper;
    and the box's width.
    """

    def __init__(self, moves: Moves, guess: Floats, rng: np.random.Generator) -> None:
        self.moves, self.rng = moves, rng
        count, rows = moves.counts.shape
        self.slope = moves.rise / moves.size
        # The guess is often an earlier solution, at which many events would coincide.
        self.y = guess + 1e-5 * rng.uniform(1, 2, rows) * (moves.exact | (guess > 0))
        self.wall_speed = np.array([[0.0], [-1.0], [1.0]]) * rng.uniform(1, 2, rows)
        gain = moves.earns @ self.y - moves.cost
        x = np.divide(gain, self.slope, out=moves.size * (gain > 0), where=self.slope > 0).clip(0, moves.size)
        excess = x @ moves.counts - moves.target
        self.side = (x == 0) - 1.0 * (x == moves.size)  # by move: 1 untaken, -1 taken whole, 0 marginal
        self.press = np.where(excess >= 0, 1.0, -1.0)  # by row: 1 in surplus, -1 short, 0 balanced
        wall = np.where(excess < 0, 2, moves.exact | (self.y > 0))
        self.speed = self.wall_speed[wall, np.arange(rows)]
        losses = self.side * (self.slope * x - gain)
        heights = np.where(moves.exact, np.inf, self.y)
        self.room = np.concatenate([losses, x, moves.size - x, np.abs(excess), heights, np.zeros(2 * rows + 1)])
        self.rate = np.zeros(len(self.room))
        self.count, self.rows = count, rows

    def follow(self) -> tuple[Floats | None, Floats] | None:
        count, rows, room, rate = self.count, self.rows, self.room, self.rate
        x, imbalance = room[count : 2 * count], room[3 * count : 3 * count + rows]
        freed, sign = len(room) - 1, 1.0
        for _ in range(200 + 20 * (count + rows)):
            unbalanced_mw = imbalance[self.speed != 0].max(initial=0)
            if unbalanced_mw <= _BALANCED_MW:
                return self._checked(x)
            if (found := self._direction(freed, sign)) is None:
                return None
            dy, noise = found
            closing = (rate < -noise).nonzero()[0]
            left, pace = room[closing], -rate[closing]
            reach = ((left + _SIMULTANEOUS) / pace).min(initial=np.inf)
            if reach == np.inf:
                return self._checked(x) if unbalanced_mw < MW_TOLERANCE else (None, self.y + _FAR_USD * dy / rate[-1])
            # Harris's test: of the events that nearly coincide, a quick one is the safest to divide by.
            first = (left / pace <= reach).nonzero()[0]
            first = first[(pace[first] * self.rng.uniform(1, 2, len(first))).argmax() if len(first) > 1 else 0]
            step, event = left[first] / pace[first], int(closing[first])
            if event == len(room) - 1:
                return None
            self.y += step * dy
            room += step * rate
            room[event] = 0
            np.maximum(room, 0, out=room)
            freed, sign = self._complement(event)
        return None

    def without(self, nudge: Nudge, moves: Moves) -> tuple[Floats, Floats] | None:
        """Go on in a straight line from the end, to the `moves` as they were before the nudge. None if that bends."""
        count, self.moves = self.count, moves
        if (found := self._direction(len(self.room) - 1, 0, nudge)) is None:
            return None
        self.y += found[0]
        return self._checked((self.room + self.rate)[count : 2 * count].clip(0, self.moves.size), DUST_MW / 10)

    def _complement(self, event: int) -> tuple[int, float]:
        """Record an event. What it frees must grow next; only the box's width may have to shrink."""
        count, rows = self.count, self.rows
        if event < 3 * count:
            part, move = divmod(event, count)
            freed = move if part else move + count * (1 if self.side[move] > 0 else 2)
            self.side[move] = (0, 1, -1)[part]
            return freed, 1
        part, row = divmod(event - 3 * count, rows)
        speed, was_balanced = self.speed[row], self.press[row] == 0
        self.press[row] = (0, 1, 1, -1)[part]
        self.speed[row] = self.wall_speed[part - 1, row] if part else 0
        if part == 0:
            return event + rows * (1 if speed == 0 else 2 if speed < 0 else 3), 1
        return (3 * count + row, 1) if was_balanced else (len(self.room) - 1, np.sign(self.rate[-1]))

    def _direction(self, freed: int, sign: float, undone: Nudge | None = None) -> tuple[Floats, float] | None:
        """Fill in `rate`. The unknowns are the marginal moves' MW, the balanced rows' prices and the box's width."""
        moves, count, rows, rate = self.moves, self.count, self.rows, self.rate
        marginal, balanced = (self.side == 0).nonzero()[0], (self.press == 0).nonzero()[0]
        split, size = len(marginal), len(marginal) + len(balanced) + 1
        counts, earns = moves.counts.take(marginal, axis=0), moves.earns.take(marginal, axis=0)
        system, sides = np.zeros((size, size)), np.zeros(size)
        system.ravel()[: split * (size + 1) : size + 1] = -self.slope[marginal]
        system[:split, split:-1], system[:split, -1] = earns.take(balanced, axis=1), earns @ self.speed
        system[split:-1, :split] = counts.take(balanced, axis=1).T
        last, sides[-1] = system[-1], sign
        if undone is not None:
            sides[:split], sides[split:-1] = undone.bonus_usd[marginal], undone.spare_mw[balanced]
        if freed < count:
            earned = -self.side[freed] * moves.earns[freed]
            last[split:-1], last[-1] = earned[balanced], earned @ self.speed
        elif freed < 3 * count:
            last[marginal.searchsorted(freed % count)] = 1 if freed < 2 * count else -1
        elif freed < len(rate) - 1:
            part, row = divmod(freed - 3 * count, rows)
            if part:
                inward = -1 if part == 3 else 1
                last[split + balanced.searchsorted(row)], last[-1] = inward, -inward * self.wall_speed[part - 1, row]
            else:
                last[:split] = self.press[row] * counts[:, row]
        else:
            last[-1] = 1
        _, _, solution, singular = dgesv(system, sides)
        if singular:
            return None
        dx, widening = solution[:split], solution[-1]
        dy = self.speed * widening
        dy[balanced] = solution[split:-1]
        by_row = rate[3 * count : -1].reshape(4, rows)
        rate[:count], rate[count : 3 * count] = self.side * (moves.earns @ -dy), 0
        rate[count + marginal], rate[2 * count + marginal] = dx, -dx
        by_row[0], by_row[1:], rate[-1] = self.press * (dx @ counts), dy - self.wall_speed * widening, widening
        by_row[3] *= -1
        return dy, 1e-13 * np.abs(solution).max()

    def _checked(self, x: Floats, slack_mw: float = 2 * MW_TOLERANCE) -> tuple[Floats, Floats] | None:
        """Work the conditions out afresh, since the steps' rounding adds up."""
        moves = self.moves
        x = np.where(self.side == 0, x, moves.size * (self.side < 0))
        y = np.where(moves.exact, self.y, self.y.clip(0) * ((self.press == 0) | (self.speed != 0)))
        loss, excess = moves.loss(x, y), x @ moves.counts - moves.target
        wrong_usd = np.where(self.side == 0, np.abs(loss), -self.side * loss).max(initial=0)
        wrong_mw = np.where(y == 0, -excess, np.abs(excess)).max(initial=0)
        return (x, y) if wrong_usd < 1e-7 + 1e-12 * np.abs(y).max() and wrong_mw < slack_mw else None
