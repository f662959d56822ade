"""Gaussian elimination on a program's nodes, with pivots that are chosen once for all sets."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from steadystate.solvers.prepared.program import Node, Program, Sparse

_NOISE = 1e-12  # Of an entry before an elimination. What is left below that at the sample is zero for every set.

Sampled = dict[int, tuple[Node, float]]
"""A sparse row, with each entry's value at one set that has nothing special about it."""


def reduce_rows(p: Program, rows: list[Sampled], columns: Iterable[int]) -> dict[int, int]:
    """To reduced echelon form, in place, with pivots in the order of `columns`. Returns the column that leads a row."""
    leaders: dict[int, int] = {}
    for column in columns:
        holding = [i for i, row in enumerate(rows) if column in row]
        pivot = min((i for i in holding if i not in leaders), key=lambda i: len(rows[i]), default=None)
        if pivot is None:
            continue
        leaders[pivot], (by, by_value) = column, rows[pivot][column]
        top = {j: (p.over(node, by), value / by_value) for j, (node, value) in rows[pivot].items() if j != column}
        rows[pivot] = top | {column: (p.one, 1.0)}
        for row in (rows[i] for i in holding if i != pivot):
            factor, factor_value = row.pop(column)
            for j, (node, value) in top.items():
                old, old_value = row.pop(j, (p.zero, 0.0))
                left = old_value - factor_value * value
                if abs(left) > _NOISE * abs(old_value):
                    row[j] = p.minus(old, p.times(factor, node)), left
    return leaders


class Pivot(NamedTuple):
    variable: int
    entry: Node
    inverse: Node
    below: Sparse
    beside: Sparse
    """Times the inverse."""


def factorised(p: Program, matrix: dict[int, Sparse], weak: set[int]) -> list[Pivot]:
    """With pivots on the diagonal, in Markowitz's order. The `weak` ones, which vanish in long steps, wait for fill."""
    holders: dict[int, set[int]] = {j: set() for j in matrix}
    for i, row in matrix.items():
        for j in row:
            holders[j].add(i)
    pivots = []
    while matrix:
        k = min(matrix, key=lambda i: (i in weak, (len(matrix[i]) - 1) * (len(holders[i]) - 1)))
        top = matrix.pop(k)
        for j in top:
            holders[j].discard(k)
        inverse = p.over(p.one, entry := top.pop(k))
        beside = {j: p.times(node, inverse) for j, node in top.items()}
        below = {i: matrix[i].pop(k) for i in sorted(holders[k])}
        for i, factor in below.items():
            for j, node in beside.items():
                matrix[i][j] = p.minus(matrix[i].get(j, p.zero), p.times(factor, node))
                holders[j].add(i)
        weak = weak - (below.keys() & beside.keys())
        pivots.append(Pivot(k, entry, inverse, below, beside))
    return pivots


def substituted(p: Program, pivots: Sequence[Pivot], right: Sparse, kept: Callable[[Node], Node]) -> Sparse:
    """The solution, from the factors as they are `kept`."""
    found = dict(right)
    for k, _, inverse, below, _ in pivots:
        found[k] = p.times(found[k], kept(inverse))
        for i, entry in below.items():
            found[i] = p.minus(found[i], p.times(kept(entry), found[k]))
    for k, _, _, _, beside in reversed(pivots):
        for j, entry in beside.items():
            found[k] = p.minus(found[k], p.times(kept(entry), found[j]))
    return found


def blocks_of(matrix: dict[int, Sparse]) -> list[list[int]]:
    """The irreducible blocks, whose eigenvalues together are the matrix's."""
    variables = list(matrix)
    position = {variable: k for k, variable in enumerate(variables)}
    reaches = np.eye(len(variables), dtype=np.bool_)
    for i, row in matrix.items():
        reaches[position[i], [position[j] for j in row]] = True
    for k in range(len(variables)):
        reaches[reaches[:, k]] |= reaches[k]
    blocks: dict[bytes, list[int]] = {}
    for variable, together in zip(variables, reaches & reaches.T, strict=True):
        blocks.setdefault(together.tobytes(), []).append(variable)
    return list(blocks.values())
