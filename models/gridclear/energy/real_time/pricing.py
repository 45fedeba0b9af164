"""The locational price algorithm: an incremental LP at the estimated state."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.nodal_prices import CONSTRAINTS
from gridclear.energy.real_time.dispatch import Dispatch
from gridclear.energy.real_time.estimate import Estimate
from gridclear.energy.real_time.preprocessor import BAND_MW, Screening
from gridclear.solver import Model, solve

HAIR_MW = 2e-4  # over all buses


@dataclass(frozen=True)
class Prices:
    """By bus, and by the dispatch's binding constraint."""

    energy: Floats
    lmp: Floats
    shadow_prices: Floats
    is_ex_ante: bool = False  # where the eligible units could not move load either way

    def constraints(self, dispatch: Dispatch, estimate: Estimate) -> pl.DataFrame:
        network = dispatch.grid.network
        rows = [
            (
                dispatch.interval.number,
                limit.kind,
                *network.names(limit),
                limit.sign,
                mw := network.weights(limit) @ estimate.flow_mw,
                top := network.limit_mw(limit),
                max(mw - top, 0.0),
                price,
            )
            for (limit, _, _), price in zip(dispatch.binding, self.shadow_prices, strict=True)
            if price > 1e-7
        ]
        return pl.DataFrame(rows, CONSTRAINTS, orient="row")


def ex_post_prices(dispatch: Dispatch, screening: Screening, *, solver: str = "highs") -> Prices:
    """For a hair more load at every bus; or a hair less, where no eligible unit could serve more."""
    interval, network, settings = dispatch.interval, dispatch.grid.network, dispatch.interval.day.inputs.settings
    count, islands, binding = len(network.island), len(network.references), dispatch.binding
    # By row of the LP and by bus. The last column is a transaction's missing end.
    factors = np.zeros((islands + len(binding), count + 1))
    factors[network.island, np.arange(count)] = 1
    factors[islands:, :-1] = np.reshape([network.shift_factors(limit) for limit, _, _ in binding], (-1, count))
    moves = np.hstack(
        [
            factors[:, interval.day.fleet.bus],
            factors[:, interval.bids["source"].to_numpy()] - factors[:, interval.bids["sink"].to_numpy()],
        ]
    )
    grid, case, shed = dispatch.grid, dispatch.approved, factors[:, :-1]
    unserved_mw, most_mw, island = dispatch.unserved_mw, grid.sheddable_mw[:, case], network.island
    if grid.shed[0, case] < 0:  # pro rata
        shed, island = shed @ (factors[:islands, :-1] * grid.share[:, case]).T, np.arange(islands)
        unserved_mw, most_mw = np.bincount(network.island, unserved_mw), np.full(islands, np.inf)
    slacks, places = np.hstack([shed, -shed, -np.eye(len(factors))[:, islands:]]), 2 * len(island)
    penalties = np.repeat([settings.load_penalty, settings.line_penalty], [places, len(binding)])
    in_use = np.concatenate([unserved_mw, -unserved_mw, [over_mw for _, over_mw, _ in binding]]) > 1e-6
    room_mw = np.full(len(penalties), np.inf)
    room_mw[: len(island)] = (most_mw - unserved_mw).clip(0) + HAIR_MW / count * (most_mw > 0)
    idle = ~(moves[:islands] != 0)[:, screening.up_mw + screening.down_mw > 0].any(axis=1)  # with nothing to move

    for hair_mw in (HAIR_MW / count, -HAIR_MW / count):
        model, need_mw = Model(), hair_mw * factors.sum(axis=1)
        rows = model.add_rows(
            "balance_and_limits",
            len(factors),
            lower=np.where(np.arange(len(factors)) < islands, need_mw, -np.inf),
            upper=need_mw,
        )[:, None]
        model.add_terms(
            rows, model.add_columns("up_mw", moves.shape[1], cost=screening.next_price, upper=screening.up_mw), moves
        )
        model.add_terms(
            rows, model.add_columns("down_mw", moves.shape[1], cost=-screening.price, upper=screening.down_mw), -moves
        )
        slack = model.add_columns("slack_mw", len(penalties), cost=penalties, lower=-BAND_MW * in_use, upper=room_mw)
        model.add_terms(rows, slack, slacks)
        if (solution := solve(model, solver)).status != "optimal":
            continue
        needed = (solution.values[slack] > 1e-9) & ~in_use
        if not (needed[:places] & ~np.tile(idle[island], 2)).any() and not needed[places:].any():
            # Identical limits share their shadow price, and an island with nothing to move keeps its ex-ante one.
            alike = np.unique(factors[islands:].round(7) + 0.0, axis=0, return_inverse=True)[1]
            shadow = (np.bincount(alike, -solution.duals[islands:]) / np.bincount(alike).clip(1))[alike]
            energy = np.where(
                idle[network.island], dispatch.priced.energy[:, dispatch.approved], solution.duals[network.island]
            )
            return Prices(
                energy,
                energy - shadow @ factors[islands:, :-1],
                shadow,
                bool(idle[network.island[interval.day.fleet.bus[dispatch.on]]].any()),
            )
    return Prices(
        dispatch.priced.energy[:, dispatch.approved],
        dispatch.lmp,
        np.array([price for _, _, price in binding]),
        is_ex_ante=True,
    )
