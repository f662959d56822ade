"""From a program's nodes to the table that the kernels read: a slot for each number, and instructions."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.kernels import operations as op
from steadystate.kernels.lanes import layout as at
from steadystate.kernels.lanes.layout import Table
from steadystate.kernels.lanes.routines import MULTIPLY_ADD, MULTIPLY_SUBTRACT, SUBTRACT_PRODUCT
from steadystate.solvers.prepared.program import Node, Program

_WIDTH = 5
Row = tuple[int, Node, Node, Node]


class Assembled(NamedTuple):
    spans: Indices
    table: Table
    numbers: Vector


class Assembly:
    def __init__(self, program: Program, reserved: int) -> None:
        """The first slots are `reserved` for the kernels' layout."""
        self._p, self.slots = program, reserved
        self._held: dict[Node, int] = {}
        """The nodes that are in a slot whenever a routine needs them: leaves, and what BEGIN works out."""
        self.parts: dict[int, Sequence[Sequence[int]]] = {}
        self.temporary: set[int] = set()

    def new_slot(self) -> int:
        self.slots += 1
        return self.slots - 1

    def reading(self, slot: int, leaf: Node | None = None) -> Node:
        """Lets a leaf, by default a new one, stand for whatever is in the slot."""
        node = self._p.leaf(moves=True) if leaf is None else leaf
        self._held[node] = slot
        return node

    def begin(self, outputs: Mapping[int, Node], later: Iterable[Node]) -> None:
        """The routine that runs first. It also works out, once, all that the `later` nodes need and that stays."""
        p, later = self._p, list(later)
        staying = [node for node in later if not p.moves[node]]
        for node in p.under(later, lambda node: not p.moves[node]):
            if p.moves[node]:
                staying += [operand for operand in p.rows[node][1:] if not p.moves[operand]]
        slots = {node: self.new_slot() for node in dict.fromkeys(staying) if p.rows[node][0] != op.LEAF}
        self.routine(at.BEGIN, {slot: node for node, slot in slots.items()} | dict(outputs), fuse=False)
        self._held |= slots

    def places(self, nodes: Iterable[Node], outputs: dict[int, Node]) -> dict[Node, int]:
        """A slot for each node. Those that a routine must fill are added to its `outputs`."""
        found = {}
        for node in dict.fromkeys(nodes):
            if self._is_held(node):
                found[node] = self._slot_of(node)
            else:
                found[node] = self.new_slot()
                outputs[found[node]] = node
        return found

    def routine(self, which: int, outputs: Mapping[int, Node], fuse: bool) -> None:
        """Writes each node to its slot. With `fuse`, a product that only one sum uses is not rounded."""
        p = self._p
        rows = {node: p.rows[node] for node in p.under(outputs.values(), self._is_held) if not self._is_held(node)}
        place = {node: slot for slot, node in outputs.items() if node in rows}
        if fuse:
            _fuse(rows, place)
        last_use = {operand: node for node, row in rows.items() for operand in row[1:]}
        code, free = [], sorted(self.temporary, reverse=True)
        for node, (operation, *operands) in rows.items():
            slots = [place[operand] if operand in rows else self._slot_of(operand) for operand in operands]
            for operand in dict.fromkeys(operands):
                if last_use[operand] == node and place.get(operand) in self.temporary:
                    free.append(place[operand])
            if node not in place:
                place[node] = free.pop() if free else self.new_slot()
                self.temporary.add(place[node])
            code.append((operation, place[node], *slots))
        for slot, node in outputs.items():
            if (source := place[node] if node in rows else self._slot_of(node)) != slot:
                code.append((op.COPY, slot, source, source, source))
        self.parts[which] = code

    def assembled(self, sizes: tuple[int, int, int], affine: bool) -> Assembled:
        numbers = {self._held[node]: value for node, value in self._p.numbers.items() if node in self._held}
        parts = dict(self.parts)
        parts[at.NUMBERS], parts[at.SIZES] = [(slot,) for slot in numbers], [(*sizes, self.slots, affine)]
        index = np.zeros((at.PARTS, 3), np.int64)
        table, end = np.zeros((sum(map(len, parts.values())), _WIDTH), np.int32), 0
        for which, rows in parts.items():
            if rows:
                index[which, :2] = end, (end := end + len(rows))
                table[end - len(rows) : end, : len(rows[0])] = rows
        return Assembled(index, table, np.array(list(numbers.values())))

    def _is_held(self, node: Node) -> bool:
        return node in self._held or node in self._p.numbers

    def _slot_of(self, node: Node) -> int:
        if node not in self._held:
            assert node in self._p.numbers
            self._held[node] = self.new_slot()
        return self._held[node]


def _fuse(rows: dict[Node, Row], outputs: Mapping[Node, int]) -> None:
    uses = Counter(operand for row in rows.values() for operand in row[1:])
    for node, (operation, a, b, _) in list(rows.items()):
        if operation not in (op.ADD, op.SUBTRACT):
            continue
        for product, other, subtracts in ((b, a, SUBTRACT_PRODUCT), (a, b, MULTIPLY_SUBTRACT)):
            if product in rows and rows[product][0] == op.MULTIPLY and uses[product] == 1 and product not in outputs:
                _, left, right, _ = rows.pop(product)
                rows[node] = (MULTIPLY_ADD if operation == op.ADD else subtracts, left, right, other)
                break
