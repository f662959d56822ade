"""A family's equations as nodes of a program, for the sets in which some columns are zero."""

import copy
from collections.abc import Sequence
from functools import cached_property
from itertools import repeat

import numpy as np

from steadystate.arrays import Vector
from steadystate.kernels import operations as op
from steadystate.kernels.lanes.resting import ROUNDING
from steadystate.kernels.lanes.routines import FLIPPED
from steadystate.model.selection import Selected
from steadystate.solvers.kinetic.check import TRUSTED
from steadystate.solvers.prepared.calculus import gradients, rounding_errors
from steadystate.solvers.prepared.elementary import is_positive
from steadystate.solvers.prepared.elimination import Sampled
from steadystate.solvers.prepared.family import Family, translated
from steadystate.solvers.prepared.program import Node, Program, Sparse
from steadystate.solvers.prepared.timing import LATE, are_idle

_SAMPLE_SPREAD = 0.1
_MOST_NODES = 250_000
"""Writing so many takes about a second. A model that needs more has factors so full that little would be gained."""


class Formulas:
    """What is `written` is as the model has it. The rest is simplified, and so may be finite where the model is not."""

    def __init__(self, family: Family, selected: Sequence[Selected], zeros: Sequence[bool], typical: Vector) -> None:
        self.p = p = Program(_MOST_NODES)
        model = self.model = family.model
        equations = model.equations
        self.size = len(equations.variables)
        self.whole: Formulas | None = None
        """Those with the absent variables, if these are without."""
        self.columns, self.x = [p.leaf(moves=False) for _ in zeros], [p.leaf(moves=True) for _ in range(self.size)]
        self._zeros = {column: p.zero for column, zero in zip(self.columns, zeros, strict=True) if zero}
        jitter = np.exp(np.random.default_rng(0).uniform(-_SAMPLE_SPREAD, _SAMPLE_SPREAD, len(zeros)))
        self._sample = dict(zip(self.columns, (typical * jitter).tolist(), strict=True))

        start, time = family.start(p, self.columns), p.leaf(moves=False)
        self.written_start = [start.stored[id_] for id_ in equations.variables]
        self.smooth_start = [start.smooth[id_] for id_ in equations.variables]
        stored = start.stored | dict(zip(equations.variables, self.x, strict=True))
        leaves = {equations.quantities.stored[id_]: node for id_, node in stored.items()} | {equations.graph.time: time}
        parts = [column.nodes(model) for column in selected]
        groups = [
            equations.terms.tolist(),
            equations.entry_coefficients.tolist(),
            [event.trigger for event in model.declared.events],
            [node for column in parts for node, _ in column],
            [equations.graph.symbols[id_] for id_ in equations.timed_outputs],
        ]
        nodes = translated(
            p, equations.tape, [node for group in groups for node in group], leaves, model.start.given({})
        )
        idle = are_idle(p, nodes, time)
        self._timed_terms, self._time = nodes[: len(equations.terms)], time
        late = iter(p.rewritten(nodes, {time: p.number(LATE)}, p.apply))
        self.written_terms, coefficients, self.triggers, outputs, _ = ([next(late) for _ in group] for group in groups)
        each = iter(outputs)
        self.outputs = [p.total(p.times(p.number(weight), next(each)) for _, weight in column) for column in parts]

        self.written_stoichiometry: list[Sparse] = [{} for _ in self.x]
        for (i, j), factor, node in zip(equations.entries.tolist(), equations.entry_factors, coefficients, strict=True):
            row = self.written_stoichiometry[i]
            row[j] = p.plus(row.get(j, p.zero), p.times(p.number(float(factor)), node))
        self.terms, self.start = self.simplified(self.written_terms), self.simplified(self.written_start)
        self.stoichiometry = [self._live(row) for row in self.written_stoichiometry]
        errors = (p.times(p.number(ROUNDING / TRUSTED), error) for error in rounding_errors(p, coefficients))
        precise = map(p.apply, repeat(op.AT_MOST), errors, map(p.size, coefficients))
        self._valid = p.every([start.valid, idle, p.are_finite([*self.written_start, *coefficients]), *precise])

    def simplified(self, nodes: Sequence[Node]) -> list[Node]:
        return self.p.rewritten(nodes, self._zeros)

    def sampled(self, rows: Sequence[Sparse]) -> list[Sampled]:
        values = iter(self.p.values([node for row in rows for node in row.values()], self._sample))
        return [{j: (node, value) for j, node in row.items() if (value := next(values)) != 0} for row in rows]

    def values_at(self, nodes: Sequence[Node], state: Sequence[float]) -> list[float]:
        """For a typical set."""
        return self.p.values(nodes, self._sample | dict(zip(self.x, state, strict=True)))

    def steady_slopes(self, term: int) -> Sparse:
        """For the columns that a term depends on, whether its slope to each is as idle as the term itself is."""
        p, node = self.p, self._timed_terms[term]
        slopes = gradients(p, [node], self.columns)[0] if self._time in p.under([node]) else {}
        return {column: are_idle(p, [slope], self._time) for column, slope in slopes.items()}

    def without_absent(self) -> "Formulas":
        """The equations while the absent variables stay at zero, each of which is then a law by itself."""
        part = copy.copy(self)
        part.whole, part.absent = self, self.absent
        part.terms = self.p.rewritten(self.terms, {self.x[i]: self.p.zero for i in self.absent})
        part.stoichiometry = [part._live(row) for row in self.written_stoichiometry]
        return part

    @cached_property
    def absent(self) -> set[int]:
        """The variables that start at zero, and that nothing can make."""
        absent = {i for i, node in enumerate(self.start) if node == self.p.zero}
        while absent:
            terms = self.p.rewritten(self.terms, {self.x[i]: self.p.zero for i in absent})
            made = {i for i in absent if any(terms[j] != self.p.zero for j in self.stoichiometry[i])}
            if not made:
                break
            absent -= made
        return absent

    @cached_property
    def lowest(self) -> list[Node]:
        """Zero for a species and for what is raised to a power, and otherwise minus infinity."""
        p = self.p
        powers = (p.rows[node] for node in p.under(self.terms) if p.rows[node][0] == op.POWER)
        bases = set(p.under(a for _, a, b, _ in powers if not p.numbers.get(b, 0.5).is_integer() and is_positive(p, a)))
        anything = p.number(-np.inf)
        return [
            p.zero if x in bases else p.select(p.less(start, p.zero), anything, p.zero) if is_species else anything
            for x, start, is_species in zip(self.x, self.start, self.model.equations.is_species, strict=True)
        ]

    @cached_property
    def clearance(self) -> Node:
        """The least relative distance from a switch in a rate or a trigger. It is negative beyond one."""
        p, sides = self.p, []
        for node in p.under([*self.terms, *self.simplified(self.triggers)]):
            operation, a, b, _ = p.rows[node]
            if op.LESS <= operation <= op.UNEQUAL and p.moves[node]:
                sides.append((a, b))
            elif (operation == op.REMAINDER or op.FACTORIAL <= operation <= op.QUOTIENT) and p.moves[node]:
                return p.zero
            elif operation == op.SELECT or op.AND <= operation <= op.NOT:
                tested = (a,) if operation == op.SELECT else (a, b)
                sides += [(one, p.zero) for one in tested if p.moves[one] and not op.LESS <= p.rows[one][0] <= op.NOT]
        gaps = [p.over(p.minus(a, b), p.plus(p.size(a), p.size(b))) for a, b in sides]
        signs = [p.select(p.less(gap, p.zero), p.number(-1.0), p.one) for gap in self._at_start(gaps)]
        return p.extreme(op.MIN, map(p.times, gaps, signs), np.inf)

    @cached_property
    def sides(self) -> list[Node]:
        """Formulas that are positive until a rate's pole is passed. No trajectory does that, but a long step can,
        since a saturated rate looks the same on both sides. A sum of species has `lowest` to guard it."""
        p, factors = self.p, []
        for node in p.under(self.terms):
            operation, a, b, _ = p.rows[node]
            if operation == op.DIVIDE or (operation == op.POWER and p.numbers.get(b, 0.0) < 0):
                factors.append(b if operation == op.DIVIDE else a)
        signed = {x for x, is_species in zip(self.x, self.model.equations.is_species, strict=True) if not is_species}
        poles = []
        for factor in factors:
            operation, a, b, _ = p.rows[factor]
            if operation in (op.MULTIPLY, op.DIVIDE, op.NEGATE, op.POWER):
                factors += [a, b] if operation == op.MULTIPLY else [a]
            elif p.moves[factor] and factor not in poles:
                under = p.under([factor])
                # With an exponential in it, as in x/(1 − exp(−x)), the zero is no pole but a gap.
                is_gap = any(p.rows[node][0] == op.EXP and p.moves[node] for node in under)
                poles += [factor] * (not is_gap and not (is_positive(p, factor) and signed.isdisjoint(under)))
        return [p.apply(FLIPPED, pole, start) for pole, start in zip(poles, self._at_start(poles), strict=True)]

    @cached_property
    def defined(self) -> Node:
        """Whether the rates, as they are written, are finite at x, and no switch has been crossed nor trigger set."""
        p = self.p
        quiet = [p.apply(op.EQUAL, trigger, p.zero) for trigger in self.triggers]
        return p.every([p.are_finite(self.written_terms), p.less(p.zero, self.clearance), *quiet])

    @property
    def valid(self) -> Node:
        """Whether the fast path can take a set."""
        p = self.p
        within = [p.apply(op.AT_MOST, lowest, start) for lowest, start in zip(self.lowest, self.start, strict=True)]
        return p.every([self._valid, *self._at_start([self.defined]), *within])

    def _at_start(self, nodes: Sequence[Node]) -> list[Node]:
        return self.p.rewritten(nodes, dict(zip(self.x, self.written_start, strict=True)), self.p.apply)

    def _live(self, row: Sparse) -> Sparse:
        entries = zip(row, self.simplified(list(row.values())), strict=True)
        return {j: entry for j, entry in entries if self.p.zero not in (entry, self.terms[j])}
