"""An auxiliary matrix of categorical margins, kept as integer codes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .auxiliary import Auxiliary, Dense
from .checks import Array


class Margins(Auxiliary):
    """X = [indicators of each margin's levels, numeric columns], with no indicators stored.

    Parameters
    ----------
    codes : sequence of integer arrays of shape (n,)
        Each unit's level in each margin, from 0 to that margin's size less one.
    sizes : sequence of int
        The number of levels of each margin.
    numeric : ndarray of shape (n, m), optional
        Finite numeric columns.
    """

    def __init__(
        self, codes: Sequence[NDArray[Any]], sizes: Sequence[int], numeric: Array | None = None
    ) -> None:
        self.codes, self.sizes = list(codes), [int(size) for size in sizes]
        self.numeric = np.empty((len(self.codes[0]), 0)) if numeric is None else numeric
        self._dense = Dense(self.numeric)
        ends = np.cumsum([0, *self.sizes]).tolist()
        self.spans = [slice(first, last) for first, last in zip(ends, ends[1:], strict=False)]
        self.tail = slice(ends[-1], None)
        self.shape = (len(self.numeric), ends[-1] + self.numeric.shape[1])

    def dot(self, multipliers: Array) -> Array:
        result = self._dense.dot(multipliers[self.tail])
        for codes, span in zip(self.codes, self.spans, strict=True):
            result += multipliers[span][codes]
        return result

    def _counts(self, weights: Array) -> list[Array]:
        return [np.bincount(c, weights, k) for c, k in zip(self.codes, self.sizes, strict=True)]

    def totals(self, weights: Array) -> Array:
        return np.concatenate([*self._counts(weights), self._dense.totals(weights)])

    def absolute_totals(self, weights: Array) -> Array:
        return np.concatenate([*self._counts(weights), self._dense.absolute_totals(weights)])

    def gram(self, weights: Array) -> Array:
        result = np.zeros((self.shape[1], self.shape[1]))
        for i, (codes, size, span) in enumerate(
            zip(self.codes, self.sizes, self.spans, strict=True)
        ):
            for other, width, across in zip(
                self.codes[: i + 1], self.sizes, self.spans, strict=False
            ):
                table = np.bincount(codes.astype(np.intp) * width + other, weights, size * width)
                result[span, across] = table.reshape(size, width)
                result[across, span] = result[span, across].T
            for j, column in enumerate(self.numeric.T, self.tail.start):
                result[span, j] = result[j, span] = np.bincount(codes, weights * column, size)
        result[self.tail, self.tail] = self._dense.gram(weights)
        return result

    def to_sparse(self) -> sparse.csr_array:
        n = self.shape[0]
        blocks = [
            sparse.csr_array((np.ones(n), codes.astype(np.intp), np.arange(n + 1)), shape=(n, size))
            for codes, size in zip(self.codes, self.sizes, strict=True)
        ]
        return sparse.hstack([*blocks, self._dense.to_sparse()], format="csr")

    def take(self, rows: Any) -> Margins:
        return Margins([codes[rows] for codes in self.codes], self.sizes, self.numeric[rows])
