"""What can be said cheaply, and be trusted, about the dynamics around a network's steady state."""

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.model.answer import Stability
from steadystate.solvers.network.system import System

_MOST_EIGENVALUES = 100  # Beyond this, the dense eigenproblem would cost more than the solve.
_DISTURBANCE = 1e-13
_AGREEMENT = 1e-2
_ON_AXIS = 1e-7  # Of an eigenvalue's modulus.


def stability_at(system: System, x: Vector) -> tuple[Stability, list[tuple[float, float]] | None]:
    """The stability with the conserved directions removed, and the eigenvalues where rounding leaves them meaning."""
    if system.absent.any():
        # A trace of an absent species might grow, and the system knows nothing of that direction.
        return "unknown", None
    rank = len(system.balances.leaders)
    eigenvalues = _trusted_eigenvalues(_reduced_jacobian(system, x)) if 0 < rank <= _MOST_EIGENVALUES else None
    if eigenvalues is None:
        # With no cycle the state is an equilibrium, and its free energy is a Lyapunov function.
        proved = system.reversible and (rank == system.n or rank == 0 or _first_order(system))
        return "stable" if proved else "unknown", None
    growth = (eigenvalues.real / abs(eigenvalues)).max()
    stability: Stability = "unstable" if growth > _ON_AXIS else "stable" if growth < -_ON_AXIS else "marginal"
    return stability, [(float(value.real), float(value.imag)) for value in eigenvalues]


def must_settle(system: System) -> bool:
    """Whether the one positive steady state with these totals attracts the initial state, whatever the constants."""
    return system.keeps_totals and system.reversible and (system.n <= 1 or system.m == 0 or _first_order(system))


def _first_order(system: System) -> bool:
    """Each side of each reaction is one molecule or none, so the dynamics are linear and compartmental."""
    return bool((np.diff(system.A.indptr) <= 1).all() and (system.A.data == 1).all())


def _reduced_jacobian(system: System, x: Vector) -> Matrix:
    """The Jacobian of dx/dt in the independent species. The largest of each law is the one left out."""
    laws, log_amounts = system.laws.fresh(), x + system.log_volumes
    laws.order_by(log_amounts)
    free = np.ones(system.m, bool)
    free[laws.leaders] = False
    with np.errstate(all="ignore"):
        amounts = np.exp(log_amounts)
        moves = np.zeros((system.m, free.sum()))
        moves[free] = np.eye(free.sum())
        moves[laws.leaders] = -(laws.matrix() @ (amounts[:, None] * moves)) / amounts[laws.leaders, None]
        forward, reverse = np.split(np.exp(system.log_rates(x))[:, None] * (system.A.T @ moves), 2)
        return (system.S @ (forward - reverse))[free] / amounts[free, None]


def _trusted_eigenvalues(jacobian: Matrix) -> np.ndarray | None:
    """Slowest first. None if a disturbance of the last few digits moves them, as when time scales lie far apart."""
    if not np.isfinite(jacobian).all():
        return None
    disturbed = jacobian * (1 + _DISTURBANCE * np.random.default_rng(0).standard_normal(jacobian.shape))
    try:
        first, second = np.linalg.eigvals(jacobian), np.linalg.eigvals(disturbed)
    except np.linalg.LinAlgError:
        return None
    sizes = abs(first)
    nearest = second[abs(first[:, None] - second).argmin(axis=1)]
    allowed = _AGREEMENT * np.maximum(abs(first.real), _ON_AXIS * sizes)
    if not ((abs(nearest - first) < _AGREEMENT * sizes) & (abs(nearest.real - first.real) < allowed)).all():
        return None
    return first[np.lexsort((-first.imag, -first.real))].astype(complex)
