"""A kinetic model's own file with other numbers in it, and with the user's knock-outs and held species.

The text is edited in place, so that annotations, notes and layout stay byte for byte, and numbers keep all 17 digits
(libsbml writes 15).
"""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.errors import UnsupportedError
from steadystate.io.sbml.editing import Editor, Span
from steadystate.io.sbml.elements import target_of
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.tape import indices
from steadystate.model.solution import KineticSolution

_ROUNDING = 1e-14
"""A concentration that is stored as an amount comes back within this, relative to itself."""
_MATHS = '<math xmlns="http://www.w3.org/1998/Math/MathML"><cn>{}</cn></math>'
_AFTER_RULES = ("listOfConstraints", "listOfReactions", "listOfEvents")


def sbml_at_state(state: KineticSolution) -> bytes:
    """The model as it goes on from the state: nothing that has happened happens again, and all else still can."""
    writer = _Writer(state.model, lambda nodes: state.system.values_of(nodes, state.reported))
    stored = state.model.equations.quantities.stored
    writer.write(stored, outdated=writer.outdated_assignments())
    writer.resume(state.system.time)
    return writer.editor.edited()


def sbml_with_values(model: KineticModel, values: Mapping[str, float]) -> bytes:
    """The model with a new start for these ids alone, each given as what it means in formulas."""
    memory = model.start.memory(values)
    writer = _Writer(model, memory.__getitem__)
    writer.write(values, outdated=values)
    return writer.editor.edited()


class _Writer:
    def __init__(self, model: KineticModel, evaluate: Callable[[Indices], Vector]) -> None:
        """`evaluate` gives the value that nodes of the model's graph are to have at the start."""
        self._declared = declared = model.declared
        if declared.text is None:
            raise UnsupportedError(f"{declared.source} was not read from SBML, so it cannot be written back as SBML.")
        self.editor = Editor(declared.text, declared.source)
        self._model = next(self.editor.root.under("model"))
        self._level = int(self.editor.root.attributes.get("level", 3))
        self._key = "name" if self._level == 1 else "id"
        self._evaluate = evaluate
        quantities, symbols = model.equations.quantities, model.equations.graph.symbols
        self._values = self._of({id_: symbols[id_] for id_ in quantities.stored})
        self._amounts = self._of(quantities.amounts)
        rules, zero = declared.rate_rules, declared.graph.zero
        self._held = {id_ for id_, rule in rules.items() if rule == zero and declared.quantities[id_].constant}
        # A boundary species keeps its amount. Only an assignment keeps a concentration whatever the volume does.
        self._pinned = sorted(filter(self._is_diluted, self._held))

    def outdated_assignments(self) -> set[str]:
        """The ids whose initial assignment would move them. Each of the others still does what it did."""
        assigned = self._of(self._declared.initial_assignments)
        return {
            id_
            for id_, value in assigned.items()
            if id_ in self._values and not np.isclose(value, self._values[id_], _ROUNDING, 0, equal_nan=True)
        }

    def write(self, ids: Container[str], outdated: Iterable[str]) -> None:
        """Give `ids` their numbers, remove the initial assignments to the `outdated`, and write the conditions."""
        ruled = self._stop_rules()
        for id_, element in self._quantities():
            attributes = self._numbers(id_) if id_ in ids else {}
            if id_ in self._held:
                attributes |= self._holding(id_, id_ in ruled)
            if attributes:
                self.editor.set(element, attributes)
        # The user's conditions have taken some assignments out of the declarations.
        kept = self._declared.initial_assignments.keys() - {*outdated, *self._pinned}
        for listing in self._model.under("listOfInitialAssignments"):
            self.editor.prune(listing, lambda entry: entry.attributes.get("symbol") not in kept)
        for listing in self._model.under("listOfEvents"):
            self.editor.prune(listing, self._release_event)
        self._knock_out()

    def resume(self, time: float) -> None:
        """Let the clock go on from `time`, with each trigger as it was then, so that no dose or switch comes again."""
        triggers = [each for each in self._model.under("listOfEvents", "*", "trigger") if any(each.under("math", "*"))]
        truths = self._evaluate(indices(event.trigger for event in self._declared.events)) != 0
        for trigger, truth in zip(triggers, truths, strict=True) if self._level > 2 else ():
            self.editor.set(trigger, {"initialValue": "true" if truth else "false"})
        for symbol in self.editor.symbols if time else ():
            if symbol.attributes.get("definitionURL", "").strip().endswith("/time"):
                later = f"<{symbol.prefix}apply><{symbol.prefix}plus/><{symbol.prefix}cn>{_decimal(time)}"
                self.editor.wrap(symbol, f"{later}</{symbol.prefix}cn>", f"</{symbol.prefix}apply>")

    def _of(self, nodes: Mapping[str, int]) -> dict[str, float]:
        return dict(zip(nodes, self._evaluate(indices(nodes.values())).tolist(), strict=True))

    def _quantities(self) -> Iterator[tuple[str, Span]]:
        for kind in ("Compartments", "Species", "Parameters"):
            for element in self._model.under(f"listOf{kind}", "*"):
                yield element.attributes.get(self._key, ""), element
        for reaction in self._model.under("listOfReactions", "reaction"):
            for element in reaction.under("*", "speciesReference"):
                yield element.attributes.get("id", ""), element
            for kind in ("Parameters", "LocalParameters"):
                for element in reaction.under("kineticLaw", f"listOf{kind}", "*"):
                    yield f"{reaction.text(self._key)}.{element.attributes.get(self._key)}", element

    def _numbers(self, id_: str) -> dict[str, str | None]:
        quantity, value = self._declared.quantities[id_], self._values[id_]
        if math.isnan(value) and quantity.value is None:
            return {}
        if quantity.kind == "species":
            as_amount = quantity.means_amount or self._level == 1
            return {
                "initialAmount": _double(self._amounts[id_]) if as_amount else None,
                "initialConcentration": None if as_amount else _double(value),
            }
        size = "volume" if self._level == 1 else "size"
        return {{"compartment": size, "parameter": "value"}.get(quantity.kind, "stoichiometry"): _double(value)}

    def _holding(self, id_: str, has_rule: bool) -> dict[str, str | None]:
        attributes: dict[str, str | None] = {}
        if self._declared.quantities[id_].kind == "species":
            attributes["boundaryCondition"] = "true"
        if self._level > 1 and id_ in self._pinned:
            attributes["constant"] = "false"
        elif self._level > 1 and self._declared.algebraic_rules and not has_rule:
            attributes["constant"] = "true"  # Or an algebraic rule might be taken to be about it.
        return attributes

    def _is_diluted(self, id_: str) -> bool:
        declared = self._declared
        species = declared.quantities[id_]
        if species.compartment is None or species.means_amount or declared.quantities[species.compartment].constant:
            return False
        changing = (declared.assignment_rules, declared.rate_rules, declared.event_targets)
        return bool(declared.algebraic_rules) or any(species.compartment in ids for ids in changing)

    def _stop_rules(self) -> set[str]:
        """Write the rules of all that is held. Returns those ids for which the file had one."""
        ruled = set()
        rules = list(self._model.under("listOfRules", "*"))
        for rule in rules:
            id_ = target_of(rule)
            if id_ in self._pinned:
                self.editor.replace(rule, "")
            elif id_ in self._held:
                self._zero(rule)
                ruled.add(id_)
        if added := "".join(map(self._assignment, self._pinned)):
            if rules:
                self.editor.insert_before(rules[0], added)
                return ruled
            following = next(part for part in self._model.children if part.name in ("listOfRules", *_AFTER_RULES))
            self.editor.insert_before(
                following, f"<{following.prefix}listOfRules>{added}</{following.prefix}listOfRules>"
            )
            if following.name == "listOfRules":
                self.editor.replace(following, "")
        return ruled

    def _assignment(self, id_: str) -> str:
        prefix, value = self._model.prefix, _decimal(self._values[id_])
        if self._level == 1:
            return f'<{prefix}speciesConcentrationRule species="{id_}" formula="{value}"/>'
        return f'<{prefix}assignmentRule variable="{id_}">{_MATHS.format(value)}</{prefix}assignmentRule>'

    def _release_event(self, event: Span) -> bool:
        """Take what is held out of an event. Returns whether that has left it nothing to do."""
        listing = next(event.under("listOfEventAssignments"), None)
        return listing is not None and self.editor.prune(
            listing, lambda it: it.attributes.get("variable") in self._held
        )

    def _knock_out(self) -> None:
        stopped = set(self._declared.knocked_out)
        for reaction in self._model.under("listOfReactions", "reaction"):
            if reaction.text(self._key) in stopped:
                self._zero(next(reaction.under("kineticLaw")))
                if "fast" in reaction.attributes:
                    self.editor.set(reaction, {"fast": "false"})

    def _zero(self, owner: Span) -> None:
        if self._level == 1:
            self.editor.set(owner, {"formula": "0"})
        for maths in owner.under("math"):
            self.editor.replace(maths, _MATHS.format(0))


def _double(value: float) -> str:
    """As an attribute spells it."""
    return repr(value).replace("inf", "INF").replace("nan", "NaN")


def _decimal(value: float) -> str:
    """As a plain <cn> does, which has no exponent."""
    return np.format_float_positional(value, trim="0")
