"""A sparse matrix that only multiplies. At a network's sizes, SciPy spends more on dispatch than on the product."""

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Mask, Vector
from steadystate.kernels.log_ratios import add_product
from steadystate.kernels.partial_lu import Places


class LinearMap:
    """In compressed rows."""

    def __init__(self, starts: np.ndarray, columns: np.ndarray, values: Vector, width: int) -> None:
        self.starts: Places = starts.astype(np.uint32, copy=False)
        self.columns: Places = columns.astype(np.uint32, copy=False)
        self.values, self.width = values, width

    @classmethod
    def of(cls, matrix: sp.csr_array) -> "LinearMap":
        return cls(matrix.indptr, matrix.indices, matrix.data, matrix.shape[1])

    def matrix(self, kept: Mask) -> sp.csr_array:
        """With zeros in all but these rows."""
        sizes = np.diff(self.starts)
        entries = kept.repeat(sizes)
        places = self.columns[entries].view(np.int32), _starts(sizes * kept).view(np.int32)
        return sp.csr_array((self.values[entries], *places), shape=(len(sizes), self.width))

    def __matmul__(self, vector: Vector) -> Vector:
        return self.added_to(np.zeros(len(self.starts) - 1), vector)

    def added_to(self, result: Vector, vector: Vector) -> Vector:
        """Add the product with a vector to `result`, in place."""
        add_product(self.starts, self.columns, self.values, np.ascontiguousarray(vector, float), result)
        return result

    def rows(self, kept: Mask) -> "LinearMap":
        sizes = np.diff(self.starts)
        entries = kept.repeat(sizes)
        return LinearMap(_starts(sizes[kept]), self.columns[entries], self.values[entries], self.width)


def _starts(sizes: Places) -> Places:
    starts = np.zeros(len(sizes) + 1, np.uint32)
    sizes.cumsum(out=starts[1:])
    return starts
