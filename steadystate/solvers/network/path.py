"""Follow a homotopy to the real rate constants, and try other paths when one is lost."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from steadystate.arrays import Vector
from steadystate.optimize.continuation import Care, Station, first_station, follow, leap, polished
from steadystate.solvers.network.effort import Effort
from steadystate.solvers.network.equations import MARGIN
from steadystate.solvers.network.homotopy import Homotopy
from steadystate.solvers.network.origins import finite_rates, level_rates, nearest_steady_rates
from steadystate.solvers.network.system import System
from steadystate.solvers.options import DEFAULT_TOLERANCE

_BOLD = Care(residual=0.05, distance=0.3, shortest=1e-2, corner=1.0, shrink=4.0)
_FIRST_LENGTH = 10.0
_RESUMED_LENGTH = 100.0
_RESUMED_PATIENCE = 20
_PATHS = 8
_PATIENCE = 60  # Steps without a new highest s, after which the path may have jumped onto a closed loop.
_RETREATS = 6
_DEPTH = 30.0


def path_ends(system: System, effort: Effort, tolerance: float = DEFAULT_TOLERANCE) -> Iterator[Vector]:
    """The furthest x on each of several paths in turn. One that arrived is a root, or a Newton step or two from one."""
    # The first path is the shortest. Each later one starts from other rates, and is followed with more care.
    generator, level = np.random.default_rng(0), level_rates(system)
    for attempt in range(_PATHS):
        tilt = generator.normal(0.0, attempt, system.n)
        curve = Homotopy(system, effort.budget, level + tilt, finite_rates(system, _DEPTH * 3**attempt))
        care = replace(_BOLD, residual=_BOLD.residual / (1 + attempt), distance=_BOLD.distance / (1 + attempt))
        first = first_station(curve, np.zeros(curve.size), +1, _FIRST_LENGTH)
        point = _furthest(curve, first, 0.0, care, _PATIENCE * (1 + attempt), effort)
        yield _end(curve, point, tolerance, effort)


def resumed_path_end(system: System, effort: Effort, tolerance: float) -> Vector:
    """The furthest x on the path from a start that was steady under other constants."""
    rates = finite_rates(system, _DEPTH)
    steady = nearest_steady_rates(system, rates, MARGIN * tolerance)
    if steady is rates or _has_dead_end(system):
        return system.start
    curve = Homotopy(system, effort.budget, steady, rates)
    first = first_station(curve, np.zeros(curve.size), +1, _RESUMED_LENGTH)
    if first is not None and (point := leap(curve, first, curve.latest, 1.0, MARGIN * tolerance)) is not None:
        effort.record(curve.objective(point), 0.0, 1.0)
        return curve.x(point)
    # This start need not be the only steady state at s = 0, so the way round a fold can lead behind it.
    point = _furthest(curve, first, -math.inf, _BOLD, _RESUMED_PATIENCE, effort)
    return _end(curve, point, tolerance, effort)


def _has_dead_end(system: System) -> bool:
    """Whether a reaction that is in no cycle runs one way only. It can then never be at rest."""
    return bool(np.isinf(system.w.reshape(2, -1)[:, system.structure.equilibria.reactions]).any())


def _end(curve: Homotopy, point: Vector, tolerance: float, effort: Effort) -> Vector:
    if point[-1] == 1 and not effort.ended:
        point = polished(curve, point, MARGIN * tolerance, curve.latest)
        effort.record(curve.objective(point), 0.0, 1.0)
    return curve.x(point)


def _furthest(
    curve: Homotopy, first: Station | None, least: float, care: Care, patience: int, effort: Effort
) -> Vector:
    """The point with the highest s, once s = 1 or `least`, or the path is lost, or `patience` steps bring no gain."""
    best = np.zeros(curve.size)
    stations: list[Station] = [] if first is None else [first]
    idle = 0
    for _ in range(_RETREATS):
        if not stations:
            break
        for station in follow(curve, stations[-1], (least, 1.0), care):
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
