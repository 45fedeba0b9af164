"""The estimator's gain matrix, factored as L D Lᵀ. Its pattern is the network's, and so is analysed once."""

import numpy as np
import qdldl  # type: ignore[import-not-found]
from scipy import sparse

from gridclear.arrays import Floats, Ints


class Gain:
    _upper: "sparse.csc_matrix[np.float64]"
    _places: Ints  # of its terms, among those of the whole matrix in blocks
    _factors: qdldl.Solver

    def __init__(self) -> None:
        self._pattern = b""

    def factor(self, slopes: "sparse.bsr_array[np.float64]") -> None:
        """Raises RuntimeError if the first matrix of a pattern is singular. A later one gives steps that diverge."""
        blocks = slopes.T @ slopes
        pattern, terms = blocks.indices.tobytes(), blocks.data.ravel()
        if pattern == self._pattern:
            self._upper.data = terms[self._places]
            self._factors.update(self._upper, upper=True)
            return
        numbers = np.arange(len(terms)).reshape(blocks.data.shape)
        cells = sparse.bsr_array((numbers, blocks.indices, blocks.indptr), shape=blocks.shape).tocoo()
        upper = cells.row <= cells.col
        self._upper = sparse.csc_matrix((cells.data[upper], (cells.row[upper], cells.col[upper])), shape=blocks.shape)
        self._places = self._upper.data.astype(np.intp)
        self._upper.data = terms[self._places]
        self._factors = qdldl.Solver(self._upper, upper=True)
        self._pattern = pattern

    def solve(self, side: Floats) -> Floats:
        return np.asarray(self._factors.solve(side))
