"""Which buses the meters determine."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridclear.arrays import Bools
from gridclear.energy.network import Network


def observable_buses(network: Network, known: Bools) -> Bools:
    """`known` marks the terminals whose active power is known. A bus is observable if they fix its angle."""
    count = len(network.island)
    if network.islands(known[count:] & network.closed).max() == network.island.max():
        return np.ones(count, dtype=bool)
    # What is left of a random state, once all that the meters see is taken out of it, is what they cannot see.
    rng = np.random.default_rng(0)
    flows = sparse.diags_array(rng.uniform(1, 2, len(network.closed)) * network.closed) @ network.incidence
    seen = sparse.csr_array(sparse.vstack([network.incidence.T @ flows, flows, sparse.eye_array(count)]))[
        np.append(known, np.isin(np.arange(count), network.references))
    ]
    factors, hidden = (
        splu(sparse.csc_array(seen.T @ seen + 1e-10 * sparse.eye_array(count))),
        rng.normal(size=(count, 2)),
    )
    for _ in range(4):
        hidden = 1e-10 * factors.solve(hidden)
    return np.asarray(np.abs(hidden).max(axis=1) < 1e-5)
