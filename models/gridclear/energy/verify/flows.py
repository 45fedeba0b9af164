"""Kirchhoff's laws, every transmission limit, and the prices that the shadow prices and losses imply."""

from collections import defaultdict
from collections.abc import Generator, Iterator

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.inputs import BASE_MVA, Inputs, figures
from gridclear.energy.verify.cells import MW, PRICE, cells
from gridclear.violations import Violation

_TIE_RADIANS_PER_MW = 1e-12
_AT_ONCE = 64


class _Kirchhoff:
    """One symmetric system in the angles, and in the flows of the branches that have no reactance."""

    def __init__(self, incidence: "sparse.csr_array[np.float64]", x_pu: Floats, closed: Bools) -> None:
        self.incidence, self.ties = incidence, np.flatnonzero(closed & (x_pu == 0))
        self.susceptance = np.divide(BASE_MVA, x_pu, out=np.zeros(len(x_pu)), where=closed & (x_pu != 0))[:, None]
        self.island = islands(incidence, closed)
        grounds = np.isin(np.arange(len(self.island)), np.unique(self.island, return_index=True)[1])
        angles = incidence.T @ (incidence * self.susceptance) + sparse.diags_array(1e3 * grounds)
        ties, slack = incidence[self.ties], -_TIE_RADIANS_PER_MW * sparse.eye_array(len(self.ties))
        whole = sparse.block_array([[angles, ties.T], [ties, slack]]) if len(self.ties) else angles
        self._factors = splu(sparse.csc_array(whole), "MMD_AT_PLUS_A", relax=1, panel_size=1)

    def flows(self, injection_mw: Floats) -> Floats:
        found = self._factors.solve(np.vstack([injection_mw, np.zeros((len(self.ties), injection_mw.shape[1]))]))
        flow_mw = self.susceptance * (self.incidence @ found[: len(injection_mw)])
        flow_mw[self.ties] = found[len(injection_mw) :]
        return np.asarray(flow_mw)

    def charges(self, by_branch: Floats) -> Floats:
        """What a MW at each bus pays, where each MW of flow pays this."""
        sides = np.vstack([np.asarray(self.incidence.T @ (self.susceptance * by_branch)), by_branch[self.ties]])
        return self._factors.solve(sides)[: len(self.island)]


def islands(incidence: "sparse.csr_array[np.float64]", closed: Bools) -> Ints:
    links = abs(incidence[np.flatnonzero(closed)])
    return connected_components(links.T @ links)[1].astype(np.intp)


class FlowChecks:
    def __init__(self, inputs: Inputs, flow_mw: Floats, constraints: pl.DataFrame) -> None:
        table, unit = inputs["branches"], sparse.eye_array(inputs.bus_count, format="csr")
        self.inputs, self.flow_mw, self.names = inputs, flow_mw, table["branch_id"]
        self.closed, tap = figures(table, "in_service", 1) > 0, figures(table, "tap", 0)
        self._x_pu = table["x_pu"].to_numpy() * (tap + (tap == 0))
        self._r_pu = (figures(table, "r_pu", 0) * inputs.settings.losses)[:, None]
        start, end = (unit[inputs.number(table[end], "buses")] for end in ("from_bus", "to_bus"))
        self.incidence, self._mean_of_ends = start - end, (start + end) / 2
        self._laws = _Kirchhoff(self.incidence, self._x_pu, self.closed)
        self._shifted_mw = self._laws.susceptance * np.radians(figures(table, "shift_deg", 0))[:, None]
        self._published = defaultdict(list)
        for row in constraints.iter_rows(named=True):
            self._published[row["kind"], row["contingency_id"]].append(row)
        self._row_of = {name: row for row, name in enumerate(self.names)}
        self._charge = np.zeros(flow_mw.shape)  # what a MW on each branch costs, by the shadow prices

    def idle_losses_mw(self) -> Floats:
        """By bus: what the flows that phase shifters drive lose, with no unit running. It is shed as load is."""
        looped_mw = self._laws.flows(self.incidence.T @ self._shifted_mw) - self._shifted_mw
        return np.asarray(self._mean_of_ends.T @ (self._r_pu * looped_mw**2 / BASE_MVA))

    def laws(self, injection_mw: Floats, loss_mw: Floats) -> Iterator[Violation]:
        lost_mw = self._r_pu * self.flow_mw**2 / BASE_MVA
        left_mw = injection_mw - self.incidence.T @ self.flow_mw - self._mean_of_ends.T @ lost_mw
        yield from cells("balance", self.inputs["buses"]["bus"], np.abs(left_mw) > MW, "does not balance")
        yield from cells("flows", self.names, ~(np.abs(loss_mw - lost_mw) < MW), "has a loss that is not r × flow²")
        unshifted_mw = self.flow_mw + self._shifted_mw
        looped_mw = self._laws.flows(self.incidence.T @ unshifted_mw) - unshifted_mw
        yield from cells("flows", self.names, np.abs(looped_mw) > MW, "has a flow that no angles give")

    def limits(self, skipped: list[str]) -> Iterator[Violation]:
        inputs, table = self.inputs, self.inputs["branches"]
        normal_mw, emergency_mw = (
            np.where(mw > 0, mw * inputs.settings.rating_scale, np.inf)
            for mw in (figures(table, name, 0) for name in ("rating_mw", "emergency_mw"))
        )
        emergency_mw = np.where(np.isinf(emergency_mw), normal_mw, emergency_mw)
        for row, period, price in (yield from self._within("thermal", None, self.names, self.flow_mw, normal_mw)):
            self._charge[row, period] += price
        for (name,), own in inputs["interfaces"].group_by("interface_id"):
            rows, weights = inputs.number(own["branch_id"], "branches"), figures(own, "weight", 1)
            sum_mw, most_mw = weights[None] @ self.flow_mw[rows], own["limit_mw"].to_numpy().min(keepdims=True)
            for _, period, price in (yield from self._within("interface", None, pl.Series([name]), sum_mw, most_mw)):
                self._charge[rows, period] += price * weights
        peak_mw, splitting = np.abs(self.flow_mw).max(axis=1), []
        for name, lost, taken in self._outages():
            if taken is None:
                splitting.append(name)
                continue
            sizes = np.abs(taken)
            # A branch that the loss does not touch answers to its thermal limit.
            at_risk = (peak_mw + sizes @ peak_mw[lost] > emergency_mw) & (
                (sizes.max(axis=1) > 2e-9) | (emergency_mw < normal_mw)
            )
            at_risk[[self._row_of.get(own["monitored"], lost[0]) for own in self._published["contingency", name]]] = (
                True
            )
            at_risk[lost] = False
            if len(rows := np.flatnonzero(at_risk)):
                after_mw, names = self.flow_mw[rows] + taken[rows] @ self.flow_mw[lost], self.names.gather(rows)
                for row, period, price in (
                    yield from self._within("contingency", name, names, after_mw, emergency_mw[rows])
                ):
                    self._charge[rows[row], period] += price
                    self._charge[lost, period] += price * taken[rows[row]]
        if sorted(splitting) != sorted(map(str, skipped)):
            yield "flow_limits", "skipped_contingencies", "are not the outages that split the network"
        for stray in (row for rows in self._published.values() for row in rows):
            yield "prices", str(stray["monitored"]), "has a shadow price, and is no limit of this case"

    def _outages(self) -> Iterator[tuple[str, Ints, Floats | None]]:
        """Each one's branches, and the share of their flows that every branch takes up: None if the network splits."""
        closed = self.names.filter(self.closed)
        rows = self.inputs["contingencies"].filter(pl.col("branch_id").is_in(closed.implode()))
        listed = rows.group_by("contingency_id").agg("branch_id").rows()
        each = [(name, [name]) for name in closed]
        named = {"none": [], "listed": listed, "all": each}[self.inputs.settings.contingencies]
        outages = [(name, np.unique([self._row_of[branch] for branch in branches])) for name, branches in named]
        for first in range(0, len(outages), _AT_ONCE):
            block = outages[first : first + _AT_ONCE]
            across = self.incidence[np.concatenate([lost for _, lost in block])].T.toarray()
            transfers, place = np.asfortranarray(self._laws.flows(across)), 0
            for name, lost in block:
                own, place = slice(place, place + len(lost)), place + len(lost)
                stays = np.eye(len(lost)) - transfers[lost, own]
                if np.linalg.svd(stays, compute_uv=False).min() > 1e-5:
                    yield name, lost, transfers[:, own] @ np.linalg.inv(stays)
                    continue
                left = self.closed.copy()
                left[lost] = False
                if islands(self.incidence, left).max() > self._laws.island.max():
                    yield name, lost, None
                else:
                    yield name, lost, _Kirchhoff(self.incidence, self._x_pu, left).flows(across[:, own])

    def _within(
        self, kind: str, outage: str | None, names: pl.Series, mw: Floats, limit_mw: Floats
    ) -> Generator[Violation, None, list[tuple[int, int, float]]]:
        """A flow over its limit must be published as such. Returns the signed shadow prices."""
        excess_mw, prices, penalty = np.abs(mw) - limit_mw[:, None], [], self.inputs.settings.line_penalty
        published, self._published[kind, outage] = self._published[kind, outage], []
        row_of = {name: row for row, name in enumerate(names)} if published else {}
        for own in published:
            if own["monitored"] not in row_of or not 1 <= own["period"] <= mw.shape[1] or abs(own["direction"]) != 1:
                self._published[kind, outage].append(own)
                continue
            row, period, price = row_of[own["monitored"]], own["period"] - 1, own["shadow_price"]
            flow_mw = own["direction"] * mw[row, period]
            errors_mw = np.array([flow_mw, limit_mw[row], flow_mw - limit_mw[row]]) - [
                own[name] for name in ("flow_mw", "limit_mw", "overload_mw")
            ]
            least = penalty - PRICE if own["overload_mw"] > MW else 0
            if not (np.abs(errors_mw) < MW).all() or own["overload_mw"] < 0 or not least <= price <= penalty + PRICE:
                yield "prices", names[row], f"has a shadow price that its flow does not bear out in period {period + 1}"
            excess_mw[row, period] -= own["overload_mw"]
            prices.append((row, period, price * own["direction"]))
        after = f" after {outage}" if outage else ""
        yield from cells("flow_limits", names, excess_mw > MW, f"is over its {kind} limit{after}")
        return prices

    def prices(self, lmp: Floats, energy: Floats, loss: Floats) -> Iterator[Violation]:
        """After `limits`. Within an island, prices differ only by the shadow prices and by what flows lose."""
        buses, island = self.inputs["buses"], self._laws.island
        order = np.argsort(-figures(buses, "is_reference", 0), kind="stable")
        reference = order[np.unique(island[order], return_index=True)[1]][island]
        for price, charge, detail in (
            (lmp, self._charge, "has a price that the shadow prices and losses do not give"),
            (energy + loss, 0 * self._charge, "has an energy or loss part that the losses do not give"),
        ):
            lost = 2 * self._r_pu * self.flow_mw / BASE_MVA * np.asarray(self._mean_of_ends @ price)
            rest = price + self._laws.charges(charge + lost)
            broken = np.abs([rest - rest[reference], energy - price[reference]]).max(axis=0) > PRICE
            yield from cells("prices", buses["bus"], broken, detail)
