"""The model of an ensemble, with the user's changes checked once, and the values in it that may be varied."""

import io
import pickle
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from steadystate.arrays import Vector
from steadystate.batch.jobs import digest
from steadystate.batch.solving import file_names
from steadystate.errors import InputError
from steadystate.io.conditions import CHANGES, read_conditions
from steadystate.io.loading import Model
from steadystate.model import network_changes
from steadystate.model.answer import strict_json
from steadystate.model.conditions import Problem, posed
from steadystate.model.lookup import Lookup
from steadystate.model.network import Network
from steadystate.model.selection import selection
from steadystate.model.totals import species_of_total
from steadystate.solvers.options import Options

if TYPE_CHECKING:
    from steadystate.model.kinetic.model import KineticModel


@dataclass(frozen=True)
class Common:
    """What every row's solve is given."""

    model: Model
    keywords: dict[str, Any]
    """Those of `solve`, with the tables read."""
    conditions: dict[str, Any]
    """What the user asked for, as a result stores it."""

    def keywords_of(self, parameters: Mapping[str, float]) -> dict[str, Any]:
        return self.keywords | {"set": {**self.keywords.get("set", {}), **parameters}}

    def conditions_of(self, parameters: Mapping[str, float]) -> dict[str, Any]:
        return self.conditions | {"set": {**self.conditions.get("set", {}), **parameters}}


@dataclass(frozen=True)
class Subject:
    common: Common
    problem: Problem
    """In a network, what is still to be drawn is NaN."""
    centres: dict[str, float]
    """The value of each id that --vary takes."""
    free: list[str]
    """Those that a pattern picks among: the constants that are not zero, and that no formula sets."""
    fingerprint: str
    """A digest of the model as it was loaded."""

    @property
    def model(self) -> Model:
        return self.problem.model

    def varied(self, typed: str) -> str:
        """The id or the total that --vary means. A total is added to `centres`."""
        if species_of_total(typed) is not None:
            name, self.centres[name] = self._total(typed, "--vary")
            return name
        return Lookup(self.centres, self.model.names, "parameter", self.model.source)(typed, "--vary")

    def notes_on(self, ids: Collection[str]) -> tuple[str, ...]:
        """What the user should know about varying these, such as that one has no effect."""
        return posed(self.problem.loaded or self.model, self.problem.conditions, draw=False, varied=ids).notes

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
        if species_of_total(typed) is not None:
            return self._total(typed, place)[0]
        if isinstance(self.model, Network):
            return Lookup(self.centres, self.model.names, "rate constant or species", self.model.source)(typed, place)
        from steadystate.model.kinetic.changes import settable

        return settable(self.model, typed, place)

    def _total(self, typed: str, place: str) -> tuple[str, float]:
        """Its exact name, and its value at the start."""
        problem = posed(self.problem.loaded or self.model, self.problem.conditions)
        (total,) = selection(problem, [typed], place=place)
        if isinstance(problem.model, Network):
            amounts = network_changes.pools_of(problem.model).amounts
        else:
            from steadystate.model.kinetic.changes import pools_of

            amounts = pools_of(problem.model, problem.values).amounts
        return total.id, problem.totals_named([total.id], place).find(total.id, amounts, place)[1]


def subject_of(model: Model, keywords: Mapping[str, Any]) -> Subject:
    """`keywords` are checked keywords of `solve`. Whatever is wrong with them is raised here, and not in every row."""
    conditions = read_conditions(model, seed=keywords["seed"], **{name: keywords.get(name) for name in CHANGES})
    problem, complete = posed(model, conditions, draw=False), posed(model, conditions)
    selection(complete, keywords.get("select"))
    common = _common(problem, keywords)
    if not isinstance(problem.model, Network):
        return _of_kinetic(common, problem, problem.model, _fingerprint(model))
    network = problem.model
    drawn, _ = network_changes.changed(network, seed=conditions.seed)
    centres = dict(zip(ids_of_values(network), values_of(drawn).tolist(), strict=True))
    free = [id_ for id_ in list(centres)[: network.log_rate_constants.size] if centres[id_]]
    # Stored folders know a model whose laws --rates replaces by its network.
    loaded = model if isinstance(model, Network) else posed(model, replace(conditions, rates={}), draw=False).model
    return Subject(common, problem, centres, free, _fingerprint(loaded))


def _common(problem: Problem, keywords: Mapping[str, Any]) -> Common:
    options = Options(**{option.name: keywords[option.name] for option in fields(Options) if option.name in keywords})
    stored = strict_json(problem.stored() | options.stored()) | file_names(keywords)
    solving = {name: value for name, value in keywords.items() if name not in CHANGES}
    loaded, conditions = problem.loaded, problem.conditions
    assert loaded is not None
    if isinstance(problem.model, Network) and not isinstance(loaded, Network):
        # The constants that vary are those of the network that --rates has made, and the file knows nothing of them.
        return Common(problem.model, solving | {"set": problem.totals}, stored)
    # A row's own value must win over one that `fix` gives, as it does over one in `set`.
    held_at = {id_: value for id_, value in conditions.fix.items() if value is not None}
    changes = {name: getattr(conditions, name) for name in CHANGES}
    changes |= {"set": conditions.set | held_at, "fix": list(conditions.fix)}
    return Common(loaded, solving | {name: change for name, change in changes.items() if change}, stored)


def ids_of_values(network: Network) -> list[str]:
    """As --set spells them, in the order of `values_of`."""
    return [f"{reaction}.{way}" for way in ("kf", "kr") for reaction in network.reactions] + list(network.species)


def values_of(network: Network) -> Vector:
    """The rate constants, then the initial concentrations."""
    with np.errstate(over="ignore"):
        return np.concatenate([np.exp(network.log_rate_constants), network.initial])


def _of_kinetic(common: Common, problem: Problem, model: "KineticModel", fingerprint: str) -> Subject:
    declared = model.declared
    centres = {id_: problem.values.get(id_, value) for id_, value in model.parameters.items()}
    computed = {*declared.initial_assignments, *declared.event_targets}
    free = [id_ for id_, value in centres.items() if 0 < abs(value) < np.inf and id_ not in computed]
    return Subject(common, problem, centres, free, fingerprint)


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
