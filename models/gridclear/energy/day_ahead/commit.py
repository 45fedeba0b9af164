"""Find a good commitment early, and then close the gap."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.day_ahead.dive import dive
from gridclear.energy.day_ahead.loss_cuts import LossCuts
from gridclear.energy.day_ahead.model.build import Day, DayModel
from gridclear.energy.day_ahead.model.variables import read
from gridclear.energy.day_ahead.pricing_out import PricedOut, ascend
from gridclear.energy.day_ahead.shedding import Shedding
from gridclear.errors import SolverError
from gridclear.solver import Limits, Solution, solve

Progress = Callable[[str], None]

LARGE = 8_000  # unit-periods to decide, past which the whole LP is too slow

_ASCENT_ROUNDS = 200
_LP_ROUNDS = 6
_CUT_ROUNDS = 8
_MARGIN = 0.25  # of the mean price
_REPORT_EVERY_S = 5
_REPAIRS = 3
_REPAIR_S = 15


@dataclass(frozen=True)
class Commitment:
    on: Bools
    chosen: Bools  # by row of the fleet
    bound_usd: float  # infinite where there was nothing to decide
    cost_usd: float = np.inf  # with penalties, and by the tangents
    built: DayModel | None = None  # the model that was searched
    basis: object = None


def commit(day: Day, solver: str, progress: Progress) -> Commitment:
    on, off = day.fleet.forced
    if (on | off).all() and day.fleet.table["unit"].is_unique().all():
        return Commitment(on, on[:, 0] | True, np.inf)
    return _Search(DayModel(day, flat=True), solver, progress).run()


def _near(cells: Bools, periods: int) -> Bools:
    wider = cells.copy()
    for _ in range(periods):
        wider[:, 1:] |= wider[:, :-1].copy()
        wider[:, :-1] |= wider[:, 1:].copy()
    return wider


class _Search:
    def __init__(self, built: DayModel, solver: str, progress: Progress) -> None:
        self.built, self.solver, self.progress, self.settings = built, solver, progress, built.day.inputs.settings
        self.started = self.reported = time.monotonic()
        self.best: Solution | None = None
        self.relaxed = Solution("infeasible")  # the last relaxation
        self.bound_usd, self.open = -np.inf, (built.units.on >= 0) & ~built.units.settled
        self.is_linearised = built.day.around_mw is not None
        self.cuts = LossCuts(built.grid, self.settings.mip_gap) if built.day.network.has_losses else None
        self.shedding, table = Shedding(built.grid), built.day.fleet.table
        apart = table["unit"].is_unique().all() and not table["plant"].count()
        self.priced = PricedOut(built) if apart and built.day.inputs["transitions"].is_empty() else None

    @property
    def seconds_left(self) -> float:
        return self.settings.time_limit_s - (time.monotonic() - self.started)

    @property
    def cost_usd(self) -> float:
        return self.best.objective if self.best else np.inf

    @property
    def is_done(self) -> bool:
        return bool(self.best) and (
            self.seconds_left <= 0
            or self.cost_usd - self.bound_usd <= self.settings.mip_gap * abs(self.cost_usd) + 1e-6
        )

    def report(self, cost_usd: float = np.inf, bound_usd: float = -np.inf) -> None:
        if time.monotonic() - self.reported >= _REPORT_EVERY_S:
            cost_usd, bound_usd, self.reported = (
                min(cost_usd, self.cost_usd),
                max(bound_usd, self.bound_usd),
                time.monotonic(),
            )
            parts = [f"cost ${cost_usd:,.0f}" if cost_usd < np.inf else "no schedule yet"]
            parts += [f"bound ${bound_usd:,.0f}"] * bool(bound_usd > -np.inf)
            parts += (
                [f"gap {(cost_usd - bound_usd) / max(abs(cost_usd), 1e-9):.2%}"]
                if cost_usd - bound_usd < np.inf
                else []
            )
            self.progress(f"{self.reported - self.started:.0f} s: {', '.join(parts)}")

    def run(self) -> Commitment:
        share = self._relax()
        if share is not None and self.cuts and not self.is_linearised:
            self.built.grid.linearise(self.relaxed.values)
            self.is_linearised, self.bound_usd, self.priced = True, -np.inf, self.priced and PricedOut(self.built)
            share = self._relax()
        if share is not None:
            self._search_near(share)
        while not self.is_done and self._improve(self.open, self.open, 1):
            pass
        if self.best is None:
            raise SolverError("no schedule was found within the time limit: raise energy.time_limit_s")
        self._repair()
        if self.cuts:
            self.cuts.retire(self.best)
        chosen = self.best.values[self.built.units.chosen] > 0.5
        bound_usd = min(self.bound_usd, self.cost_usd)
        return Commitment(self._on(self.best), chosen, bound_usd, self.cost_usd, self.built, self.best.basis)

    def _search_near(self, share: Floats) -> None:
        """Round the relaxation, and then solve MIPs over ever more of the cells around its doubts."""
        on, split = share > 0.5, (share > 1e-5) & (share < 1 - 1e-5)
        self._round_up(share)
        if dives := bool(not self.is_done and self.relaxed.basis and self.open.sum() <= LARGE):
            self._round_up(dived := self._dive())
            on, split = dived > 0.5, split | (np.abs(dived - on) > 1e-5)
        free = _near(split, 1) & self.open
        if not self.is_done and not (dives and self.best):
            self._improve(on, free, 0.3)
        for reach in (2, 5, on.shape[1]):
            if self.is_done or not self.best:
                return
            best, before_usd = self._on(self.best), self.cost_usd
            changes = np.diff(best, axis=1, prepend=best[:, :1]) & (split.any(axis=1, keepdims=True) | (reach > 2))
            doubtful = split | (best != on) | self._favoured(best) | (changes & (reach > 5))
            free, tried = (_near(doubtful, reach) | _near(changes, 1)) & self.open, free
            if (free != tried).any():
                self._improve(best, free, 0.25)
            if dives and before_usd - self.cost_usd < self.settings.mip_gap * abs(self.cost_usd) / 10:
                return  # the schedule is likely good, and the bound is what lacks

    def _repair(self) -> None:
        """A schedule that is not proven the best may be short with units idle. Even past the time limit, start those
        that help: the LP says which, and a MIP on those units alone says when.
        """
        built, grid = self.built, self.built.grid
        for _ in range(_REPAIRS):
            best, short = self.best, np.concatenate(grid.penalised)
            if best is None or self.cost_usd - self.bound_usd < 1e-4:
                return
            if (penalty_usd := built.model.cost[short] @ grid.completed(best.values)[short]) < 1e-3:
                return
            on, chosen = self._on(best), best.values[built.units.chosen] > 0.5
            if (relaxed := self._lp(on, self.open & ~on)).status != "optimal":
                return
            wanted = (read(relaxed.values, built.units.on) > 1e-7) & ~on
            if not wanted.any() or self.cost_usd - relaxed.objective < penalty_usd / 100:
                return
            if self.priced:
                self._dispatch(self.priced.covering(on | wanted), chosen)
            model = grid.variant(*built.fixing(on, self.open & wanted.any(axis=1, keepdims=True)), integer=True)
            limits = Limits(float(penalty_usd) / 100, _REPAIR_S, integrality=1e-6, start=grid.completed(best.values))
            if len((found := solve(model, self.solver, limits)).values):
                self._dispatch(self._on(found), found.values[built.units.chosen] > 0.5)
            if self.best is best:
                return

    def _on(self, solution: Solution) -> Bools:
        return read(solution.values, self.built.units.on) > 0.5

    def _favoured(self, on: Bools) -> Bools:
        """Where a unit would rather do otherwise at the relaxation's prices."""
        if self.priced is None or self.best is None:
            return on & False
        return np.asarray(self.priced.bound(self.relaxed.duals)[1] != on)

    def _lp(self, on: Bools, free: Bools, basis: object = None) -> Solution:
        limits = Limits(time_limit_s=max(self.seconds_left, 30), basis=basis, watch=lambda *_: self.report())
        self.relaxed = self._solve(self.built.fixing(on, free), limits)
        return self.relaxed

    def _solve(self, held: tuple[Ints, Floats], limits: Limits) -> Solution:
        solution = self.built.grid.solve(*held, self.solver, limits)
        for _ in range(_CUT_ROUNDS * self.is_linearised):
            if solution.status != "optimal" or not self.cuts or not self.cuts.add(solution.values):
                break
            solution = self.built.grid.solve(*held, self.solver, replace(limits, basis=solution.basis))
        return solution

    def _relax(self) -> Floats | None:
        if self.priced and self.open.sum() > LARGE:
            return self._relax_in_part(self.priced)
        solution = self._lp(self.open, self.open, self.relaxed.basis)
        if solution.status != "optimal":
            return None
        self.bound_usd = max(self.bound_usd, solution.objective)
        return read(solution.values, self.built.units.on)

    def _relax_in_part(self, priced: PricedOut) -> Floats | None:
        """The LP over the cells that pricing out leaves in doubt, widened to those that its own duals favour."""
        self.bound_usd, share, on = ascend(priced, _ASCENT_ROUNDS)
        free, last_usd = _near((share > 0.02) & (share < 0.98), 1), np.inf
        free |= on != (share > 0.5)
        for _ in range(_LP_ROUNDS):
            self.report()
            solution = self._lp(on, free)
            if solution.status != "optimal":
                return None
            bound_usd, favoured, _ = priced.bound(solution.duals)
            self.bound_usd, share = max(self.bound_usd, bound_usd), read(solution.values, self.built.units.on)
            close_usd = self.settings.mip_gap * abs(solution.objective)
            if (
                solution.objective - self.bound_usd < close_usd / 2
                or last_usd - solution.objective < close_usd / 10
                or self.seconds_left < self.settings.time_limit_s / 2
            ):
                break
            free, last_usd = free | (favoured != on), solution.objective
        return share

    def _round_up(self, share: Floats) -> None:
        if self.priced:
            self._dispatch(self.priced.covering(share > 1e-5), np.ones(len(share), dtype=bool))

    def _dive(self) -> Floats:
        return dive(
            self.built.units,
            self.relaxed,
            lambda held, basis: self._solve(held, Limits(basis=basis, keep=True)),
            self.settings.mip_gap * abs(self.bound_usd),
            lambda: self.seconds_left <= 0,
        )

    def _far_from_the_margin(self, free: Bools) -> Ints:
        """The offer steps, of units with nothing to decide, that a change of commitment is unlikely to reach."""
        built, steps = self.built, self.built.units.steps
        price = self.relaxed.duals[built.grid.balance][built.day.network.island[built.day.fleet.bus]][..., None]
        far = np.abs(read(built.model.cost, steps) - price) > _MARGIN * np.abs(price).mean()
        return np.asarray(steps[far & (steps >= 0) & ((free & self.open).sum(axis=1) == 0)[:, None, None]])

    def _dispatch(self, on: Bools, chosen: Bools) -> None:
        held = self.built.holding(on, chosen)
        dispatched = self._solve(held, Limits(watch=lambda *_: self.report()))
        if dispatched.objective < self.cost_usd:
            self.best = dispatched

    def _improve(self, on: Bools, free: Bools, share_of_time: float) -> bool:
        """Solve the MIP over the free cells. Says whether its schedule showed that the model lacked something."""
        built, gap, whole = self.built, self.settings.mip_gap, bool((free | ~self.open).all())
        columns, values = built.fixing(on, free)
        if not whole and (guide := self.best or self.relaxed) and self.open.sum() > LARGE:
            far = self._far_from_the_margin(free)
            columns, values = np.append(columns, far), np.append(values, guide.values[far])
        if whole:
            self.shedding.make_bound_hold()
        model, start = self.shedding.model(
            (columns, values), self.relaxed.duals, self.best.values if self.best else None
        )
        limits = Limits(
            time_limit_s=max(self.seconds_left * share_of_time, 1 if self.best else 30),
            relative_gap=gap if whole else gap / 4,
            target=self.bound_usd + gap * abs(self.bound_usd) if self.bound_usd > -np.inf else -np.inf,
            integrality=1e-6,
            start=start,
            watch=lambda cost_usd, bound_usd: self.report(cost_usd, bound_usd if whole else -np.inf),
        )
        solution = solve(model, self.solver, limits)
        if whole and solution.status == "infeasible":
            raise SolverError("the commitment has no solution")
        if whole:
            self.bound_usd = max(self.bound_usd, solution.bound)
        if not len(solution.values):
            return False
        known, was_shared = len(built.model.cost), self.shedding.was_shared(solution.values)
        self._dispatch(self._on(solution), solution.values[built.units.chosen] > 0.5)
        lacked = was_shared or len(built.model.cost) > known
        return self._improve(on, free, share_of_time) if lacked and not whole and not self.is_done else lacked
