"""The rightmost eigenvalues of a large model's Jacobian J.

They are not the largest, which iterations find, and need not be the smallest: an oscillation may grow at any frequency.
So two operators are searched. The inverse of J has the slowest modes outermost. And Π (J + σ)(J − σ)⁻¹ sends the right
half-plane, and nothing else, outside the unit circle. With a shift σ for every two decades between the slowest and the
fastest rate, it sends all that decays without ringing to within 0.7 of the centre, however stiff the model is.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching
from scipy.sparse.linalg import splu

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.model.conservation import conservation_laws
from steadystate.model.kinetic.system import System
from steadystate.model.tableau import Tableau
from steadystate.solvers.kinetic.arnoldi import Complex, arnoldi
from steadystate.solvers.kinetic.balance import Balance, Linearisation
from steadystate.solvers.kinetic.dense_modes import SINGULAR, SPREAD, regular_inverse, with_slow_ones
from steadystate.solvers.kinetic.krylov import Operator
from steadystate.solvers.kinetic.pencil import ROUNDING, Pencil

_REPORTED = 10
_LARGEST_DENSE = 200
_SHIFT_RATIO, _FEW_SHIFTS, _WIDE_RATIO, _MOST_SHIFTS = 100.0, 4, 1000.0, 10  # Each shift keeps its factors in memory.
_INSET = 1.5 * math.pi  # From the ends of the spectrum to the outer shifts. No model has a rate at just that ratio.
_RINGING = 0.9  # Modes beyond this radius decay at a few percent of their frequency, and may be the rightmost.
_ENOUGH_STEPS = 70  # After these, no more is sought than the verdict needs.
_DROWNED = 100 * ROUNDING  # Of the fastest rate: an eigenvalue that rounding moves by 1% or more.
_PLAIN_WINDOW, _BALANCED_WINDOW = 1e-5, 1e-11  # Further below an inverse's largest eigenvalue may lie its rounding.


class _Modes(NamedTuple):
    eigenvalues: Complex
    reach: float = math.inf
    """Every eigenvalue of a smaller modulus is there."""
    drowned: float | None = None
    """If rounding could make the matrix singular: the modulus up to which eigenvalues are left out all the same."""


class _UndecidedError(Exception):
    pass


def rightmost(
    balance: Balance, x: Vector, size: Vector, wanted: Mask, known: Complex, singular: bool
) -> tuple[Complex, bool] | None:
    """By falling real part, and whether the Jacobian is singular. `size` is |x| where that is not zero.

    The variables that are not `wanted` lie on no loop with the others. Their rightmost eigenvalues are `known`, and
    whether they are `singular`.
    """
    slopes = _slopes(balance.system, x, size)
    laws = _laws_at_first_order(balance.stoichiometry, slopes)
    laws.order_by(size)
    singular |= len(laws.leaders) > (0 if balance.laws is None else len(balance.laws.leaders))
    pencil = Pencil.of(balance.stoichiometry, slopes, laws.matrix(), laws.leaders, size)
    if not pencil.is_finite:
        return None
    alone, parts = pencil.split(wanted)
    rates, gross = pencil.matrix.diagonal()[alone], pencil.gross.diagonal()[alone]
    clear = SINGULAR * np.abs(rates) > gross
    found = [_Modes(rates[clear].astype(complex), drowned=None if clear.all() else gross[~clear].max() / SINGULAR)]
    if len(known):
        found.append(_Modes(known[known != 0], max(-known.real.min(), 0.0)))
    try:
        found += [_of_dense(part) if len(part.free) <= _LARGEST_DENSE else _of_sparse(part) for part in parts]
        drowned = [modes.drowned for modes in found if modes.drowned is not None]
        hidden = None
        if drowned and not singular:
            hidden = _hidden(balance, balance.linearise(x, size)._replace(slopes=slopes), size, max(drowned))
            singular = hidden is None
    except (_UndecidedError, RuntimeError, np.linalg.LinAlgError):
        return None
    eigenvalues, reach = np.concatenate([modes.eigenvalues for modes in found]), min(modes.reach for modes in found)
    if hidden is not None:
        reach = max(reach, slow := float(np.abs(hidden).max()))
        eigenvalues = np.append(hidden, eigenvalues[np.abs(eigenvalues) > 1.01 * slow])
    elif singular:
        eigenvalues = np.append(0, eigenvalues)
    eigenvalues = eigenvalues[np.lexsort((-eigenvalues.imag, -eigenvalues.real))]
    count = max(1, min((eigenvalues.real >= 0).sum() + _REPORTED, (eigenvalues.real >= -reach).sum()))
    return eigenvalues[: count + (eigenvalues[:count].imag[-1:] > 0).sum()], singular


def _slopes(system: System, x: Vector, size: Vector) -> sp.csr_array:
    """Of the terms, to the variables in their size. x·(1 − y) at y = 1 has one of 1e-16 in x, which is zero."""
    terms, variables = system.gradients.output, system.gradients.leaf
    slopes = system.slopes(x) * size[variables]
    kept = ~((np.abs(slopes) < 1e-13 * system.terms_and_gross(x)[1][terms]) & (x != 0)[variables]) & (slopes != 0)
    return system.matrix(terms[kept], variables[kept], slopes[kept], (len(system.outputs), system.size))


def _laws_at_first_order(stoichiometry: sp.csr_array, slopes: sp.csr_array) -> Tableau:
    """What each part of the Jacobian conserves by itself. Each such law is an eigenvalue of exactly zero.

    There is one for each of the model's own laws, and more where the reactions between two pools have come to a halt.
    """
    _, parts = connected_components((abs(stoichiometry) @ abs(slopes)) > 0, connection="strong")
    changes, feels, count = stoichiometry.tocoo(), slopes.tocoo(), np.int64(len(parts))
    own = np.isin(changes.col * count + parts[changes.row], feels.row * count + parts[feels.col])
    return conservation_laws(sp.csc_array((changes.data[own], (changes.row[own], changes.col[own])), changes.shape))


def _of_dense(part: Pencil) -> _Modes:
    free, matrix, gross = part.free, part.matrix.toarray(), part.gross.toarray()
    link = np.eye(len(free))[:, free]
    link[~free] = -matrix[~free][:, free]
    reduced = matrix[free] @ link
    eigenvalues = np.linalg.eigvals(reduced).astype(complex)
    eigenvalues = eigenvalues[np.abs(eigenvalues).argsort()]
    inverse = regular_inverse(reduced, gross[free] @ np.abs(link), np.ones(len(reduced)))
    if inverse is None:
        drowned = max(_DROWNED * part.fastest, abs(eigenvalues[0]))
        return _Modes(eigenvalues[np.abs(eigenvalues) > drowned], drowned=drowned)
    spread = abs(eigenvalues[0]) < SPREAD * abs(eigenvalues[-1])
    return _Modes(with_slow_ones(eigenvalues, inverse) if spread else eigenvalues)


def _of_sparse(part: Pencil) -> _Modes:
    inverse = part.inverse()
    if _is_singular(inverse, part.gross):
        del inverse
        drowned = _DROWNED * part.fastest
        lasting = _lasting(part, drowned, drowned)
        return _Modes(lasting[np.abs(lasting) > drowned], drowned, drowned)
    slow = _slowest(_on_free(part, inverse), int(part.free.sum()), _PLAIN_WINDOW, 0.0)
    del inverse
    lasting, reach = _lasting(part, abs(slow[0]), 0.0), abs(slow[-1]) * (1 + _PLAIN_WINDOW)
    return _Modes(np.append(slow, lasting[np.abs(lasting) > reach]), reach)


def _slowest(inverse: Operator, size: int, window: float, beyond: float) -> Complex:
    """The eigenvalues of least modulus, with none left out between them, up to one that lies `beyond`."""
    for ritz in arnoldi(inverse, size):
        wanted = ritz.values[np.abs(ritz.values) > window * abs(ritz.values[0])]
        found = 1 / wanted[: np.append(ritz.converged[: len(wanted)], False).argmin()]
        enough = len(found) >= (1 if len(ritz.values) > _ENOUGH_STEPS else _REPORTED // 2)
        if len(found) == len(wanted) or (enough and abs(found[-1]) > beyond):
            return found
    raise _UndecidedError


def _lasting(part: Pencil, slowest: float, offset: float) -> Complex:
    """The eigenvalues of the modes that grow faster than `offset`, or ring for long."""
    low, high = sorted([slowest * _INSET, part.fastest / _INSET])
    close, wide = (1 + math.ceil(math.log(high / low, ratio)) for ratio in (_SHIFT_RATIO, _WIDE_RATIO))
    shifts = np.geomspace(low, high, min(close, max(wide, _FEW_SHIFTS), _MOST_SHIFTS)).tolist()
    inverses = {shift: _on_free(part, part.inverse(offset + shift)) for shift in shifts}

    def transformed(vector: Vector) -> Vector:
        for shift, inverse in inverses.items():
            vector = vector + 2 * shift * inverse(vector)
        return vector

    for ritz in arnoldi(transformed, int(part.free.sum())):
        found, late = ritz.converged & (np.abs(ritz.values) > _RINGING), len(ritz.values) > _ENOUGH_STEPS
        grows = len(ritz.values) > 2 * _ENOUGH_STEPS and (np.abs(ritz.values[found]) > 1 + SPREAD).any()
        if grows or (ritz.has_all_beyond(1.0) and (late or ritz.has_all_beyond(_RINGING))):
            return offset + _eigenvalues_of(ritz.vectors(found & (ritz.values.imag >= 0)), inverses)
    raise _UndecidedError


def _eigenvalues_of(vectors: Complex, inverses: dict[float, Operator]) -> Complex:
    """And their conjugates. Each comes from the shift that tells it best: J itself would drown a slow one."""
    eigenvalues, errors = np.zeros(vectors.shape[1], complex), np.full(vectors.shape[1], np.inf)
    for shift, inverse in inverses.items() if len(eigenvalues) else ():
        images = inverse(vectors.real) + 1j * inverse(vectors.imag)
        factors = (vectors.conj() * images).sum(axis=0)
        error = (np.linalg.norm(images - factors * vectors, axis=0) + ROUNDING / shift) / np.abs(factors) ** 2
        eigenvalues, errors = np.where(error < errors, shift + 1 / factors, eigenvalues), np.minimum(error, errors)
    return np.append(eigenvalues, eigenvalues[eigenvalues.imag != 0].conj())


def _on_free(part: Pencil, inverse: Operator) -> Operator:
    def reduced(right: Matrix) -> Matrix:
        whole = np.zeros((len(part.free), *right.shape[1:]))
        whole[part.free] = right
        return inverse(whole)[part.free]

    return reduced


def _is_singular(inverse: Operator, gross: sp.csr_array) -> bool:
    """As `regular_inverse` decides it, with random signs in place of the absolute values of the inverse."""
    generator, vector = np.random.default_rng(0), np.ones(gross.shape[0])
    for _ in range(5):
        vector = np.abs(inverse((gross @ vector)[:, None] * generator.normal(size=(len(vector), 2)))).max(axis=1)
        if (radius := vector.max()) < SINGULAR / 1e3:
            return False
        vector /= radius
    return not radius < SINGULAR


def _hidden(balance: Balance, at: Linearisation, size: Vector, drowned: float) -> Complex | None:
    """The slowest eigenvalues by the balanced equations, in which no fast rate drowns them. None if one is zero."""
    laws = at.laws @ sp.diags_array(size)
    gross = sp.vstack([abs(at.flows) @ abs(at.slopes), abs(laws)], format="csr")
    rows, count = gross.sum(axis=1), len(size)
    partners = maximum_bipartite_matching(sp.csr_matrix(gross > 0), perm_type="column")
    if (partners < 0).any() or rows.min() < 1e-300:
        return None
    scaling = sp.diags_array(1 / rows)
    nudge = sp.csr_array((np.full(count, ROUNDING), (np.arange(count), partners)), shape=gross.shape)
    balanced = splu(sp.csc_array(scaling @ sp.vstack([at.flows @ at.slopes, laws]) + nudge))
    if _is_singular(balanced.solve, scaling @ gross):
        return None
    free = np.setdiff1d(np.arange(count), at.dependent)
    leading = splu(sp.csc_array(balance.stoichiometry[free][:, at.leading_terms]))

    def inverse(right: Vector) -> Vector:
        extents = np.append(leading.solve(right * size[free]), np.zeros(len(at.dependent)))
        return balanced.solve(extents / rows)[free]

    slow = _slowest(inverse, len(free), _BALANCED_WINDOW, drowned)
    # Over more than 24 decades, there may be modes in the middle that neither form sees.
    blind = abs(slow[0]) < _BALANCED_WINDOW * drowned and (slow.real < 0).all()
    if blind and _has_more_below(
        Pencil.of(balance.stoichiometry, at.slopes, at.laws, at.dependent, size), drowned, len(slow)
    ):
        raise _UndecidedError
    return slow


def _has_more_below(whole: Pencil, modulus: float, count: int) -> bool:
    """Whether more than `count` modes are left of random vectors after some implicit steps of length 1/modulus."""
    inverse = _on_free(whole, whole.inverse(modulus))
    vectors = np.random.default_rng(0).normal(size=(whole.free.sum(), count + 2))
    for _ in range(4):
        vectors = modulus * inverse(vectors)
    return bool(np.linalg.svd(vectors, compute_uv=False)[count] > 1e-4)
