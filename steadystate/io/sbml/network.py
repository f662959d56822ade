"""An SBML model without kinetics, such as a genome-scale reconstruction, as a network."""

import math

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.reconstruction import Reaction, Species, network_of, sbo_term
from steadystate.io.sbml.elements import Document, Element, is_rate_rule, species_of, stoichiometry_of, target_of
from steadystate.io.sbml.mathml import CALL, NAME, NUMBER
from steadystate.model.network import Network

# Older COBRA files give every reaction a law made of these, only to carry its bounds.
_PLACEHOLDERS = ("FLUX_VALUE", "LOWER_BOUND", "UPPER_BOUND", "OBJECTIVE_COEFFICIENT", "REDUCED_COST")


def is_plain_network(document: Document) -> bool:
    """Whether the model has reactions, and no maths that a network of them would lose."""
    model = document.model
    reactions = model.listed("listOfReactions")
    if not reactions or any(map(_has_rate_law, reactions)):
        return False
    # Without rate laws no parameter acts on a species. One that changes in time is a model of its own, though,
    # unless it is a flux bound.
    changing = {target_of(rule) for rule in model.listed("listOfRules") if is_rate_rule(rule)}
    changing |= set(map(target_of, model.under("listOfEvents", "event", "listOfEventAssignments", "*")))
    bounds = (reaction.of_package(f"{end}FluxBound") for reaction in reactions for end in ("lower", "upper"))
    parameters = set(map(document.id_of, model.listed("listOfParameters")))
    return _computed(model) <= parameters and (not changing or changing <= set(bounds))


def check_no_placeholder(document: Document, text: bytes) -> None:
    """Among real kinetics, a placeholder would pass for a constant rate."""
    if _PLACEHOLDERS[0].encode() not in text:
        return
    for reaction in document.model.listed("listOfReactions"):
        if not _has_rate_law(reaction):
            raise InputError(
                f"{document.place(reaction)}: the reaction {document.id_of(reaction)} has no rate law, or only "
                "COBRA's placeholder for one, but the rest of the model has kinetics. Give it a law, or remove it."
            )


def read_network(document: Document) -> Network:
    model = document.model
    sizes = {document.id_of(entry): document.size_of(entry) for entry in model.listed("listOfCompartments")}
    entries = model.listed("listOfSpecies")
    _check_conversion_factors(document)
    # Some exporters mark every species constant, which can only mean nothing.
    constants_count = document.level > 1 and not all(entry.switch("constant") for entry in entries)
    species = [_species(document, entry, sizes.get(entry.text("compartment")), constants_count) for entry in entries]
    fluxes = model.under("fbc:listOfObjectives", "*", "*", "fbc:fluxObjective")
    objectives = {flux.of_package("reaction") for flux in fluxes}
    reactions = [_reaction(document, entry, objectives) for entry in model.listed("listOfReactions")]
    return network_of(species, reactions, document.source, document.title)


def _computed(model: Element) -> set[str]:
    return set(map(target_of, (*model.listed("listOfRules"), *model.listed("listOfInitialAssignments"))))


def _check_conversion_factors(document: Document) -> None:
    """A factor scales what a reaction does to a species, but not its order. A network has one number for both."""
    model = document.model
    ones = {entry.text("id") for entry in model.listed("listOfParameters") if entry.number("value") == 1}
    for element in (model, *model.listed("listOfSpecies")):
        if (id_ := element.text("conversionFactor")) and (id_ not in ones or id_ in _computed(model)):
            owner = "the model" if element is model else f"the species {element.text('id')}"
            raise UnsupportedError(
                f"{document.place(element)}: {owner} has the conversion factor {id_}, which is not supported in a "
                "network without kinetics. Give the reactions rate laws, or remove the factor."
            )


def _has_rate_law(reaction: Element) -> bool:
    law = reaction.child("kineticLaw")
    if law is None:
        return False
    if not law.maths:
        return law.text("formula").strip() not in ("", *_PLACEHOLDERS)
    return any(kind not in (NAME, CALL) or name not in _PLACEHOLDERS for kind, _, name in law.maths)


def _species(document: Document, entry: Element, size: float | None, constants_count: bool) -> Species:
    volume = size if size is not None and 0 < size < math.inf else 1.0
    concentration = entry.number("initialConcentration")
    if concentration is None:
        amount = entry.number("initialAmount")
        concentration = math.nan if amount is None else amount / volume
    boundary = entry.switch("boundaryCondition") or (constants_count and entry.switch("constant"))
    return Species(document.id_of(entry), document.name_of(entry), boundary, concentration, volume)


def _reaction(document: Document, entry: Element, objectives: set[str]) -> Reaction:
    id_ = document.id_of(entry)
    reaction = Reaction(id_, document.name_of(entry), id_ in objectives, sbo_term(entry.text("sboTerm")))
    for sign, side in ((-1, "listOfReactants"), (1, "listOfProducts")):
        for reference in entry.listed(side):
            # Level 3 has no default, but those who omit the attribute mean that of the other levels.
            species, stoichiometry = species_of(reference), stoichiometry_of(reference)
            if formula := reference.child("stoichiometryMath"):
                if not formula.maths or formula.maths[-1][0] != NUMBER:
                    raise InputError(
                        f"{document.source}: reaction '{id_}' has no rate law, "
                        f"but a computed stoichiometry for '{species}'."
                    )
                stoichiometry = formula.maths[-1][2]
            reaction.add(species, sign * stoichiometry)
    return reaction
