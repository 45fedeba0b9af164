"""Flows after the loss of branches. The matrix of branches by contingencies is never formed whole."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from gridclear.arrays import Bools, Floats, Ints
from gridclear.energy.circuit import Circuit, Matrix
from gridclear.errors import InputError

_AT_ONCE = 64  # solves, which then stay in the processor's cache
_SMALL = 0.01  # a pickup under this is bounded, not stored


class Contingencies:
    """A pickup is the share of a lost branch's flow that another branch takes up.

    One pass over the outages, in blocks, keeps only the large pickups. They bound each branch's worst flow, and a
    branch that may be over its limit has its own pickups solved exactly.
    """

    def __init__(
        self,
        outages: list[Ints],
        circuit: Circuit,
        incidence: Matrix,
        tie: Bools,
        watched: Bools,
        without: Callable[[Ints], Circuit],
    ) -> None:
        """No outage splits the network. `without` gives the circuit that is left when some branches are lost."""
        self._circuit, self._watched = circuit, np.flatnonzero(watched)
        self._lost = np.concatenate([np.empty(0, dtype=np.intp), *outages])
        self._firsts = np.cumsum([0, *map(len, outages)])
        self._owner = np.repeat(np.arange(len(outages)), np.diff(self._firsts))
        self._ends = incidence[self._lost]
        self._of_ties: dict[int, Floats] = {}  # no transfer across a tie reaches another branch, so these are apart
        inverses, large = [], []
        for block in range(0, len(outages), _AT_ONCE):
            firsts = self._firsts[block : block + _AT_ONCE + 1]
            injection = self._ends[firsts[0] : firsts[-1]].T.toarray()
            pickups = np.ascontiguousarray(circuit.spread(injection).T)
            for first, rows in zip(firsts, outages[block : block + _AT_ONCE], strict=False):
                own = slice(first - firsts[0], first - firsts[0] + len(rows))
                if tie[rows].any():
                    inverses.append(np.zeros((len(rows), len(rows))))
                    pickups[own] = self._of_ties[first] = without(rows).spread(injection[:, own]).T
                else:
                    inverses.append(_inverse(np.eye(len(rows)) - pickups[own, rows]))
                    pickups[own] = inverses[-1] @ pickups[own]
                pickups[own, rows] = 0
            sizes = np.abs(pickups[:, self._watched])
            large.append(sparse.csr_array(sizes * (sizes > _SMALL)))
        if outages:
            widths = np.diff(self._firsts)[self._owner]
            starts = np.append(0, widths.cumsum())
            columns = np.arange(starts[-1]) + (self._firsts[self._owner] - starts[:-1]).repeat(widths)
            self._inverse: Matrix = sparse.csr_array((np.concatenate(inverses, axis=None), columns, starts))
            self._large = sparse.vstack(large).tocsc()
        self._known: dict[int, Floats] = {}

    def _pickups(self, branches: Ints) -> Floats:
        """By these branches, and each branch of each outage. A branch that is itself lost is left with no flow."""
        weights = np.zeros((self._circuit.branch_count, len(branches)))
        weights[branches, np.arange(len(branches))] = 1
        found = np.ascontiguousarray((self._inverse @ (self._ends @ self._circuit.factors(weights))).T)
        for first, own in self._of_ties.items():
            found[:, first : first + len(own)] = own[:, branches].T
        for row, place in zip(*np.nonzero(branches[:, None] == self._lost), strict=True):
            found[row, self._span(self._owner[place])] = 0
            found[row, place] = -1
        return found

    def _span(self, outage: int) -> slice:
        return slice(self._firsts[outage], self._firsts[outage + 1])

    def pickup(self, branch: int, outage: int) -> tuple[Ints, Floats]:
        """The branches lost, and what `branch` takes of each."""
        if branch not in self._known:
            self._known[branch] = self._pickups(np.array([branch]))[0]
        return self._lost[self._span(outage)], self._known[branch][self._span(outage)]

    @cached_property
    def _filled(self) -> Ints:
        return np.flatnonzero(np.diff(self._large.indptr))

    def flows_at_risk(
        self, flow_mw: Floats, limit_mw: Floats, touched_only: Bools
    ) -> Iterator[tuple[int, Ints, Floats]]:
        """Each branch that may pass its limit, with the outages that may cause it and the flows after them.

        For the branches of `touched_only`, an outage that changes nothing is left out.
        """
        if not len(self._lost):
            return
        peak_mw = np.abs(flow_mw).max(axis=1)
        lost_mw, room_mw, firsts = peak_mw[self._lost], limit_mw - peak_mw, self._firsts[:-1]
        whole_mw = np.add.reduceat(lost_mw, firsts)
        gain_mw = np.zeros(len(self._watched))
        if len(self._filled):
            gains = self._large.data * whole_mw[self._owner[self._large.indices]]
            gain_mw[self._filled] = np.maximum.reduceat(gains, self._large.indptr[self._filled])
        suspects = self._watched[np.maximum(gain_mw, _SMALL * whole_mw.max()) > room_mw[self._watched]]
        for block in range(0, len(suspects), _AT_ONCE):
            branches = suspects[block : block + _AT_ONCE]
            pickups = self._pickups(branches)
            sizes = np.abs(pickups)
            at_risk = np.add.reduceat(sizes * lost_mw, firsts, axis=1) > room_mw[branches, None]
            at_risk &= (np.add.reduceat(sizes, firsts, axis=1) > 1e-9) | ~touched_only[branches, None]
            for row in np.flatnonzero(at_risk.any(axis=1)):
                outages, places = np.flatnonzero(at_risk[row]), np.flatnonzero(at_risk[row, self._owner])
                taken_mw = pickups[row, places, None] * flow_mw[self._lost[places]]
                if len(places) > len(outages):
                    taken_mw = np.add.reduceat(taken_mw, np.searchsorted(places, firsts[outages]))
                yield int(branches[row]), outages, flow_mw[branches[row]] + taken_mw


def _inverse(stays: Floats) -> Floats:
    if (abs(stays[0, 0]) if len(stays) == 1 else np.linalg.svd(stays)[1].min()) < 1e-12:
        raise InputError("branches: after a contingency the reactances cancel each other, so the network has no flows")
    return 1 / stays if len(stays) == 1 else np.linalg.inv(stays).astype(np.float64)
