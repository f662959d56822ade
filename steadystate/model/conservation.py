"""Conservation laws: the rows ℓ with ℓS = 0, for each of which ℓ · amounts never changes."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Mask
from steadystate.model.tableau import Tableau


def conservation_laws(S: Any) -> Tableau:
    """A basis of all the laws of a dense or sparse stoichiometric matrix, species by reactions, found exactly.

    `matrix()` is L. Each law has one of `leaders` to itself, so the other species are independent, and their rows of S
    have its full rank. `order_by(amounts)` makes the largest species lead, and `times(amounts)` gives the totals.
    """
    return Tableau.of(S, transposed=True).null_space()


def unbounded_species(laws: Tableau) -> Mask:
    """The species that stand in no law with positive coefficients only, so that no total sets them a ceiling."""
    return can_be_positive(laws.matrix())


def can_be_positive(matrix: Any, signed: Mask | None = None) -> Mask:
    """Which elements of v can be above zero when matrix · v = 0, and v ≥ 0 except where `signed`.

    Solutions add, so one linear programme finds them all: maximise Σt over v = t + rest, 0 ≤ t ≤ 1 and rest ≥ 0.
    """
    from scipy.optimize import linprog

    height, width = matrix.shape
    if height == 0 or not np.isfinite(matrix.data).all():
        return np.ones(width, bool)
    bounds = np.zeros((2 * width, 2))
    bounds[:width, 1], bounds[width:, 1] = 1.0, np.inf
    if signed is not None:
        bounds[width:, 0][signed] = -np.inf
    cost = np.concatenate([-np.ones(width), np.zeros(width)])
    solution = linprog(cost, A_eq=sp.hstack([matrix, matrix]), b_eq=np.zeros(height), bounds=bounds)
    # Without a solution nothing is ruled out.
    return solution.x[:width] > 0.5 if solution.success else np.ones(width, bool)
