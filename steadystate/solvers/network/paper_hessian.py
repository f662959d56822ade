"""Solves with ∇²g + ρI, the linear algebra that RCSN, BDCA and DCA share on the paper's objective.

∇²g = 2(JpᵀJp + JcᵀJc) + C, with C = 2A diag(v ⊙ (Aᵀp + Bᵀc)) Aᵀ. Water, protons and ATP make the products nearly
dense, but C is as sparse as AAᵀ, and by the Cauchy-Schwarz inequality C ⪯ ∇²g ⪯ 2C. So conjugate gradients,
preconditioned by a factorisation of C + ρI, gain a factor of at least 5.8 an iteration on any network, and the
products are never formed. That is several times faster than factorising the augmented system in d, Jp·d and Jc·d.
"""

import numpy as np
import qdldl
import scipy.sparse as sp

from steadystate.arrays import Vector
from steadystate.kernels.paper_objective import Sides, hessian_product

_TOLERANCE = 1e-8
_MOST_ITERATIONS = 15  # The tolerance takes 11 in exact arithmetic.
_ROUNDING = 1e-13  # Of each diagonal entry. A smaller ρ is lost in the factorisation, whose pivots turn to noise.


class HessianSolver:
    """Keeps the pattern, the ordering and the symbolic factorisation of C from one solve to the next."""

    def __init__(self, sides: Sides, m: int) -> None:
        self._sides = sides
        self._matrix, self._assembly = _upper_pattern(sides, m)
        self._diagonal = self._matrix.indptr[1:] - 1
        self._matrix.data[self._diagonal] = 1.0
        self._factors = qdldl.Solver(self._matrix, upper=True)
        self.solves = 0

    def solve(self, v: Vector, curvature: Vector, regularisation: float | Vector, right: Vector) -> Vector:
        """The d with (∇²g + ρI)d = `right`, for one ρ > 0 or one for each species."""
        self.solves += 1
        entries = self._matrix.data = self._assembly @ curvature
        shift = regularisation + _ROUNDING * entries[self._diagonal]
        entries[self._diagonal] += shift
        self._factors.update(self._matrix, upper=True)

        solution, residual = np.zeros(right.size), right.copy()
        direction = self._factors.solve(residual)
        size = residual @ direction
        enough = _TOLERANCE**2 * size
        for _ in range(_MOST_ITERATIONS):
            if not size > enough:
                break
            image = hessian_product(self._sides, v, curvature, shift, direction)
            step = size / (direction @ image)
            solution += step * direction
            residual -= step * image
            preconditioned = self._factors.solve(residual)
            size, last_size = residual @ preconditioned, size
            direction = preconditioned + (size / last_size) * direction
        return solution


def _upper_pattern(sides: Sides, m: int) -> tuple[sp.csc_matrix, sp.csr_array]:
    """The upper pattern of AAᵀ + I, and the map from weights to its entries in A diag(weights) Aᵀ."""
    starts, species, orders = sides
    A = sp.csc_array((orders, species, starts), shape=(m, starts.size - 1)).tocsr()
    pattern = sp.csc_matrix(sp.triu(A @ A.T + sp.eye_array(m)))
    pattern.sort_indices()
    pattern.data[:] = 0.0
    columns = np.repeat(np.arange(m), np.diff(pattern.indptr))
    return pattern, sp.csr_array(A[pattern.indices].multiply(A[columns]))
