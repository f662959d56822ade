"""An SBML model with rate laws, rules or events, to a `KineticModel`."""

import math

from steadystate.errors import InputError
from steadystate.io.sbml.elements import Document, Element, is_rate_rule, species_of, stoichiometry_of, target_of
from steadystate.io.sbml.maths import Maths
from steadystate.io.sbml.units import Units
from steadystate.model.kinetic.declarations import Declarations, Event, Participant, Quantity, Reaction
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.model import KineticModel


def read_kinetic(document: Document, text: bytes) -> KineticModel:
    """`text` is the file as it was given, which is kept so that it can be written back."""
    return KineticModel(_Reader(document, Declarations(document.source, text=text, title=document.title)).read())


class _Reader:
    def __init__(self, document: Document, declared: Declarations) -> None:
        self._document, self._model, self._level = document, document.model, document.level
        self._declared, self._graph = declared, declared.graph
        self._ids: set[str] = set()
        self._units = Units(document, declared.units)
        self._maths = Maths(document, declared.graph, self._ids, declared.assumptions)

    def read(self) -> Declarations:
        self._quantities()
        reactions = self._model.listed("listOfReactions")
        # Any formula may name any reaction or named stoichiometry, so all of those come before the first formula.
        participants = [(self._declare(reaction), self._references(reaction)) for reaction in reactions]
        for reaction, (id_, references) in zip(reactions, participants, strict=True):
            self._declared.reactions[id_] = Reaction(
                self._rate(reaction, id_),
                tuple([self._participant(reference, sign, id_) for reference, sign in references]),
                reaction.switch("fast"),
            )
        self._units.of_reactions(self._declared.reactions)
        self._rules()
        self._initial_assignments()
        self._assume_sizes()
        for number, event in enumerate(self._model.listed("listOfEvents"), 1):
            self._event(event, event.text("id") or event.text("name") or f"number {number}")
        return self._declared

    def _error(self, element: Element, cause: str) -> InputError:
        return InputError(f"{self._document.place(element)}: {cause}")

    def _declare(self, element: Element) -> str:
        id_ = self._document.id_of(element)
        if not id_:
            raise self._error(element, f"a {element.name} has no valid id.")
        if id_ in self._ids:
            raise self._error(element, f"the id '{id_}' is defined twice.")
        self._ids.add(id_)
        if (name := self._document.name_of(element)) and name != id_:
            self._declared.names[id_] = name
        return id_

    def _quantities(self) -> None:
        quantities = self._declared.quantities
        sizeless = set()
        for compartment in self._model.listed("listOfCompartments"):
            id_ = self._declare(compartment)
            size, dimensions = self._document.size_of(compartment), compartment.number("spatialDimensions")
            quantities[id_] = Quantity("compartment", size, self._is_constant(compartment, True))
            if dimensions == 0 and (size is None or self._level < 3):
                sizeless.add(id_)
            self._units.of_compartment(id_, compartment, 3 if dimensions is None and self._level < 3 else dimensions)
        for parameter in self._model.listed("listOfParameters"):
            id_ = self._declare(parameter)
            quantities[id_] = Quantity("parameter", parameter.number("value"), self._is_constant(parameter, True))
            self._units.of_parameter(id_, parameter)
        for species in self._model.listed("listOfSpecies"):
            id_ = self._declare(species)
            quantities[id_] = self._species(species, id_, sizeless)
            self._units.of_species(id_, species, quantities[id_])

    def _is_constant(self, element: Element, default: bool) -> bool:
        return self._level > 1 and element.switch("constant", default)

    def _species(self, species: Element, id_: str, sizeless: set[str]) -> Quantity:
        compartment = self._known(species, species.text("compartment"), "compartment", f"the species {id_}")
        amount, concentration = species.number("initialAmount"), species.number("initialConcentration")
        size = self._declared.quantities[compartment].value or 1.0
        if amount is not None and concentration is not None and not math.isclose(amount, concentration * size):
            raise self._error(species, f"{id_} has an initial amount and another concentration.")
        factor = species.text("conversionFactor") or self._model.text("conversionFactor") or None
        if factor:
            self._known(species, factor, "parameter", f"the conversion factor of {id_}")
        has_size = compartment not in sizeless
        return Quantity(
            "species",
            concentration if amount is None else amount,
            self._is_constant(species, False),
            compartment if has_size else None,
            given_as_amount=amount is not None or not has_size,
            means_amount=species.switch("hasOnlySubstanceUnits") or not has_size,
            boundary=species.switch("boundaryCondition"),
            conversion_factor=factor,
        )

    def _known(self, element: Element, id_: str, kind: str | None, place: str) -> str:
        quantity = self._declared.quantities.get(id_)
        if quantity is None or kind not in (None, quantity.kind):
            raise self._error(element, f"{place} names the {kind or 'id'} '{id_}', which the model does not define.")
        return id_

    def _references(self, reaction: Element) -> list[tuple[Element, int]]:
        references = [(reference, -1) for reference in reaction.listed("listOfReactants")]
        references += [(reference, 1) for reference in reaction.listed("listOfProducts")]
        for reference, _ in references:
            if self._level > 2 and reference.attributes.get("id"):
                quantity = Quantity("stoichiometry", reference.number("stoichiometry"), reference.switch("constant"))
                self._declared.quantities[self._declare(reference)] = quantity
        return references

    def _participant(self, reference: Element, sign: int, reaction: str) -> Participant:
        species = self._known(reference, species_of(reference), "species", f"the reaction {reaction}")
        node = None
        if self._level > 2:
            if id_ := reference.attributes.get("id"):
                node = self._graph.symbol(id_)
            elif not reference.attributes.get("stoichiometry"):
                raise self._error(reference, f"the stoichiometry of {species} in {reaction} has no value.")
        elif formula := reference.child("stoichiometryMath"):
            node = self._maths.node(formula, f"the stoichiometry of {species} in {reaction}")
        return Participant(species, sign, self._graph.number(stoichiometry_of(reference)) if node is None else node)

    def _rate(self, reaction: Element, id_: str) -> Node:
        law = reaction.child("kineticLaw")
        rate = None
        if law is not None:
            local = {}
            for parameter in law.listed("listOfLocalParameters" if self._level > 2 else "listOfParameters"):
                name = self._document.id_of(parameter)
                quantity = Quantity("parameter", parameter.number("value"), True)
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
        for rule in self._model.listed("listOfRules"):
            if rule.name == "algebraicRule":
                if (node := self._maths.node(rule, "an algebraic rule")) is not None:
                    declared.algebraic_rules.append(node)
                continue
            id_ = self._known(rule, target_of(rule), None, "a rule")
            if id_ in declared.rate_rules or id_ in declared.assignment_rules:
                raise self._error(rule, f"{id_} has two rules.")
            if (node := self._maths.node(rule, f"the rule for {id_}")) is not None:
                (declared.rate_rules if is_rate_rule(rule) else declared.assignment_rules)[id_] = node

    def _initial_assignments(self) -> None:
        for assignment in self._model.listed("listOfInitialAssignments"):
            id_ = self._known(assignment, assignment.text("symbol"), None, "an initial assignment")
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

    def _event(self, event: Element, id_: str) -> None:
        def part(element: Element | None, role: str) -> Node | None:
            return None if element is None else self._maths.node(element, f"the {role} of the event {id_}")

        trigger = event.child("trigger")
        if trigger is None or (condition := part(trigger, "trigger")) is None:
            return
        assignments: dict[str, Node] = {}
        for assignment in event.listed("listOfEventAssignments"):
            target = self._known(assignment, assignment.text("variable"), None, f"the event {id_}")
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
                initially_true=trigger.switch("initialValue", True),
                persistent=trigger.switch("persistent", True),
                uses_trigger_time_values=event.switch("useValuesFromTriggerTime", True),
                delay=part(event.child("delay"), "delay"),
                priority=part(event.child("priority"), "priority"),
            )
        )
