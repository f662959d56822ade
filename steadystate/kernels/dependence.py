"""Which nodes of a tape depend on which. `tape` describes the arrays."""

import math

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.kernels import operations as op
from steadystate.kernels.compiling import kernel


@kernel
def walk(rows: Indices, roots: Indices, wanted: Mask, separately: bool) -> tuple[Indices, Indices, int]:
    """The wanted nodes under each root, operands first: (starts, nodes, a node that depends on itself or −1).

    A node that an earlier root needs is listed again only if the roots are walked `separately`.
    """
    count = len(rows)
    seen = np.zeros(count, np.int64)
    operand = np.zeros(count, np.int64)
    stack = np.empty(count, np.int64)
    starts = np.zeros(len(roots) + 1, np.int64)
    nodes = np.empty(count, np.int64)
    size = 0
    for k in range(len(roots)):
        stamp = k + 1 if separately else 1
        depth = -1
        if wanted[roots[k]] and seen[roots[k]] != stamp:
            depth = 0
            stack[0], seen[roots[k]], operand[roots[k]] = roots[k], stamp, 1
        while depth >= 0:
            node = stack[depth]
            if operand[node] <= 3:
                child = rows[node, operand[node]]
                operand[node] += 1
                if child >= 0 and wanted[child]:
                    if seen[child] != stamp:
                        depth += 1
                        stack[depth], seen[child], operand[child] = child, stamp, 1
                    elif operand[child] != 0:
                        return starts, nodes, child
                continue
            if size == len(nodes):
                longer = np.empty(2 * size, np.int64)
                for i in range(size):
                    longer[i] = nodes[i]
                nodes = longer
            nodes[size] = node
            size += 1
            operand[node] = 0
            depth -= 1
        starts[k + 1] = size
    return starts, nodes, -1


@kernel
def spread(rows: Indices, order: Indices, marked: Mask) -> None:
    """Mark every node that depends on a marked one."""
    for node in order:
        for k in range(1, 4):
            if rows[node, k] >= 0 and marked[rows[node, k]]:
                marked[node] = True


@kernel
def spread_zeros(rows: Indices, order: Indices, memory: Vector, varying: Mask, zero: Mask) -> None:
    """Mark the nodes that are zero whatever the `varying` nodes do, as long as the marked leaves stay zero."""
    for node in order:
        operation, a, b = rows[node, 0], rows[node, 1], rows[node, 2]
        if operation == op.MULTIPLY:
            # Zero times a constant that is infinite, like zero over zero, may have any limit.
            zero[node] = (zero[a] and (varying[b] or abs(memory[b]) < math.inf)) or (
                zero[b] and (varying[a] or abs(memory[a]) < math.inf)
            )
        elif operation == op.DIVIDE:
            zero[node] = zero[a] and (varying[b] or memory[b] != 0)
        elif operation == op.ADD or operation == op.SUBTRACT or op.MIN <= operation <= op.MAX:
            zero[node] = zero[a] and zero[b]
        elif operation == op.POWER:
            zero[node] = zero[a] and not varying[b] and memory[b] > 0
        elif operation == op.SELECT:
            first, second = zero[b], zero[rows[node, 3]]
            zero[node] = (first and second) if varying[a] else (first if memory[a] != 0 else second)
        else:
            zero[node] = zero[a] and (operation <= op.NEGATE or op.SQRT <= operation <= op.ABS or operation == op.TANH)
