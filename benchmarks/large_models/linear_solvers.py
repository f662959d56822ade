"""The ways to solve the linear systems of a stiff step, each under the same integrator."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, bicgstab, spilu, splu

RELATIVE, ABSOLUTE = 1e-6, 1e-13


class _AsSciPyShipsIt:
    """A new column order for each matrix, and partial pivoting."""

    def __init__(self, pattern, size):
        self._pattern = pattern

    def factorise(self, entries, weights):
        self.solve = splu(sp.csc_array((entries, self._pattern))).solve
        return True


class _BiCgStab:
    """SciPy's own Krylov method, with an incomplete LU in the kept order."""

    def __init__(self, pattern, size):
        from steadystate.solvers.kinetic.sparse_factors import Ordering

        self._pattern, self._ordering = pattern, Ordering(pattern, size)

    def factorise(self, entries, weights):
        self._weights = weights
        self._matrix = self._ordering.arranged(entries * weights[self._pattern[0]] / weights[self._pattern[1]])
        lu = spilu(self._matrix, 1e-2, 10, "basic", "NATURAL", 0.0, 1, 1, {"SymmetricMode": True, "Equil": False})
        self._inverse = LinearOperator(self._matrix.shape, lu.solve, dtype=float)
        return True

    def solve(self, right):
        right = (right * self._weights)[self._ordering.variables]
        enough = min(1e-2 * len(right) ** 0.5, 0.1 * np.linalg.norm(right))
        found, _ = bicgstab(self._matrix, right, rtol=0, atol=enough, maxiter=50, M=self._inverse)
        return found[self._ordering.places] / self._weights


def _ours(exact_from):
    def factors(pattern, size):
        from steadystate.solvers.kinetic.sparse_factors import SparseFactors

        made = SparseFactors(pattern, size)
        made.exact_from = made.exact_from if exact_from is None else exact_from
        return made

    return factors


SOLVERS = {
    "SuperLU, new order": _AsSciPyShipsIt,
    "SuperLU, kept order": _ours(0.0),
    "ILU and BiCGSTAB": _BiCgStab,
    "ILU and GMRES": _ours(np.inf),
    "as chosen": _ours(None),
}


def follow(system, solver, end):
    """The number of steps to the time `end`."""
    from steadystate.solvers.dynamics.bdf import Bdf
    from steadystate.solvers.dynamics.newton_matrix import NewtonMatrix

    def rates(_, x, found):
        found[:] = system.derivative(x)

    factors = SOLVERS[solver](system.pattern, system.size)
    matrix = NewtonMatrix(lambda _, x: system.jacobian_entries(x), system.pattern, factors)
    steps = Bdf(rates, matrix, RELATIVE, ABSOLUTE * system.scale)
    steps.restart(0.0, system.initial)
    while steps.t < end:
        steps.step(end)
    return steps.steps
