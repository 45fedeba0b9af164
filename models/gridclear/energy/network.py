"""The DC network: flows, shift factors, and the limits that a set of flows breaks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.inputs import BASE_MVA, Inputs, figures, require_size
from gridclear.errors import InputError

_AT_ONCE = 256  # contingencies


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
        reactance = table["x_pu"].to_numpy() * self.tap
        if (shorted := self.closed & (reactance == 0)).any():
            raise InputError(
                f"branches: {table['branch_id'][int(shorted.argmax())]} has no reactance: merge its two buses"
            )
        self.mw_per_radian = BASE_MVA * self.closed / np.where(self.closed, reactance, 1)
        signs, own = np.repeat([1.0, -1.0], len(table)), np.tile(np.arange(len(table)), 2)
        self.incidence = sparse.csr_array((signs, (own, self.ends.ravel())), shape=(len(table), count))

        self.island = self.islands(self.closed)
        preferred = np.argsort(-figures(inputs["buses"], "is_reference", 0), kind="stable")
        self.references = preferred[np.unique(self.island[preferred], return_index=True)[1]]
        self._others = np.delete(np.arange(count), self.references)
        reduced = self.incidence[:, self._others]
        weighted = reduced.copy()
        weighted.data *= np.repeat(self.mw_per_radian, np.diff(reduced.indptr))
        susceptance = sparse.csc_array(reduced.T @ weighted)
        try:
            self._factors = (
                splu(susceptance, "MMD_AT_PLUS_A", relax=1, panel_size=1) if count > len(self.references) else None
            )
        except RuntimeError as error:
            raise InputError("branches: the reactances cancel each other, so the network has no flows") from error

        rating, scale = figures(table, "rating_mw", 0), inputs.settings.rating_scale
        emergency = np.where(figures(table, "emergency_mw", 0) > 0, figures(table, "emergency_mw", 0), rating)
        self.rating_mw, self.emergency_mw = (np.where(own > 0, own * scale, np.inf) for own in (rating, emergency))
        members = inputs["interfaces"]
        self.interfaces = members.group_by("interface_id", maintain_order=True).agg(pl.min("limit_mw"))
        place = inputs.number(members["interface_id"], "interfaces"), inputs.number(members["branch_id"], "branches")
        self._interface = sparse.csr_array(
            (figures(members, "weight", 1), place), shape=(len(self.interfaces), len(table))
        )
        self._factors_of: dict[Limit, Floats] = {}

    def islands(self, joining: Bools) -> Ints:
        """Each bus's, numbered from 0, were these the only branches."""
        count = self.inputs.bus_count
        links = sparse.csr_array((np.ones(joining.sum()), tuple(self.ends[:, joining])), shape=(count, count))
        return connected_components(links, directed=False)[1].astype(np.intp)

    def angles(self, injection_mw: Floats) -> Floats:
        """By bus and case. Each island's reference bus takes what does not balance."""
        angles = np.zeros_like(injection_mw)
        if self._factors:
            angles[self._others] = self._factors.solve(injection_mw[self._others])
        return angles

    def flows(self, injection_mw: Floats) -> Floats:
        shifted = (self.mw_per_radian * self.shift)[:, None]
        return np.asarray(
            self.mw_per_radian[:, None] * (self.incidence @ self.angles(injection_mw + self.incidence.T @ shifted))
            - shifted
        )

    @cached_property
    def outages(self) -> list[tuple[str, Ints]]:
        """Each contingency's name and branches."""
        if (mode := self.inputs.settings.contingencies) == "all":
            return [(name, np.array([row])) for row, name in enumerate(self.branches["branch_id"]) if self.closed[row]]
        listed = self.inputs["contingencies"] if mode == "listed" else self.inputs["contingencies"].clear()
        listed = listed.with_columns(row=self.inputs.number(listed["branch_id"], "branches"))
        found = [
            (name, np.unique(rows))
            for name, rows in listed.group_by("contingency_id", maintain_order=True).agg("row").rows()
        ]
        return found + [(self.branches["branch_id"][row], np.array([row])) for row in self._secured]

    @cached_property
    def pickups(self) -> list[Floats | None]:
        """By contingency: the share of each lost flow that every branch takes up. None if it splits the network."""
        found: list[Floats | None] = []
        require_size("the contingencies", sum(len(rows) for _, rows in self.outages) * len(self.branches))
        for first in range(0, len(self.outages), _AT_ONCE):
            groups = [rows for _, rows in self.outages[first : first + _AT_ONCE]]
            transfers = (
                self.mw_per_radian[:, None]
                * (self.incidence @ self.angles(self.incidence[np.concatenate(groups)].T.toarray()))
            ).T.copy()
            for rows, own in zip(
                groups, np.split(transfers, np.cumsum([len(rows) for rows in groups])[:-1]), strict=True
            ):
                stays = np.eye(len(rows)) - own[:, rows]
                if (abs(stays[0, 0]) if len(rows) == 1 else np.linalg.svd(stays)[1].min()) < 1e-9:
                    found.append(None)
                    continue
                pickup = own / stays if len(rows) == 1 else np.linalg.solve(stays, own)
                pickup[:, rows] = -np.eye(len(rows))
                found.append(pickup)
        return found

    @cached_property
    def _screen(self) -> tuple[list[int], Ints, Ints, np.ndarray]:
        """The contingencies that count, all their branches, each one's first among those, and the pickups' sizes."""
        kept = {number: pickup for number, pickup in enumerate(self.pickups) if pickup is not None}
        lost = np.concatenate([np.empty(0, dtype=np.intp), *(self.outages[number][1] for number in kept)])
        sizes = np.concatenate([np.empty((0, len(self.branches))), *kept.values()], dtype=np.float32)
        return list(kept), lost, np.cumsum([0, *map(len, kept.values())])[:-1], np.abs(sizes) * 1.0001

    def weights(self, limit: Limit) -> Floats:
        """What each branch's flow, before any contingency, adds to the limit's."""
        weights = np.zeros(len(self.branches))
        if limit.kind == "interface":
            return np.asarray(limit.sign * self._interface[[limit.monitored]].toarray()[0])
        weights[limit.monitored] = 1
        if limit.kind == "contingency" and (pickup := self.pickups[limit.contingency]) is not None:
            weights[self.outages[limit.contingency][1]] += pickup[:, limit.monitored]
        return limit.sign * weights

    def shift_factors(self, limit: Limit) -> Floats:
        if limit not in self._factors_of:
            self._factors_of[limit] = self.angles(
                (self.incidence.T @ (self.mw_per_radian * self.weights(limit)))[:, None]
            )[:, 0]
        return self._factors_of[limit]

    def limit_mw(self, limit: Limit) -> float:
        ratings = {"thermal": self.rating_mw, "contingency": self.emergency_mw}.get(limit.kind)
        return float(self.interfaces["limit_mw"][limit.monitored] if ratings is None else ratings[limit.monitored])

    def names(self, limit: Limit) -> tuple[str, str | None]:
        monitored = self.interfaces["interface_id"] if limit.kind == "interface" else self.branches["branch_id"]
        return monitored[limit.monitored], self.outages[limit.contingency][0] if limit.contingency >= 0 else None

    def over(self, flow_mw: Floats, margin_mw: float) -> list[tuple[float, Limit, int]]:
        """The excess, limit and period of each flow that is over its limit by more than the margin, the worst first."""
        found = []

        def collect(kind: str, rows: Ints, mw: Floats, limit_mw: Floats, contingency: int = -1) -> None:
            excess = np.abs(mw) - limit_mw[rows, None]
            for row, period in zip(*(part.tolist() for part in np.nonzero(excess > margin_mw)), strict=True):
                found.append(
                    (
                        excess[row, period],
                        Limit(kind, int(rows[row]), 1 if mw[row, period] > 0 else -1, contingency),
                        period,
                    )
                )

        collect("thermal", np.arange(len(flow_mw)), flow_mw, self.rating_mw)
        collect(
            "interface",
            np.arange(len(self.interfaces)),
            np.asarray(self._interface @ flow_mw),
            self.interfaces["limit_mw"].to_numpy(),
        )
        peak_mw = np.abs(flow_mw).max(axis=1, initial=0)
        room_mw = self.emergency_mw + margin_mw - peak_mw
        numbers, every_lost, firsts, sizes = self._screen
        at_risk = (
            np.add.reduceat(sizes * peak_mw[every_lost, None].astype(np.float32), firsts) > room_mw
            if numbers
            else sizes
        )
        for place in np.flatnonzero(at_risk.any(axis=1)):
            number, rows = numbers[place], np.flatnonzero(at_risk[place])
            if (pickup := self.pickups[number]) is not None:
                lost = self.outages[number][1]
                # Where the loss changes nothing, the thermal limit speaks for the branch.
                rows = rows[
                    (np.abs(pickup[:, rows]).max(axis=0) > 1e-9) | (self.emergency_mw[rows] < self.rating_mw[rows])
                ]
                collect(
                    "contingency", rows, flow_mw[rows] + pickup[:, rows].T @ flow_mw[lost], self.emergency_mw, number
                )
        return sorted(found, key=lambda item: -item[0])
