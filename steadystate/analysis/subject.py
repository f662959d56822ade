"""The equations and the state that an analysis starts from, in whichever form can hold their numbers."""

from typing import NamedTuple, TypeAlias

import numpy as np

from steadystate.arrays import Vector
from steadystate.model.kinetic.mass_action import as_kinetic, as_network
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.system import System
from steadystate.model.network import Network
from steadystate.model.result import Result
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

    @property
    def has_history(self) -> bool:
        return bool(self.model.declared.events) or self.model.equations.uses_time


class NetworkSubject(NamedTuple):
    """Mass action in logarithms, where every species that can be made is positive."""

    system: NetworkSystem
    x: Vector


Subject: TypeAlias = KineticSubject | NetworkSubject


def subject_of(result: Result, options: Options) -> Subject:
    """Where the solve left the totals free, those to keep are the ones that it ended with."""
    keeps_totals = options.keeps_totals or result.status != "steady"
    was_network = isinstance(result.model, Network)
    logs = np.abs(list((result.log_concentrations or {}).values()))
    widest = logs[np.isfinite(logs)].max(initial=0.0)
    if result.state is None:
        if len(logs) > _SMALL or widest > _MODERATE_LOGARITHM:
            return _in_logarithms(result.model, result, keeps_totals)
        model = as_kinetic(result.model)
        system = System.of(model, {})
        x = np.array([result.amounts[id_] for id_ in system.variables])
        return _with_rate_laws(model, {}, system, x, np.maximum(system.scale, x), keeps_totals, was_network)
    model, changes, system, x, scale, _ = result.state
    if widest > _LARGEST_LOGARITHM and "course" not in result.history and result.status == "steady":
        return _in_logarithms(as_network(model, changes), result, keeps_totals)
    return _with_rate_laws(model, changes, system, x, scale, keeps_totals, was_network)


def obstacle(subject: Subject, result: Result) -> str | None:
    """Why there are no equations to search or to follow, as a clause."""
    if not len(subject.x):
        return "nothing in the model can change"
    if result.status == "steady" or isinstance(subject, NetworkSubject):
        return None
    if subject.has_history:
        return "the model has events or depends on time, and was not seen to reach equations that stay as they are"
    return None if np.isfinite(subject.whole.initial).all() else "the initial state is not finite"


def _with_rate_laws(
    model: KineticModel,
    changes: dict[str, float],
    system: System,
    x: Vector,
    scale: Vector,
    keeps_totals: bool,
    was_network: bool,
) -> KineticSubject:
    memory = system.memory.copy()
    memory[system.slots] = system.initial if keeps_totals else x
    whole = System(model.equations, memory)
    memory[whole.slots] = whole.initial
    whole.refresh()
    scales = whole.scale.copy()
    scales[system.kept] = scale
    return KineticSubject(model, changes, whole, whole.embedded(system, x), scales, was_network)


def _in_logarithms(network: Network, result: Result, keeps_totals: bool) -> NetworkSubject:
    logs = np.array([(result.log_concentrations or {})[id_] for id_ in network.species])
    if not keeps_totals:
        reached = np.exp(np.clip(logs, -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM))
        network = network.replace(initial=np.where(network.is_fixed | np.isinf(logs), network.initial, reached))
    system = NetworkSystem(network, keeps_totals=True)
    return NetworkSubject(system, logs[system.species])
