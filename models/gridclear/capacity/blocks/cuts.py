"""The root's step under side rules, by Benders' decomposition.

At any prices, a choice of blocks is worth at most what its blocks and all else could earn at them. Clearing a choice
gives the prices at which that bound is exact. The MIP holds only the blocks, and a bound from each choice met.
"""

from dataclasses import replace

import numpy as np

from gridclear.arrays import MW_TOLERANCE, Bools, Floats
from gridclear.capacity.blocks.search import TIE_USD, Budget, Search, Settled
from gridclear.capacity.blocks.step import Choice
from gridclear.capacity.market import Market, Outcome
from gridclear.capacity.side_rules import SideRules
from gridclear.solver import Model


def settle_by_cuts(step: Market, budget: Budget, flexible: Outcome) -> Settled:
    master = _Master(step, flexible)
    best = master.first
    search = Search(master, step.tree.names[0], budget)
    if master.block_count:
        best = search.senior_tie(search.best(best))
    return Settled(replace(best, on=master.widen(best.on)), master.block_count, search.solves)


class _Master:
    def __init__(self, step: Market, flexible: Outcome) -> None:
        self._step, segments = step, step.segments
        # The two entries of a coupled block are on or off together.
        self._rows = np.flatnonzero(segments.is_block)
        ids = np.where(segments.couple >= 0, segments.couple, np.arange(len(segments)))[self._rows]
        _, lead, self._block = np.unique(ids, return_index=True, return_inverse=True)
        self._blocks = segments[self._rows[lead]]
        self._least_price = -self._by_block(-segments.price[self._rows])
        self._known: dict[bytes, tuple[Choice, Floats]] = {}
        self._excluded: list[Bools] = []

        self._relaxed = relaxed = SideRules(step).nearly(flexible)
        self._ceiling_usd, gain_usd = _welfare_usd(step, relaxed), self._gain_usd(relaxed)
        cleared_mw = np.bincount(self._block, relaxed.cleared_mw[self._rows])
        rounded = cleared_mw > 1e-4, cleared_mw > self._blocks.min_mw - MW_TOLERANCE
        first = max((self._clear(on) for on in rounded), key=lambda choice: choice.welfare_usd)
        # A block whose switching alone loses more than the first choice does cannot be switched in a better one.
        open_blocks = np.flatnonzero(np.abs(gain_usd) <= self._ceiling_usd - first.welfare_usd + 2 * TIE_USD)
        self._open = open_blocks[np.argsort(self._blocks.submitted[open_blocks], kind="stable")]
        self._fixed_on, self.block_count = gain_usd > 0, len(self._open)
        self._relaxed_cut = Choice(self._fixed_on, self._ceiling_usd, 0, 0), gain_usd
        self.first = replace(first, on=first.on[self._open])

    def _by_block(self, values: Floats) -> Floats:
        largest = np.full(len(self._blocks), -np.inf)
        np.maximum.at(largest, self._block, values)
        return largest

    def _gain_usd(self, outcome: Outcome) -> Floats:
        """What each block earns at these prices if it is on. Its minimum is paid for even if it is not used."""
        margin = self._step.paid(outcome.price, outcome.product_price) - self._step.segments.price
        margin, blocks = self._by_block(margin[self._rows]), self._blocks
        minimum_usd = blocks.min_mw * np.maximum(margin, -self._least_price)
        return np.asarray(minimum_usd + (blocks.max_mw - blocks.min_mw) * margin.clip(0))

    def _clear(self, on: Bools) -> Choice:
        if on.tobytes() not in self._known:
            segments, row_on = self._step.segments, on[self._block]
            blocks = segments[self._rows[row_on]]
            couple = np.where(blocks.couple >= 0, blocks.couple + len(segments), -1)
            sunk = replace(
                blocks, max_mw=blocks.min_mw, price=blocks.price - self._least_price[self._block[row_on]], couple=couple
            )
            rest = replace(blocks, max_mw=blocks.max_mw - blocks.min_mw)
            market = self._step.having(segments[~segments.is_block] + sunk + rest)
            outcome = SideRules(market).nearly(self._relaxed)
            welfare_usd = _welfare_usd(market, outcome) - float((self._least_price * self._blocks.min_mw) @ on)
            choice = Choice(on, welfare_usd, market.reached_mw(outcome.cleared_mw)[0], outcome.price[0])
            self._known[on.tobytes()] = choice, self._gain_usd(outcome)
        return self._known[on.tobytes()][0]

    def _all_blocks(self, on: Bools) -> Bools:
        every = self._fixed_on.copy()
        every[self._open] = on
        return every

    def widen(self, on: Bools) -> Bools:
        wide = np.zeros(len(self._step.segments), dtype=bool)
        wide[self._rows] = self._all_blocks(on)[self._block]
        return wide

    def evaluate(self, on: Bools, model: Model, values: Floats) -> Choice:
        return replace(self._clear(self._all_blocks(on)), on=on)

    def exclude(self, choice: Choice) -> None:
        self._excluded.append(choice.on)

    def welfare_usd(self, objective: float) -> float:
        return self._ceiling_usd - objective

    def build(self, at_least_usd: float) -> Model:
        model = Model()
        on = model.add_columns("on", self.block_count, upper=1, integer=True)
        loss = model.add_columns("loss_usd", 1, cost=1, lower=-1, upper=self._ceiling_usd - at_least_usd)
        none_open = self._all_blocks(np.zeros(self.block_count, dtype=bool))
        for number, (choice, gain_usd) in enumerate([self._relaxed_cut, *self._known.values()]):
            bound_usd = choice.welfare_usd + gain_usd @ (none_open.astype(float) - choice.on)
            row = model.add_rows(f"cut_{number}", 1, lower=self._ceiling_usd - bound_usd)
            model.add_terms(row, np.append(on, loss), np.append(gain_usd[self._open], 1))
        for number, seen in enumerate(self._excluded):
            model.add_terms(model.add_rows(f"excluded_{number}", 1, lower=1 - seen.sum()), on, np.where(seen, -1, 1))
        return model


def _welfare_usd(step: Market, outcome: Outcome) -> float:
    """The area under the root's curve less offered cost, and less the value of what a nested area lacks."""
    segments, cleared_mw = step.segments, outcome.cleared_mw
    mean_price = segments.price + segments.rise * cleared_mw / np.where(segments.max_mw > 0, 2 * segments.max_mw, 1)
    root, *nested = zip(step.curves, step.reached_mw(cleared_mw), strict=True)
    lacking_usd = sum(curve.price[0] * max(curve.mw[0] - mw, 0) for curve, mw in nested)
    return float(
        root[0].value_usd(root[1]) - lacking_usd - (mean_price * step.day_share[segments.product]) @ cleared_mw
    )
