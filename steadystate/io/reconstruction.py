"""What every format without kinetics is read into, and which of its reactions make the network."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from steadystate.errors import InputError, UnsupportedError
from steadystate.model import limits
from steadystate.model.network import Network

_SBO_TERM = re.compile(r"SBO:(\d{7})")
_SBO_KINDS = {627: "exchange", 628: "demand", 632: "sink"}
_SBO_BIOMASS = 629
_PREFIX_KINDS = {"ex": "exchange", "dm": "demand", "sk": "sink", "sink": "sink"}
_PREFIX = re.compile(r"(?:R_)?(ex|dm|sk|sink)_", re.IGNORECASE)
_GROWTH = re.compile(r"growth(?![ _-]*(factor|hormone))", re.IGNORECASE)
_BOUNDARY_SUFFIX = re.compile(r"(.+)(_b|\[b\]|_boundary)")
# More species than any single enzyme turns over: the mark of a lumped reaction.
_LUMPED = 10


@dataclass(slots=True)
class Species:
    id: str
    name: str = ""
    boundary: bool = False
    concentration: float = math.nan
    volume: float = 1.0


@dataclass(slots=True)
class Reaction:
    id: str
    name: str = ""
    objective: bool = False
    sbo_term: int = -1
    reactants: dict[str, float] = field(default_factory=dict)
    products: dict[str, float] = field(default_factory=dict)

    def add(self, species: str, coefficient: float) -> None:
        """Count a species once more: as a reactant if the coefficient is negative, otherwise as a product."""
        if coefficient:
            side = self.reactants if coefficient < 0 else self.products
            side[species] = side.get(species, 0.0) + abs(coefficient)


def sbo_term(text: object) -> int:
    """The number of a term such as SBO:0000629, or −1."""
    found = _SBO_TERM.fullmatch(text) if isinstance(text, str) else None
    return int(found[1]) if found else -1


def check_model_size(species: int, reactions: int, source: str) -> None:
    for kind, count, limit in (
        ("species", species, limits.MAX_SPECIES),
        ("reactions", reactions, limits.MAX_REACTIONS),
    ):
        if count > limit:
            raise UnsupportedError(f"{source} has {count:,} {kind}, over the limit of {limit:,}.")


def network_of(species: list[Species], reactions: list[Reaction], source: str, title: str = "") -> Network:
    """The network of the internal reactions, with the reason for each of the others."""
    _check(species, reactions, source)
    boundary = {entry.id for entry in species if entry.boundary} | _unmarked_boundary(reactions)
    left_out = {reaction.id: reason for reaction in reactions if (reason := _why_left_out(reaction, boundary))}
    kept = [reaction for reaction in reactions if reaction.id not in left_out]
    if not kept:
        found = "only exchange, sink, demand and biomass reactions" if reactions else "no reactions"
        raise InputError(f"{source} has no kinetics and {found}, so there is nothing to solve.")
    used = {id_ for reaction in kept for id_ in (*reaction.reactants, *reaction.products)}
    members = [entry for entry in species if entry.id in used]
    row = {entry.id: index for index, entry in enumerate(members)}
    return Network(
        _matrix([reaction.reactants for reaction in kept], row),
        _matrix([reaction.products for reaction in kept], row),
        species=list(row),
        reactions=[reaction.id for reaction in kept],
        initial=_initial_concentrations(members),
        volumes=np.array([entry.volume for entry in members]),
        fixed=[id_ for id_ in row if id_ in boundary],
        names={entry.id: entry.name for entries in (reactions, species) for entry in entries if entry.name},
        left_out=left_out,
        left_out_species=[entry.id for entry in species if entry.id not in used],
        source=source,
        title=title,
    )


def _check(species: list[Species], reactions: list[Reaction], source: str) -> None:
    check_model_size(len(species), len(reactions), source)
    for kind, entries in (("species", species), ("reaction", reactions)):
        for id_, count in Counter(entry.id for entry in entries).items():
            if not id_:
                raise InputError(f"{source}: a {kind} has no id.")
            if count > 1:
                raise InputError(f"{source}: the {kind} id '{id_}' is used {count} times.")
    known = {entry.id for entry in species}
    for reaction in reactions:
        for id_, coefficient in (*reaction.reactants.items(), *reaction.products.items()):
            if id_ not in known:
                raise InputError(f"{source}: reaction '{reaction.id}' uses the species '{id_}', which is not defined.")
            if not math.isfinite(coefficient):
                raise InputError(f"{source}: in reaction '{reaction.id}', the coefficient of '{id_}' is {coefficient}.")


def _unmarked_boundary(reactions: list[Reaction]) -> set[str]:
    """Species that only their suffix puts outside the system, as in `glc_e <=> glc_b` of older COBRA files."""
    found = set()
    for reaction in reactions:
        if len(reaction.reactants) == len(reaction.products) == 1:
            pair = (*reaction.reactants, *reaction.products)
            for outer, inner in (pair, pair[::-1]):
                suffixed = _BOUNDARY_SUFFIX.fullmatch(outer)
                if suffixed and (_PREFIX.match(reaction.id) or inner in (f"{suffixed[1]}_e", f"{suffixed[1]}[e]")):
                    found.add(outer)
    return found


def _why_left_out(reaction: Reaction, boundary: set[str]) -> str | None:
    reactants, products = (
        {id_: count for id_, count in side.items() if id_ not in boundary} if boundary else side
        for side in (reaction.reactants, reaction.products)
    )
    # The export of a species called biomass is an exchange like any other.
    if len(reactants) + len(products) > 1 and (evidence := _biomass_evidence(reaction)):
        return f"biomass: {evidence}"
    if reactants == products:
        return "idle: it changes no species"
    if reactants and products:
        return None
    prefix = _PREFIX.match(reaction.id)
    kind = _PREFIX_KINDS[prefix[1].lower()] if prefix else _SBO_KINDS.get(reaction.sbo_term, "exchange")
    if reaction.reactants and reaction.products:
        return f"{kind}: only boundary species on one side"
    return f"{kind}: nothing on one side"


def _biomass_evidence(reaction: Reaction) -> str | None:
    if reaction.sbo_term == _SBO_BIOMASS:
        return "its SBO term says so"
    label = f"{reaction.id} {reaction.name}"
    lumped = len(reaction.reactants) + len(reaction.products) >= _LUMPED
    if (
        "biomass" in label.lower()
        or reaction.id.lower() in ("growth", "r_growth")
        or (lumped and _GROWTH.search(label))
    ):
        return "its id or name says so"
    if lumped and reaction.objective:
        return "a lumped reaction that is the model's objective"
    return None


def _matrix(columns: list[dict[str, float]], row: dict[str, int]) -> sp.csc_array:
    starts = np.cumsum([0, *map(len, columns)])
    rows = [row[id_] for column in columns for id_ in column]
    coefficients = [coefficient for column in columns for coefficient in column.values()]
    matrix = sp.csc_array((coefficients, rows, starts), shape=(len(row), len(columns)), dtype=float)
    matrix.sort_indices()
    return matrix


def _initial_concentrations(species: list[Species]) -> np.ndarray:
    concentrations = np.array([entry.concentration for entry in species])
    # Exporters that must write some value write zero for every species. That is a placeholder, not a state.
    return concentrations if np.nan_to_num(concentrations).any() else np.full(len(species), np.nan)
