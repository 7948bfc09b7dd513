"""Gathering the columns, rows and coefficients of a linear programme."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...network.states import Floats, Ints

ALWAYS = -1
"""It stands in place of a lane, for a column or row that a `RestrictedLP` always holds."""


@dataclass
class LPBuilder:
    """Columns, rows and coefficients, as they are gathered. Arguments are broadcast against each other."""

    columns: list[Floats] = field(default_factory=list)
    rows: list[Floats] = field(default_factory=list)
    entries: list[Floats] = field(default_factory=list)

    def add_columns(self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike, lane: ArrayLike = ALWAYS) -> Ints:
        return _append(self.columns, cost, lower, upper, lane)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, lane: ArrayLike = ALWAYS) -> Ints:
        return _append(self.rows, lower, upper, lane)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self.entries.append(_stacked(rows, columns, values))

    def put_matrix(self, rows: Ints, columns: Ints, matrix: sparse.sparray) -> None:
        entries = matrix.tocoo()
        self.put(rows[entries.row], columns[entries.col], entries.data)

    def matrix(self, columns: int) -> sparse.csr_array:
        row, column, value = np.hstack([np.zeros((3, 0)), *self.entries])
        shape = sum(part.shape[1] for part in self.rows), columns
        matrix = sparse.csr_array((value, (row.astype(np.int32), column.astype(np.int32))), shape=shape)
        matrix.eliminate_zeros()
        return matrix


def _stacked(*values: ArrayLike) -> Floats:
    return np.array(np.broadcast_arrays(*values), dtype=float).reshape(len(values), -1)


def _append(parts: list[Floats], *values: ArrayLike) -> Ints:
    first = sum(part.shape[1] for part in parts)
    parts.append(_stacked(*values))
    return np.arange(first, first + parts[-1].shape[1])
