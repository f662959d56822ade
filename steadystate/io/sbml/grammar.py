"""What may stand where in SBML and its MathML, as far as that bears on the equations.

What is out of place, repeated or misspelt would otherwise be dropped without a word. The check is an automaton,
which is built as a document needs it, so that an element costs one look-up.
"""

import difflib
import re
from collections.abc import Callable
from functools import cache
from typing import Self, TypeAlias

Edition: TypeAlias = tuple[int, int]
"""A level and a version."""

# These stand in place of an element's name.
DOCUMENT = "(the document)"
IGNORED = "(what changes no equation, and all that is in it)"
COMMENTARY = "(an annotation inside a formula)"
UNCHECKED = "(units, constraints, and what belongs to a package)"
CALLED = {"ci": "(a function's name)", "csymbol": "(a function's symbol)"}

CORE = re.compile(r"|http://www\.sbml\.org/sbml/level\d(/version\d)?(/core)?|http://www\.w3\.org/1998/Math/MathML")
_BESIDE_THE_EQUATIONS = ("listOfUnitDefinitions", "listOfConstraints")
_WITHOUT_MATHS = re.compile(r"note|annotation|unit|layout|modifier|constraint|types?$|rdf", re.IGNORECASE)

# A name may be followed by the first edition that has it, and by the first that no longer does.
_REFERENCES = "speciesReference specieReference:1:2"
_CHILDREN = {
    DOCUMENT: "sbml math",
    "sbml": "model",
    "model": "listOfCompartments listOfSpecies listOfParameters listOfRules listOfReactions "
    "listOfFunctionDefinitions:2 listOfEvents:2 listOfInitialAssignments:2.2",
    "listOfFunctionDefinitions": "functionDefinition",
    "listOfCompartments": "compartment",
    "listOfSpecies": "species specie",
    "listOfParameters": "parameter",
    "listOfLocalParameters": "localParameter",
    "listOfInitialAssignments": "initialAssignment",
    "listOfRules": "algebraicRule assignmentRule:2 rateRule:2 parameterRule:1:2 compartmentVolumeRule:1:2 "
    "speciesConcentrationRule:1:2 specieConcentrationRule:1:2",
    "listOfReactions": "reaction",
    "reaction": "listOfReactants listOfProducts kineticLaw",
    "listOfReactants": _REFERENCES,
    "listOfProducts": _REFERENCES,
    "speciesReference": "stoichiometryMath:2:3",
    "kineticLaw": "math:2 listOfParameters:1:3 listOfLocalParameters:3",
    "listOfEvents": "event",
    "event": "trigger delay priority:3 listOfEventAssignments",
    "listOfEventAssignments": "eventAssignment",
    **dict.fromkeys(("functionDefinition", "initialAssignment", "eventAssignment", "stoichiometryMath"), "math"),
    **dict.fromkeys(("algebraicRule", "assignmentRule", "rateRule", "trigger", "delay", "priority"), "math:2"),
}
_SPECIES = (
    "initialAmount initialConcentration:2 boundaryCondition hasOnlySubstanceUnits:2 constant:2 conversionFactor:3"
)
_STOICHIOMETRY = "stoichiometry denominator:1:2"
_ATTRIBUTES = {
    "model": "conversionFactor:3",
    "compartment": "volume:1:2 size:2 spatialDimensions:2 constant:2",
    "species": _SPECIES,
    "specie": _SPECIES,
    "parameter": "value constant:2",
    "localParameter": "value",
    "reaction": "fast:1:3.2",
    "speciesReference": f"{_STOICHIOMETRY} constant",
    "specieReference": _STOICHIOMETRY,
    "event": "useValuesFromTriggerTime:2.4",
    "trigger": "initialValue:3 persistent:3",
}
_SWITCHES = (
    *("constant", "boundaryCondition", "hasOnlySubstanceUnits", "fast"),
    *("initialValue", "persistent", "useValuesFromTriggerTime"),
)
# What an edition without the attribute takes for granted. To say so anyway does no harm.
_IMPLIED = {
    **dict.fromkeys(("denominator", "volume", "size"), "1"),
    **dict.fromkeys(("fast", "hasOnlySubstanceUnits"), "false"),
    **dict.fromkeys(("initialValue", "persistent", "useValuesFromTriggerTime"), "true"),
    "spatialDimensions": "3",
}
_MISSPELT = 0.85
"""The likeness, by difflib, of a name with one wrong letter in seven."""
_TRUTH = re.compile(r"\s*(true|false|0|1|)\s*")
_WHOLE = re.compile(r"\s*([+-]?[0-9]+)?\s*")
_NUMBER = re.compile(r"\s*([+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf(inity)?|nan))?\s*", re.IGNORECASE)

# In MathML each child counts as a letter: v for a value, and o for an operator, which is anything not named here.
_VALUES = "apply cn ci csymbol piecewise semantics true false notanumber infinity pi exponentiale"
_LETTERS = dict.fromkeys(_VALUES.split(), "v") | {
    **{"root": "r", "degree": "d", "log": "l", "logbase": "g", "piece": "p", "otherwise": "w"},
    **{"lambda": "f", "bvar": "b", "sep": "s", "math": "m"},
}
_FORMS = {
    "math": ("[vf]?", "one formula"),
    "semantics": ("[vf]", "one formula"),
    "apply": ("(o|rd?|lg?)v*", "an operator or a function, then its operands"),
    "piecewise": ("p*w?", "pieces, then at most one <otherwise>"),
    "piece": ("vv", "a value and a condition"),
    "lambda": ("b*v?", "its arguments, then one formula"),
    "cn": ("s?", "a number"),
    **dict.fromkeys(("otherwise", "degree", "logbase", "bvar"), ("v", "one value")),
}
_EMPTY = ("", "no other element")
_LONGEST_RUN = 3
"""No form tells three of a letter from more."""
_LONGEST_FORM = 6


class Fault(Exception):
    """The cause of a refusal, to which the parser adds the line."""

    line = 0

    def at(self, line: int) -> Self:
        self.line = line
        return self


class Limit(Fault):
    """The file may be sound, but it is too large."""


class State(dict[str, tuple["State", "State"]]):
    """An open element with the children that it has had. It maps the next child to its own new state and the child's.

    `opened` and `closed` are for the user of the automaton: what to call at the element's two ends.
    """

    __slots__ = ("_grammar", "_had", "closed", "element", "fault", "in_maths", "opened")

    def __init__(self, grammar: "Grammar", element: str, in_maths: bool, had: tuple[str, ...]) -> None:
        self._grammar, self.element, self.in_maths, self._had = grammar, element, in_maths, had
        self.opened: Callable[..., None] | None = None
        self.closed: Callable[[], None] | None = None
        self.fault: Fault | None = None
        """What is wrong if the element ends here."""
        form, content = _FORMS.get(element, _EMPTY)
        if in_maths and not re.fullmatch(form, "".join(had)):
            self.fault = Fault(f"the maths cannot be read: <{element}> must hold {content}")

    def __missing__(self, child: str) -> tuple["State", "State"]:
        """`child` is a namespace and a name, with a space between."""
        namespace, _, name = child.rpartition(" ")
        step = self[child] = self._in_maths(name) if self.in_maths else self._in_sbml(namespace, name)
        return step

    def _in_maths(self, name: str) -> tuple["State", "State"]:
        state = self._grammar.state
        if name in ("annotation", "annotation-xml") and self.element == "semantics":
            return self, state(COMMENTARY)
        if self.fault and len(self._had) > _LONGEST_FORM:
            raise self.fault
        if self.element == "apply" and not self._had:
            name = CALLED.get(name, name)
        letter = _LETTERS.get(name, "o")
        had = self._had if self._had[-_LONGEST_RUN:] == (letter,) * _LONGEST_RUN else (*self._had, letter)
        return state(self.element, True, had), state(name, True)

    def _in_sbml(self, namespace: str, name: str) -> tuple["State", "State"]:
        state = self._grammar.state
        is_core = CORE.fullmatch(namespace) or self.element == DOCUMENT
        if self.element in (IGNORED, COMMENTARY) or name in ("notes", "annotation"):
            return self, state(IGNORED)
        if name == "math" and self.element == UNCHECKED:
            return self, state(name, True)
        children = _in_edition(_CHILDREN.get(self.element, ""), self._grammar.edition)
        if name in children and not is_core:
            raise Fault(f"<{name}> is in the namespace '{namespace[:100]}', which is not SBML's or MathML's")
        if self.element == UNCHECKED or not is_core or name in _BESIDE_THE_EQUATIONS:
            if self.element.startswith("listOf"):
                return self, state(IGNORED)
            return self, state("model" if name == "modelDefinition" else UNCHECKED)
        if not children.get(name):
            if _WITHOUT_MATHS.search(name):
                return self, state(IGNORED)
            raise Fault(f"<{name}> has no meaning in <{self.element}> in {self._grammar.title}, and would be ignored")
        if name in self._had:
            raise Fault(f"<{self.element}> has a second <{name}>. Keep one")
        had = () if self.element.startswith("listOf") else tuple(sorted((*self._had, name)))
        return state(self.element, False, had), state(name, name == "math")


class Grammar:
    """For one document. Set `edition` when its root is met."""

    def __init__(self, equip: Callable[[State], None]) -> None:
        """`equip` is called with each new state."""
        self.edition: Edition = (3, 2)
        self._equip = equip
        self._states: dict[tuple[str, bool, tuple[str, ...]], State] = {}
        self._checks: dict[tuple[str, ...], list[tuple[str, set[str]]]] = {}

    @property
    def title(self) -> str:
        return "SBML Level {} Version {}".format(*self.edition)

    def state(self, element: str, in_maths: bool = False, had: tuple[str, ...] = ()) -> State:
        key = (element, in_maths, had)
        if key not in self._states:
            self._states[key] = State(self, *key)
            self._equip(self._states[key])
        return self._states[key]

    def check_attributes(self, element: str, attributes: dict[str, str]) -> None:
        """Refuse one that bears on the maths, and that cannot be read as it was meant."""
        key = (element, *attributes)
        checks = self._checks.get(key)
        if checks is None:
            checks = self._checks[key] = [(name, set()) for name in self._of_maths(element, attributes)]
        for name, passed in checks:
            if attributes[name] not in passed:
                self._check_value(element, name, attributes[name])
                passed.add(attributes[name])

    def _of_maths(self, element: str, attributes: dict[str, str]) -> list[str]:
        known = _in_edition(_ATTRIBUTES.get(element, ""), self.edition)
        lacking = {name.lower(): name for name in known if known[name] and name not in attributes}
        for name in attributes.keys() - known.keys() - {"id", "name", "metaid", "compartment", "species"}:
            if near := difflib.get_close_matches(name.lower(), lacking, 1, _MISSPELT):
                raise Fault(f"the attribute '{name}' must be spelled '{lacking[near[0]]}'")
        return [name for name in attributes if name in known]

    def _check_value(self, element: str, name: str, value: str) -> None:
        level = self.edition[0]
        if name in _SWITCHES:
            form, expected = _TRUTH, "true or false"
        elif (name, level) in (("stoichiometry", 1), ("denominator", 1), ("spatialDimensions", 2)):
            form, expected = _WHOLE, "a whole number"
        else:
            form, expected = _NUMBER, "a number"
        if not _in_edition(_ATTRIBUTES.get(element, ""), self.edition)[name]:
            if value != _IMPLIED.get(name) and name != "constant":
                raise Fault(f"the attribute '{name}' has no meaning in {self.title}, and would be ignored")
        elif name != "conversionFactor" and not form.fullmatch(value):
            raise Fault(f"the attribute '{name}' must be {expected}, not '{value[:40]}'")


@cache
def _in_edition(entries: str, edition: Edition) -> dict[str, bool]:
    """For each name of a table's entry, whether this edition has it."""
    found = {}
    for entry in entries.split():
        name, *editions = entry.split(":")
        first, gone = [*editions, *("1", "9")[len(editions) :]]
        found[name] = _edition(first) <= edition < _edition(gone)
    return found


def _edition(text: str) -> Edition:
    level, _, version = text.partition(".")
    return int(level), int(version or 0)
