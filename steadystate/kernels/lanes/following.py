"""Follows sets from their start to rest by RODAS (see `kernels.rosenbrock`), each lane with its own step size.

The tolerance is loose, since only the basin matters. What makes that safe is an estimate of the global error: each
step's local error is carried on by the linearised dynamics, so it swells wherever neighbouring trajectories part, as
they do beside a saddle. Its largest relative size is the DRIFT.
"""

import math

from steadystate.arrays import Indices
from steadystate.kernels.compiling import kernel
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes.layout import Table, part, record
from steadystate.kernels.lanes.packs import (
    anywhere,
    everywhere,
    fused,
    larger,
    load,
    magnitude,
    root,
    smaller,
    store,
    where,
)
from steadystate.kernels.lanes.resting import REACH, newton_step, squared_step
from steadystate.kernels.lanes.routines import run
from steadystate.kernels.rosenbrock import _A, _C, _GAMMA

MOST_STEPS = 2000
"""Some hundred periods of a damped oscillation. They cost far less than the full solver would on the same set."""
_FIRST_STEP = 0.3  # Of the fastest time at the start.
_SAFETY, _LEAST_GROWTH, _MOST_GROWTH = 0.9, 0.2, 30.0
_CALMER, _CALMEST = 1e-3, 1e-11
_LONGEST, _SHORTEST = 1e40, 1e-20
"""Of the first step. A set that needs longer steps drifts for ever, and one that needs shorter ones has gone astray."""
_JITTER, _WARY_JITTER = 1e-10, 1e-7
"""Of a variable, and more for each next one. It stands in for rounding, which alone may tip a symmetric state over,
with room for the growth that the estimate below misses. That is more once a growing mode has outrun a step."""
_FALL = 1e-2  # Of a variable's peak. One that has not fallen so far is still on its way up.
_TWICE = 1 + math.sqrt(2)
"""With w = 1/(1 − γhJ), (1 − b)·w + b·w² stands in for exp(hJ). This is the largest b that swells no oscillation."""


@kernel
def follow(index: Indices, table: Table, bases: Indices, spare: Indices, tolerance: float, calm: float) -> None:
    """Until no lane is MOVING, and each has its `newton_step`. `spare` has room for the bases.

    A lane rests once a step has moved it by less than `calm`, and by less than the step before did.
    """
    sizes = part(index, table, at.SIZES)[0]
    count = sizes[at.FOLLOWED]
    if sizes[at.AFFINE]:  # A stable root then attracts every state.
        for base in bases:
            store(base, at.OUTCOME, where(load(base, at.OUTCOME) == at.MOVING, at.AT_REST, at.DOUBTFUL))
        newton_step(index, table, bases)
        return
    for base in bases:
        store(base, at.SHIFT, 1.0)
        store(base, at.CALM, calm**2)
        store(base, at.JITTER, _JITTER)
        for i in range(count):
            store(base, record(i) + at.ERROR, 0.0)
            store(base, record(i) + at.SUNK, 0.0)
            store(base, record(i) + at.RIGHT, 0.0)  # No routine writes it for the leader of a law.
    run(index, table, at.LINEARISE, bases)
    for base in bases:
        _choose_first_step(base, count)
    goes_on = True
    while goes_on:
        _step_to_rest(index, table, bases, spare, tolerance)
        for base in bases:
            store(base, at.KEPT_SHIFT, load(base, at.SHIFT))
        newton_step(index, table, bases)
        goes_on = False
        for base in bases:
            goes_on |= _wake_slow_lanes(base, count)
            store(base, at.SHIFT, load(base, at.KEPT_SHIFT))


@kernel
def _step_to_rest(index: Indices, table: Table, bases: Indices, spare: Indices, tolerance: float) -> None:
    count = part(index, table, at.SIZES)[0, at.FOLLOWED]
    while True:
        moving = 0
        for base in bases:
            if anywhere(load(base, at.OUTCOME) == at.MOVING):
                spare[moving], moving = base, moving + 1
        if moving == 0:
            return
        _try_step(index, table, spare[:moving], count)
        for base in spare[:moving]:
            _judge_step(base, count, tolerance)


@kernel
def _wake_slow_lanes(base: int, count: int) -> bool:
    """A lane whose root is still far has only paused between a fast mode and a slow one. Says whether there is any."""
    outcome, calm = load(base, at.OUTCOME), load(base, at.CALM)
    paused = (outcome == at.AT_REST) & (squared_step(base, count) > REACH**2) & (calm > _CALMEST**2)
    store(base, at.OUTCOME, where(paused, at.MOVING, outcome))
    store(base, at.CALM, where(paused, calm * _CALMER**2, calm))
    return anywhere(paused)


@kernel
def _choose_first_step(base: int, count: int) -> None:
    pace = load(base, at.PACE)
    for i in range(count):
        size = magnitude(load(base, record(i) + at.X)) + load(base, record(i) + at.FLOOR)
        pace = larger(magnitude(load(base, record(i) + at.RIGHT)) / size, pace)
    shift = where(pace > 0.0, pace, 1.0) / (_GAMMA * _FIRST_STEP)
    store(base, at.SHIFT, shift)
    store(base, at.FIRST_SHIFT, shift)
    store(base, at.LAST_CHANGE, 0.0)
    store(base, at.LEAST_FACTOR, 1 / _MOST_GROWTH)


@kernel
def _try_step(index: Indices, table: Table, bases: Indices, count: int) -> None:
    """Leaves the new state in TRIAL, its local error in the last stage, and the older errors, carried on, in SOLVED."""
    run(index, table, at.LINEARISE, bases)
    run(index, table, at.SUBSTITUTE, bases)
    _next_stage(index, table, bases, count, 0)  # Written out, so that each has its coefficients compiled in.
    _next_stage(index, table, bases, count, 1)
    _next_stage(index, table, bases, count, 2)
    _next_stage(index, table, bases, count, 3)
    _next_stage(index, table, bases, count, 4)
    for base in bases:
        shift = load(base, at.SHIFT)
        for i in range(count):
            last = load(base, record(i) + at.SOLVED)
            store(base, record(i) + at.STAGES + 5, last)
            store(base, record(i) + at.TRIAL, load(base, record(i) + at.TRIAL) + last)
            error = fused(
                load(base, at.JITTER) * (i + 1), load(base, record(i) + at.X), load(base, record(i) + at.ERROR)
            )
            store(base, record(i) + at.RIGHT, shift * error)
    run(index, table, at.SUBSTITUTE, bases)
    for base in bases:
        shift = load(base, at.SHIFT) * _TWICE
        for i in range(count):
            once = (1 - _TWICE) * load(base, record(i) + at.RIGHT)
            store(base, record(i) + at.RIGHT, fused(shift, load(base, record(i) + at.SOLVED), once))
    run(index, table, at.SUBSTITUTE, bases)


@kernel(forceinline=True)
def _next_stage(index: Indices, table: Table, bases: Indices, count: int, stage: int) -> None:
    for base in bases:
        _combine_stages(base, count, stage)
    run(index, table, at.RATES, bases)
    run(index, table, at.SUBSTITUTE, bases)


@kernel(forceinline=True)
def _combine_stages(base: int, count: int, stage: int) -> None:
    inverse_step = load(base, at.SHIFT) * _GAMMA
    for i in range(count):
        own = record(i)
        latest = load(base, own + at.SOLVED)
        store(base, own + at.STAGES + stage, latest)
        trial, carried = load(base, own + at.X), everywhere(0.0)
        for j in range(4):
            if j < stage:
                earlier = load(base, own + at.STAGES + j)
                trial, carried = fused(_A[stage + 1, j], earlier, trial), fused(_C[stage + 1, j], earlier, carried)
        store(base, own + at.TRIAL, fused(_A[stage + 1, stage], latest, trial))
        store(base, own + at.CARRIED, fused(_C[stage + 1, stage], latest, carried) * inverse_step)


@kernel
def _judge_step(base: int, count: int, tolerance: float) -> None:
    """Takes the step in the lanes where it is good, and sets the next one. Norms are kept as their squares."""
    error = change = everywhere(0.0)
    for i in range(count):
        own = record(i)
        old, new = load(base, own + at.X), load(base, own + at.TRIAL)
        weight = 1.0 / (larger(magnitude(old), magnitude(new)) + load(base, own + at.FLOOR))
        local = load(base, own + at.STAGES + 5)
        wrong = larger(load(base, own + at.LOWEST) - new, magnitude(local)) * weight
        moved, apart = (new - old) * weight, load(base, own + at.SOLVED) + local
        error, change = fused(wrong, wrong, error), fused(moved, moved, change)
        store(base, own + at.SOLVED, apart)
        store(base, own + at.CARRIED, magnitude(apart) * weight)
    error = where(load(base, at.ORIENTED) > 0.0, error * (1.0 / tolerance**2), math.inf)
    moving = load(base, at.OUTCOME) == at.MOVING
    taken = moving & (error <= 1.0)
    store(base, at.JITTER, where(moving & (load(base, at.ORIENTED) <= 0.0), _WARY_JITTER, load(base, at.JITTER)))
    for i in range(count):
        own = record(i)
        old = load(base, own + at.X)
        x = where(taken, load(base, own + at.TRIAL), old)
        drift = load(base, own + at.DRIFT)
        store(base, own + at.DRIFT, where(taken, larger(drift, load(base, own + at.CARRIED)), drift))
        store(base, own + at.ERROR, where(taken, load(base, own + at.SOLVED), load(base, own + at.ERROR)))
        store(base, own + at.PEAK, larger(magnitude(x), load(base, own + at.PEAK)))
        store(base, own + at.X, x)
        _watch_trough(base, own, tolerance)
        store(base, own + at.TRIAL, x)
    nearest = where(taken, smaller(load(base, at.NEAREST), load(base, at.CLEARANCE)), load(base, at.NEAREST))
    store(base, at.NEAREST, nearest)

    factor = larger(smaller(root(root(root(error))) * (1 / _SAFETY), 1 / _LEAST_GROWTH), load(base, at.LEAST_FACTOR))
    shift = where(moving, load(base, at.SHIFT) * factor, load(base, at.SHIFT))
    store(base, at.SHIFT, shift)
    store(base, at.LEAST_FACTOR, where(taken, 1 / _MOST_GROWTH, 1.0))
    rests = taken & (change <= smaller(load(base, at.LAST_CHANGE), load(base, at.CALM)))
    store(base, at.LAST_CHANGE, where(taken, change, load(base, at.LAST_CHANGE)))
    steps, first = load(base, at.STEPS) + moving, load(base, at.FIRST_SHIFT)
    store(base, at.STEPS, steps)
    goes_on = (steps < MOST_STEPS) & (first < _LONGEST * shift) & (nearest > 0.0)
    outcome = where(goes_on, where(first > _SHORTEST * shift, at.MOVING, at.IMPRECISE), at.DOUBTFUL)
    outcome = where(rests, at.AT_REST, outcome)
    store(base, at.OUTCOME, where(moving, outcome, load(base, at.OUTCOME)))


@kernel
def _watch_trough(base: int, own: int, tolerance: float) -> None:
    """How deep a variable goes below the tolerance is not known, and so neither is when it comes back."""
    size, floor, peak = magnitude(load(base, own + at.X)), load(base, own + at.FLOOR), load(base, own + at.PEAK)
    noise = tolerance * floor
    was_known = larger(peak > noise, magnitude(load(base, own + at.START)))
    sunk = load(base, own + at.SUNK) | ((size < smaller(noise, _FALL * peak)) & was_known)
    store(base, own + at.SUNK, sunk)
    store(base, own + at.DRIFT, where(sunk & (size > floor), math.inf, load(base, own + at.DRIFT)))
