"""The usual end of a small model, found at little cost: a simple root that is stable by a wide margin."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeev

from steadystate.arrays import Vector
from steadystate.kernels.finishing import MOST_ITERATIONS, finish
from steadystate.kernels.rosenbrock import Field, Room
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.check import Imbalances
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.kinetic.stability import Spectrum, spectrum

_WELL_APART = 1e-7  # Of the fastest eigenvalue. A slower one has lost digits, and needs the care of `spectrum`.


class PlainRoot(NamedTuple):
    x: Vector
    spectrum: Spectrum
    imbalances: Imbalances
    """From a basis that no search has touched."""
    steps: list[float]


def plain_root(roots: Roots, field: Field, room: Room, x: Vector, scale: Vector) -> PlainRoot | None:
    """None unless Newton's method converges at once, to a stable state that passes the check at rounding."""
    balance, size, laws = roots.balance, len(x), roots.balance.laws
    if laws is None:
        matrix, leaders, totals = room.matrix[:0], room.pivots[:0], room.jacobian[:0]
    else:
        laws.order_by(np.abs(x))
        rows, leaders, totals = laws.rows, laws.leaders, laws.times(balance.reference)
        matrix = np.zeros((len(leaders), size))
        matrix[rows.owners, rows.columns] = rows.values
    x, steps = x.copy(), np.empty(MOST_ITERATIONS)
    if not (iterations := finish(field, room, matrix, leaders, totals, roots.nonnegative, x, steps)):
        return None
    roots.budget.iterations += iterations
    if (imbalances := balance.imbalances(x)).above_rounding or imbalances.worst > roots.tolerance:
        return None
    free = size - len(leaders)
    # On a balance of its own, so that the basis stays as the check left it.
    if (modes := _modes(room.matrix[:free, :free])) is None:
        modes = spectrum(Balance(roots.system, balance.reference), x, scale)
        if modes is None or modes.stability != "stable":
            return None
    return PlainRoot(x, modes, imbalances, steps[:iterations].tolist())


def _modes(jacobian: Vector) -> Spectrum | None:
    if not len(jacobian) or not np.isfinite(jacobian.sum()):
        return None
    real, imaginary, _, _, failed = dgeev(jacobian, 0, 0)
    eigenvalues = real + 1j * imaginary
    if failed or not real.max() < -_WELL_APART * np.abs(eigenvalues).max():
        return None
    return Spectrum(eigenvalues[np.lexsort((-imaginary, -real))], singular=False)
