"""Whether every eigenvalue of the Jacobian decays, for a pack at once and without finding them.

Each irreducible block is balanced and reflected to Hessenberg's form, whose characteristic polynomial follows by a
recurrence (La Budde's). Routh's table then decides. None of these steps has a branch, so the lanes stay together.
"""

from steadystate.arrays import Indices
from steadystate.kernels.compiling import kernel
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes.layout import Table, part
from steadystate.kernels.lanes.packs import (
    BYTES,
    Pack,
    everywhere,
    flipped,
    fused,
    load,
    magnitude,
    negated,
    root,
    store,
    where,
)

_OFF_AXIS = 1e-5
"""Of the two numbers whose difference is an entry of Routh's table. Less is left beside a Hopf point."""


@kernel
def room_for(size: int) -> int:
    """The slots that a block needs."""
    return 2 * (size + 2) ** 2


@kernel
def judge_stability(index: Indices, table: Table, base: int, room: int) -> None:
    """Lanes that are BALANCED become SURE, or else UNDECIDED. `room` is the base of some spare slots."""
    entries, stable, first = part(index, table, at.JACOBIAN), everywhere(1.0), 0
    for block in part(index, table, at.BLOCKS):
        offset, size, end = block[0], block[1], block[2]
        margin, per_rate = load(base, block[3]), 1.0 / load(base, block[4])
        for k in range(size * size):
            store(room, k, 0.0)
        for entry in entries[first:end]:
            store(room, (entry[0] - offset) * size + entry[1] - offset, load(base, entry[2]) * per_rate)
        for i in range(size):
            store(room, i * size + i, fused(margin, per_rate, load(room, i * size + i)))
        rest = room + BYTES * size * size
        if size > 2:
            _balance(room, size)
            _to_hessenberg(room, size, rest)
        stable, first = stable & _passes_routh(_characteristic(room, size, rest), size), end
    outcome = load(base, at.OUTCOME)
    store(base, at.OUTCOME, where(outcome == at.BALANCED, where(stable, at.SURE, at.UNDECIDED), outcome))


@kernel
def _balance(matrix: int, size: int) -> None:
    """Gives each row the size of its column, so that the variables' units do not matter (Osborne, 1960)."""
    for i in range(size):
        row = column = everywhere(0.0)
        for j in range(size):
            row, column = row + magnitude(load(matrix, i * size + j)), column + magnitude(load(matrix, j * size + i))
        factor = root(row / column)
        inverse = 1.0 / factor
        for j in range(size):
            if j != i:
                store(matrix, i * size + j, load(matrix, i * size + j) * inverse)
                store(matrix, j * size + i, load(matrix, j * size + i) * factor)


@kernel
def _to_hessenberg(matrix: int, size: int, spare: int) -> None:
    """By Householder's reflections. What lies below the subdiagonal is then to be taken for zero."""
    for k in range(size - 2):
        square = everywhere(0.0)
        for i in range(k + 1, size):
            entry = load(matrix, i * size + k)
            square = fused(entry, entry, square)
            store(spare, i, entry)
        top = load(spare, k + 1)
        length = flipped(root(square), top)
        store(spare, k + 1, top + length)
        store(matrix, (k + 1) * size + k, negated(length))
        weight = where(square, -1.0 / fused(top, length, square), 0.0)
        for j in range(k + 1, size):
            _reflect(matrix + BYTES * j, size, spare, k + 1, size, weight)
        for i in range(size):
            _reflect(matrix + BYTES * i * size, 1, spare, k + 1, size, weight)


@kernel
def _reflect(line: int, stride: int, normal: int, first: int, end: int, weight: Pack) -> None:
    product = everywhere(0.0)
    for i in range(first, end):
        product = fused(load(normal, i), load(line, i * stride), product)
    product = product * weight
    for i in range(first, end):
        store(line, i * stride, fused(product, load(normal, i), load(line, i * stride)))


@kernel
def _characteristic(matrix: int, size: int, spare: int) -> int:
    """The base of the coefficients of det(λI − matrix), the constant first. Each leading block's comes before it."""
    width = BYTES * (size + 1)
    store(spare, 0, 1.0)
    for k in range(1, size + 1):
        new, last = spare + k * width, spare + (k - 1) * width
        store(new, 0, 0.0)
        for power in range(k):
            store(new, power + 1, load(last, power))
        chain = everywhere(-1.0)
        for i in range(k - 1, -1, -1):
            factor = chain * load(matrix, i * size + k - 1)
            for power in range(i + 1):
                store(new, power, fused(factor, load(spare + i * width, power), load(new, power)))
            if i:
                chain = chain * load(matrix, i * size + i - 1)
    return spare + size * width


@kernel
def _passes_routh(polynomial: int, degree: int) -> Pack:
    """Each row of the table overwrites the one two before it."""
    passes = load(polynomial, degree - 1) > 0.0
    for top in range(degree, 1, -1):
        ratio = load(polynomial, top) / load(polynomial, top - 1)
        before = load(polynomial, top - 2)
        for power in range(top - 2, 0, -2):
            store(polynomial, power, load(polynomial, power) - ratio * load(polynomial, power - 1))
        passes = passes & (load(polynomial, top - 2) > _OFF_AXIS * magnitude(before))
    return passes
