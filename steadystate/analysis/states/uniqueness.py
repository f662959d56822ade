"""Proofs that a steady state is the only one with its totals."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from steadystate.arrays import Mask
from steadystate.kernels import operations as op
from steadystate.model.conservation import can_be_positive
from steadystate.model.kinetic.system import System
from steadystate.solvers.network.system import System as NetworkSystem

_MOST_PROGRAMMES = 100


def is_linear(system: System) -> bool:
    """Whether every term is a constant plus multiples of the variables that move."""
    tape = system.equations.tape
    varies = tape.depending_on(system.slots[system.moves])
    for operation, a, b, _ in tape.rows[tape.under(system.outputs, varies)].tolist():
        if operation == op.MULTIPLY:
            linear = not (varies[a] and varies[b])
        elif operation in (op.DIVIDE, op.SELECT):
            linear = not varies[b if operation == op.DIVIDE else a]
        else:
            linear = operation in (op.LEAF, op.COPY, op.ADD, op.SUBTRACT, op.NEGATE, op.DELAY)
        if not linear:
            return False
    return True


def has_deficiency_zero(system: NetworkSystem) -> bool:
    """Whether Horn, Jackson and Feinberg's theorem gives one positive state, and none can be on the boundary.

    The species that are zero in a steady state form a siphon: whatever makes one of them needs one of them. No total
    is zero for a sum of species that can all be made, so a siphon that holds such a sum is never empty.
    """
    if not system.reversible or system.absent.any():
        return False
    # A matrix of complexes by reactions has the rank (complexes − linkage classes).
    complexes: dict[bytes, int] = {}
    A = system.A.sorted_indices()
    spans = map(slice, A.indptr[:-1], A.indptr[1:])
    sides = [complexes.setdefault(A.indices[span].tobytes() + A.data[span].tobytes(), len(complexes)) for span in spans]
    links = sp.coo_array((np.ones(system.n), np.reshape(sides, (2, -1))), shape=(len(complexes),) * 2)
    classes, _ = connected_components(links, directed=False)
    return len(complexes) - classes == len(system.balances.leaders) and _every_siphon_holds_a_sum(system)


def _every_siphon_holds_a_sum(system: NetworkSystem) -> bool:
    """False also when there are too many cases to go through."""
    waiting, seen = [np.ones(system.m, np.bool_)], set()
    while waiting:
        siphon = _largest_siphon(system, waiting.pop())
        if siphon.any() and siphon.tobytes() not in seen:
            seen.add(siphon.tobytes())
            in_sums = np.flatnonzero(siphon)[can_be_positive(system.S[siphon].T)]
            if not len(in_sums) or len(seen) > _MOST_PROGRAMMES:
                return False
            # A siphon that holds no sum lacks one of the species in these.
            waiting += [siphon & (np.arange(system.m) != species) for species in in_sums]
    return True


def _largest_siphon(system: NetworkSystem, within: Mask) -> Mask:
    while True:
        runs = (within @ system.A == 0).reshape(2, -1)
        made = system.A @ runs[::-1].ravel() > 0
        if not (within & made).any():
            return within
        within = within & ~made
