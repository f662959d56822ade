"""COBRA's JSON and YAML files, and `cobra.Model` objects. Reading a file does not import cobra, which takes seconds."""

import json
from typing import Any

from steadystate.errors import InputError
from steadystate.io.reconstruction import Reaction, Species, network_of
from steadystate.model.network import Network


def read_json(text: bytes, source: str) -> Network:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    return _network(content, source)


def _network(content: Any, source: str) -> Network:
    species = [Species(entry["id"], entry.get("name") or "") for entry in content["metabolites"]]
    reactions = []
    for entry in content["reactions"]:
        reaction = Reaction(entry["id"], entry.get("name") or "", bool(entry.get("objective_coefficient")))
        for id_, coefficient in entry["metabolites"].items():
            reaction.add(id_, coefficient)
        reactions.append(reaction)
    return network_of(species, reactions, source)
