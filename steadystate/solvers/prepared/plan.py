"""All that the kernels need to solve the sets of one family: its routines, and where their results lie."""

import math
from collections.abc import Iterable, Mapping, Sequence

from steadystate.kernels import operations as op
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes.pivoting import random_weight
from steadystate.kernels.lanes.resting import ROUNDING
from steadystate.kernels.lanes.routines import FLIPPED
from steadystate.solvers.prepared.assembly import Assembled, Assembly
from steadystate.solvers.prepared.balances import Balances
from steadystate.solvers.prepared.calculus import gradients, rounding_errors
from steadystate.solvers.prepared.elementary import vectorised, with_products
from steadystate.solvers.prepared.elimination import blocks_of, factorised, substituted
from steadystate.solvers.prepared.formulas import Formulas
from steadystate.solvers.prepared.program import Node, Sparse

HOT = (at.LINEARISE, at.RATES, at.SUBSTITUTE)
"""The routines that run in every step."""
_MARGIN = 100 * ROUNDING
"""Times the rounding errors of a block's diagonal, in units of rounding: how far below zero its eigenvalues must be."""
_LEAST_PIVOT = 0.5
"""Of 1/γh. A smaller one is a poor pivot, or a mode that grows nearly that fast, which the step would blow up."""

Entries = list[tuple[int, int, Node]]
Block = tuple[int, int, int, Node, Node]


class Plan:
    """The kernels number the variables in their own `order`, in which those that are followed come first."""

    def __init__(self, formulas: Formulas, state: Sequence[float]) -> None:
        """The pivots suit sets that end near `state`."""
        self._formulas, self._p, self._balances = formulas, formulas.p, Balances(formulas, state)
        self._followed = [i for i in range(formulas.size) if i not in formulas.absent]
        self.order = self._followed + sorted(formulas.absent)
        self._position = {variable: k for k, variable in enumerate(self.order)}
        self.free = formulas.size - len(self._balances.laws)
        """How many variables lead no law."""
        self._whole = None if formulas.whole is None else Balances(formulas.whole, state)
        self.is_marginal = self._whole is not None and self._whole.is_always_singular
        """Whether a trace of an absent species would move the state for good, at any set's root."""
        self.modes = formulas.size - len((self._whole or self._balances).laws)
        """How many eigenvalues `solve` finds."""
        self._assembly = assembly = Assembly(formulas.p, at.FIRST_VARIABLE + at.RECORD * formulas.size)
        for i, x in enumerate(formulas.x):
            assembly.reading(self._slot(i, at.TRIAL), x)
        assembly.parts[at.COLUMNS] = [(assembly.new_slot(),) for _ in formulas.columns]
        for (slot,), column in zip(assembly.parts[at.COLUMNS], formulas.columns, strict=True):
            assembly.reading(slot, column)

        hot = self._step()
        begin = {at.VALID: formulas.valid}
        for i, (start, lowest) in enumerate(zip(formulas.written_start, formulas.lowest, strict=True)):
            begin |= {self._slot(i, at.START): start, self._slot(i, at.LOWEST): lowest}
        assembly.begin(self._quick(begin), [node for outputs in hot.values() for node in outputs.values()])
        for which, outputs in hot.items():
            assembly.routine(which, outputs, fuse=True)
        self._measure()
        still_valid = self._p.times(assembly.reading(at.VALID), formulas.defined)
        assembly.routine(at.DEFINED, self._quick({at.VALID: still_valid}), fuse=False)
        moves = any(self._p.moves[node] for row in self._balances.slopes for node in row.values())
        self._affine = not (moves or self._p.moves[formulas.clearance])

    @property
    def temporary(self) -> set[int]:
        return self._assembly.temporary

    def assembled(self) -> Assembled:
        sizes = self._formulas.size, len(self._followed), len(self._balances.flows)
        return self._assembly.assembled(sizes, self._affine)

    def add_derivatives(self) -> None:
        formulas, p = self._formulas, self._p
        p.most_nodes = math.inf  # Whether a set takes the fast path must not depend on what is asked of it.
        terms, starts, undefined = self._balances.by_column()
        by_column = [p.row_sum(row, undefined) for row in gradients(p, formulas.outputs, formulas.columns)]
        matrices = {
            at.TERMS_BY_COLUMN: _entries(terms),
            at.START_BY_COLUMN: _entries([starts[i] for i in self.order]),
            at.OUTPUTS_BY_COLUMN: _entries(by_column),
            at.OUTPUTS_BY_STATE: self._to_variables(gradients(p, formulas.outputs, formulas.x)),
        }
        self._routine_for(at.DIFFERENTIATE, {}, matrices, [])

    def _step(self) -> dict[int, dict[int, Node]]:
        """The outputs of the routines that make up a step, with the absent variables left out."""
        formulas, p, assembly, laws = self._formulas, self._p, self._assembly, self._balances.laws
        absent = {formulas.x[i]: p.zero for i in formulas.absent}
        side = p.extreme(op.MIN, formulas.sides, 1.0)
        side, clearance, *terms = p.rewritten([side, formulas.clearance, *formulas.terms], absent)
        jacobian = self._balances.jacobian(gradients(p, terms, formulas.x, finite=True), self._followed)
        rates = {i: p.dot(formulas.stoichiometry[i], terms) for i in jacobian}
        nodes = [side, clearance, *rates.values(), *(entry for row in jacobian.values() for entry in row.values())]
        quick, shift = dict(zip(nodes, vectorised(p, nodes), strict=True)), assembly.reading(at.SHIFT)
        matrix = {i: {j: p.minus(p.zero, quick[entry]) for j, entry in row.items()} for i, row in jacobian.items()}
        pace = p.total(p.size(row.get(i, p.zero)) for i, row in matrix.items())
        for i, row in matrix.items():
            row[i] = p.plus(shift, row.get(i, p.zero))
        pivots = factorised(p, matrix, {i for i, row in jacobian.items() if i not in row})
        entries, signs = {pivot.variable: pivot.entry for pivot in pivots}, []
        for block in blocks_of(jacobian):
            signs.append(p.one)
            for i in block:
                signs[-1] = p.apply(FLIPPED, signs[-1], entries[i])
        # The sum of the signs is their count only if each block's determinant is positive.
        oriented = p.minus(p.total(signs), p.number(len(signs) - 1.0))
        inverses = p.extreme(op.MAX, (p.size(pivot.inverse) for pivot in pivots), 0.0)
        oriented = p.select(p.less(p.times(inverses, shift), p.number(1 / _LEAST_PIVOT)), oriented, p.zero)
        oriented = p.apply(op.MIN, oriented, quick[side]) if p.moves[side] else oriented
        linearise = {at.ORIENTED: oriented, at.PACE: pace, at.CLEARANCE: quick[clearance]}
        linearise |= {self._slot(i, at.RIGHT): quick[rate] for i, rate in rates.items()}
        kept: dict[Node, Node] = {}

        def keep(node: Node) -> Node:
            if p.rows[node][0] == op.NEGATE:
                return p.minus(p.zero, keep(p.rows[node][1]))
            if p.moves[node] and node not in kept:
                linearise[slot := assembly.new_slot()] = node
                kept[node] = assembly.reading(slot)
            return kept.get(node, node)

        solved = substituted(p, pivots, {i: assembly.reading(self._slot(i, at.RIGHT)) for i in rates}, keep)
        for leader in laws.keys() & self._followed:
            solved[leader] = p.total(p.times(w, solved[i]) for i, w in self._balances.link(leader, set(rates)).items())
        stage = {
            self._slot(i, at.RIGHT): p.plus(quick[rate], assembly.reading(self._slot(i, at.CARRIED)))
            for i, rate in rates.items()
        }
        for slot, node in ((at.CLEARANCE, clearance), (at.ORIENTED, side)):
            if p.moves[node]:
                stage[slot] = p.apply(op.MIN, assembly.reading(slot), quick[node])
        substitute = {self._slot(i, at.SOLVED): node for i, node in solved.items()}
        return {at.LINEARISE: linearise, at.RATES: stage, at.SUBSTITUTE: substitute}

    def _measure(self) -> None:
        """The routine for all that the check, the test of stability and the outputs need."""
        formulas, p, balances, parts = self._formulas, self._p, self._balances, self._assembly.parts
        rates = [p.dot(row, formulas.terms) for row in formulas.stoichiometry]
        outputs = {at.IMBALANCE: balances.imbalance, at.OBJECTIVE: p.total(map(p.times, rates, rates))}
        for probe in range(2):
            pushes = [p.times(p.number(random_weight(j, probe)), error) for j, error in enumerate(balances.errors)]
            outputs |= {
                self._slot(i, at.PROBES + probe): p.dot(formulas.stoichiometry[i], pushes) for i in self._followed
            }
        entries: Entries = []
        blocks = self._blocks(balances.jacobian(balances.slopes, self.order), entries, 0, strict=True)
        if self._whole is not None:
            at_zero = self._whole.jacobian(self._whole.slopes, sorted(formulas.absent))
            blocks += self._blocks(at_zero, entries, self.free, strict=not self.is_marginal)
        matrices = {
            at.SLOPES: self._to_variables(balances.slopes),
            at.FLOWS: _entries(balances.flows.values()),
            at.LAWS: self._to_variables(balances.laws.values()),
            at.JACOBIAN: entries,
        }
        terms = list(zip(formulas.terms, balances.parts, balances.errors, strict=True))
        shown = balances.with_leaders_from_others(formulas.outputs)
        others = [*shown, *(node for row in terms for node in row), *(n for row in blocks for n in row[3:])]
        slots = self._routine_for(at.MEASURE, outputs, matrices, others)
        parts[at.OUTPUTS] = [(slots[node],) for node in shown]
        parts[at.TERMS] = [[slots[node] for node in row] for row in terms]
        parts[at.BLOCKS] = [(*row[:3], slots[row[3]], slots[row[4]]) for row in blocks]
        parts[at.LEADERS] = [(j,) for j in balances.flows] + [(self._position[i],) for i in balances.laws]

    def _blocks(self, jacobian: dict[int, Sparse], entries: Entries, first: int, strict: bool) -> list[Block]:
        """The rows of BLOCKS, whose entries are appended. Unless `strict`, an eigenvalue of zero passes."""
        formulas, p, blocks = self._formulas, self._p, []
        absent = {formulas.x[i]: p.zero for i in formulas.absent}
        places = [(i, j) for i, row in jacobian.items() for j in row]
        at_rest: dict[int, Sparse] = {i: {} for i in jacobian}
        for (i, j), node in zip(places, p.rewritten([jacobian[i][j] for i, j in places], absent), strict=True):
            if node != p.zero:
                at_rest[i][j] = node
        diagonal = {i: row.get(i, p.zero) for i, row in at_rest.items()}
        errors = dict(zip(diagonal, rounding_errors(p, list(diagonal.values())), strict=True))
        for block in blocks_of(at_rest):
            place = {i: first + k for k, i in enumerate(block)}
            own = [(place[i], place[j], node) for i in block for j, node in at_rest[i].items() if j in place]
            if own or strict:
                entries += own
                rates = [p.plus(errors[i], p.size(diagonal[i])) for i in block]
                margin = p.times(p.number(_MARGIN), p.total(rates))
                typical = self._typical([p.plus(rate, margin) for rate in rates])
                blocks.append((first, len(block), len(entries), margin if strict else p.minus(p.zero, margin), typical))
            first += len(block)
        return blocks

    def _routine_for(
        self, which: int, outputs: dict[int, Node], matrices: Mapping[int, Entries], others: list[Node]
    ) -> dict[Node, int]:
        """One that also works out the matrices, which become parts, and the other nodes. Returns the nodes' slots."""
        nodes = [*others, *(node for entries in matrices.values() for _, _, node in entries)]
        quick = with_products(self._p, [*outputs.values(), *nodes])
        outputs = dict(zip(outputs, quick, strict=False))
        quick = quick[len(outputs) :]
        places = self._assembly.places(quick, outputs)
        slots = {node: places[same] for node, same in zip(nodes, quick, strict=True)}
        self._assembly.routine(which, outputs, fuse=False)
        self._assembly.parts |= {part: [(i, j, slots[n]) for i, j, n in entries] for part, entries in matrices.items()}
        return slots

    def _typical(self, rates: list[Node]) -> Node:
        """About their geometric mean. In that unit, the coefficients of a block's polynomial stay in range."""
        p = self._p
        while len(rates) > 1:
            rates = [*rates[2:], p.apply(op.SQRT, p.times(rates[0], rates[1]))]
        return rates[0]

    def _quick(self, outputs: Mapping[int, Node]) -> dict[int, Node]:
        return dict(zip(outputs, with_products(self._p, list(outputs.values())), strict=True))

    def _to_variables(self, rows: Iterable[Sparse]) -> Entries:
        return [(i, self._position[j], node) for i, j, node in _entries(rows)]

    def _slot(self, variable: int, field: int) -> int:
        return at.FIRST_VARIABLE + at.RECORD * self._position[variable] + field


def _entries(rows: Iterable[Sparse]) -> Entries:
    return [(i, j, node) for i, row in enumerate(rows) for j, node in row.items()]
