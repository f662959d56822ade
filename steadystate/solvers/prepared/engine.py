"""A plan at work: interpreted at first, and as machine code once that repays the wait."""

import threading
from collections.abc import Sequence

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes import sets as kernel
from steadystate.kernels.lanes.packs import LANES
from steadystate.model.selection import Selected
from steadystate.solvers.kinetic.stability import Spectrum
from steadystate.solvers.prepared.family import Family
from steadystate.solvers.prepared.formulas import Formulas
from steadystate.solvers.prepared.found import Found
from steadystate.solvers.prepared.plan import HOT, Plan

_FIRST_FLOOR = 1e-4  # Of the typical start, before any set has been followed.
_LOST = 1e-12  # Of the largest eigenvalue. A real part below that could be LAPACK's rounding.
_PACK_STEPS_TO_REPAY = 10_000
"""Generating an instruction takes about as long as it then saves in this many steps of a pack."""
_SHORT_ROUTINE = 2000
"""Beyond so many instructions, the time that LLVM takes grows with their square."""
_NONE = np.empty((0, 0, 0))


class Engine:
    """What it does to a set depends on no other set."""

    def __init__(self, family: Family, selected: Sequence[Selected], zeros: bytes | None, allowed: float) -> None:
        """For every set, or else for those in which some columns are zero, and then without the absent species."""
        is_zero = list(map(bool, zeros or bytes(len(family.ids))))
        nominal = np.where(is_zero, 0.0, family.nominal)
        typical = np.where(is_zero, 0.0, np.where(nominal == 0, 1.0, nominal))
        formulas = Formulas(family, selected, is_zero, typical)
        if zeros is not None:
            formulas, nominal = formulas.without_absent(), typical
        self.has_absent = bool(formulas.absent)
        self._allowed, self._outputs, self._columns, self._size = allowed, len(selected), len(is_zero), formulas.size
        self._lock, self._has_derivatives = threading.Lock(), False
        self._machine_code: object | None = None
        self._addresses: dict[int, int] = {}
        start = np.nan_to_num(formulas.values_at(formulas.start, [0.0] * self._size))
        self._use(Plan(formulas, start.tolist()))
        present = np.abs(start[start != 0])
        floors = _FIRST_FLOOR * np.where(start != 0, np.abs(start), present.min() if len(present) else 1.0)
        self._floors: Vector = floors[self._plan.order]
        report = self._run(nominal[None], False, False)[1].report[0]
        state = np.empty(self._size)
        state[self._plan.order] = np.nan_to_num(report[kernel.STATE : kernel.STATE + self._size])
        self._use(Plan(formulas, state.tolist()))
        self._floors = report[kernel.STATE + self._size :].copy()
        self._longest = max(int(end - first) for first, end, _ in self._assembled.spans[list(HOT)])
        self._interpreted, self._typical_steps = 0.0, max(float(report[kernel.STEPS]), 1.0)

    @property
    def step_length(self) -> int:
        """About how many instructions a step takes."""
        index = self._assembled.spans
        return sum(times * int(index[k, 1] - index[k, 0]) for k, times in zip(HOT, (1, 5, 8), strict=True))

    def expect(self, count: int) -> None:
        """Makes machine code if, with this many more sets, interpreting would have cost as much as that does."""
        if self._machine_code is None:
            self._interpreted += -(-count // LANES) * self._typical_steps
            if self._interpreted > _PACK_STEPS_TO_REPAY * max(1.0, self._longest / _SHORT_ROUTINE):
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
        unsure, found = self._run(sets, derivatives, jacobians)
        if unsure and len(rows := (found.outcomes == at.UNDECIDED).nonzero()[0]):
            found.outcomes[rows] = [
                self._by_eigenvalues(one) for one in self._run(sets[rows], False, True)[1].jacobians
            ]
            unsure -= int(found.sure[rows].sum())
        if not self._plan.is_marginal:
            return unsure, found
        found.outcomes[found.sure] = at.MARGINAL
        return len(sets), found

    def room_for(self, count: int, derivatives: bool, jacobians: bool) -> Found:
        return Found(
            np.empty((count, kernel.STATE + 2 * self._size)),
            np.empty((count, self._outputs)),
            np.empty((count, self._outputs, self._columns)) if derivatives else _NONE,
            np.zeros((count, self._size, self._size)) if jacobians else _NONE,
        )

    def _run(self, sets: Matrix, derivatives: bool, jacobians: bool) -> tuple[int, Found]:
        found = self.room_for(len(sets), derivatives, jacobians)
        return kernel.solve_sets(*self._assembled, self._floors, self._allowed, sets, *found), found

    def _by_eigenvalues(self, jacobian: Matrix) -> int:
        """For what Routh's table left open."""
        if not np.isfinite(jacobian).all():
            return at.DOUBTFUL
        plan = self._plan
        strict = plan.free if plan.is_marginal else plan.modes
        decaying, others = (
            np.linalg.eigvals(block) for block in (jacobian[:strict, :strict], jacobian[strict:, strict:])
        )
        noise = _LOST * max(np.abs(decaying).max(initial=0.0), np.abs(others).max(initial=0.0))
        if (decaying.real > noise).any() or (others.real > noise).any():
            return at.DOUBTFUL
        decays = (decaying.real < -noise).all() and Spectrum(decaying.astype(complex), False).stability == "stable"
        return at.SURE if decays else at.SINGULAR

    def _use(self, plan: Plan) -> None:
        assembled = plan.assembled()
        for which, address in self._addresses.items():
            assembled.spans[which, 2] = address
        self._plan, self._assembled = plan, assembled
