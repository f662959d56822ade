"""The equations and the state that an analysis starts from, in whichever form can hold their numbers."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from steadystate.arrays import Vector
from steadystate.model.answer import Answer
from steadystate.model.kinetic.mass_action import as_kinetic
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.system import System
from steadystate.model.network import Network
from steadystate.model.solution import KineticSolution, NetworkSolution, Solution
from steadystate.solvers.network.system import System as NetworkSystem
from steadystate.solvers.options import Options

_SMALL = 50
_MODERATE_LOGARITHM = 100
_LARGEST_LOGARITHM = 600


class KineticSubject(NamedTuple):
    """Any rate laws, in linear coordinates, where a species can be zero."""

    model: KineticModel
    changes: dict[str, float]
    whole: System
    """Every variable and term, as things stand after any events. Its initial state has the totals to keep."""
    x: Vector
    scale: Vector
    was_network: bool
    own_amounts: Mapping[str, float] | None = None
    """See `Problem.own_amounts`."""

    @property
    def has_history(self) -> bool:
        return bool(self.model.declared.events) or self.model.equations.uses_time


class NetworkSubject(NamedTuple):
    """Mass action in logarithms, where every species that can be made is positive."""

    system: NetworkSystem
    x: Vector
    own_amounts: Mapping[str, float] | None = None


Subject: TypeAlias = KineticSubject | NetworkSubject


def subject_of(result: Answer, options: Options) -> Subject:
    """Where the solve left the totals free, those to keep are the ones that it ended with."""
    solution: Solution = result.solution
    keeps_totals = options.keeps_totals or result.status != "steady"
    own = None if result.problem is None else result.problem.own_amounts()
    if isinstance(solution, NetworkSolution) and _needs_logarithms(solution, result.status == "steady"):
        return _in_logarithms(solution, keeps_totals)._replace(own_amounts=own)
    kinetic = solution if isinstance(solution, KineticSolution) else solution.kinetic or _as_kinetic(solution)
    return _with_rate_laws(kinetic, keeps_totals, isinstance(result.model, Network))._replace(own_amounts=own)


def obstacle(subject: Subject, result: Answer) -> str | None:
    """Why there are no equations to search or to follow, as a clause."""
    if not len(subject.x):
        return "nothing in the model can change"
    if result.status == "steady" or isinstance(subject, NetworkSubject):
        return None
    if subject.has_history:
        return "the model has events or depends on time, and was not seen to reach equations that stay as they are"
    return None if np.isfinite(subject.whole.initial).all() else "the initial state is not finite"


def _needs_logarithms(solution: NetworkSolution, steady: bool) -> bool:
    """A model that came with rate laws keeps its own parameters for as long as floats can hold its state."""
    widest = np.abs(solution.logs[np.isfinite(solution.logs)]).max(initial=0.0)
    if solution.kinetic is None:
        return len(solution.logs) > _SMALL or widest > _MODERATE_LOGARITHM
    return steady and widest > _LARGEST_LOGARITHM


def _as_kinetic(solution: NetworkSolution) -> KineticSolution:
    network, model = solution.network, as_kinetic(solution.network)
    system, amounts = System.of(model, {}), np.exp(solution.logs) * network.volumes
    x = amounts[[network.species.index(id_) for id_ in system.variables]]
    return KineticSolution(model, {}, system, x, np.maximum(system.scale, x), x)


def _with_rate_laws(solution: KineticSolution, keeps_totals: bool, was_network: bool) -> KineticSubject:
    model, changes, system, x, scale, _ = solution
    memory = system.memory.copy()
    memory[system.slots] = system.initial if keeps_totals else x
    whole = System(model.equations, memory)
    memory[whole.slots] = whole.initial
    whole.refresh()
    scales = whole.scale.copy()
    scales[system.kept] = scale
    return KineticSubject(model, changes, whole, whole.embedded(system, x), scales, was_network)


def _in_logarithms(solution: NetworkSolution, keeps_totals: bool) -> NetworkSubject:
    network, logs = solution.network, solution.logs
    if not keeps_totals:
        reached = np.exp(np.clip(logs, -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM))
        network = network.replace(initial=np.where(network.is_fixed | np.isinf(logs), network.initial, reached))
    system = NetworkSystem(network, keeps_totals=True)
    return NetworkSubject(system, logs[system.species])
