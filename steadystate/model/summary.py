"""What a model holds, before any solve: its size, its kind of kinetics and its conservation laws."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from steadystate.arrays import Vector
from steadystate.model.answer import FORMAT, Table, strict_json
from steadystate.model.conservation import conservation_laws
from steadystate.model.network import Network
from steadystate.model.network_changes import pools_of
from steadystate.model.totals import Pools
from steadystate.version import __version__

if TYPE_CHECKING:
    from steadystate.model.kinetic.model import KineticModel

_LONGEST_TIDIED = 40
_MOST_TIDIED = 200


def summary(model: "Network | KineticModel") -> dict[str, Any]:
    """As strict JSON. docs/commands.md gives the keys, which are the same for both kinds of model."""
    common = {
        "format": FORMAT,
        "version": __version__,
        "source": model.source,
        "title": model.title,
        "species": len(model.species),
        "reactions": len(model.reactions),
    }
    return strict_json(common | (_of_network(model) if isinstance(model, Network) else _of_kinetic(model)))


def _of_network(network: Network) -> dict[str, Any]:
    free = np.flatnonzero(~network.is_fixed)
    missing_constants = int(np.isnan(network.log_rate_constants).sum())
    S = (network.R - network.F).tocsr()[free]
    return {
        "kinetics": "none" if missing_constants == len(network.log_rate_constants) else "mass action",
        "variables": len(free),
        "fixed": list(network.fixed),
        "parameters": {},
        "rules": 0,
        "events": 0,
        "uses": [],
        "missing": {"rate_constants": missing_constants, "initial_values": int(np.isnan(network.initial).sum())},
        "conservation_laws": _laws(
            S, [network.species[row] for row in free], (network.initial * network.volumes)[free]
        ),
        "totals": _totals(pools_of(network)),
        "observables": [],
        "left_out": dict(network.left_out),
        "left_out_species": list(network.left_out_species),
    }


def _of_kinetic(model: "KineticModel") -> dict[str, Any]:
    from steadystate.model.kinetic.mass_action import MassAction
    from steadystate.model.kinetic.system import System

    declared, equations = model.declared, model.equations
    # Not through System.of, which refuses a model with a missing value: that is when a user needs the list of ids.
    system = System(equations, model.start.memory({})).pruned(absent=False)
    kinetics = "rules" if equations.variables else "none"
    if model.reactions:
        kinetics = "mass action" if MassAction.of(model, {}) else "rate laws"
    determined = {*equations.variables, *declared.assignment_rules}
    features = {
        "time": equations.uses_time,
        "delay": equations.uses_delay,
        "algebraic rules": bool(declared.algebraic_rules),
        "fast reactions": bool(equations.fast_reactions),
    }
    return {
        "kinetics": kinetics,
        "variables": len(equations.variables),
        "fixed": [id_ for id_ in model.species if id_ not in determined],
        "parameters": model.parameters,
        "rules": len(declared.assignment_rules) + len(declared.rate_rules) + len(declared.algebraic_rules),
        "events": len(declared.events),
        "uses": [feature for feature, is_used in features.items() if is_used],
        "missing": {"rate_constants": 0, "initial_values": int(np.isnan(system.initial).sum())},
        "conservation_laws": _laws(system.stoichiometry(), equations.variables, system.initial),
        "totals": _totals(Pools(system.variables, system.initial, ~equations.is_species, system.stoichiometry())),
        "observables": list(model.observables),
        "left_out": {},
        "left_out_species": [],
    }


def _totals(pools: Pools) -> Table:
    """By the names that --set takes. Those follow the initial state, so there are none while it is not known."""
    return pools.totals().table() if len(pools.ids) and not np.isnan(pools.amounts).any() else {}


def _laws(stoichiometry: Any, ids: Sequence[str], initial: Vector) -> list[dict[str, Any]]:
    """A basis of the sums of amounts that no reaction changes, the shortest first, each with its initial total."""
    if not ids:
        return []
    starts, columns, values = conservation_laws(stoichiometry).rows
    laws = [
        dict(zip(columns[span].tolist(), values[span].tolist(), strict=True))
        for span in map(slice, starts[:-1], starts[1:])
    ]
    _prefer_sums(laws)
    return [
        {
            "coefficients": {ids[column]: law[column] for column in sorted(law)},
            "total": float(initial[list(law)] @ list(law.values())),
        }
        for law in sorted(laws, key=len)
    ]


def _prefer_sums(laws: list[dict[int, float]]) -> None:
    """Add short laws to each other while that removes minus signs, so that ATP + ADP + AMP can be recognised."""
    short = [law for law in laws if len(law) <= _LONGEST_TIDIED][:_MOST_TIDIED]
    for law in short:
        while negative := [column for column, value in law.items() if value < 0]:
            sums = (
                _added(law, other, -law[column] / other[column])
                for other in short
                for column in negative
                if other is not law and other.get(column, 0) > 0
            )
            best = min(sums, key=_untidiness, default=law)
            if _untidiness(best) >= _untidiness(law):
                break
            law.clear()
            law.update(best)


def _added(law: dict[int, float], other: dict[int, float], factor: float) -> dict[int, float]:
    total = {column: law.get(column, 0.0) + factor * other.get(column, 0.0) for column in law | other}
    return {column: value for column, value in total.items() if abs(value) > 1e-12 * abs(law.get(column, 0.0))}


def _untidiness(law: dict[int, float]) -> tuple[int, int]:
    return sum(value < 0 for value in law.values()), len(law)
