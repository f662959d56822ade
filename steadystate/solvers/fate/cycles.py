"""Whether a stretch of trajectory repeats, from where it crosses a Poincaré section."""

from typing import NamedTuple

import numpy as np

from steadystate.arrays import Mask, Matrix, Vector
from steadystate.model.kinetic.system import System
from steadystate.solvers.dynamics.integrator import Stretch
from steadystate.solvers.kinetic.diagnosis import named
from steadystate.wording import listed

_REPEATS = 1e-3  # Of each variable's own swing.
_MOST_CROSSINGS = 400
_MOST_LEADS = 2


class Swings(NamedTuple):
    """A trajectory that goes up and down."""

    period: float
    """The time after which it repeats, or else the mean time between swings."""
    repeats: bool
    """In every variable that is not `drifting`."""
    drifting: Mask
    """The variables that move one way from cycle to cycle."""
    drift: Vector
    """How fast each variable moved over the last cycle, as a multiple of how fast it did over the first."""
    cycles: int
    swinging: Mask
    mean: Vector
    low: Vector
    high: Vector
    decay: float
    """The swing in the second half of the stretch, over that in the first."""


def swings(stretch: Stretch, noise: Vector) -> Swings | None:
    """None if no variable crosses the middle of its range three times. A change below `noise` means nothing."""
    states = stretch.states
    low, high = states.min(axis=0), states.max(axis=0)
    above = states > (low + high) / 2
    rising = above[2:-1] & ~above[1:-2]
    swinging = (high - low > 100 * noise) & (rising.sum(axis=0) >= 3)
    if not swinging.any():
        return None
    depth = (high - low) / np.maximum(np.maximum(high, -low), noise) * swinging
    best = None
    # In a burst, the deepest swings are the spikes, and the slowest variable shows the cycle.
    slowest = np.where(swinging, rising.sum(axis=0), len(states)).argmin()
    for lead in map(int, dict.fromkeys([slowest, *np.argsort(-depth)[: min(_MOST_LEADS, swinging.sum())]])):
        steps = np.flatnonzero(rising[:, lead])[-_MOST_CROSSINGS:] + 1
        times, section = _crossings(stretch, steps, lead, (low[lead] + high[lead]) / 2)
        found = on_section(stretch, times, section, lead, noise, swinging)
        if best is None or found.repeats or found.cycles > best.cycles:
            best = found
        if found.repeats:
            break
    return best


def _crossings(stretch: Stretch, steps: np.ndarray, lead: int, level: float) -> tuple[Vector, Matrix]:
    """The time and the state of each crossing, from a cubic through the four steps around it."""
    near = steps[:, None] + np.arange(-1, 3)
    knots, values = stretch.times[near], stretch.states[near, lead] - level
    start, end, at_start, at_end = knots[:, 1], knots[:, 2], values[:, 1], values[:, 2]
    for _ in range(6):
        times = start + (end - start) * at_start / (at_start - at_end)
        weights = np.ones_like(knots)
        for k in range(1, 4):
            others = np.roll(knots, k, axis=1)
            weights *= (times[:, None] - others) / (knots - others)
        reached = (weights * values).sum(axis=1)
        below = reached <= 0
        start, at_start = np.where(below, times, start), np.where(below, reached, at_start)
        end, at_end = np.where(below, end, times), np.where(below, at_end, reached)
    return times, np.einsum("ck,ckv->cv", weights, stretch.states[near])


def on_section(stretch: Stretch, times: Vector, section: Matrix, lead: int, noise: Vector, swinging: Mask) -> Swings:
    """Compare the states that a stretch has at three or more `times` of like phase."""
    states = stretch.states
    allowed = _REPEATS * np.ptp(states[stretch.times >= times[len(times) // 2 - 1]], axis=0) * swinging + 10 * noise
    lag, repeats, drifting = 1, False, np.zeros(len(noise), np.bool_)
    for trial in range(1, (len(times) - 1) // 2 + 1):
        changes = np.diff(section[(len(times) - 1) % trial :: trial], axis=0)
        moving = (np.abs(changes[-2:]) > allowed).any(axis=0)
        one_way = (changes > 0).all(axis=0) | (changes < 0).all(axis=0)
        spans = times[-1] - times[-1 - trial], times[-1 - trial] - times[-1 - 2 * trial]
        if not (moving & (swinging | ~one_way)).any() and abs(spans[0] - spans[1]) < 10 * _REPEATS * spans[0]:
            lag, repeats, drifting = trial, True, moving
            break
    begin = times[-1 - lag] if repeats else times[0]
    inside = (stretch.times >= begin) & (stretch.times <= times[-1])
    mean = np.average(states[inside], axis=0, weights=np.gradient(stretch.times)[inside])
    first, last = section[lag] - section[0], section[-1] - section[-1 - lag]
    half = len(states) // 2
    return Swings(
        period=float(times[-1] - begin) / (1 if repeats else len(times) - 1),
        repeats=repeats,
        drifting=drifting,
        drift=last / np.where(first != 0, first, np.inf),
        cycles=(len(times) - 1) // lag,
        swinging=swinging,
        mean=mean,
        low=states[inside].min(axis=0),
        high=states[inside].max(axis=0),
        decay=float(np.ptp(states[half:, lead]) / np.ptp(states[: half + 1, lead])),
    )


def oscillation(system: System, swings: Swings) -> str:
    names = named(system, swings.swinging)
    subject = f"{listed(names)} {'oscillates' if len(names) == 1 else 'oscillate'}"
    if swings.repeats:
        return f"{subject} with period {swings.period:.5g}"
    return f"{subject} with no fixed period (about {swings.period:.3g} between swings)"
