"""COBRA's JSON and YAML files, and `cobra.Model` objects. Reading a file does not import cobra, which takes seconds."""

import re
from typing import Any

from steadystate.errors import InputError
from steadystate.io.reconstruction import Reaction, Species, network_of
from steadystate.io.trees import pairs_of, parse_json, parse_yaml
from steadystate.model.network import Network

_SBO_TERM = re.compile(r"SBO:(\d{7})")


def read_json(text: bytes, source: str) -> Network:
    return _network(parse_json(text, source), source, "JSON")


def read_yaml(text: bytes, source: str) -> Network:
    return _network(parse_yaml(text, source), source, "YAML")


def read_cobra_model(model: Any) -> Network:
    from cobra.util.solver import linear_reaction_coefficients

    objective = linear_reaction_coefficients(model)
    content = {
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
    return _network(content, model.id or "the cobra model", "a cobra.Model")


def _network(content: Any, source: str, form: str) -> Network:
    if not isinstance(content, dict) or not all(
        isinstance(content.get(key), list) for key in ("metabolites", "reactions")
    ):
        raise InputError(
            f"{source} is {form}, but not a COBRA model: it needs the lists 'metabolites' and 'reactions'."
        )
    species = [
        Species(*_id_and_name(entry, f"{source}: metabolite {number}"))
        for number, entry in enumerate(content["metabolites"], 1)
    ]
    reactions = [_reaction(entry, number, source) for number, entry in enumerate(content["reactions"], 1)]
    return network_of(species, reactions, source)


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
    if isinstance(term, list) and term:
        term = term[0]
    found = _SBO_TERM.fullmatch(term) if isinstance(term, str) else None
    return int(found[1]) if found else -1


def _number(value: Any, what: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{what} is not a number.") from None
