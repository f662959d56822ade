"""The stiff integrator, with the linear algebra that suits the size of its problem."""

from collections.abc import Callable

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.model.kinetic.system import LARGEST_DENSE
from steadystate.solvers.dynamics.bdf import Bdf, Rates, StepError
from steadystate.solvers.dynamics.newton_matrix import DenseFactors, Jacobian, Laws, MassNewtonMatrix, NewtonMatrix

__all__ = ["Bdf", "StepError", "stiff_solver"]


def stiff_solver(
    rates: Rates,
    jacobian: Jacobian,
    pattern: tuple[Indices, Indices],
    relative: float | Vector,
    absolute: float | Vector,
    *,
    laws: Laws | None = None,
    stretch: Callable[[Vector], Vector] | None = None,
    mass: Matrix | None = None,
) -> Bdf:
    """An integrator of dy/dt = rates(t, y), or of mass·dy/dt = rates(t, y) with algebraic equations of index 1.

    `pattern` has the row and the column of each entry of the Jacobian, column by column, with all of the diagonal.
    Steps beyond 1e15 times the fastest time scale need the conservation `laws`, if there are any. If those are about
    other variables x, such as exp(y), then `stretch(y)` is dx/dy.
    """
    if mass is not None:
        return Bdf(rates, MassNewtonMatrix(jacobian, pattern, mass), relative, absolute)
    size = int(pattern[1][-1]) + 1
    if size <= LARGEST_DENSE:
        matrix = NewtonMatrix(jacobian, pattern, DenseFactors(pattern, size))
    else:
        from steadystate.solvers.kinetic.sparse_factors import SparseFactors

        matrix = NewtonMatrix(jacobian, pattern, SparseFactors(pattern, size))
    matrix.laws, matrix.stretch = laws, stretch
    return Bdf(rates, matrix, relative, absolute)
