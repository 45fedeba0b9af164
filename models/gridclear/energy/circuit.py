"""Branch flows as a linear function of bus injections, from one sparse factorisation."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridclear.arrays import Bools, Floats, Ints
from gridclear.errors import InputError

Matrix = sparse.csr_array


def groups(ends: Ints, count: int) -> Ints:
    """Each bus's group, numbered from 0, where these branches join them."""
    links = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.intp)


class _Potentials:
    """Solves for the potentials that drive given injections through weighted branches. Grounds stay at 0."""

    def __init__(self, incidence: Matrix, weights: Floats, grounds: Ints) -> None:
        self._others = np.delete(np.arange(incidence.shape[1]), grounds)
        reduced = incidence[:, self._others]
        weighted = reduced.copy()
        weighted.data *= np.repeat(weights, np.diff(reduced.indptr))
        try:
            self._factors = (
                splu(sparse.csc_array(reduced.T @ weighted), "MMD_AT_PLUS_A", relax=1, panel_size=1)
                if len(self._others)
                else None
            )
        except RuntimeError as error:
            raise InputError("branches: the reactances cancel each other, so the network has no flows") from error

    def __call__(self, injection: Floats) -> Floats:
        found = np.zeros(injection.shape)
        if self._factors:
            found[self._others] = self._factors.solve(injection[self._others])
        return found


class Circuit:
    """Arrays are by bus or branch, and case. Each island's reference bus takes what does not balance.

    A tie is a closed branch with no reactance. Its buses are merged, and it carries what they need to balance. Ties
    in parallel share that as equal reactances would.
    """

    def __init__(self, incidence: Matrix, ends: Ints, mw_per_radian: Floats, tie: Bools, references: Ints) -> None:
        self._incidence, self._outflow, self._mw_per_radian = incidence, incidence.T, mw_per_radian[:, None]
        self._tie, self._has_ties, self.branch_count = tie[:, None], bool(tie.any()), len(tie)
        if not self._has_ties:
            self._angles = _Potentials(incidence, mw_per_radian, references)
            return
        count = incidence.shape[1]
        node = groups(ends[:, tie], count)
        self._merge = sparse.csr_array((np.ones(count), (np.arange(count), node)))
        self._angles = _Potentials(incidence @ self._merge, mw_per_radian, node[references])
        grounds = np.unique(node, return_index=True)[1]
        grounds[node[references]] = references
        self._along_ties = _Potentials(incidence, tie.astype(np.float64), grounds)

    def angles(self, injection_mw: Floats) -> Floats:
        if not self._has_ties:
            return self._angles(injection_mw)
        return np.asarray(self._merge @ self._angles(np.asarray(self._merge.T @ injection_mw)))

    def spread(self, injection_mw: Floats) -> Floats:
        """The flows, phase shifts aside."""
        flow_mw = self._mw_per_radian * (self._incidence @ self.angles(injection_mw))
        if self._has_ties:
            flow_mw += self._tie * (self._incidence @ self._along_ties(injection_mw - self._outflow @ flow_mw))
        return np.asarray(flow_mw)

    def factors(self, weights: Floats) -> Floats:
        """What a MW at each bus adds to a weighted sum of flows: the transpose of `spread`."""
        if not self._has_ties:
            return self.angles(self._outflow @ (self._mw_per_radian * weights))
        direct = self._along_ties(self._outflow @ (self._tie * weights))
        return direct + self.angles(self._outflow @ (self._mw_per_radian * (weights - self._incidence @ direct)))
