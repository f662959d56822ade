"""Follow a homotopy to the real rate constants, and try other paths when one is lost."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from steadystate.arrays import Vector
from steadystate.optimize.continuation import Care, Station, first_station, follow
from steadystate.solvers.network.effort import Effort
from steadystate.solvers.network.homotopy import Homotopy
from steadystate.solvers.network.system import System

_BOLD = Care(residual=0.05, distance=0.3, shortest=1e-2, corner=1.0)
_FIRST_LENGTH = 10.0
_PATHS = 8
_PATIENCE = 60  # Steps without a new highest s, after which the path may have jumped onto a closed loop.
_RETREATS = 6
_DEPTH = 30.0


def path_ends(system: System, effort: Effort) -> Iterator[Vector]:
    """The furthest x on each of several paths in turn. One that arrived is within a Newton step or two of a root."""
    # The first path is the shortest. Each later one starts from other rates, and is followed with more care.
    generator = np.random.default_rng(0)
    for attempt in range(_PATHS):
        tilt = generator.normal(0.0, attempt, system.n)
        curve = Homotopy(system, effort.budget, tilt, _DEPTH * 3**attempt)
        care = replace(_BOLD, residual=_BOLD.residual / (1 + attempt), distance=_BOLD.distance / (1 + attempt))
        yield curve.x(_furthest(curve, care, _PATIENCE * (1 + attempt), effort))


def _furthest(curve: Homotopy, care: Care, patience: int, effort: Effort) -> Vector:
    """The point with the highest s, once s = 1, or the path is lost, or `patience` steps have brought no gain."""
    best = np.zeros(curve.size)
    first = first_station(curve, best, +1, _FIRST_LENGTH)
    stations: list[Station] = [] if first is None else [first]
    idle = 0
    for _ in range(_RETREATS):
        if not stations:
            break
        for station in follow(curve, stations[-1], (0.0, 1.0), care):
            effort.record(curve.objective(station.point), math.nan, station.point[-1] - stations[-1].point[-1])
            stations.append(station)
            curve.doing = f"following a path, {station.point[-1]:.0%} of the way"
            best, idle = (station.point, 0) if station.point[-1] > best[-1] else (best, idle + 1)
            if effort.ends_at(curve.x(station.point), curve.doing):
                return best if effort.budget.ended else station.point
            if best[-1] == 1 or idle > patience:
                return best
        # The last station was not truly on the curve. Step back, and go on more gently.
        stations.pop()
        if stations:
            stations[-1] = stations[-1]._replace(length=stations[-1].length / 5)
    return best
