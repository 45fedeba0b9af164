"""Find a step's best choice of blocks, prove it, and break ties by rule and not by the solver's path."""

import time
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from gridclear.arrays import MW_TOLERANCE, Bools, Floats
from gridclear.capacity.blocks.branching import by_branching
from gridclear.capacity.blocks.mip import BlockMip
from gridclear.capacity.blocks.screen import screen
from gridclear.capacity.blocks.step import Choice, evaluate, welfare_usd
from gridclear.capacity.crossing import cross
from gridclear.capacity.market import Market
from gridclear.errors import SolverError
from gridclear.solver import Limits, Model, choose_solver, solve

GAP_USD = 1e-4  # a day: no choice beats the best one by more
TIE_USD = 1e-3  # a day: choices this close have equal effect


@dataclass(frozen=True)
class Budget:
    solver: str
    deadline: float  # on time.monotonic's clock

    @classmethod
    def start(cls, solver: str, time_limit_s: float) -> "Budget":
        return cls(choose_solver(solver), time.monotonic() + time_limit_s)


class Master(Protocol):
    """A MIP whose columns `on` are the open blocks, most senior first, and whose objective is lost welfare."""

    block_count: int

    def build(self, at_least_usd: float) -> Model: ...

    def evaluate(self, on: Bools, model: Model, values: Floats) -> Choice:
        """The exact worth of the model's proposal. The model is exact there from then on."""

    def exclude(self, choice: Choice) -> None: ...

    def welfare_usd(self, objective: float) -> float: ...


@dataclass(frozen=True)
class Settled:
    choice: Choice
    blocks_in_mip: int = 0
    mip_solves: int = 0


def settle(step: Market, budget: Budget) -> Settled:
    segments, relaxed = step.segments, cross(step)
    ceiling_usd, centre_mw = welfare_usd(step, relaxed.cleared_mw), step.reached_mw(relaxed.cleared_mw)[0]
    on, cut = segments.is_block & (relaxed.cleared_mw > MW_TOLERANCE), segments.cut_short(relaxed.cleared_mw)
    if not cut.any():
        return Settled(Choice(on, ceiling_usd, centre_mw, relaxed.price[0]))
    first = max(evaluate(step, on), evaluate(step, on & ~cut), key=lambda choice: choice.welfare_usd)
    screened = screen(step, relaxed.price, ceiling_usd - first.welfare_usd + 2 * TIE_USD)
    if time.monotonic() < budget.deadline and (
        best := by_branching(screened.step, len(screened.blocks), screened.narrow(first.on), TIE_USD)
    ):
        return Settled(replace(best, on=screened.widen(best.on)), len(screened.blocks))
    search = Search(BlockMip(screened.step, centre_mw, relaxed.price[0]), step.tree.names[0], budget)
    best = search.senior_tie(search.best(evaluate(screened.step, screened.narrow(first.on))))
    return Settled(replace(best, on=screened.widen(best.on)), len(screened.blocks), search.solves)


class Search:
    def __init__(self, mip: Master, lda: str, budget: Budget) -> None:
        self.mip, self.lda, self.budget = mip, lda, budget
        self.solves = 0

    def best(self, best: Choice) -> Choice:
        seen = set()
        while proposal := self._propose(self.mip.build(best.welfare_usd + GAP_USD)):
            choice, bound_usd = proposal
            best = max(best, choice, key=lambda choice: choice.welfare_usd)
            if bound_usd <= best.welfare_usd + GAP_USD:
                break
            if choice.on.tobytes() in seen and choice.welfare_usd < best.welfare_usd - TIE_USD:
                self.mip.exclude(choice)  # only the solver's tolerances made it look good
            elif choice.on.tobytes() in seen:
                break
            seen.add(choice.on.tobytes())
        return best

    def senior_tie(self, best: Choice) -> Choice:
        """Among choices as good as the best, turn on the most senior block that can be, then the next."""
        count, tie_usd = self.mip.block_count, best.welfare_usd - TIE_USD
        off = ~best.on[:count]
        if not off.any() or self._tie(tie_usd, np.empty(0, dtype=bool), off) is None:
            return best
        for block in range(count):
            if not best.on[block]:
                best = self._tie(tie_usd, best.on[:block], np.arange(count) == block) or best
        return best

    def _tie(self, tie_usd: float, decided: Bools, one_of: Bools) -> Choice | None:
        """A choice worth `tie_usd` that starts as `decided` and has one of the blocks `one_of` on."""
        while True:
            model = self.mip.build(tie_usd)
            on = model.columns["on"]
            model.lower[on[: len(decided)]] = model.upper[on[: len(decided)]] = decided
            model.add_terms(model.add_rows("one_more", 1, lower=1), on[one_of])
            proposal = self._propose(model, gap_usd=2 * TIE_USD)
            if proposal is None:
                return None
            if proposal[0].welfare_usd >= tie_usd:
                return proposal[0]
            self.mip.exclude(proposal[0])

    def _propose(self, model: Model, gap_usd: float = GAP_USD / 2) -> tuple[Choice, float] | None:
        """The model's best choice at its exact worth, and the model's bound on all choices."""
        self.solves += 1
        seconds = self.budget.deadline - time.monotonic()
        solution = solve(model, self.budget.solver, Limits(gap_usd, seconds)) if seconds > 0 else None
        if solution is None or solution.status == "time_limit":
            raise SolverError(
                f"the best choice among {self.mip.block_count} minimum blocks near the margin of "
                f"{self.lda} was not proven within the time limit: raise time_limit_s"
            )
        if solution.status == "infeasible":
            return None
        choice = self.mip.evaluate(solution.values[model.columns["on"]] > 0.5, model, solution.values)
        return choice, self.mip.welfare_usd(solution.bound)
