"""The model of an ensemble, with the user's changes made once, and the values in it that may be varied."""

import io
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from steadystate.arrays import Vector
from steadystate.batch.jobs import digest
from steadystate.batch.solving import CHANGES
from steadystate.errors import InputError
from steadystate.io.conditions import read_conditions
from steadystate.io.loading import Model
from steadystate.model.conditions import posed
from steadystate.model.lookup import Lookup
from steadystate.model.network import Network
from steadystate.model.network_changes import changed

if TYPE_CHECKING:
    from steadystate.model.kinetic.model import KineticModel


@dataclass(frozen=True)
class Subject:
    model: Model
    """In a network, what is still to be drawn is NaN."""
    centres: dict[str, float]
    """The value of each id that --vary takes."""
    free: list[str]
    """Those that a pattern picks among: the constants that are not zero, and that no formula sets."""
    fingerprint: str
    """A digest of the model as it was loaded."""
    set: dict[str, float] = field(default_factory=dict)
    """What is left to pass to each solve."""

    def varied(self, typed: str) -> str:
        """The id that --vary means."""
        return Lookup(self.centres, self.model.names, "parameter", self.model.source)(typed, "--vary")

    def column(self, typed: str) -> str:
        """The id that a column of parameter sets means. Its case may differ, if only one id then fits."""
        try:
            return self._column(typed)
        except InputError:
            ids = self.centres if isinstance(self.model, Network) else self.model.declared.quantities
            spellings = {prefix + typed.lower() for prefix in ("", "m_", "r_")}
            alike = [id_ for id_ in ids if id_.lower() in spellings]
            if len(alike) != 1:
                raise
            return self._column(alike[0])

    def _column(self, typed: str) -> str:
        place = "the table's header"
        if isinstance(self.model, Network):
            return Lookup(self.centres, self.model.names, "rate constant or species", self.model.source)(typed, place)
        from steadystate.model.kinetic.changes import settable

        return settable(self.model, typed, place)


def subject_of(model: Model, keywords: Mapping[str, Any]) -> Subject:
    """`keywords` are checked keywords of `solve`."""
    conditions = read_conditions(model, seed=keywords["seed"], **{name: keywords.get(name) for name in CHANGES})
    problem = posed(model, conditions, draw=False)
    if not isinstance(problem.model, Network):
        return _of_kinetic(problem.model, problem.values, _fingerprint(model))
    network = problem.model
    centres = dict(
        zip(ids_of_values(network), values_of(changed(network, seed=conditions.seed)[0]).tolist(), strict=True)
    )
    free = [id_ for id_ in list(centres)[: network.log_rate_constants.size] if centres[id_]]
    # Stored folders know a model whose laws --rates replaces by its network.
    loaded = model if isinstance(model, Network) else posed(model, replace(conditions, rates={}), draw=False).model
    return Subject(network, centres, free, _fingerprint(loaded))


def ids_of_values(network: Network) -> list[str]:
    """As --set spells them, in the order of `values_of`."""
    return [f"{reaction}.{way}" for way in ("kf", "kr") for reaction in network.reactions] + list(network.species)


def values_of(network: Network) -> Vector:
    """The rate constants, then the initial concentrations."""
    with np.errstate(over="ignore"):
        return np.concatenate([np.exp(network.log_rate_constants), network.initial])


def _of_kinetic(model: "KineticModel", values: dict[str, float], fingerprint: str) -> Subject:
    declared = model.declared
    centres = {id_: values.get(id_, value) for id_, value in model.parameters.items()}
    computed = {*declared.initial_assignments, *declared.event_targets}
    free = [id_ for id_, value in centres.items() if 0 < abs(value) < np.inf and id_ not in computed]
    return Subject(model, centres, free, fingerprint, values)


def _fingerprint(model: Model) -> str:
    if isinstance(model, Network):
        arrays = [part for matrix in (model.F, model.R) for part in (matrix.data, matrix.indices, matrix.indptr)]
        arrays += [model.log_rate_constants, model.initial, model.volumes]
        return digest(model.species, model.reactions, model.fixed, *(array.astype("<f8").tobytes() for array in arrays))
    text = model.declared.text
    if text is not None and b"externalModelDefinition" not in text:
        return digest(text)
    # Here the text does not say everything. With no memo, equal declarations are pickled to equal bytes.
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream, protocol=5)
    pickler.fast = True
    pickler.dump(model.declared)
    return digest(stream.getvalue())
