"""A kinetic model with one parameter or total on a dial, and a search for its states at any setting."""

from collections.abc import Iterator

import numpy as np

from steadystate.analysis.curves.kinetic import KineticFamily
from steadystate.analysis.curves.tracing import Sample
from steadystate.analysis.parameters import Parameters
from steadystate.analysis.scans.span import ORDINARY, Span
from steadystate.analysis.states.kinetic import Search, roots_of
from steadystate.analysis.subject import KineticSubject
from steadystate.arrays import Vector
from steadystate.model.conservation import conservation_laws
from steadystate.model.kinetic.changes import checked_value
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.model.selection import Selected, summed
from steadystate.model.totals import named_totals, species_of_total
from steadystate.solvers.budget import Budget
from steadystate.solvers.fate.timeless import follow_timeless
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.roots import Roots
from steadystate.solvers.options import Options

_SHARE_OF_EFFORT = 0.35  # At each setting. Branches carry what is found at one to the others.


class KineticScan:
    """`without_absent` keeps at zero the species that start there and that nothing makes."""

    def __init__(
        self,
        subject: KineticSubject,
        parameter: str,
        span: Span,
        options: Options,
        budget: Budget,
        without_absent: bool,
    ) -> None:
        model, equations = subject.model, subject.model.equations
        self._parameter, self._span, self._seed = parameter, span, options.seed
        self._parameters, self._subject = Parameters(subject), subject
        self._system = System(equations, subject.whole.memory.copy())
        self._total: tuple[int, Vector] | None = None
        if species_of_total(parameter) is None:
            for end in (span.low, span.high):
                checked_value(model, parameter, end, "--from and --to")
            self.nominal = self._parameters.value(parameter)
        else:
            self.nominal = self._find_total()

        # A term is only left out if it is switched off all along the range.
        self._turn(ORDINARY)
        live = System(equations, self._system.memory).pruned(absent=without_absent).live
        self._turn(ORDINARY)
        self._system = system = System(equations, self._system.memory, live=live)
        self.is_initial_value = parameter in system.variables and bool(system.moves[system.variables.index(parameter)])
        self.variables = [
            id_
            for id_ in dict.fromkeys([*model.species, *system.variables])
            if id_ != parameter or self.is_initial_value
        ]
        self.reactions = list(model.reactions)
        reported = (
            indices(equations.graph.symbols[id_] for id_ in self.variables),
            indices(reaction.rate for reaction in model.declared.reactions.values()),
        )
        self._scale = np.maximum(subject.scale, np.abs(system.initial))
        roots = roots_of(system, subject.x, options.tolerance, budget)
        # A total that is lowered is taken from one species, which may not have that much.
        roots.nonnegative |= (
            (system.initial < 0) & (subject.whole.initial >= 0) & (subject.x >= 0) & equations.is_species
        )
        self.family = KineticFamily(roots, self._scale, self._turn, span.nudge, reported=reported)

    @property
    def matters(self) -> bool:
        """Whether the parameter enters the equations or their totals."""
        low, high = (self._stored(s) for s in (0.0, 1.0))
        moved, system = (low != high) & ~np.isnan(low), self._system
        used = system.equations.tape.under(np.append(system.outputs, system.equations.entry_coefficients))
        counts = np.isin(self._parameters.slots, used)
        counts[self._parameters.variables] = abs(conservation_laws(system.stoichiometry()).matrix()).sum(axis=0) > 0
        return bool((moved & counts).any())

    def states(self, s: float, known: list[Vector], beside: Vector | None = None) -> Iterator[Vector]:
        """Those at s that are not known: anywhere, or only `beside` a branch point."""
        roots = self.family.roots_at(s)
        search = Search(roots, self._scale, self._seed + int(1000 * s))
        for x in known:
            search.found.add(x)
        count = len(search.found.members)
        if beside is not None:
            search.beside(beside)
        else:
            search.from_starts(_SHARE_OF_EFFORT)
            if not search.found.members and (settled := self._settled(roots)) is not None:
                search.found.add(settled)
        return (member.x for member in search.found.members[count:] if not member.varying.any())

    def read(self, columns: list[Selected], samples: list[Sample]) -> list[Vector]:
        """Each column along a branch."""
        if not columns:
            return []
        parts = [column.nodes(self._subject.model) for column in columns]
        nodes = indices(node for column in parts for node, _ in column)
        table = np.array([self.family.roots_at(sample.s).system.values_of(nodes, sample.x) for sample in samples])
        return list(summed(table, columns).T)

    def _settled(self, roots: Roots) -> Vector | None:
        """The dynamics find a stable state where no descent does."""
        memory = self._system.memory.copy()
        memory[self._system.slots] = roots.balance.reference
        system = System(self._system.equations, memory, live=self._system.live)
        active = system.pruned(absent=True)
        if (
            system.equations.is_algebraic.any()
            or not active.size
            or not np.isfinite(active.terms(active.initial)).all()
        ):
            return None
        root = follow_timeless(Roots(Balance(active), roots.tolerance, roots.budget))[0].root
        return None if root is None else system.embedded(active, root)

    def _find_total(self) -> float:
        whole = self._subject.whole
        laws = conservation_laws(whole.pruned(absent=False).stoichiometry())
        totals = named_totals(laws, whole.initial, whole.variables, self._subject.own_amounts)
        leader, value = totals.find(self._parameter, whole.initial, "--parameter")
        self._total = int(self._parameters.variables[leader]), whole.memory[self._parameters.slots]
        return value

    def _stored(self, s: float) -> Vector:
        value = self._span.value(s)
        if self._total is None:
            return self._parameters.stored_with(self._parameter, value)
        leader, stored = self._total[0], self._total[1].copy()
        stored[leader] = (stored[leader] - self.nominal) + value
        return stored

    def _turn(self, s: float) -> Vector:
        self._system.memory[self._parameters.slots] = stored = self._stored(s)
        self._system.refresh()
        return stored[self._parameters.variables]
