"""What the fast path found for some sets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes import sets as kernel


class Found(NamedTuple):
    """A row for each set. The numbers mean nothing unless the set is `sure` or `marginal`."""

    report: Matrix
    values: Matrix
    derivatives: Matrix
    jacobians: Matrix
    """Empty unless asked for, as are the derivatives. Only the blocks on the diagonal are filled, and each law has
    left a row and a column of zeros at the end."""

    @property
    def outcomes(self) -> Vector:
        return self.report[:, kernel.OUTCOME]

    @property
    def sure(self) -> Mask:
        """Steady, settling and stable."""
        return self.outcomes == at.SURE

    @property
    def marginal(self) -> Mask:
        """Steady and settling, but a trace of an absent species would move the state for good."""
        return self.outcomes == at.MARGINAL

    @property
    def imbalance(self) -> Vector:
        """No less than the check would find."""
        return self.report[:, kernel.IMBALANCE]

    @property
    def objective(self) -> Vector:
        """The sum of the squared rates of change."""
        return self.report[:, kernel.OBJECTIVE]

    def eigenvalues(self, row: int) -> NDArray[np.complex128]:
        return self.spectra(np.array([row]))[0]

    def spectra(self, rows: Indices) -> list[NDArray[np.complex128]]:
        """The eigenvalues of each of these sure rows, by falling real part."""
        sizes = self.jacobians[rows].any(axis=1).sum(axis=1)
        found: dict[int, NDArray[np.complex128]] = {}
        for size in set(sizes.tolist()):
            alike = rows[sizes == size]
            eigenvalues = np.linalg.eigvals(self.jacobians[alike, :size, :size]).astype(complex)
            found |= dict(zip(alike.tolist(), np.sort(eigenvalues)[:, ::-1], strict=True))
        return [found[row] for row in rows.tolist()]

    def put(self, rows: Indices, other: "Found") -> None:
        for whole, part in zip(self, other, strict=True):
            if len(whole):
                whole[rows] = part
