"""COBRA's JSON and YAML files, and `cobra.Model` objects. Reading a file does not import cobra, which takes seconds."""

import warnings
from collections.abc import Collection
from typing import Any

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.inert import one_line
from steadystate.io.reconstruction import Reaction, Species, network_of, sbo_term
from steadystate.io.trees import pairs_of, parse_json, parse_yaml
from steadystate.model.network import Network
from steadystate.wording import listed

# MASSpy adds these to COBRA's reactions, metabolites and model. Its files spell some with an underscore first.
_OF_MASSPY = frozenset(
    spelling
    for key in ("forward_rate_constant", "reverse_rate_constant", "equilibrium_constant", "initial_condition")
    for spelling in (key, f"_{key}")
)


def read_json(text: bytes, source: str) -> Network:
    return _network(parse_json(text, source), source, "JSON")


def read_yaml(text: bytes, source: str) -> Network:
    return _network(parse_yaml(text, source), source, "YAML")


def read_cobra_model(model: Any, knock_out: Collection[str]) -> Network:
    """`knock_out` is what the user is about to knock out, and need not be told to."""
    from cobra.util.solver import linear_reaction_coefficients

    source = model.id or "the cobra model"
    if hasattr(model, "custom_rates"):
        raise _masspy_refusal(source)
    objective = linear_reaction_coefficients(model)
    content = {
        "id": model.id,
        "name": model.name,
        "metabolites": [{"id": entry.id, "name": entry.name} for entry in model.metabolites],
        "reactions": [
            {
                "id": entry.id,
                "name": entry.name,
                "metabolites": {species.id: coefficient for species, coefficient in entry.metabolites.items()},
                "objective_coefficient": objective.get(entry, 0),
                "annotation": entry.annotation,
            }
            for entry in model.reactions
        ],
    }
    network = _network(content, source, "a cobra.Model")
    shut = [
        entry.id
        for entry in model.reactions
        if entry.bounds == (0, 0) and entry.id not in network.left_out and not {entry.id, entry.name} & {*knock_out}
    ]
    if shut:
        message = (
            f"{source}: bounds of zero knock out {listed(shut)}, but bounds are not read, and every reaction runs. "
            "To stop them, pass knock_out=[r.id for r in model.reactions if r.bounds == (0, 0) and not r.boundary]."
        )
        warnings.warn(one_line(message), stacklevel=4)
    return network


def _network(content: Any, source: str, form: str) -> Network:
    if not isinstance(content, dict) or not all(
        isinstance(content.get(key), list) for key in ("metabolites", "reactions")
    ):
        raise InputError(
            f"{source} is {form}, but not a COBRA model: it needs the lists 'metabolites' and 'reactions'."
        )
    entries = (entry for entry in (*content["metabolites"], *content["reactions"]) if isinstance(entry, dict))
    if content.get("custom_rates") or any(not _OF_MASSPY.isdisjoint(entry) for entry in entries):
        raise _masspy_refusal(source)
    species = [
        Species(*_id_and_name(entry, f"{source}: metabolite {number}"))
        for number, entry in enumerate(content["metabolites"], 1)
    ]
    reactions = [_reaction(entry, number, source) for number, entry in enumerate(content["reactions"], 1)]
    titles = (title for key in ("name", "id") if isinstance(title := content.get(key), str) and title)
    return network_of(species, reactions, source, " ".join(next(titles, "").split()))


def _masspy_refusal(source: str) -> UnsupportedError:
    """Its rates leave out water and protons by settings that are not in the file, and its own laws are Python."""
    return UnsupportedError(
        f"{source} is a MASSpy model, whose kinetics are not read in this form. "
        "Export it as SBML, with mass.io.write_sbml_model, and give that file."
    )


def _id_and_name(entry: Any, place: str) -> tuple[str, str]:
    if not isinstance(entry, dict) or not isinstance(entry.get("id"), str):
        raise InputError(f"{place} has no id, or one that is not text.")
    name = entry.get("name")
    return entry["id"], name if isinstance(name, str) else ""


def _reaction(entry: Any, number: int, source: str) -> Reaction:
    reaction = Reaction(*_id_and_name(entry, f"{source}: reaction {number}"))
    place = f"{source}: reaction '{reaction.id}'"
    reaction.objective = bool(_number(entry.get("objective_coefficient") or 0, f"{place}: its objective coefficient"))
    reaction.sbo_term = _sbo_term(entry.get("annotation"))
    coefficients = entry.get("metabolites")
    if not isinstance(coefficients, dict):
        raise InputError(f"{place} needs 'metabolites', a mapping from ids to coefficients.")
    for id_, coefficient in pairs_of(coefficients):
        reaction.add(id_, _number(coefficient, f"{place}: the coefficient of '{id_}'"))
    return reaction


def _sbo_term(annotation: Any) -> int:
    term = annotation.get("sbo") if isinstance(annotation, dict) else None
    return sbo_term(term[0] if isinstance(term, list) and term else term)


def _number(value: Any, what: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{what} is not a number.") from None
