"""An SBML model without kinetics, such as a genome-scale reconstruction, as a network."""

import math

import libsbml

from steadystate.errors import InputError
from steadystate.io.reconstruction import Reaction, Species, network_of
from steadystate.model.network import Network

# Older COBRA files give every reaction a law made of these, only to carry its bounds.
_PLACEHOLDERS = ("FLUX_VALUE", "LOWER_BOUND", "UPPER_BOUND", "OBJECTIVE_COEFFICIENT", "REDUCED_COST")


def is_plain_network(model: libsbml.Model) -> bool:
    """Whether the model has reactions, and no maths that a network of them would lose."""
    if not model.getNumReactions() or model.getNumRules() or model.getNumEvents():
        return False
    if any(_has_rate_law(model.getReaction(index)) for index in range(model.getNumReactions())):
        return False
    # Flux bounds are parameters, and may be assigned.
    assigned = (model.getInitialAssignment(index).getSymbol() for index in range(model.getNumInitialAssignments()))
    return all(model.getParameter(symbol) is not None for symbol in assigned)


def check_no_placeholder(model: libsbml.Model, text: bytes, source: str) -> None:
    """Among real kinetics, a placeholder would pass for a constant rate."""
    if _PLACEHOLDERS[0].encode() not in text:
        return
    for reaction in map(model.getReaction, range(model.getNumReactions())):
        if not _has_rate_law(reaction):
            raise InputError(
                f"{source}, line {reaction.getLine()}: the reaction {reaction.getId()} has no rate law, or only "
                "COBRA's placeholder for one, but the rest of the model has kinetics. Give it a law, or remove it."
            )


def read_network(model: libsbml.Model, source: str) -> Network:
    sizes = {entry.getId(): entry.getSize() for entry in model.getListOfCompartments()}
    entries = [model.getSpecies(index) for index in range(model.getNumSpecies())]
    # Some exporters mark every species constant, which can only mean nothing.
    constants_count = not all(entry.getConstant() for entry in entries)
    species = [_species(entry, sizes, constants_count) for entry in entries]
    objectives = _objective_reactions(model)
    reactions = [_reaction(model.getReaction(index), objectives, source) for index in range(model.getNumReactions())]
    return network_of(species, reactions, source)


def _has_rate_law(reaction: libsbml.Reaction) -> bool:
    if not reaction.isSetKineticLaw():
        return False
    maths = reaction.getKineticLaw().getMath()
    if maths is None:
        return False
    if maths.getName() not in _PLACEHOLDERS:
        return True
    return any(maths.getChild(index).getName() not in _PLACEHOLDERS for index in range(maths.getNumChildren()))


def _species(entry: libsbml.Species, sizes: dict[str, float], constants_count: bool) -> Species:
    size = sizes.get(entry.getCompartment(), math.nan)
    volume = size if 0 < size < math.inf else 1.0
    concentration = math.nan
    if entry.isSetInitialConcentration():
        concentration = entry.getInitialConcentration()
    elif entry.isSetInitialAmount():
        concentration = entry.getInitialAmount() / volume
    boundary = entry.getBoundaryCondition() or (constants_count and entry.getConstant())
    return Species(entry.getId(), entry.getName(), boundary, concentration, volume)


def _objective_reactions(model: libsbml.Model) -> set[str]:
    fbc = model.getPlugin("fbc")
    if fbc is None:
        return set()
    return {flux.getReaction() for goal in fbc.getListOfObjectives() for flux in goal.getListOfFluxObjectives()}


def _reaction(entry: libsbml.Reaction, objectives: set[str], source: str) -> Reaction:
    id_ = entry.getId()
    reaction = Reaction(id_, entry.getName(), id_ in objectives, entry.getSBOTerm())
    level = entry.getLevel()
    for sign, count, reference_at in (
        (-1, entry.getNumReactants(), entry.getReactant),
        (1, entry.getNumProducts(), entry.getProduct),
    ):
        for reference in map(reference_at, range(count)):
            reaction.add(reference.getSpecies(), sign * _stoichiometry(reference, level, f"{source}: reaction '{id_}'"))
    return reaction


def _stoichiometry(reference: libsbml.SpeciesReference, level: int, place: str) -> float:
    value = reference.getStoichiometry()
    if level == 3:
        # Level 3 has no default, but those who omit the attribute mean that of the other levels.
        return 1.0 if math.isnan(value) and not reference.isSetStoichiometry() else value
    if reference.isSetStoichiometryMath():
        maths = reference.getStoichiometryMath().getMath()
        if maths is None or not maths.isNumber():
            raise InputError(f"{place} has no rate law, but a computed stoichiometry for '{reference.getSpecies()}'.")
        return maths.getValue()
    denominator = reference.getDenominator()
    return value / denominator if denominator else math.inf
