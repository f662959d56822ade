"""An SBML model with rate laws, rules or events, to a `KineticModel`."""

import math

import libsbml

from steadystate.errors import InputError
from steadystate.io.sbml.document import title_of
from steadystate.io.sbml.maths import Maths
from steadystate.io.sbml.units import Units
from steadystate.model.kinetic.declarations import Declarations, Event, Participant, Quantity, Reaction
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.model import KineticModel


def read_kinetic(document: libsbml.SBMLDocument, source: str, text: bytes | None) -> KineticModel:
    """`text` is the file as it was given, which is kept so that it can be written back."""
    model = document.getModel()
    return KineticModel(_Reader(model, Declarations(source, text=text, title=title_of(model))).read())


def _each(items: libsbml.ListOf) -> list[libsbml.SBase]:
    """Iterating over a libsbml list asks for its length at every step."""
    return list(map(items.get, range(items.size())))


class _Reader:
    def __init__(self, model: libsbml.Model, declared: Declarations) -> None:
        self._model, self._declared, self._graph = model, declared, declared.graph
        self._level = model.getLevel()
        self._ids: set[str] = set()
        self._units = Units(model, declared.units)
        functions: dict[str, libsbml.FunctionDefinition] = {}
        for function in _each(model.getListOfFunctionDefinitions()):
            first = functions.setdefault(function.getId(), function)
            if first is not function and first.toSBML() != function.toSBML():
                raise self._error(function, f"the function {function.getId()} is defined twice.")
        self._maths = Maths(declared.graph, self._ids, functions, declared.source, declared.assumptions)

    def read(self) -> Declarations:
        self._quantities()
        reactions = _each(self._model.getListOfReactions())
        # Any formula may name any reaction or named stoichiometry, so all of those come before the first formula.
        participants = [(self._declare(reaction), self._references(reaction)) for reaction in reactions]
        for reaction, (id_, references) in zip(reactions, participants, strict=True):
            self._declared.reactions[id_] = Reaction(
                self._rate(reaction, id_),
                tuple(self._participant(reference, sign, id_) for reference, sign in references),
                reaction.getFast(),
            )
        self._units.of_reactions(self._declared.reactions)
        self._rules()
        self._initial_assignments()
        self._assume_sizes()
        for number, event in enumerate(_each(self._model.getListOfEvents()), 1):
            self._event(event, event.getId() or event.getName() or f"number {number}")
        return self._declared

    def _error(self, element: libsbml.SBase, cause: str) -> InputError:
        line = f", line {element.getLine()}" if element.getLine() else ""
        return InputError(f"{self._declared.source}{line}: {cause}")

    def _declare(self, element: libsbml.SBase) -> str:
        id_: str = element.getId()
        if not id_:
            raise self._error(element, f"a {element.getElementName()} has no valid id.")
        if id_ in self._ids:
            raise self._error(element, f"the id '{id_}' is defined twice.")
        self._ids.add(id_)
        if (name := element.getName()) and name != id_:
            self._declared.names[id_] = name
        return id_

    def _quantities(self) -> None:
        quantities = self._declared.quantities
        sizeless = set()
        for compartment in _each(self._model.getListOfCompartments()):
            id_ = self._declare(compartment)
            size = compartment.getSize() if compartment.isSetSize() or self._level == 1 else None
            quantities[id_] = Quantity("compartment", size, self._is_constant(compartment))
            if compartment.getSpatialDimensionsAsDouble() == 0 and (size is None or self._level < 3):
                sizeless.add(id_)
            self._units.of_compartment(id_, compartment)
        for parameter in _each(self._model.getListOfParameters()):
            value = parameter.getValue() if parameter.isSetValue() else None
            id_ = self._declare(parameter)
            quantities[id_] = Quantity("parameter", value, self._is_constant(parameter))
            self._units.of_parameter(id_, parameter)
        for species in _each(self._model.getListOfSpecies()):
            id_ = self._declare(species)
            quantities[id_] = self._species(species, sizeless)
            self._units.of_species(id_, species, quantities[id_])

    def _is_constant(self, element: libsbml.SBase) -> bool:
        return self._level > 1 and element.getConstant()

    def _species(self, species: libsbml.Species, sizeless: set[str]) -> Quantity:
        compartment = self._known(species, species.getCompartment(), "compartment", f"the species {species.getId()}")
        as_amount = species.isSetInitialAmount()
        value = None
        if as_amount or species.isSetInitialConcentration():
            value = species.getInitialAmount() if as_amount else species.getInitialConcentration()
        if as_amount and species.isSetInitialConcentration():
            size = self._declared.quantities[compartment].value
            if not math.isclose(species.getInitialAmount(), species.getInitialConcentration() * (size or 1.0)):
                raise self._error(species, f"{species.getId()} has an initial amount and another concentration.")
        factor = species.getConversionFactor() or self._model.getConversionFactor() or None
        if factor:
            self._known(species, factor, "parameter", f"the conversion factor of {species.getId()}")
        has_size = compartment not in sizeless
        return Quantity(
            "species",
            value,
            species.getConstant(),
            compartment if has_size else None,
            given_as_amount=as_amount or not has_size,
            means_amount=species.getHasOnlySubstanceUnits() or not has_size,
            boundary=species.getBoundaryCondition(),
            conversion_factor=factor,
        )

    def _known(self, element: libsbml.SBase, id_: str, kind: str | None, place: str) -> str:
        quantity = self._declared.quantities.get(id_)
        if quantity is None or kind not in (None, quantity.kind):
            raise self._error(element, f"{place} names the {kind or 'id'} '{id_}', which the model does not define.")
        return id_

    def _references(self, reaction: libsbml.Reaction) -> list[tuple[libsbml.SpeciesReference, int]]:
        references = [(reaction.getReactant(k), -1) for k in range(reaction.getNumReactants())]
        references += [(reaction.getProduct(k), 1) for k in range(reaction.getNumProducts())]
        for reference, _ in references:
            if self._level > 2 and reference.isSetId():
                value = reference.getStoichiometry() if reference.isSetStoichiometry() else None
                quantity = Quantity("stoichiometry", value, reference.getConstant())
                self._declared.quantities[self._declare(reference)] = quantity
        return references

    def _participant(self, reference: libsbml.SpeciesReference, sign: int, reaction: str) -> Participant:
        species = self._known(reference, reference.getSpecies(), "species", f"the reaction {reaction}")
        place = f"the stoichiometry of {species} in {reaction}"
        node = None
        if self._level > 2:
            if reference.isSetId():
                node = self._graph.symbol(reference.getId())
            elif not reference.isSetStoichiometry():
                raise self._error(reference, f"{place} has no value.")
        elif reference.isSetStoichiometryMath():
            node = self._maths.node(reference.getStoichiometryMath(), place)
        if node is None:
            node = self._graph.number(reference.getStoichiometry() / reference.getDenominator())
        return Participant(species, sign, node)

    def _rate(self, reaction: libsbml.Reaction, id_: str) -> Node:
        law = reaction.getKineticLaw()
        rate = None
        if law is not None:
            local = {}
            for parameter in map(law.getParameter, range(law.getNumParameters())):
                name = parameter.getId()
                value = parameter.getValue() if parameter.isSetValue() else None
                quantity = Quantity("parameter", value, True)
                if self._declared.quantities.setdefault(f"{id_}.{name}", quantity) != quantity:
                    raise self._error(parameter, f"the rate law of {id_} gives its parameter {name} two values.")
                self._units.of_parameter(f"{id_}.{name}", parameter)
                self._declared.names[f"{id_}.{name}"] = name
                local[name] = self._graph.symbol(f"{id_}.{name}")
            rate = self._maths.node(law, f"the rate law of {id_}", local)
        if rate is None:
            raise self._error(
                reaction,
                f"the reaction {id_} has no rate law, though the model has kinetics. Give it one, or remove it.",
            )
        return rate

    def _rules(self) -> None:
        declared = self._declared
        for rule in _each(self._model.getListOfRules()):
            if rule.isAlgebraic():
                if (node := self._maths.node(rule, "an algebraic rule")) is not None:
                    declared.algebraic_rules.append(node)
                continue
            id_ = self._known(rule, rule.getVariable(), None, "a rule")
            if id_ in declared.rate_rules or id_ in declared.assignment_rules:
                raise self._error(rule, f"{id_} has two rules.")
            if (node := self._maths.node(rule, f"the rule for {id_}")) is not None:
                (declared.rate_rules if rule.isRate() else declared.assignment_rules)[id_] = node

    def _initial_assignments(self) -> None:
        for assignment in _each(self._model.getListOfInitialAssignments()):
            id_ = self._known(assignment, assignment.getSymbol(), None, "an initial assignment")
            node = self._maths.node(assignment, f"the initial assignment to {id_}")
            if node is not None and self._declared.initial_assignments.setdefault(id_, node) != node:
                raise self._error(assignment, f"{id_} has two initial assignments.")

    def _assume_sizes(self) -> None:
        """Other simulators take a missing size as 1, and published models rely on it."""
        declared = self._declared
        in_use = {quantity.compartment for quantity in declared.quantities.values()}
        for id_, quantity in declared.quantities.items():
            computed = id_ in declared.initial_assignments or id_ in declared.assignment_rules
            if id_ in in_use and quantity.value is None and not computed:
                declared.quantities[id_] = quantity._replace(value=1.0)
                declared.assumptions.append(f"The file gives no size for the compartment {id_}, so it is taken as 1.")

    def _event(self, event: libsbml.Event, id_: str) -> None:
        def part(element: libsbml.SBase | None, role: str) -> Node | None:
            return None if element is None else self._maths.node(element, f"the {role} of the event {id_}")

        trigger = event.getTrigger()
        if (condition := part(trigger, "trigger")) is None:
            return
        assignments: dict[str, Node] = {}
        for assignment in _each(event.getListOfEventAssignments()):
            target = self._known(assignment, assignment.getVariable(), None, f"the event {id_}")
            if target in self._declared.assignment_rules:
                raise self._error(assignment, f"the event {id_} assigns to {target}, which an assignment rule sets.")
            node = part(assignment, f"assignment to {target}")
            if node is not None and assignments.setdefault(target, node) != node:
                raise self._error(assignment, f"the event {id_} assigns two values to {target}.")
        self._declared.events.append(
            Event(
                id_,
                condition,
                assignments,
                initially_true=self._level < 3 or trigger.getInitialValue(),
                persistent=self._level < 3 or trigger.getPersistent(),
                uses_trigger_time_values=event.getUseValuesFromTriggerTime(),
                delay=part(event.getDelay(), "delay"),
                priority=part(event.getPriority(), "priority"),
            )
        )
