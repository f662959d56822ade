"""Takes the lanes that have come to rest onto their root, and checks it, with the pivots that were fixed beforehand.

Beside a root, RCSN's regularisation falls below rounding, and its step is Newton's.
"""

import math

from steadystate.arrays import Indices
from steadystate.kernels.compiling import kernel
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes.layout import Table, part, record
from steadystate.kernels.lanes.packs import Pack, anywhere, everywhere, fused, load, magnitude, store, where
from steadystate.kernels.lanes.routines import run

ROUNDING = 2.0**-53
REACH = 1e-2
"""Of a variable's size. A root that is further from where the dynamics rested is not known to be where they end."""
CANCELLED = 1e-3
"""A step that leaves less than this of a variable has shown only that it is smaller, so it is tried at zero."""
LAST_STEP = 1e-6
"""Of a variable. After a step this short, what is left to go is its square."""
LOOSEST = 1e-7
"""Of a variable: how far rounding may move it. `solve` calls a Jacobian singular where that is a hundred times more."""
_MOST_STEPS = 3


@kernel
def rest(index: Indices, table: Table, bases: Indices, allowed: float) -> None:
    """Lanes AT_REST become BALANCED if their imbalance is `allowed`. X keeps where they rested, and TRIAL the root.

    Each lane comes with its first `newton_step`.
    """
    sizes = part(index, table, at.SIZES)[0]
    count, reach = sizes[at.FOLLOWED], math.inf if sizes[at.AFFINE] else REACH
    for base in bases:
        store(base, at.CORRECTION, where(load(base, at.OUTCOME) == at.AT_REST, 1.0, -1.0))
    for _ in range(_MOST_STEPS):
        goes_on = False
        for base in bases:
            goes_on |= _correct(base, count, reach)
        newton_step(index, table, bases)
        if not goes_on:
            break
    run(index, table, at.MEASURE, bases)
    for probe in range(2):
        for base in bases:
            for i in range(count):
                store(base, record(i) + at.RIGHT, load(base, record(i) + at.PROBES + probe))
        run(index, table, at.SUBSTITUTE, bases)
        for base in bases:
            firm = load(base, at.CORRECTION) == 0.0
            for i in range(count):
                size = magnitude(load(base, record(i) + at.TRIAL))
                swayed = magnitude(load(base, record(i) + at.SOLVED)) * (ROUNDING / LOOSEST)
                firm = firm & ((swayed <= size) | (size == 0.0))
            store(base, at.CORRECTION, where(firm, 0.0, -1.0))
    for base in bases:
        passes = (load(base, at.CORRECTION) == 0.0) & (load(base, at.IMBALANCE) <= allowed)
        store(base, at.CHECKED, load(base, at.IMBALANCE))
        store(base, at.OUTCOME, where(passes, at.BALANCED, load(base, at.OUTCOME)))


@kernel
def newton_step(index: Indices, table: Table, bases: Indices) -> None:
    """From TRIAL, into SOLVED."""
    for base in bases:
        store(base, at.SHIFT, 0.0)
    run(index, table, at.LINEARISE, bases)
    run(index, table, at.SUBSTITUTE, bases)


@kernel
def squared_step(base: int, count: int) -> Pack:
    """The length of the step in SOLVED, relative to the variables' sizes."""
    found = everywhere(0.0)
    for i in range(count):
        own = record(i)
        relative = load(base, own + at.SOLVED) / (magnitude(load(base, own + at.TRIAL)) + load(base, own + at.FLOOR))
        found = fused(relative, relative, found)
    return found


@kernel
def _correct(base: int, count: int, reach: float) -> bool:
    """CORRECTION is 1 while a lane needs steps, 0 once it has arrived, and −1 if it cannot. Says whether any is 1."""
    before, arrived = load(base, at.CORRECTION), everywhere(1.0)
    taken = (before == 1.0) & (squared_step(base, count) < reach * reach)
    for i in range(count):
        own = record(i)
        old, step = load(base, own + at.TRIAL), load(base, own + at.SOLVED)
        new = old + step
        gone = (magnitude(new) < CANCELLED * magnitude(old)) | (new < load(base, own + at.LOWEST))
        arrived = arrived & (magnitude(step) <= LAST_STEP * magnitude(old)) & ((gone == 0.0) | (old == 0.0))
        store(base, own + at.TRIAL, where(taken, where(gone, 0.0, new), old))
    after = where(before == 1.0, where(taken, 1.0 - arrived, -1.0), before)
    store(base, at.CORRECTION, after)
    return anywhere(after == 1.0)
