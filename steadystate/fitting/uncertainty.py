"""Standard errors from Fisher's information at the best fit, and the parameters that the data leave open.

Each parameter is measured in its own unit, a factor of e for one in logarithms, so that a singular value says how much
a change of that size shows in the data. A direction is flat if that is below the accuracy of the derivatives. It is
weak if two standard errors along it reach past a factor of ten.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from steadystate.arrays import Matrix, Vector

_ACCURACY = 1e-7  # Of the derivatives, beside the predictions. It is about the root of rounding.
_LOOSE = math.log(10) / 2
_INVOLVED = 1e-3  # A smaller part in a flat direction may be the error of the derivatives.
_COUPLED = 0.1  # The correlation, within the weak directions, from which two parameters are named together.


class Uncertainty(NamedTuple):
    errors: Vector
    """In each parameter's unit. Infinite in a flat direction, and NaN where the noise is unknown."""
    groups: list[list[int]]
    """The parameters that can make up for each other. One by itself has too little effect."""


def uncertainty(information: Matrix, size: float, scatter: tuple[float, int] | None) -> Uncertainty:
    """`information` is as `Objective.information` gives it, in the parameters' units.

    Where the noise is not known, it is taken from the `scatter`: the sum of squares and the number of measurements.
    """
    _, singular, directions = np.linalg.svd(information, full_matrices=False)
    flat = singular <= _ACCURACY * max(singular[0], size)
    noise = 1.0
    if scatter is not None:
        freedom = scatter[1] - np.count_nonzero(~flat)
        noise = math.sqrt(scatter[0] / freedom) if freedom > 0 else math.nan
    errors = noise * np.linalg.norm(directions[~flat] / singular[~flat, None], axis=0)
    errors[np.linalg.norm(directions[flat], axis=0) > _INVOLVED] = math.inf

    loose = np.flatnonzero(errors > _LOOSE)
    weak = directions[flat | (singular * _LOOSE < noise)][:, loose]
    weak /= np.maximum(np.linalg.norm(weak, axis=0), np.finfo(float).tiny)
    count, labels = connected_components(np.abs(weak.T @ weak) > _COUPLED, directed=False)
    return Uncertainty(errors, [loose[labels == label].tolist() for label in range(count)])
