"""The DC network: flows, shift factors, and the limits that a set of flows breaks."""

import copy
from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.circuit import Circuit, groups
from gridclear.energy.contingencies import Contingencies
from gridclear.energy.inputs import BASE_MVA, Inputs, figures
from gridclear.errors import InputError


@dataclass(frozen=True, order=True)
class Limit:
    """One direction of one limit. A branch's is its emergency rating where there is a contingency."""

    kind: str  # thermal, interface or contingency
    monitored: int
    sign: int
    contingency: int = -1


class Network:
    def __init__(self, inputs: Inputs, branches: pl.DataFrame | None = None, secured: tuple[int, ...] = ()) -> None:
        """In real time, `branches` are the case's as they stand, and the loss of each of `secured` is a contingency."""
        self._secured = secured
        self.inputs, self.branches = inputs, inputs["branches"] if branches is None else branches
        table, count = self.branches, inputs.bus_count
        self.ends = np.array([inputs.number(table[end], "buses") for end in ("from_bus", "to_bus")])
        self.closed, tap = figures(table, "in_service", 1) > 0, figures(table, "tap", 1)
        self.tap, self.shift = np.where(tap == 0, 1, tap), np.radians(figures(table, "shift_deg", 0))
        self.x_pu = table["x_pu"].to_numpy() * self.tap
        self.tie = self.closed & (self.x_pu == 0)  # its buses are merged
        if (shifts := self.tie & (self.shift != 0)).any():
            raise InputError(f"branches: {table['branch_id'][int(shifts.argmax())]} shifts phase, and has no reactance")
        self.mw_per_radian = BASE_MVA * (self.closed & ~self.tie) / np.where(self.x_pu == 0, 1, self.x_pu)
        self.loss_per_mw2 = figures(table, "r_pu", 0) * (self.closed & inputs.settings.losses) / BASE_MVA
        self.has_losses = bool(self.loss_per_mw2.any())
        signs, own = np.repeat([1.0, -1.0], len(table)), np.tile(np.arange(len(table)), 2)
        self.incidence = sparse.csr_array((signs, (own, self.ends.ravel())), shape=(len(table), count))

        self.island = self.islands(self.closed)
        preferred = np.argsort(-figures(inputs["buses"], "is_reference", 0), kind="stable")
        self.references = preferred[np.unique(self.island[preferred], return_index=True)[1]]
        self.circuit = Circuit(self.incidence, self.ends, self.mw_per_radian, self.tie, self.references)

        rating, scale = figures(table, "rating_mw", 0), inputs.settings.rating_scale
        emergency = np.where(figures(table, "emergency_mw", 0) > 0, figures(table, "emergency_mw", 0), rating)
        self.rating_mw, self.emergency_mw = (np.where(own > 0, own * scale, np.inf) for own in (rating, emergency))
        members = inputs["interfaces"]
        self.interfaces = members.group_by("interface_id", maintain_order=True).agg(pl.min("limit_mw"))
        place = inputs.number(members["interface_id"], "interfaces"), inputs.number(members["branch_id"], "branches")
        self._interface = sparse.csr_array(
            (figures(members, "weight", 1), place), shape=(len(self.interfaces), len(table))
        )
        self.has_limits = bool(np.isfinite(self.emergency_mw).any()) or len(members) > 0
        self._factors_of: dict[Limit, Floats] = {}

    def without_limits(self) -> "Network":
        other = copy.copy(self)
        other.has_limits = False
        return other

    def islands(self, joining: Bools) -> Ints:
        """Each bus's, numbered from 0, were these the only branches."""
        return groups(self.ends[:, joining], self.inputs.bus_count)

    @cached_property
    def half_at_ends(self) -> "sparse.csr_array[np.float64]":
        return abs(self.incidence) * 0.5

    def angles(self, injection_mw: Floats) -> Floats:
        """By bus and case. Each island's reference bus takes what does not balance."""
        return self.circuit.angles(injection_mw)

    def flows(self, injection_mw: Floats) -> Floats:
        """With no losses."""
        if not self.shift.any():
            return self.circuit.spread(injection_mw)
        shifted = (self.mw_per_radian * self.shift)[:, None]
        return np.asarray(self.circuit.spread(injection_mw + self.incidence.T @ shifted) - shifted)

    @cached_property
    def outages(self) -> list[tuple[str, Ints]]:
        """Each contingency's name and branches. One that is open already cannot be lost."""
        if (mode := self.inputs.settings.contingencies) == "all":
            return [(name, np.array([row])) for row, name in enumerate(self.branches["branch_id"]) if self.closed[row]]
        if mode == "none" and not self._secured:
            return []
        listed = self.inputs["contingencies"] if mode == "listed" else self.inputs["contingencies"].clear()
        listed = listed.with_columns(row=self.inputs.number(listed["branch_id"], "branches"))
        found = [
            (name, np.unique(rows))
            for name, rows in listed.group_by("contingency_id", maintain_order=True).agg("row").rows()
        ]
        found += [(self.branches["branch_id"][row], np.array([row])) for row in self._secured]
        return [(name, lost) for name, rows in found if len(lost := rows[self.closed[rows]])]

    @cached_property
    def splits(self) -> Bools:
        """By contingency: whether it would split the network, and so is skipped."""
        if not self.outages:
            return np.zeros(0, dtype=bool)
        # Random flows, less those that their injections would drive, run in loops. They miss only a branch in no loop.
        pushed = np.random.default_rng(0).normal(size=(len(self.closed), 3)) * self.closed[:, None]
        bridge = self.closed & (np.abs(pushed - self.circuit.spread(self.incidence.T @ pushed)).max(axis=1) < 1e-6)
        return np.array(
            [
                bridge[rows[0]] if len(rows) == 1 else self.islands(self._left(rows)).max() > self.island.max()
                for _, rows in self.outages
            ]
        )

    def _left(self, lost: Ints) -> Bools:
        closed = self.closed.copy()
        closed[lost] = False
        return closed

    @cached_property
    def _counted(self) -> Ints:
        return np.flatnonzero(~self.splits)

    @cached_property
    def _after(self) -> Contingencies:
        def without(lost: Ints) -> Circuit:
            left = self._left(lost)
            return Circuit(self.incidence, self.ends, self.mw_per_radian * left, self.tie & left, self.references)

        lost = [self.outages[number][1] for number in self._counted]
        return Contingencies(lost, self.circuit, self.incidence, self.tie, np.isfinite(self.emergency_mw), without)

    def _parts(self, limit: Limit) -> tuple[Ints, Floats]:
        if limit.kind == "interface":
            own = slice(*self._interface.indptr[limit.monitored : limit.monitored + 2])
            return self._interface.indices[own].astype(np.intp), limit.sign * self._interface.data[own]
        if limit.kind == "thermal":
            return np.array([limit.monitored]), np.array([float(limit.sign)])
        lost, pickup = self._after.pickup(limit.monitored, int(np.searchsorted(self._counted, limit.contingency)))
        return np.append(lost, limit.monitored), limit.sign * np.append(pickup, 1)

    def weights(self, limit: Limit) -> Floats:
        """What each branch's flow, before any contingency, adds to the limit's."""
        return np.bincount(*self._parts(limit), len(self.closed)).astype(np.float64)

    def flow_on(self, limit: Limit, flow_mw: Floats) -> Floats:
        rows, weights = self._parts(limit)
        return weights @ flow_mw[rows]

    def shift_factors(self, limit: Limit) -> Floats:
        """With no losses."""
        if limit not in self._factors_of:
            self._factors_of[limit] = self.circuit.factors(self.weights(limit)[:, None])[:, 0]
        return self._factors_of[limit]

    def limit_mw(self, limit: Limit) -> float:
        ratings = {"thermal": self.rating_mw, "contingency": self.emergency_mw}.get(limit.kind)
        return float(self.interfaces["limit_mw"][limit.monitored] if ratings is None else ratings[limit.monitored])

    def names(self, limit: Limit) -> tuple[str, str | None]:
        monitored = self.interfaces["interface_id"] if limit.kind == "interface" else self.branches["branch_id"]
        return monitored[limit.monitored], self.outages[limit.contingency][0] if limit.contingency >= 0 else None

    def over(
        self, flow_mw: Floats, margin_mw: float, beyond: Set[tuple[Limit, int]] | None = None
    ) -> list[tuple[float, Limit, int]]:
        """The excess, limit and period of each flow that is over its limit by more than the margin, the worst first.

        With `beyond`, those limits and periods are left out, and each branch has only its worst in each period: one,
        or as many as it has there already.
        """
        found: list[tuple[float, Limit, int]] = []
        if not self.has_limits:
            return found
        known: dict[tuple[bool, int], list[tuple[Limit, int]]] = defaultdict(list)
        for limit, period in beyond or ():
            known[limit.kind == "interface", limit.monitored].append((limit, period))

        def collect(is_interface: bool, row: int, outages: Ints, mw: Floats, limit_mw: Floats) -> None:
            """`mw` is by outage and period. The outage -1 is none."""
            excess, room = np.abs(mw) - limit_mw[:, None], np.zeros(mw.shape[1], dtype=np.intp)
            for limit, period in known[is_interface, row]:
                place = min(int(np.searchsorted(outages, limit.contingency)), len(outages) - 1)
                if outages[place] == limit.contingency and limit.sign * mw[place, period] >= 0:
                    room[period] += excess[place, period] > margin_mw
                    excess[place, period] = -np.inf
            for period in np.flatnonzero(excess.max(axis=0) > margin_mw).tolist():
                places = np.flatnonzero(excess[:, period] > margin_mw)
                if beyond is not None:
                    places = places[np.argsort(-excess[places, period], kind="stable")[: max(room[period], 1)]]
                for place in places.tolist():
                    kind = "interface" if is_interface else "thermal" if outages[place] < 0 else "contingency"
                    limit = Limit(kind, row, 1 if mw[place, period] > 0 else -1, int(outages[place]))
                    found.append((float(excess[place, period]), limit, period))

        none = np.array([-1])
        if len(self.interfaces):
            sums_mw, most_mw = np.asarray(self._interface @ flow_mw), self.interfaces["limit_mw"].to_numpy()
            for row in range(len(sums_mw)):
                collect(True, row, none, sums_mw[row, None], most_mw[row, None])
        thermal = set(np.flatnonzero(np.abs(flow_mw).max(axis=1, initial=0) > self.rating_mw + margin_mw).tolist())
        if len(self._counted):
            # Where the loss changes nothing, the thermal limit speaks for the branch.
            at_risk = self._after.flows_at_risk(
                flow_mw, self.emergency_mw + margin_mw, self.emergency_mw >= self.rating_mw
            )
            for row, outages, after_mw in at_risk:
                most_mw = np.append(self.rating_mw[row], np.full(len(outages), self.emergency_mw[row]))
                collect(
                    False, row, np.append(none, self._counted[outages]), np.vstack([flow_mw[row], after_mw]), most_mw
                )
                thermal.discard(row)
        for row in sorted(thermal):
            collect(False, row, none, flow_mw[row, None], self.rating_mw[row, None])
        return sorted(found, key=lambda item: -item[0])
