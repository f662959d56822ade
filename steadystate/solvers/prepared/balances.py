"""The balanced equations of `solvers.kinetic.balance` as nodes, in one basis for all sets."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from steadystate.kernels import operations as op
from steadystate.kernels.lanes.pivoting import FAINTEST
from steadystate.kernels.lanes.resting import ROUNDING
from steadystate.solvers.prepared.calculus import gradients, gross_sizes, rounding_errors
from steadystate.solvers.prepared.elimination import Sampled, reduce_rows
from steadystate.solvers.prepared.formulas import Formulas
from steadystate.solvers.prepared.program import Node, Sparse

_LEAK = 1e-9  # Of what a change adds to and takes from a total. More than that is no rounding.


class Balances:
    """Each row is keyed by its leader. The terms and the variables that are largest at `state` lead."""

    def __init__(self, formulas: Formulas, state: Sequence[float]) -> None:
        self._formulas, p = formulas, formulas.p
        self.slopes = gradients(p, formulas.terms, formulas.x)
        """Of each term."""
        self.errors = rounding_errors(p, formulas.terms)
        self.parts = [
            p.apply(
                op.MIN, gross, p.total([p.size(term), *(p.size(p.times(s, formulas.x[i])) for i, s in row.items())])
            )
            for term, gross, row in zip(formulas.terms, gross_sizes(p, formulas.terms), self.slopes, strict=True)
        ]
        count, weights = len(self.parts), formulas.values_at(self.parts, state)
        # Beside N stands the identity, so that the same elimination gives the laws, and the way from N to E.
        rows = [row | {count + i: (p.one, 1.0)} for i, row in enumerate(formulas.sampled(formulas.stoichiometry))]
        leaders = reduce_rows(p, rows, _by_falling(weights))
        self.flows = {leader: _within(rows[i], 0, count) for i, leader in leaders.items()}
        self._from_rates = {leader: _within(rows[i], count, count + formulas.size) for i, leader in leaders.items()}
        laws = [{j - count: entry for j, entry in row.items()} for i, row in enumerate(rows) if i not in leaders]
        leaders = reduce_rows(
            p, laws, _by_falling([-1.0 if i in formulas.absent else abs(x) for i, x in enumerate(state)])
        )
        self.laws = {leader: _within(laws[i], 0, formulas.size) for i, leader in leaders.items()}

    @cached_property
    def imbalance(self) -> Node:
        """No less than the check would find, in whatever basis it chose.

        Each row's net rate, and its rounding error, is measured by its leader alone. So some change of the leaders,
        by that fraction of their own parts, balances the whole network, and no row in any basis is out by more.
        """
        formulas, p = self._formulas, self._formulas.p
        moved = [p.minus(x, start) for x, start in zip(formulas.x, formulas.start, strict=True)]
        sizes = [p.plus(p.size(x), p.size(start)) for x, start in zip(formulas.x, formulas.start, strict=True)]
        ratios = []
        for rows, values, errors, yardsticks in (
            (self.flows, formulas.terms, self.errors, self.parts),
            (self.laws, moved, sizes, sizes),
        ):
            for leader, row in rows.items():
                error = p.dot({j: p.size(entry) for j, entry in row.items()}, errors)
                excess = p.plus(p.size(p.dot(row, values)), p.times(p.number(2 * ROUNDING), error))
                yardstick = p.select(p.less(p.number(FAINTEST), yardsticks[leader]), yardsticks[leader], p.zero)
                ratios.append(p.select(excess, p.over(excess, yardstick), p.zero))
        return p.extreme(op.MAX, ratios, 0.0)

    @cached_property
    def is_always_singular(self) -> bool:
        """Whether the Jacobian is singular, whatever the slopes that are not zero while the absent variables are."""
        formulas, p = self._formulas, self._formulas.p
        absent, generator = {formulas.x[i]: p.zero for i in formulas.absent}, np.random.default_rng(0)
        entries = [(j, i, slope) for j, row in enumerate(self.slopes) for i, slope in row.items()]
        slopes = np.zeros((len(self.slopes), formulas.size))
        for (j, i, _), slope in zip(entries, p.rewritten([slope for _, _, slope in entries], absent), strict=True):
            slopes[j, i] = generator.uniform(1, 2) * (slope != p.zero)
        flows, laws = np.zeros((len(self.flows), len(slopes))), np.zeros((len(self.laws), formulas.size))
        for matrix, rows in ((flows, self.flows), (laws, self.laws)):
            for k, row in enumerate(formulas.sampled(list(rows.values()))):
                matrix[k, list(row)] = [value for _, value in row.values()]
        matrix = np.vstack([flows @ slopes, laws])
        matrix /= np.maximum(np.abs(matrix).max(axis=1, keepdims=True), FAINTEST)
        return bool(np.isfinite(matrix).all() and np.linalg.matrix_rank(matrix) < formulas.size)

    def with_leaders_from_others(self, outputs: Sequence[Node]) -> list[Node]:
        """A fast reaction's own net rate is lost in rounding, and the slower terms that it balances then give it."""
        formulas, p, better = self._formulas, self._formulas.p, {}
        for leader, row in self.flows.items():
            if (own := formulas.written_terms[leader]) in outputs:
                others = {j: p.minus(p.zero, entry) for j, entry in row.items() if j != leader}
                error = p.dot({j: p.size(entry) for j, entry in others.items()}, self.errors)
                better[own] = p.select(p.less(error, self.errors[leader]), p.dot(others, formulas.terms), own)
        return [better.get(node, node) for node in outputs]

    def jacobian(self, slopes: Sequence[Sparse], variables: Sequence[int]) -> dict[int, Sparse]:
        """Of those of the variables that lead no law, from the terms' slopes. Each leader takes up what they gain."""
        p, free = self._formulas.p, {i for i in variables if i not in self.laws}
        links = [
            self.link(i, free) if i in self.laws else {i: p.one} if i in free else {}
            for i in range(self._formulas.size)
        ]
        reduced = [p.combination(row, links) for row in slopes]
        return {i: p.combination(self._formulas.stoichiometry[i], reduced) for i in variables if i in free}

    def link(self, leader: int, free: set[int]) -> Sparse:
        p = self._formulas.p
        return {i: p.minus(p.zero, entry) for i, entry in self.laws[leader].items() if i in free}

    def by_column(self) -> tuple[list[Sparse], list[Sparse], Sparse]:
        """What each column does to the terms and to the start, with a change of N or L passed on to the leaders.

        Last comes, for some columns, NaN where that column would upset a total for good, and otherwise zero.
        """
        formulas, p = self._formulas, self._formulas.p
        terms = gradients(p, formulas.written_terms, formulas.columns)
        starts = gradients(p, formulas.smooth_start, formulas.columns)
        added, upsetting = [], []
        for written, live in zip(formulas.written_stoichiometry, formulas.stoichiometry, strict=True):
            entries = dict(zip(written, gradients(p, list(written.values()), formulas.columns), strict=True))
            idle = {j: entry for j, entry in written.items() if j not in live}
            by_idle = [p.combination(idle, terms), p.combination({j: formulas.written_terms[j] for j in idle}, entries)]
            upsetting.append(p.row_sum(*by_idle))
            by_live = p.combination({j: formulas.written_terms[j] for j in live}, entries)
            added.append(p.row_sum(upsetting[-1], by_live))
        for leader, row in self._from_rates.items():
            terms[leader] = p.row_sum(terms[leader], p.combination(row, added))
        undefined: Sparse = {}
        feeding: set[int] = set()
        for leader, law in self.laws.items():
            entries = dict(zip(law, gradients(p, list(law.values()), formulas.columns), strict=True))
            tilt = p.combination({i: p.minus(formulas.written_start[i], formulas.x[i]) for i in law}, entries)
            starts[leader] = p.row_sum(starts[leader], tilt)
            if formulas.whole is not None and leader in formulas.absent:
                upsetting[leader] = p.row_sum(upsetting[leader], starts[leader])
            feeding |= p.combination(law, formulas.written_stoichiometry).keys()
            for column, leak in p.combination(law, upsetting).items():
                gross = p.total(p.size(p.times(entry, upsetting[i].get(column, p.zero))) for i, entry in law.items())
                leaks = p.less(p.times(p.number(_LEAK), gross), p.size(leak))
                undefined[column] = p.select(leaks, p.number(math.nan), undefined.get(column, p.zero))
        for term in sorted(j for j in feeding if formulas.terms[j] == p.zero):
            # A pulse leaves its mark on a total, though it is over by the time at which the slopes are taken.
            for column, is_steady in formulas.steady_slopes(term).items():
                undefined[column] = p.select(is_steady, undefined.get(column, p.zero), p.number(math.nan))
        return terms, starts, undefined


def _by_falling(weights: Sequence[float]) -> list[int]:
    return sorted(range(len(weights)), key=lambda j: -weights[j] if weights[j] == weights[j] else 0.0)


def _within(row: Sampled, first: int, end: int) -> Sparse:
    return {j - first: node for j, (node, _) in row.items() if first <= j < end}
