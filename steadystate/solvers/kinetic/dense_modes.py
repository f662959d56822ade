"""All eigenvalues of a dense Jacobian, the slow ones as accurately as the fast."""

import numpy as np
from numpy.typing import NDArray

from steadystate.arrays import Matrix, Vector

SINGULAR = 1e11
"""A matrix counts as singular if it is so after its entries' parts are changed by the reciprocal of this."""
SPREAD = 1e-7
"""An eigenvalue this far below the largest has lost half of its digits."""


def regular_inverse(matrix: Matrix, gross: Matrix, size: Vector) -> Matrix | None:
    """None if rounding errors in the parts of its entries could make the matrix singular, in any units.

    The measure is the spectral radius of |inverse|·gross, which no scaling of rows or columns changes (Bauer, 1963).
    """
    if not len(matrix):
        return matrix
    rows = gross @ size
    if not rows.all():
        return None
    try:
        inverse = np.linalg.inv(matrix * size / rows[:, None])
    except np.linalg.LinAlgError:
        return None
    amplified, vector, radius = np.abs(inverse) @ (gross * size / rows[:, None]), np.ones(len(rows)), 0.0
    for _ in range(min(len(rows), 30) + 2):
        vector = amplified @ vector
        radius = vector.max()
        if radius < SINGULAR / 100:
            break
        vector /= radius
    return size[:, None] * inverse / rows if radius < SINGULAR else None


def with_slow_ones(eigenvalues: NDArray[np.complex128], inverse: Matrix) -> NDArray[np.complex128]:
    """The smallest eigenvalues are lost in the rounding of the largest, but they are the largest of the inverse."""
    if not np.isfinite(inverse).all():
        return eigenvalues
    reciprocals = np.linalg.eigvals(inverse).astype(complex)
    reciprocals = reciprocals[np.abs(reciprocals).argsort()[::-1]]
    slow = np.abs(reciprocals) ** 2 > abs(reciprocals[0]) / abs(eigenvalues[-1])
    return np.concatenate([1 / reciprocals[slow], eigenvalues[slow.sum() :]])
