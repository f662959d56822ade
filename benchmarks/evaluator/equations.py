"""An SBML model as rows that are zero at rest, each a weighted sum of terms: rates, rate rules and algebraic rules.

A value is what its id means in the file's formulas: for a species, a concentration unless it has only substance units.
"""

import libsbml

from evaluator.formulas import ONE, TIME, VANISHING, ZERO, NotReadError, Scope, compiled, constant, number, reference


class Equations:
    def __init__(self, text, changes, set_by_events):
        """`changes` replace initial values, with a local parameter as REACTION.ID. `set_by_events` hold at the end."""
        document = libsbml.readSBMLFromString(text)
        model = document.getModel()
        if model is None or ((comp := model.getPlugin("comp")) and comp.getNumSubmodels()):
            raise NotReadError("it is not a flat SBML model")
        self.compartments = {entry.getId() for entry in model.getListOfCompartments()}
        self.volume_of = {}
        """The compartment of each species whose id means a concentration."""
        self.definitions = {}
        """What holds at all times: assignment rules, and the rates of reactions."""
        self.terms, self.rows = {}, {}
        """A row is {term: weight}, under the id of its variable. A weight is a formula too."""
        self.ruled, self.reactions, self.species = [], [], []
        self._initial = {TIME: constant(ZERO)}
        self._read_values(model)
        self._read_rules(model)
        for reaction in model.getListOfReactions():
            self._read_reaction(model, reaction)
        for entry in model.getListOfInitialAssignments():
            self._initial[entry.getSymbol()] = compiled(entry.getMath(), model)
        if unknown := changes.keys() - self._initial.keys() - self._declared:
            raise NotReadError(f"the file has no {min(unknown)}")
        self.start = Scope({id_: number(value) for id_, value in changes.items()}, self._initial | self.definitions)
        self._lasting = {id_: lambda _, id_=id_: self.start[id_] for id_ in self._initial.keys() | changes.keys()}
        self._lasting |= {id_: constant(number(value)) for id_, value in set_by_events.items()}
        self._lasting |= {TIME: constant(1 / VANISHING)} | self.definitions
        self.assigned_by_events = {
            entry.getVariable() for event in model.getListOfEvents() for entry in event.getListOfEventAssignments()
        }

    def at(self, state):
        """The scope at a state, at the end of time."""
        return Scope(state, self._lasting)

    def amount(self, scope, id_):
        return scope[id_] * scope[self.volume_of[id_]] if id_ in self.volume_of else scope[id_]

    def _read_values(self, model):
        for entry in model.getListOfCompartments():
            self._initial[entry.getId()] = constant(number(entry.getSize()) if entry.isSetSize() else ONE)
        for entry in model.getListOfParameters():
            if entry.isSetValue():
                self._initial[entry.getId()] = constant(number(entry.getValue()))
        for entry in model.getListOfSpecies():
            self._read_species(entry, model.getCompartment(entry.getCompartment()))
        self._declared = {entry.getId() for entry in model.getListOfParameters()} | set(self.species)

    def _read_species(self, entry, compartment):
        id_, place = entry.getId(), compartment.getId()
        self.species.append(id_)
        if not entry.getHasOnlySubstanceUnits() and compartment.getSpatialDimensionsAsDouble() != 0:
            self.volume_of[id_] = place
        if entry.isSetInitialAmount():
            value, power = number(entry.getInitialAmount()), -(id_ in self.volume_of)
        elif entry.isSetInitialConcentration():
            value, power = number(entry.getInitialConcentration()), int(id_ not in self.volume_of)
        else:
            return
        self._initial[id_] = (lambda scope: value * scope[place] ** power) if power else constant(value)

    def _read_rules(self, model):
        for k, rule in enumerate(model.getListOfRules()):
            formula, id_ = compiled(rule.getMath(), model), rule.getVariable()
            if rule.isAssignment():
                self.definitions[id_] = formula
                continue
            if rule.isRate():
                self.ruled.append(id_)
            else:
                id_ = f"algebraic rule {k}"
            self.terms[f"{id_}'"], self.rows[id_] = formula, {f"{id_}'": constant(ONE)}

    def _read_reaction(self, model, reaction):
        id_, law = reaction.getId(), reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise NotReadError(f"{id_} has no rate law")
        local = {}
        for entry in law.getListOfLocalParameters() if model.getLevel() > 2 else law.getListOfParameters():
            self._initial[f"{id_}.{entry.getId()}"] = constant(number(entry.getValue()))
            local[entry.getId()] = reference(f"{id_}.{entry.getId()}")
        self.terms[id_] = self.definitions[id_] = compiled(law.getMath(), model, local)
        self.reactions.append(id_)
        for sign, side in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
            for part in side:
                species, count = model.getSpecies(part.getSpecies()), self._stoichiometry(model, part)
                if not (species.getBoundaryCondition() or species.getConstant()):
                    factor = species.getConversionFactor() or model.getConversionFactor()
                    row = self.rows.setdefault(species.getId(), {})
                    row[id_] = _added(row.get(id_, constant(ZERO)), sign, count, factor)

    def _stoichiometry(self, model, part):
        if part.isSetStoichiometryMath():
            return compiled(part.getStoichiometryMath().getMath(), model)
        given = part.getStoichiometry()
        count = constant(number(given) / part.getDenominator() if given == given else ONE)
        if not part.isSetId():
            return count
        self._initial[part.getId()] = count
        return reference(part.getId())


def _added(earlier, sign, count, factor):
    return lambda scope: earlier(scope) + sign * count(scope) * (scope[factor] if factor else 1)
