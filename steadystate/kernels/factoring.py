"""What comes before and after a sparse LU factorisation."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from steadystate.arrays import Indices, Vector
from steadystate.kernels.compiling import kernel

Compressed: TypeAlias = tuple[Vector, NDArray[np.int32], NDArray[np.int32]]
"""A sparse matrix as SciPy stores it: the values, their indices, and where each row or column starts."""


@kernel
def arrange_for_factoring(
    values: Vector, indices: NDArray[np.int32], starts: NDArray[np.int32]
) -> tuple[Vector, NDArray[np.int32], NDArray[np.int32], Indices, Vector]:
    """A square matrix in compressed rows as compressed columns that factor with little fill.

    The columns with fewest entries come first, which puts water and protons last. Each row is divided by its largest
    entry and the square of its length, so that partial pivoting prefers short rows. Returns (values, rows, starts),
    then the new place of each column and the scale of each row.
    """
    size = len(starts) - 1
    counts, first_with_count = np.empty(size, np.int64), np.empty(size + 2, np.int64)
    for j in range(size):
        counts[j] = 0
    for count in range(size + 2):
        first_with_count[count] = 0
    for j in indices:
        counts[j] += 1
    for j in range(size):
        first_with_count[counts[j] + 1] += 1
    for count in range(size):
        first_with_count[count + 1] += first_with_count[count]
    places, ends = np.empty(size, np.int64), np.empty(size + 1, np.int32)
    for j in range(size):
        places[j] = first_with_count[counts[j]]
        first_with_count[counts[j]] += 1
        ends[places[j] + 1] = counts[j]
    ends[0] = 0
    for place in range(size):
        counts[place] = ends[place]
        ends[place + 1] += ends[place]

    arranged, rows, scales = np.empty(len(values)), np.empty(len(values), np.int32), np.empty(size)
    for i in range(size):
        largest = 1e-300
        for k in range(starts[i], starts[i + 1]):
            largest = max(largest, abs(values[k]))
        scales[i] = 1.0 / (largest * max(starts[i + 1] - starts[i], 1) ** 2)
        for k in range(starts[i], starts[i + 1]):
            place = places[indices[k]]
            arranged[counts[place]], rows[counts[place]] = scales[i] * values[k], i
            counts[place] += 1
    return arranged, rows, ends, places, scales


@kernel
def permutation_sign(permutation: Indices) -> int:
    """+1 for an even permutation and −1 for an odd one. The array is left sorted."""
    sign = 1
    for i in range(len(permutation)):
        while permutation[i] != i:
            j = permutation[i]
            permutation[i], permutation[j] = permutation[j], j
            sign = -sign
    return sign
