"""A plan at work: its tiers of tolerance, and its machine code once that repays the wait."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes import sets as kernel
from steadystate.kernels.lanes.packs import LANES
from steadystate.model.selection import Selected
from steadystate.solvers.kinetic.stability import Spectrum
from steadystate.solvers.prepared.family import Family
from steadystate.solvers.prepared.formulas import Formulas
from steadystate.solvers.prepared.plan import HOT, Plan

_TIERS = ((1e-2, 1.0), (1e-3, 1e-2), (1e-5, 1e-5), (1e-7, 1e-8))
"""A step's tolerance, and how much calmer than usual a set must become. Each takes what the last left IMPRECISE."""
_FIRST_FLOOR = 1e-4  # Of the typical start, before any set has been followed.
_OFF_AXIS = 1e-10  # Of the largest eigenvalue. A real part below that could be LAPACK's rounding.
_PACK_STEPS_TO_REPAY = 20_000
"""Generating an instruction takes about as long as it then saves in this many steps of a pack."""
_NONE = np.empty((0, 0, 0))


class Found(NamedTuple):
    """A row for each set. The numbers mean nothing unless the set is `sure`."""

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
        return self.outcomes == at.SURE

    @property
    def imbalance(self) -> Vector:
        """No less than the check would find."""
        return self.report[:, kernel.IMBALANCE]

    def eigenvalues(self, row: int) -> NDArray[np.complex128]:
        """By falling real part."""
        jacobian = self.jacobians[row]
        free = jacobian.any(axis=0).nonzero()[0].max(initial=-1) + 1
        found = np.linalg.eigvals(jacobian[:free, :free]).astype(complex)
        return found[np.lexsort((-found.imag, -found.real))]

    def put(self, rows: Indices, other: "Found") -> None:
        for whole, part in zip(self, other, strict=True):
            if len(whole):
                whole[rows] = part


class Engine:
    """For the sets in which the columns `zeros` are zero. What it does to a set depends on no other set."""

    def __init__(self, family: Family, selected: Sequence[Selected], zeros: Sequence[bool], allowed: float) -> None:
        typical = np.where(zeros, 0.0, np.where(family.nominal == 0, 1.0, family.nominal))
        formulas = Formulas(family, selected, zeros, typical)
        self._allowed, self._outputs, self._size = allowed, len(selected), formulas.size
        self._lock, self._has_derivatives = threading.Lock(), False
        self._machine_code: object | None = None
        self._addresses: dict[int, int] = {}
        self._interpreted, self._steps_of_typical = 0.0, 0.0
        start = np.nan_to_num(formulas.values_at(formulas.start, [0.0] * self._size))
        self._use(Plan(formulas, start.tolist()))
        present = np.abs(start[start != 0])
        floors = _FIRST_FLOOR * np.where(start != 0, np.abs(start), present.min() if len(present) else 1.0)
        self._floors: Matrix = floors[None, self._plan.order]
        report = self._through_tiers(np.where(zeros, 0.0, family.nominal)[None], False, False)[1].report[0]
        state = np.empty(self._size)
        state[self._plan.order] = np.nan_to_num(report[kernel.STATE : kernel.STATE + self._size])
        self._use(Plan(formulas, state.tolist()))
        self._floors, self._steps_of_typical = report[None, kernel.STATE + self._size :].copy(), report[kernel.STEPS]

    @property
    def step_length(self) -> int:
        """About how many instructions a step takes."""
        index = self._assembled.index
        return sum(times * int(index[k, 1] - index[k, 0]) for k, times in zip(HOT, (1, 5, 8), strict=True))

    def expect(self, count: int) -> None:
        """Makes machine code if that repays, with this many more sets to come."""
        self._interpreted += -(-count // LANES) * self._steps_of_typical
        if self._machine_code is None and self._interpreted > _PACK_STEPS_TO_REPAY:
            self.generate_code()

    def generate_code(self) -> None:
        from steadystate.kernels.lanes.machine_code import MachineCode

        with self._lock:
            if self._machine_code is None:
                index, table, _ = self._assembled
                code = MachineCode({k: table[index[k, 0] : index[k, 1]] for k in HOT}, self._plan.temporary)
                self._machine_code, self._addresses = code, code.addresses
                self._use(self._plan)

    def solve(self, sets: Matrix, derivatives: bool, jacobians: bool) -> tuple[int, Found]:
        """How many sets are not SURE, and what was found."""
        if derivatives and not self._has_derivatives:
            with self._lock:
                if not self._has_derivatives:
                    self._plan.add_derivatives()
                    self._use(self._plan)
                    self._has_derivatives = True
        return self._through_tiers(sets, derivatives, jacobians)

    def _through_tiers(self, sets: Matrix, derivatives: bool, jacobians: bool) -> tuple[int, Found]:
        unsure, found = self._run(sets, self._floors, 0, derivatives, jacobians)
        if not unsure:
            return 0, found
        outcomes = found.outcomes
        floors, tiers = self._floors.repeat(len(sets), 0), np.zeros(len(sets), int)
        for tier in range(1, len(_TIERS)):
            if not len(rows := (outcomes == at.IMPRECISE).nonzero()[0]):
                break
            floors[rows], tiers[rows] = found.report[rows, kernel.STATE + self._size :], tier
            found.put(rows, self._run(sets[rows], floors[rows], tier, derivatives, jacobians)[1])
        undecided = (outcomes == at.UNDECIDED).nonzero()[0]
        for tier in set(tiers[undecided].tolist()):
            rows = undecided[tiers[undecided] == tier]
            matrices = self._run(sets[rows], floors[rows], tier, False, True)[1].jacobians
            outcomes[rows] = [_by_eigenvalues(matrix[: self._plan.free, : self._plan.free]) for matrix in matrices]
        return np.count_nonzero(outcomes != at.SURE), found

    def _run(self, sets: Matrix, floors: Matrix, tier: int, derivatives: bool, jacobians: bool) -> tuple[int, Found]:
        count = len(sets)
        found = Found(
            np.empty((count, kernel.STATE + 2 * self._size)),
            np.empty((count, self._outputs)),
            np.empty((count, self._outputs, sets.shape[1])) if derivatives else _NONE,
            np.zeros((count, self._size, self._size)) if jacobians else _NONE,
        )
        return kernel.solve_sets(*self._assembled, sets, floors, *_TIERS[tier], self._allowed, *found), found

    def _use(self, plan: Plan) -> None:
        assembled = plan.assembled()
        for which, address in self._addresses.items():
            assembled.index[which, 2] = address
        self._plan, self._assembled = plan, assembled


def _by_eigenvalues(jacobian: Matrix) -> int:
    if not np.isfinite(jacobian).all():
        return at.DOUBTFUL
    eigenvalues: Vector = np.linalg.eigvals(jacobian)
    slowest, noise = eigenvalues.real.max(), _OFF_AXIS * np.abs(eigenvalues).max()
    if slowest < -noise and Spectrum(eigenvalues.astype(complex), False).stability == "stable":
        return at.SURE
    return at.DOUBTFUL if slowest > noise else at.SINGULAR
