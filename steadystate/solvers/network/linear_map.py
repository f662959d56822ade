"""A sparse matrix that only multiplies. At a network's sizes, SciPy spends more on dispatch than on the product."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Mask, Vector
from steadystate.kernels.log_ratios import add_product
from steadystate.kernels.partial_lu import Places


class LinearMap(NamedTuple):
    """In compressed rows."""

    starts: Places
    columns: Places
    values: Vector
    width: int

    @classmethod
    def of(cls, matrix: sp.csr_array) -> "LinearMap":
        return cls(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data, matrix.shape[1])

    def matrix(self) -> sp.csr_array:
        places = self.columns.view(np.int32), self.starts.view(np.int32)
        return sp.csr_array((self.values, *places), shape=(len(self.starts) - 1, self.width))

    def __matmul__(self, vector: Vector) -> Vector:
        return self.added_to(np.zeros(len(self.starts) - 1), vector)

    def added_to(self, result: Vector, vector: Vector) -> Vector:
        """Add the product with a vector to `result`, in place."""
        add_product(self.starts, self.columns, self.values, np.ascontiguousarray(vector, float), result)
        return result

    def rows(self, kept: Mask) -> "LinearMap":
        return self.emptied(~kept)._replace(starts=_starts(np.diff(self.starts)[kept]))

    def emptied(self, rows: Mask) -> "LinearMap":
        """With zeros in these rows."""
        sizes = np.diff(self.starts)
        entries = (~rows).repeat(sizes)
        return LinearMap(_starts(sizes * ~rows), self.columns[entries], self.values[entries], self.width)


def _starts(sizes: Places) -> Places:
    starts = np.zeros(len(sizes) + 1, np.uint32)
    sizes.cumsum(out=starts[1:])
    return starts
