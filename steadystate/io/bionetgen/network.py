"""The blocks of a .net file, to a `KineticModel`.

Species are S1, S2, ... by their numbers, and amounts in the file's own unit. Reactions are R1, R2, ... Groups and
functions are parameters that a rule sets. A formula for a parameter or a species is its initial assignment.
"""

import re
from collections import Counter
from typing import TypeAlias

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.bionetgen.blocks import Line, blocks_of
from steadystate.io.bionetgen.formulas import NAME, NUMBER, Formulas, check_size
from steadystate.io.bionetgen.rate_laws import RATE_LAWS
from steadystate.kernels import operations as op
from steadystate.model import limits
from steadystate.model.kinetic.declarations import Declarations, Participant, Quantity, Reaction
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.model import KineticModel

_DEFINITION = re.compile(rf"(?:[0-9]+\s+)?({NAME.pattern})(\([\w\s,]*\))?(?:\s*=\s*|\s+|$)(.*)")
_SPECIES = re.compile(r"([1-9][0-9]{0,17})\s+(\S+)\s+(.+)")
_FIXED = re.compile(r"^(@\w+::?)?\$")
_NAMED_LAW = re.compile(rf"(?:(\S+)\*)?({NAME.pattern})((?:\s+[\w.][\w.+-]*)+)")
_MEMBER = re.compile(rf"(?:({NUMBER.pattern})\*)?([0-9]+)")
_NOTHING = "0"

_Side: TypeAlias = tuple[tuple[Node, ...], tuple[Participant, ...]]
"""The reactants or the products of a reaction: the symbol of each molecule, and each species with its count."""


def read_net(data: bytes, name: str) -> KineticModel:
    """`data` is UTF-8 text."""
    return KineticModel(_Reader(blocks_of(data.decode(errors="replace"), name), Declarations(name)).read())


class _Reader:
    def __init__(self, blocks: dict[str, list[Line]], declared: Declarations) -> None:
        self._blocks, self._declared, self._graph = blocks, declared, declared.graph
        self._ids: dict[str, str] = {}
        """Of each parameter, group and function, by its name in the file."""
        self._species: dict[str, Node] = {}
        """By number."""
        self._constants: dict[str, Node | None] = {}
        """By the text of a rate, of which a network has few. None is a named law."""

    def read(self) -> Declarations:
        declared, blocks = self._declared, self._blocks
        for block, most in (("species", limits.MAX_SPECIES), ("reactions", limits.MAX_REACTIONS)):
            if len(blocks[block]) > most:
                raise UnsupportedError(f"{declared.source} has more than {most:,} {block}, which is the limit.")
        if not blocks["species"]:
            raise InputError(f"{declared.source} has no species. A .net file lists them after 'begin species'.")
        # A formula may name what is defined further down.
        species = [self._declare_species(line) for line in blocks["species"]]
        parameters, groups, functions = (
            [self._declare(line, kind) for line in blocks[f"{kind}s"]] for kind in ("parameter", "group", "function")
        )
        self._assign_ids()
        self._formulas = Formulas(self._graph, {name: self._graph.symbol(id_) for name, id_ in self._ids.items()})
        for number, name, text in parameters:
            declared.quantities[self._ids[name]] = Quantity("parameter", None, True)
            self._start_at(number, self._ids[name], text)
        for number, id_, text in species:
            self._start_at(number, id_, text)
        for number, name, text in groups:
            self._set_by_rule(name, self._group(number, text))
        for number, name, text in functions:
            self._set_by_rule(name, self._formulas.node(text, self._place(number)))
        self._reactions()
        return declared

    def _place(self, number: int) -> str:
        return f"{self._declared.source}, line {number}"

    def _declare_species(self, line: Line) -> tuple[int, str, str]:
        number, text = line
        if not (found := _SPECIES.fullmatch(text)):
            raise InputError(f"{self._place(number)}: a species needs a number, a pattern and an initial amount.")
        index, pattern, amount = found.groups()
        if index in self._species:
            raise InputError(f"{self._place(number)}: there are two species with the number {index}.")
        id_, fixed = f"S{index}", _FIXED.match(pattern)
        self._species[index] = self._graph.symbol(id_)
        self._declared.quantities[id_] = Quantity("species", None, boundary=fixed is not None)
        self._declared.names[id_] = pattern.replace("$", "", 1) if fixed else pattern
        return number, id_, amount

    def _declare(self, line: Line, kind: str) -> tuple[int, str, str]:
        number, text = line
        found = _DEFINITION.fullmatch(text)
        if not found or not (found[3] or kind == "group") or (found[2] and kind != "function"):
            wanted = "a list of species" if kind == "group" else "a value or formula"
            raise InputError(f"{self._place(number)}: a {kind} needs a name and {wanted}, not '{text[:60]}'.")
        name, arguments, formula = found.groups()
        if arguments and arguments.strip("() \t"):
            raise UnsupportedError(
                f"{self._place(number)}: the function {name} takes arguments, which is not supported. "
                "BioNetGen writes such a function out when it generates the network."
            )
        if name in self._ids:
            raise InputError(f"{self._place(number)}: '{name}' is defined twice.")
        self._ids[name] = name
        return number, name, formula

    def _assign_ids(self) -> None:
        """S1 is always the first species, so whatever else the file calls that gives way."""
        for name in [name for name in self._ids if name in self._declared.quantities]:
            id_ = f"{name}_"
            while id_ in self._ids:
                id_ += "_"
            self._ids[name] = id_
            self._declared.assumptions.append(f"The file's own {name} is called {id_} here, since {name} is a species.")

    def _start_at(self, number: int, id_: str, text: str) -> None:
        node, declared = self._formulas.node(text, self._place(number)), self._declared
        operation, operand, _, _ = self._graph.rows[node]
        sign, plain = (-1, operand) if operation == op.NEGATE else (1, node)
        if plain in self._graph.numbers:
            declared.quantities[id_] = declared.quantities[id_]._replace(value=sign * self._graph.numbers[plain])
        else:
            declared.initial_assignments[id_] = node

    def _set_by_rule(self, name: str, formula: Node) -> None:
        self._declared.quantities[self._ids[name]] = Quantity("parameter", None)
        self._declared.assignment_rules[self._ids[name]] = formula

    def _group(self, number: int, text: str) -> Node:
        graph, members = self._graph, []
        self._check_size(number, text)
        for member in text.split(",") if text else ():
            if not (found := _MEMBER.fullmatch(member.strip())):
                raise InputError(f"{self._place(number)}: a group lists species like 3,2*5, not '{member[:60]}'.")
            node = self._species[self._known(number, found[2])]
            members.append(graph.apply(op.MULTIPLY, graph.number(float(found[1])), node) if found[1] else node)
        # In pairs, so that the formula is shallow however many members it has.
        while len(members) > 2:
            members = [graph.fold(op.ADD, members[k : k + 2], 0.0) for k in range(0, len(members), 2)]
        return graph.fold(op.ADD, members, 0.0)

    def _check_size(self, number: int, listing: str) -> None:
        check_size(self._graph, listing.count(","), self._place(number))

    def _known(self, number: int, index: str) -> str:
        if index not in self._species:
            raise InputError(f"{self._place(number)}: the file has no species with the number '{index[:60]}'.")
        return index

    def _reactions(self) -> None:
        reactions, apply, constants = self._declared.reactions, self._graph.apply, self._constants
        prefix = "R"
        while any(id_.startswith(prefix) and id_[len(prefix) :].isdigit() for id_ in self._ids.values()):
            prefix += "_"
        consumed: dict[str, _Side] = {_NOTHING: ((), ())}
        made = consumed.copy()
        for index, symbol in self._species.items():
            for sign, sides in ((-1, consumed), (1, made)):
                sides[index] = (symbol,), (Participant(f"S{index}", sign, self._graph.number(1)),)
        for number, text in self._blocks["reactions"]:
            fields = text.split(None, 3)
            if len(fields) < 4 or not fields[0].isdigit():
                raise InputError(
                    f"{self._place(number)}: a reaction needs a number, reactants, products and a rate, "
                    f"like '7 1,2 3 k', not '{text[:60]}'."
                )
            index, left, right, law = fields
            reactants, participants = consumed.get(left) or self._side(number, left, -1, consumed)
            if law not in constants:
                named = _NAMED_LAW.fullmatch(law)
                constants[law] = None if named else self._formulas.node(law, self._place(number))
            if (rate := constants[law]) is None:
                rate = self._named_law(number, law, reactants)
            else:
                for reactant in reactants:
                    rate = apply(op.MULTIPLY, rate, reactant)
            if (id_ := prefix + index) in reactions:
                raise InputError(f"{self._place(number)}: there are two reactions with the number {index}.")
            reactions[id_] = Reaction(rate, participants + (made.get(right) or self._side(number, right, 1, made))[1])

    def _side(self, number: int, text: str, sign: int, known: dict[str, _Side]) -> _Side:
        """Adds it to those that are `known`. Each single species is, and most others are pairs."""
        first, _, second = text.partition(",")
        if first != second and first in self._species and second in self._species:
            side = known[first][0] + known[second][0], known[first][1] + known[second][1]
        else:
            self._check_size(number, text)
            members = [self._known(number, index) for index in text.split(",") if index != _NOTHING]
            counts = {f"S{index}": self._graph.number(count) for index, count in Counter(members).items()}
            symbols = tuple(self._species[index] for index in members)
            side = symbols, tuple(Participant(id_, sign, count) for id_, count in counts.items())
        known[text] = side
        return side

    def _named_law(self, number: int, text: str, reactants: tuple[Node, ...]) -> Node:
        place, named = self._place(number), _NAMED_LAW.fullmatch(text)
        assert named is not None  # That is how it came here.
        factor, name, arguments = named.groups()
        if name not in RATE_LAWS:
            raise UnsupportedError(f"{place}: the rate law {name[:60]} is not supported; {', '.join(RATE_LAWS)} are.")
        law, constants = RATE_LAWS[name], [self._formulas.node(argument, place) for argument in arguments.split()]
        if not law.fits(len(constants), len(reactants)):
            raise InputError(f"{place}: the rate law {name} needs {law.needs}.")
        rate = law.rate(self._graph, constants, list(reactants))
        return self._graph.apply(op.MULTIPLY, self._formulas.node(factor, place), rate) if factor else rate
