"""When a trajectory came within 1% of its final state for good, and whether it rested elsewhere before."""

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.model.kinetic.system import System
from steadystate.solvers.kinetic.diagnosis import named
from steadystate.wording import listed

_BAND = 0.01
_PLATEAU = (1e-4, 1e-2)  # Of the settling time: to stay put through these two decades is to rest for ages.


def settling_time(times: Vector, states: Matrix, root: Vector, scale: Vector, noise: Vector) -> float:
    """A variable that ends at zero, or too near it to be followed, must come within 1% of its largest size."""
    size = np.abs(root)
    away = (np.abs(states - root) / (_BAND * np.where(size > noise / _BAND**2, size, scale))).max(axis=1, initial=0.0)
    outside = np.flatnonzero(away > 1)
    if not len(outside) or outside[-1] == len(times) - 1:
        return float(times[-1]) if len(outside) else 0.0
    last = int(outside[-1])
    # Near its end a trajectory closes in exponentially.
    share = np.log(away[last]) / np.log(away[last] / max(away[last + 1], 1e-3))
    return float(times[last] + share * (times[last + 1] - times[last]))


def long_rest(
    system: System, times: Vector, states: Matrix, root: Vector, settled_at: float, unit: float, origin: float
) -> str:
    """A sentence, if the model first rests for ages and then runs out of something. `unit` is a short time."""
    if _PLATEAU[0] * settled_at < unit or not (spent := np.abs(root) < _BAND * states[0]).any():
        return ""
    first, last = np.searchsorted(times, settled_at * np.array(_PLATEAU))
    early, late = states[first], states[last]
    spent &= late > 0.5 * states[0]
    rests = np.ptp(states[first : last + 1], axis=0) <= 10 * _BAND * np.abs(late)
    moved = np.abs(early - states[0]) > 10 * _BAND * np.abs(early)
    if not (
        spent.any()
        and rests[system.felt & (late > 1e-3 * np.abs(states).max(axis=0))].mean() > 0.5
        and (rests & moved & (np.abs(root - late) > 0.5 * np.abs(late))).any()
    ):
        return ""
    names = named(system, spent)
    runs = "runs" if len(names) == 1 else "run"
    end = f"until {listed(names)} {runs} out at about t = {origin + settled_at:.3g}"
    return f"It first rests at other values for a long time, {end}."
