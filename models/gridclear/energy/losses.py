"""Losses on the DC network: a branch loses r × flow² / base, and half of that is drawn at each end."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridclear.arrays import Floats, Ints
from gridclear.energy.network import Network
from gridclear.errors import InputError
from gridclear.solver import Model

_ROUNDS = 300
_LEAST_PRICE = 0.01  # at a lower one, losses would not be convex


@dataclass(frozen=True)
class OperatingPoint:
    """Injections and their flows, by period, with the network's slopes there. Without losses these never change."""

    network: Network
    injection_mw: Floats
    flow_mw: Floats

    @classmethod
    def at(cls, network: Network, injection_mw: Floats) -> "OperatingPoint":
        """Each island's reference bus takes what does not balance."""
        point = cls(network, injection_mw, network.flows(injection_mw))
        if not network.has_losses:
            return point
        for _ in range(_ROUNDS):
            last, point = point, cls(network, injection_mw, network.flows(injection_mw - point.drawn_mw))
            if (change_mw := np.abs(point.flow_mw - last.flow_mw).max()) < 1e-8:
                return point
            if change_mw > 1e9:
                break
        raise last._too_lossy()

    def _too_lossy(self) -> InputError:
        name = self.network.branches["branch_id"][int(np.abs(self._slope).max(axis=1).argmax())]
        return InputError(f"branches: {name} would lose most of its flow: see that r_pu is per unit on 100 MVA")

    @cached_property
    def loss_mw(self) -> Floats:
        """By branch."""
        return self.network.loss_per_mw2[:, None] * self.flow_mw**2

    @property
    def drawn_mw(self) -> Floats:
        """The same losses, by bus."""
        return np.asarray(self.network.half_at_ends.T @ self.loss_mw)

    @cached_property
    def _slope(self) -> Floats:
        return 2 * self.network.loss_per_mw2[:, None] * self.flow_mw

    @cached_property
    def loss_factors(self) -> Floats:
        """What a MW more at each bus, taken out at its reference bus, adds to the losses."""
        if not self.network.has_losses:
            return np.zeros(self.injection_mw.shape)
        return self.factors(self._slope, np.arange(self.flow_mw.shape[1]))

    def factors(self, weights: Floats, periods: Ints) -> Floats:
        """What such a MW adds to a weighted sum of flows in each of `periods`, the flow of its own losses included."""
        circuit, slope = self.network.circuit, self._slope[:, periods]
        found = circuit.factors(weights)
        for _ in range(_ROUNDS):
            last, found = found, circuit.factors(weights - slope * (self.network.half_at_ends @ found))
            if np.abs(found - last).max(initial=0) < 1e-11:
                return found
        raise self._too_lossy()

    def add_curvature(self, model: Model, lmp: Floats, fixed_mw: Floats) -> Ints:
        """Charge for the losses that a move from here adds beyond their slope, so that the move does not overshoot.

        `fixed_mw` is the part of each injection that is not in columns. Returns the rows, by bus and period, that
        those columns must enter.
        """
        network, (start, end), periods = self.network, self.network.ends, np.ones(lmp.shape[1], dtype=bool)
        price = np.maximum(np.asarray(network.half_at_ends @ lmp), _LEAST_PRICE)
        closed, others = np.outer(network.closed, periods), np.ones(lmp.shape, dtype=bool)
        others[network.references] = False
        curvature = 2 * network.loss_per_mw2[:, None] * price
        moves = model.columns_where("flow_change_mw", closed, lower=-np.inf, curvature=curvature)
        angles = model.columns_where("angle_change", others, lower=-np.inf)
        law = model.rows_where("flow_law", closed, lower=0, upper=0)
        stays_mw = self.injection_mw - fixed_mw
        rows = model.rows_where("bus_change", others, lower=stays_mw, upper=stays_mw)
        model.add_terms(law, moves, network.x_pu[:, None])
        for bus, sign in ((start, -1), (end, 1)):
            model.add_terms(law, angles[bus], sign)
            model.add_terms(rows[bus], moves, sign)
        return rows
