"""The arithmetic of the check, which `solvers.kinetic.check` explains."""

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel

VALUE, PARTS, ERROR, STEEPNESS = range(4)
"""For each term or row: its value, its own forward plus reverse parts, a bound on its rounding error, and Σ|∂/∂x|."""


@kernel
def measure_terms(
    memory: Vector,
    measures: Matrix,
    outputs: Indices,
    owners: Indices,
    leaves: Indices,
    slopes: Vector,
    x: Vector,
    found: Matrix,
) -> None:
    """`measures` are the gross size and the error of each node, and `slopes` those of the `owners` to the `leaves`."""
    for term in range(len(outputs)):
        value = memory[outputs[term]]
        found[VALUE, term], found[PARTS, term] = value, abs(value)
        found[ERROR, term], found[STEEPNESS, term] = measures[1, outputs[term]], 0.0
    for k in range(len(slopes)):
        found[PARTS, owners[k]] += abs(slopes[k] * x[leaves[k]])
        found[STEEPNESS, owners[k]] += abs(slopes[k])
    for term in range(len(outputs)):
        if not found[PARTS, term] <= measures[0, outputs[term]]:
            found[PARTS, term] = measures[0, outputs[term]]


@kernel
def add_sizes(starts: Indices, columns: Indices, values: Vector, sizes: Matrix, sums: Matrix) -> None:
    """For sparse rows: |rows| times the absolute values of each line of `sizes`."""
    for line in range(len(sizes)):
        for row in range(len(starts) - 1):
            total = 0.0
            for k in range(starts[row], starts[row + 1]):
                total += abs(values[k] * sizes[line, columns[k]])
            sums[line, row] = total


@kernel
def weigh_rows(
    net: Vector, sums: Matrix, underflow: float, trusted: float, plainly: float, ratios: Vector
) -> tuple[float, float]:
    """Fill in each row's imbalance, or −1 where rounding swamps it. Returns the worst of them, and the most by which a
    net rate exceeds its rounding error, in units of its yardstick."""
    worst, beyond = 0.0, 0.0
    for row in range(len(net)):
        unresolved, yardstick, error = underflow * sums[STEEPNESS, row], sums[PARTS, row], sums[ERROR, row]
        excess = abs(net[row]) - unresolved
        ratios[row] = excess / max(yardstick, excess) if excess > 0 else 0.0
        worst = max(worst, ratios[row])
        if excess > 4 * error:
            beyond = max(beyond, (excess - 4 * error) / max(yardstick, excess))
        if not error <= max(trusted * yardstick + unresolved, abs(net[row]) / plainly):
            ratios[row] = -1.0
    return worst, beyond
