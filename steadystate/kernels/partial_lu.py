"""The sparse part of an LU factorisation: short rows are eliminated one by one, and the rest are left as a dense block.

Step p takes the row `rows[p]` and the column `pivots[p]`. In `indices` and `numbers`, its multiples of earlier steps
lie from bounds[2p] to bounds[2p + 1], and from there to bounds[2p + 2] what remains of it, divided by diagonal[p].
After the last step, `rows` and `pivots` go on with the rows and columns of the dense block.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel

Places: TypeAlias = NDArray[np.uint32]

_LEAST_PIVOT = 0.1  # Of its row's largest entry: the usual balance between the growth of errors and of fill.
_GROUP = 4  # Steps are searched for a row's entries in groups of 2⁴, so that most are skipped unseen.


@kernel
def estimate_fill(
    values: Vector, columns: Places, starts: Places, longest: int, crowding: Vector, fill: Vector
) -> None:
    """Count in `crowding` the short rows that hold each column, and put in `fill` each row's least Markowitz cost."""
    for i in range(len(fill)):
        if starts[i + 1] - starts[i] <= longest:
            for k in range(starts[i], starts[i + 1]):
                crowding[columns[k]] += 1.0
    for i in range(len(fill)):
        largest, fewest = 0.0, np.inf
        if starts[i + 1] - starts[i] <= longest:
            for k in range(starts[i], starts[i + 1]):
                largest = abs(values[k]) if abs(values[k]) > largest else largest
            for k in range(starts[i], starts[i + 1]):
                count = crowding[columns[k]] if abs(values[k]) >= _LEAST_PIVOT * largest else np.inf
                fewest = count if count < fewest else fewest
        fill[i] = (fewest - 1.0) * (starts[i + 1] - starts[i])


@kernel
def eliminate_short_rows(
    values: Vector,
    columns: Places,
    starts: Places,
    order: Indices,
    longest: int,
    crowding: Vector,
    row_now: Vector,
    marks: Places,
    rows: Places,
    pivots: Places,
    diagonal: Vector,
    bounds: Places,
    indices: Places,
    numbers: Vector,
) -> tuple[int, int]:
    """Take each row in `order` that has at most `longest` entries left when its turn comes.

    Its pivot is the entry, of those large enough, whose column is in the fewest rows still to come.
    `row_now` and `marks` are zeros to work in.
    Returns the number of steps, or −1 if room is short, and the sign of the determinant but for the dense block's.
    """
    size, one = len(order), np.uint64(1)
    step_of, seen, pattern, touched = marks[0], marks[1], marks[2], marks[3]
    for i in range(size):
        step_of[i] = size

    steps, deferred, sign = 0, size, 1
    for turn in range(size):
        row, mark, best = order[turn], np.uint32(turn + 1), np.int64(-1)
        end, count = np.uint64(bounds[2 * steps]), np.uint64(0)
        if end + size > len(numbers):
            return -1, 0
        if starts[row + 1] - starts[row] <= longest:
            for k in range(starts[row], starts[row + 1]):
                j = columns[k]
                row_now[j], seen[j], pattern[count], touched[step_of[j] >> _GROUP] = values[k], mark, j, mark
                crowding[j] -= 1.0
                count += one
            for group in range((steps >> _GROUP) + 1):
                if touched[group] == mark:
                    for step in range(group << _GROUP, steps):
                        if step >> _GROUP != group:
                            break
                        multiple = row_now[pivots[step]]
                        if multiple != 0:
                            indices[end], numbers[end] = step, multiple
                            end += one
                            for k in range(bounds[2 * step + 1], bounds[2 * step + 2]):
                                j = indices[k]
                                row_now[j] -= multiple * numbers[k]
                                pattern[count], touched[step_of[j] >> _GROUP] = j, mark
                                count += np.uint64(seen[j] != mark)
                                seen[j] = mark
            bounds[2 * steps + 1], middle, largest = end, end, 0.0
            for k in range(count):
                j = pattern[k]
                if step_of[j] == size and row_now[j] != 0:
                    indices[end], numbers[end] = j, row_now[j]
                    largest = abs(row_now[j]) if abs(row_now[j]) > largest else largest
                    end += one
                row_now[j] = 0.0
            if end - middle <= longest:
                fewest = np.inf
                for k in range(middle, end):
                    if abs(numbers[k]) >= _LEAST_PIVOT * largest and crowding[indices[k]] < fewest:
                        best, fewest = np.int64(k), crowding[indices[k]]
        if best < 0:
            deferred -= 1
            rows[deferred] = row
            continue
        column, pivot = indices[best], numbers[best]
        end -= one
        indices[best], numbers[best] = indices[end], numbers[end]
        for k in range(bounds[2 * steps + 1], end):
            numbers[k] /= pivot
            crowding[indices[k]] += crowding[column]
        rows[steps], pivots[steps], diagonal[steps], step_of[column], bounds[2 * steps + 2] = (
            row,
            column,
            pivot,
            steps,
            end,
        )
        sign = sign if pivot > 0 else -sign
        steps += 1

    for i in range(size):
        if step_of[i] == size:
            pivots[deferred], step_of[i] = i, deferred
            deferred += 1
        seen[i] = 0
    # A cycle of even length in the pairing of rows with columns is an odd permutation.
    for i in range(size):
        j = rows[step_of[i]]
        while seen[i] == 0 and j != i:
            seen[j], j, sign = 1, rows[step_of[j]], -sign
    return steps, sign


@kernel
def reduce_long_rows(
    values: Vector,
    columns: Places,
    starts: Places,
    rows: Places,
    pivots: Places,
    bounds: Places,
    indices: Places,
    numbers: Vector,
    panel: Matrix,
    block: Matrix,
) -> None:
    """Fill the dense block with what the steps leave of the other rows. They go side by side, a `panel` at a time."""
    steps, width = len(rows) - len(block), panel.shape[1]
    for first in range(0, len(block), width):
        count = width if first + width < len(block) else len(block) - first
        for lane in range(count):
            row = rows[steps + first + lane]
            for k in range(starts[row], starts[row + 1]):
                panel[columns[k], lane] = values[k]
        for step in range(steps):
            column, present = pivots[step], False
            for lane in range(count):
                present |= panel[column, lane] != 0
            if present:
                for k in range(bounds[2 * step + 1], bounds[2 * step + 2]):
                    j, number = indices[k], numbers[k]
                    for lane in range(width):
                        panel[j, lane] -= number * panel[column, lane]
                for lane in range(width):
                    panel[column, lane] = 0.0
        for place in range(len(block)):
            column = pivots[steps + place]
            for lane in range(count):
                block[np.uint64(first + lane), place], panel[column, lane] = panel[column, lane], 0.0


@kernel
def substitute(
    values: Vector,
    columns: Places,
    starts: Places,
    rows: Places,
    pivots: Places,
    diagonal: Vector,
    bounds: Places,
    indices: Places,
    numbers: Vector,
    right: Vector,
    halfway: Vector,
    x: Vector,
    rest: Vector,
    first_pass: bool,
) -> None:
    """Solve the short rows for x, given in `rest` its elements in the dense block's columns.

    The first pass, with zeros there, leaves in `rest` what the long rows then lack: the dense block's right side.
    """
    steps = len(halfway)
    if first_pass:
        for step in range(steps):
            total = right[rows[step]]
            for k in range(bounds[2 * step], bounds[2 * step + 1]):
                total -= numbers[k] * halfway[indices[k]]
            halfway[step] = total / diagonal[step]
    for place in range(len(rest)):
        x[pivots[steps + place]] = rest[place]
    for step in range(steps - 1, -1, -1):
        total = halfway[step]
        for k in range(bounds[2 * step + 1], bounds[2 * step + 2]):
            total -= numbers[k] * x[indices[k]]
        x[pivots[step]] = total
    if first_pass:
        for place in range(len(rest)):
            row = rows[steps + place]
            total = right[row]
            for k in range(starts[row], starts[row + 1]):
                total -= values[k] * x[columns[k]]
            rest[place] = total
