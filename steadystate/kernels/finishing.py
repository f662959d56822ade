"""From beside a plain root of a small model to the root itself, in one call.

This is RCSN's step where ρ has fallen to zero, which is Newton's. Each conservation law takes the place of the equation
of the variable that leads it. Whatever is not plain, such as a continuum or a double root, fails to converge here.
"""

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.kernels.compiling import kernel
from steadystate.kernels.rosenbrock import Field, Room, factorise, substitute
from steadystate.kernels.tape import chain, derivative, differentiate

CANCELLED = 1e-9
"""Of a variable that cannot be negative: what a step leaves of it below this is zero."""

MOST_ITERATIONS = 6
_CONVERGED = 1e-9  # Of each variable. What is left after such a step is its square.


@kernel
def finish(
    field: Field,
    room: Room,
    laws: Matrix,
    leaders: Indices,
    totals: Vector,
    nonnegative: Mask,
    x: Vector,
    steps: Vector,
) -> int:
    """Move x to the root, and note the length of each step. Returns how many it took, or zero if it did not converge.

    The corner of the room's matrix is then the Jacobian of the variables that lead no law.
    """
    (rows, order, memory, slots, scale, outputs, entries, coefficients,
     starts, nodes, slopes, triples, places, rank, _, _) = field  # fmt: skip
    lines, matrix, jacobian, pivots, ends, nonzero = room
    size, rates, ranked, weights, places_left = len(x), lines[0], lines[1], lines[2], lines[3]
    iterations, length = 0, 1.0
    while True:
        differentiate(rows, order, memory, slots, x, scale, starts, nodes, slopes)
        chain(triples, coefficients, slopes, jacobian)
        for i in range(size):
            for j in range(size):
                matrix[i, j] = 0.0
        if length <= _CONVERGED or iterations == MOST_ITERATIONS:
            break
        derivative(rows, order, memory, slots, scale, outputs, entries, coefficients, x, rates)
        for i in range(size):
            ranked[rank[i]], weights[rank[i]] = rates[i], 1e-300
        for k in range(len(places)):
            i, j = places[k, 0], places[k, 1]
            # What is absent and is not being made stays so, whatever rounding the other rows have.
            if x[j] != 0 or rates[j] != 0 or i == j:
                matrix[rank[i], rank[j]] = -jacobian[k] if x[i] != 0 or rates[i] != 0 or i != j else 1.0
        for law in range(len(leaders)):
            row, gap = rank[leaders[law]], totals[law]
            for j in range(size):
                matrix[row, rank[j]], gap = laws[law, j], gap - laws[law, j] * x[j]
            ranked[row] = gap
        for i in range(size):
            for j in range(size):
                weights[i] += abs(matrix[i, rank[j]] * x[j])
        factorise(matrix, weights, pivots, ends, nonzero)
        substitute(matrix, pivots, ends, nonzero, ranked)
        length = 0.0
        for i in range(size):
            new = x[i] + ranked[rank[i]]
            new = 0.0 if nonnegative[i] and new < CANCELLED * x[i] else new
            length, x[i] = max(length, abs(new - x[i]) / (abs(new) + abs(x[i]) + 1e-300)) + 0.0 * new, new
        steps[iterations], iterations = length, iterations + 1
    if not length <= _CONVERGED:
        return 0
    for i in range(size):
        places_left[i] = 0.0
    for law in range(len(leaders)):
        places_left[leaders[law]] = -1.0 - law
    count = 0
    for i in range(size):
        if places_left[i] == 0:
            places_left[i], count = count, count + 1
    for k in range(len(places)):
        row, column = int(places_left[places[k, 0]]), int(places_left[places[k, 1]])
        if row >= 0 and column >= 0:
            matrix[row, column] += jacobian[k]
        elif row >= 0:
            for j in range(size):
                if places_left[j] >= 0:
                    matrix[row, int(places_left[j])] -= jacobian[k] * laws[-1 - column, j]
    return iterations
