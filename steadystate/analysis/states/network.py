"""A search for the positive steady states of a large mass-action network that have the given totals."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from steadystate.analysis.curves.network import NetworkFamily, same_logarithms
from steadystate.analysis.curves.tracing import other_states
from steadystate.arrays import Vector
from steadystate.solvers.budget import Budget
from steadystate.solvers.network.check import Check
from steadystate.solvers.network.descent import finish
from steadystate.solvers.network.effort import Effort
from steadystate.solvers.network.path import path_ends
from steadystate.solvers.network.system import System
from steadystate.solvers.options import Options


def network_states(system: System, known: list[Vector], options: Options, budget: Budget) -> list[Vector]:
    """The known ones first. Others are at the ends of the solver's paths, and round the folds of paths from any."""
    found, count = list(known), int(np.clip(3000 / system.m, 2, 8))
    generator = np.random.default_rng(options.seed)
    round_folds = (
        sample.x
        for attempt in range(count)
        if found
        for sample in other_states(
            _varied(system, generator, options, budget), found[attempt % len(found)], 0.5, budget
        )
    )
    for x in chain(solved(system, count, options.tolerance, budget), round_folds):
        if not any(same_logarithms(x, other) for other in found):
            found.append(x)
    return found


def solved(system: System, paths: int, tolerance: float, budget: Budget) -> Iterator[Vector]:
    """The steady states at the ends of so many of the solver's paths."""
    effort = Effort(system, budget)
    for end in islice(path_ends(system, effort), paths):
        if budget.spent("looking for other states"):
            return
        if Check(system, x := finish(system, end, tolerance, effort)).imbalance <= tolerance:
            yield x


def _varied(system: System, generator: np.random.Generator, options: Options, budget: Budget) -> NetworkFamily:
    """The log rate constants on a random line through the real ones, which are at s = ½."""
    direction = generator.normal(0.0, 1.0, len(system.w))
    return NetworkFamily(
        system,
        lambda s: (system.w + (2 * s - 1) * direction, system.initial_amounts),
        lambda s: 1e-6,
        options.tolerance,
        budget,
    )
