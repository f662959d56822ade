"""Conservation laws that N does not show, because rate rules spell one flux in different ways.

A law is a set of weights under which the rates of change add up to zero at every state, so it is found from their
values at several states. Floats say quickly whether there may be one. It is then found exactly, in arithmetic modulo a
large prime, where any function that is not rational stands for a random one (Schwartz, 1980). With a small prime for
each parameter, a weight such as V₂/V₁ can be read from its factors. Each law is verified at new random values, and
then one of its rules is rewritten as the others' sum, so that N has the law like any other.
"""

import math
import random
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.kernels import operations as op
from steadystate.kernels.tape import run
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.tape import indices

if TYPE_CHECKING:
    from steadystate.model.kinetic.equations import Equations

Weight: TypeAlias = tuple[Fraction, dict[Node, int]]
"""A number, times a power of each of some constants."""

_PRIME = 2**255 - 19
_MOST_VARIABLES = 400  # The search takes the cube of this. A larger model is written as reactions.
_SPARE_STATES = 3
_DEPENDENT = 1e-10  # A singular value this far below the largest may be zero.
_WIDEST_POWER = 16
_FIRST_MARK = 10_007  # Larger than the factors of numbers that people write.


def with_hidden_laws(equations: "Equations") -> tuple[Indices, Vector] | None:
    """The (row, column, coefficient) of each entry of a new N, and its factor. None if N has every law already."""
    declared, size = equations.declared, len(equations.variables)
    ruled = [row for row, id_ in enumerate(equations.variables) if id_ in declared.rate_rules]
    if not ruled or not 1 < size <= _MOST_VARIABLES or equations.is_algebraic.any() or equations.graph.rates_of:
        return None
    assigned = indices(equations.quantities.stored[id_] for id_ in equations.assigned)
    changing = equations.tape.depending_on(np.append(equations.varying, assigned))
    if not (suspects := _suspects(equations, changing))[ruled].any():
        return None
    keys, factors = np.column_stack([equations.entries, equations.entry_coefficients]), equations.entry_factors
    # The rule with most terms is the one that lumps fluxes together, and the best to be rid of.
    counts = np.bincount(keys[:, 0], minlength=size)
    order = sorted(np.flatnonzero(suspects).tolist(), key=lambda row: (row in ruled, counts[row]))
    for opaque_sums in (False, True):
        try:
            laws = [law for law in _Search(equations, changing, opaque_sums).laws(order) if law[0] in ruled]
        except ValueError:  # Something is divided by what is zero at every state.
            return None
        if laws:
            break
    else:
        return None
    kept = ~np.isin(keys[:, 0], [leader for leader, _ in laws])
    new_keys, new_factors = keys[kept].tolist(), factors[kept].tolist()
    for leader, weights in laws:
        for (row, column, coefficient), factor in zip(keys.tolist(), factors.tolist(), strict=True):
            if row in weights:
                number, powers = weights[row]
                new_keys.append([leader, column, _times(equations, coefficient, powers)])
                new_factors.append(float(number) * factor)
    return np.array(new_keys, np.int64).reshape(-1, 3), np.array(new_factors)


def _times(equations: "Equations", node: Node, powers: dict[Node, int]) -> Node:
    for constant, power in sorted(powers.items()):
        for _ in range(abs(power)):
            node = equations.graph.apply(op.MULTIPLY if power > 0 else op.DIVIDE, node, constant)
    return node


def _suspects(equations: "Equations", changing: Mask) -> Mask:
    """The variables that seem to be in a law, if there seem to be more laws than N has."""
    tape, graph, size = equations.tape, equations.graph, len(equations.variables)
    generator, (rows, columns) = np.random.default_rng(0), equations.entries.T
    memory = generator.uniform(0.5, 2.0, len(tape.rows))
    memory[indices(graph.numbers)] = list(graph.numbers.values())
    moving = np.flatnonzero(changing & (tape.rows[:, 0] == op.LEAF))
    terms = np.empty((size + _SPARE_STATES, len(equations.terms)))
    with np.errstate(all="ignore"):
        for row, state in zip(terms, np.exp(generator.normal(size=(len(terms), len(moving)))), strict=True):
            memory[moving] = state
            run(tape.rows, tape.order, memory)
            memory.take(equations.terms, out=row)
        matrix = np.zeros((size, len(equations.terms)))
        np.add.at(matrix, (rows, columns), equations.entry_factors * memory[equations.entry_coefficients])
        rates, gross = matrix @ terms.T, np.abs(matrix) @ np.abs(terms.T)
        if not np.isfinite(gross).all():
            return np.ones(size, np.bool_)
        weights = 1 / np.maximum(gross.mean(axis=1, keepdims=True), 1e-300)
        rates *= weights / np.maximum((gross * weights).max(axis=0), 1e-300)
    directions, strengths, _ = np.linalg.svd(rates)
    null = directions[:, strengths <= _DEPENDENT * strengths[0]]
    shown = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True, initial=0.0), 1e-300)
    if not null.size or null.shape[1] <= size - np.linalg.matrix_rank(shown):
        return np.zeros(size, np.bool_)
    return np.abs(null).max(axis=1) > _DEPENDENT**0.5 * 1e-3


class _Search:
    """With `opaque_sums`, a constant such as V − V₁ that something is divided by counts as a parameter of its own."""

    def __init__(self, equations: "Equations", changing: Mask, opaque_sums: bool) -> None:
        self._equations, self._random, rows = equations, random.Random(0), equations.tape.rows
        self._changing, self._rows = changing, rows.tolist()
        nodes = equations.tape.under(np.append(equations.terms, equations.entry_coefficients)).tolist()
        divided_by = [self._rows[node][2] for node in nodes if self._rows[node][0] == op.DIVIDE]
        self._divisors = {factor for node in divided_by if not changing[node] for factor in self._factors_of(node)}
        """A weight may be divided by these, since the model is already undefined where one is zero."""
        self._constants = [
            node
            for node in nodes
            if not (changing[node] or node in equations.graph.numbers)
            and (not self._is_rational(node) or (opaque_sums and node in self._divisors and self._is_sum(node)))
        ]
        self._nodes = nodes

    def laws(self, order: list[int]) -> Iterator[tuple[int, dict[int, Weight]]]:
        """Each row that is a weighted sum of earlier ones in this order, though N does not say so, and the weights."""
        marks = dict(zip(self._constants, _primes_from(_FIRST_MARK), strict=False))
        samples = [self._rates(marks) for _ in range(len(order) + _SPARE_STATES)]
        chance = {node: self._random.randrange(1, _PRIME) for node in self._constants}
        rates, entries = self._rates(chance, with_entries=True)
        for leader, residues in _dependences({row: [sample[row] for sample, _ in samples] for row in order}):
            weights = {row: _factorised(residue, marks) for row, residue in residues.items()}
            values = {row: _residue(weight, chance) for row, weight in weights.items()} | {leader: -1}
            holds = sum(value * rates[row] for row, value in values.items()) % _PRIME == 0
            columns: dict[int, int] = {}
            for row, column, entry in entries:
                columns[column] = (columns.get(column, 0) + values.get(row, 0) * entry) % _PRIME
            if holds and any(columns.values()) and all(map(self._is_defined, weights.values())):
                yield leader, weights

    def _is_sum(self, node: Node) -> bool:
        return self._rows[node][0] in (op.ADD, op.SUBTRACT)

    def _is_rational(self, node: Node) -> bool:
        operation, _, b, _ = self._rows[node]
        if operation == op.POWER:
            power = self._equations.graph.numbers.get(b, 0.5)
            return power.is_integer() and abs(power) <= _WIDEST_POWER
        return op.COPY <= operation <= op.NEGATE

    def _is_defined(self, weight: Weight) -> bool:
        return all(power > 0 or constant in self._divisors for constant, power in weight[1].items())

    def _factors_of(self, node: Node) -> Iterator[Node]:
        yield node
        operation, a, b, _ = self._rows[node]
        if operation in (op.COPY, op.MULTIPLY, op.DIVIDE, op.NEGATE, op.POWER):
            for operand in (a, b) if operation in (op.MULTIPLY, op.DIVIDE) else (a,):
                yield from self._factors_of(operand)

    def _rates(
        self, constants: dict[Node, int], with_entries: bool = False
    ) -> tuple[list[int], list[tuple[int, int, int]]]:
        """At a random state: each variable's rate of change, and if asked for, each entry of N."""
        equations, numbers = self._equations, self._equations.graph.numbers
        values = {-1: 0, **constants}
        for node in self._nodes:
            if node in numbers:
                values[node] = _residue_of(numbers[node])
            elif node not in constants:
                operation, a, b, c = self._rows[node]
                if operation == op.LEAF:
                    values[node] = self._random.randrange(1, _PRIME)
                elif self._is_rational(node) or (operation == op.SELECT and self._rows[a][0] >= op.LESS):
                    values[node] = _applied(operation, values[a], values[b], values[c])
                else:
                    values[node] = hash((operation, values[a], values[b], values[c])) % _PRIME
        rates, entries = [0] * len(equations.variables), []
        keys = zip(
            equations.entries.tolist(),
            equations.entry_coefficients.tolist(),
            equations.entry_factors.tolist(),
            strict=True,
        )
        for (row, column), coefficient, factor in keys:
            entry = _residue_of(factor) * values[coefficient]
            rates[row] = (rates[row] + entry * values[int(equations.terms[column])]) % _PRIME
            entries += [(row, column, entry)] * with_entries
        return rates, entries


def _applied(operation: int, a: int, b: int, c: int) -> int:
    if operation <= op.MULTIPLY:
        return (a * b if operation == op.MULTIPLY else a - b if operation == op.SUBTRACT else a + b) % _PRIME
    if operation == op.NEGATE:
        return -a % _PRIME
    if operation == op.SELECT:
        return (a * b + (1 - a) * c) % _PRIME
    if operation == op.DIVIDE:
        return a * pow(b, -1, _PRIME) % _PRIME
    return pow(a, (b + _WIDEST_POWER) % _PRIME - _WIDEST_POWER, _PRIME)


def _dependences(rows: dict[int, list[int]]) -> Iterator[tuple[int, dict[int, int]]]:
    """Each row that is a sum of earlier ones, with their weights."""
    basis: list[tuple[int, list[int], dict[int, int]]] = []
    for row, values in rows.items():
        made_of = {row: 1}
        for pivot, other, its_parts in basis:
            if factor := values[pivot]:
                values = [(value - factor * each) % _PRIME for value, each in zip(values, other, strict=True)]
                made_of |= {
                    part: (made_of.get(part, 0) - factor * weight) % _PRIME for part, weight in its_parts.items()
                }
        if (pivot := next((place for place, value in enumerate(values) if value), -1)) < 0:
            yield row, {part: -weight % _PRIME for part, weight in made_of.items() if weight and part != row}
            continue
        inverse = pow(values[pivot], -1, _PRIME)
        parts = {part: weight * inverse % _PRIME for part, weight in made_of.items()}
        basis.append((pivot, [value * inverse % _PRIME for value in values], parts))


def _factorised(residue: int, marks: dict[Node, int]) -> Weight:
    """The simplest fraction with this residue (Wang, 1981), with the constants' marks taken out of it."""
    (before, above), (last, below) = (_PRIME, residue), (0, 1)
    while above > math.isqrt(_PRIME // 2):
        times = before // above
        before, above, last, below = above, before - times * above, below, last - times * below
    powers: dict[Node, int] = {}
    for constant, mark in marks.items():
        while above and above % mark == 0:
            above, powers[constant] = above // mark, powers.get(constant, 0) + 1
        while below % mark == 0:
            below, powers[constant] = below // mark, powers.get(constant, 0) - 1
    return Fraction(above, below), powers


def _residue(weight: Weight, constants: dict[Node, int]) -> int:
    number, powers = weight
    factors = (pow(constants[constant], power, _PRIME) for constant, power in powers.items())
    return math.prod(factors, start=number.numerator * pow(number.denominator, -1, _PRIME)) % _PRIME


def _primes_from(start: int) -> Iterator[int]:
    return (n for n in range(start, 2**31, 2) if all(n % factor for factor in range(3, math.isqrt(n) + 1, 2)))


@lru_cache(maxsize=4096)
def _residue_of(number: float) -> int:
    """A float stands for the simple fraction that it is to rounding, or else for its shortest decimal."""
    if not math.isfinite(number):
        return _PRIME // 3
    fraction = Fraction(number).limit_denominator(10_000)
    fraction = fraction if abs(float(fraction) - number) <= 4e-16 * abs(number) else Fraction(repr(number))
    return fraction.numerator * pow(fraction.denominator, -1, _PRIME) % _PRIME
