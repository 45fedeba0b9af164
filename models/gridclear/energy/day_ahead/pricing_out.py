"""A bound on the day's cost, and each unit's best schedule, with all that ties units together priced out.

Every unit is solved at once by dynamic programming over its runs. Ramps within a run are dropped or priced.
"""

import numpy as np

from gridclear.arrays import Bools, Floats
from gridclear.energy.day_ahead.model.build import DayModel
from gridclear.energy.day_ahead.model.variables import read

_BARRED = 1e11
_CLIMB = 4  # periods after a start in which its ramp is followed


class PricedOut:
    def __init__(self, built: DayModel) -> None:
        self.built, fleet, periods = built, built.day.fleet, built.units.on.shape[1]
        self._matrix, self._before_mw = (
            built.model.matrix().T.tocsr(),
            built.units.step_mw.cumsum(axis=-1) - built.units.step_mw,
        )
        waits = np.arange(periods + 1)[None, :].repeat(len(fleet), axis=0).astype(float)
        coldest = fleet.start_usd[:, -1:]
        # By the periods off. The model charges the coldest start, so these are savings.
        self._restart = np.where(
            waits < fleet.min_down[:, None], _BARRED, fleet.start_cost_usd(waits) - coldest
        ).T.copy()
        self._first_start = np.where(
            fleet.initial[:, None] < 0, fleet.start_cost_usd(waits - fleet.initial[:, None]) - coldest, _BARRED
        ).T
        self._min_run = np.where(fleet.outage.any(axis=1), 1, fleet.min_run)
        self._short_run = np.where(waits < self._min_run[:, None], _BARRED, 0).T.copy()
        self._steady = np.ptp(fleet.min_mw, axis=1) + np.ptp(fleet.max_mw, axis=1) == 0

    def bound(self, duals: Floats) -> tuple[float, Bools, Floats]:
        """The bound for these duals, the units' schedules, and all columns' values."""
        model, built = self.built.model, self.built
        if self._matrix.shape != (len(model.cost), len(model.row_lower)):
            self._matrix = model.matrix().T.tocsr()
        duals = np.append(duals, np.zeros(len(model.row_lower) - len(duals)))
        duals[: built.own_rows] = 0
        side = np.where(duals > 0, model.row_lower, model.row_upper)
        duals[~np.isfinite(side)] = 0
        dropped = duals.copy()
        for rows in built.ramps:
            dropped[rows[rows >= 0]] = 0
        reduced = model.cost - self._matrix @ dropped
        unit_usd, on, values = self._solve_units(reduced)
        if (dropped != duals).any():
            priced_usd, priced_on, _ = self._solve_units(model.cost - self._matrix @ duals)
            on, unit_usd = np.where((priced_usd > unit_usd)[:, None], priced_on, on), np.maximum(unit_usd, priced_usd)
        others = slice(built.own_columns, None)
        values[others] = np.where(reduced[others] < 0, model.upper[others], model.lower[others])
        worth = np.where(np.abs(reduced[others]) > 1e-7, reduced[others], 0) @ values[others]
        return float(unit_usd.sum() + worth + dropped @ np.where(dropped != 0, side, 0)), on, values

    def activity(self, values: Floats) -> Floats:
        return np.asarray(self._matrix.T @ values)

    def covering(self, wanted: Bools) -> Bools:
        """The shortest runs that cover the wanted cells, within each unit's minimum times."""
        fleet = self.built.day.fleet
        (forced_on, forced_off), free = fleet.forced, np.zeros(wanted.T.shape)
        on_usd, off_usd = np.where(forced_off, _BARRED, np.where(wanted, -1e7, 1e4)), np.where(forced_on, _BARRED, 0)
        # A warm start saves on the coldest one. Unless that is charged, each needless start would be a gain.
        return self._best_runs(on_usd.T, off_usd.T, free + fleet.start_usd[:, -1], free)[1]

    def _solve_units(self, reduced: Floats) -> tuple[Floats, Bools, Floats]:
        units, fleet = self.built.units, self.built.day.fleet
        reserve_usd = np.minimum(read(reduced, units.reserve), 0)
        step_usd = np.minimum(read(reduced, units.steps) - reserve_usd[..., None], 0) * (units.steps >= 0)

        def hour_usd(cap_mw: Floats) -> Floats:
            taken_mw = np.minimum(np.maximum(cap_mw[..., None] - self._before_mw, 0), units.step_mw)
            return np.asarray(reserve_usd * cap_mw + np.einsum("gtk,gtk->gt", step_usd, taken_mw))

        full_usd, (forced_on, forced_off), min_run = hour_usd(fleet.range_mw), fleet.forced, self._min_run[:, None]
        start_usd, stop_usd = read(reduced, units.start), read(reduced, units.stop)
        caps_mw = [fleet.above_minimum_mw("startup_mw")]
        caps_mw += [
            np.where(
                self._steady[:, None] & (gap <= min_run - 2),
                np.minimum(caps_mw[0] + gap * fleet.ramps_mw[0], fleet.range_mw),
                fleet.range_mw,
            )
            for gap in range(1, _CLIMB)
        ]
        for gap, cap_mw in enumerate(caps_mw[: full_usd.shape[1]]):
            start_usd[:, : full_usd.shape[1] - gap] += (hour_usd(cap_mw) - full_usd)[:, gap:]
        stop_usd[:, 1:] += ((hour_usd(fleet.last_mw) - full_usd) * (min_run > 1))[:, :-1]
        on_usd = np.where(forced_off, _BARRED, read(reduced, units.on) + full_usd)
        cost_usd, on = self._best_runs(on_usd.T, np.where(forced_on.T, _BARRED, 0), start_usd.T, stop_usd.T)

        starts, cap_mw = fleet.starts(on)[0], fleet.range_mw * on
        for gap, own_mw in enumerate(caps_mw[: on.shape[1]]):
            cap_mw[:, gap:] = np.where(
                starts[:, : on.shape[1] - gap], np.minimum(cap_mw, own_mw)[:, gap:], cap_mw[:, gap:]
            )
        cap_mw[:, :-1] = np.where(on[:, 1:] | (min_run == 1), cap_mw[:, :-1], np.minimum(cap_mw, fleet.last_mw)[:, :-1])
        taken_mw = np.clip(cap_mw[..., None] - self._before_mw, 0, units.step_mw) * (step_usd < 0)
        values = np.zeros(len(reduced) + 1)  # the last takes what has no column
        values[units.on], values[units.steps], values[units.reserve] = (
            on,
            taken_mw,
            (cap_mw - taken_mw.sum(axis=-1)) * (reserve_usd < 0),
        )
        return cost_usd + reduced[units.chosen], on, values[:-1]

    def _best_runs(self, on_usd: Floats, off_usd: Floats, start_usd: Floats, stop_usd: Floats) -> tuple[Floats, Bools]:
        """Arguments are by period and unit. Stepping back, each period has the cost of all after a start or stop."""
        periods, count = on_usd.shape
        ran, rested = (
            np.vstack([np.zeros(count), usd.cumsum(axis=0)]) for usd in (on_usd.clip(None, 1e9), off_usd / 100)
        )
        after_start, after_stop = np.zeros((2, periods + 1, count))
        next_stop, next_start = np.zeros((2, periods, count), dtype=np.intp)
        every = np.arange(count)

        def best(totals: Floats, penalties: Floats, follows: Floats, now: int, first: int) -> tuple[Floats, np.ndarray]:
            options = totals[first:] + follows[first:]
            options[:-1] += penalties[first - now : periods - now]
            choice = options.argmin(axis=0)
            return options[choice, every] - totals[now], choice + first

        for now in reversed(range(periods)):
            after_start[now], next_stop[now] = best(ran, self._short_run, after_stop, now, now + 1)
            after_stop[now], next_start[now] = best(rested, self._restart, after_start, now, now + 1)
            after_start[now] += start_usd[now]
            after_stop[now] += stop_usd[now]
        state = self.built.day.fleet.initial > 0
        stays, waits = (
            best(ran, 0 * self._short_run, after_stop, 0, 0),
            best(rested, self._first_start, after_start, 0, 0),
        )
        cost_usd, change, on = (
            np.where(state, stays[0], waits[0]),
            np.where(state, stays[1], waits[1]),
            np.zeros((count, periods), dtype=bool),
        )
        for now in range(periods):
            flips = change == now
            state = state ^ flips
            change, on[:, now] = np.where(flips, np.where(state, next_stop[now], next_start[now]), change), state
        return cost_usd, on


def ascend(priced: PricedOut, rounds: int) -> tuple[float, Floats, Bools]:
    """The best bound, how often each unit ran late in the search, and the last schedules, by the volume algorithm."""
    built = priced.built
    model, rows = built.model, np.concatenate([built.grid.balance.ravel(), built.reserve_rows[built.reserve_rows >= 0]])
    is_reserve, need_mw = np.arange(len(rows)) >= built.grid.balance.size, model.row_lower[rows]
    duals, ceiling = (
        np.zeros(len(model.row_lower)),
        0.99 * built.day.inputs.settings.reserve_penalty * built.day.fleet.hours,
    )
    typical = (
        max(float(np.median(np.abs(model.cost[model.columns["step_mw"]]))), 1e-3)
        if len(model.columns["step_mw"])
        else 1.0
    )
    prices, stride = typical * ~is_reserve * 1.0, 0.3 * typical
    best_usd, direction, share = -np.inf, 0 * prices, np.zeros(built.units.on.shape)
    trial = prices
    for number in range(rounds):
        duals[rows] = trial
        bound_usd, on, values = priced.bound(duals)
        weight = max(1 / (number + 1), 0.08)
        direction += weight * (need_mw - priced.activity(values)[rows] - direction)
        share += weight * (on - share)
        if bound_usd > best_usd:
            best_usd, prices, stride = bound_usd, trial, stride * 1.2
        else:
            stride *= 0.9
        pull = np.where(is_reserve & (prices <= 0), direction.clip(0), direction)
        trial = prices + stride * pull / max(np.sqrt(np.mean(pull**2)), 1e-9)
        trial[is_reserve] = trial[is_reserve].clip(0, ceiling)
    return best_usd, share, on
