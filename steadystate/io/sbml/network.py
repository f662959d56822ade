"""An SBML model without kinetics, such as a genome-scale reconstruction, as a network."""

import math

import libsbml

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.reconstruction import Reaction, Species, network_of
from steadystate.io.sbml.document import title_of
from steadystate.model.network import Network

# Older COBRA files give every reaction a law made of these, only to carry its bounds.
_PLACEHOLDERS = ("FLUX_VALUE", "LOWER_BOUND", "UPPER_BOUND", "OBJECTIVE_COEFFICIENT", "REDUCED_COST")


def is_plain_network(model: libsbml.Model) -> bool:
    """Whether the model has reactions, and no maths that a network of them would lose."""
    reactions = map(model.getReaction, range(model.getNumReactions()))
    if not model.getNumReactions() or any(map(_has_rate_law, reactions)):
        return False
    # Without rate laws no parameter acts on a species. One that changes in time is a model of its own, though,
    # unless it is a flux bound.
    rules = list(model.getListOfRules())
    computed = [rule.getVariable() for rule in rules]
    computed += [assignment.getSymbol() for assignment in model.getListOfInitialAssignments()]
    changing = {rule.getVariable() for rule in rules if rule.isRate()}
    changing |= {part.getVariable() for event in model.getListOfEvents() for part in event.getListOfEventAssignments()}
    return all(model.getParameter(id_) is not None for id_ in computed) and (not changing or changing <= _bounds(model))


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
    _check_conversion_factors(model, entries, source)
    # Some exporters mark every species constant, which can only mean nothing.
    constants_count = not all(entry.getConstant() for entry in entries)
    species = [_species(entry, sizes, constants_count) for entry in entries]
    objectives = _objective_reactions(model)
    reactions = [_reaction(model.getReaction(index), objectives, source) for index in range(model.getNumReactions())]
    return network_of(species, reactions, source, title_of(model))


def _bounds(model: libsbml.Model) -> set[str]:
    plugins = [plugin for reaction in model.getListOfReactions() if (plugin := reaction.getPlugin("fbc")) is not None]
    return {id_ for plugin in plugins for id_ in (plugin.getLowerFluxBound(), plugin.getUpperFluxBound())}


def _check_conversion_factors(model: libsbml.Model, species: list[libsbml.Species], source: str) -> None:
    """A factor scales what a reaction does to a species, but not its order. A network has one number for both."""
    for element in (model, *species) if model.getLevel() > 2 else ():
        if id_ := element.getConversionFactor():
            factor = model.getParameter(id_)
            if factor is None or factor.getValue() != 1 or model.getInitialAssignment(id_) or model.getRule(id_):
                owner = "the model" if element is model else f"the species {element.getId()}"
                raise UnsupportedError(
                    f"{source}, line {element.getLine()}: {owner} has the conversion factor {id_}, which is not "
                    "supported in a network without kinetics. Give the reactions rate laws, or remove the factor."
                )


def _has_rate_law(reaction: libsbml.Reaction) -> bool:
    if not reaction.isSetKineticLaw():
        return False
    maths = reaction.getKineticLaw().getMath()
    if maths is None:
        return bool(reaction.getKineticLaw().getFormula())  # Level 1 text that cannot be read is no missing law.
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
