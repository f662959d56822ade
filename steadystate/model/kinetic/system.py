"""A kinetic model with numbers in it: dx/dt = N·terms(x, t), and its exact Jacobian."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.kernels import dependence
from steadystate.kernels import tape as kernels
from steadystate.kernels.careful import compute_with_care
from steadystate.kernels.checking import measure_terms
from steadystate.kernels.scales import fastest_rate, first_scale
from steadystate.model.kinetic.equations import Equations
from steadystate.model.kinetic.layout import Layout
from steadystate.model.kinetic.model import KineticModel
from steadystate.model.kinetic.tape import Gradients

_FADED = 1e-290  # What is left of 1/time when the clock stands at the end of the range of floats.
_MOST_PRUNINGS = 32
_BLURRED = 1e-10  # The relative rounding error beyond which a constant factor is worked out in more digits.
LARGEST_DENSE = 100
"""With more variables than this, matrices are sparse."""


class System:
    """Owns `memory`, the value of every node. Each evaluation writes to it, so a system serves one solve.

    It may cover only the `kept` variables and the `live` terms of its equations. Other variables stay as they are.
    """

    def __init__(
        self, equations: Equations, memory: Vector, kept: Mask | None = None, live: Mask | None = None
    ) -> None:
        self.equations, self.memory = equations, memory
        self.kept: Mask = np.ones(len(equations.slots), np.bool_) if kept is None else kept
        self.live: Mask = np.ones(len(equations.terms), np.bool_) if live is None else live
        self.layout = layout = Layout.of(equations, self.kept, self.live)
        self.slots, self.outputs, self.entries = layout.slots, layout.outputs, layout.entries
        self.size = len(self.slots)
        self.initial: Vector = memory[self.slots]
        self.coefficients: Vector = self._coefficients()
        self.scale: Vector = np.ones(self.size)
        """A typical size for each variable, in its own unit."""
        self.swamped: Indices | None = None
        """The terms that `terms` and `derivative` work out in more digits."""
        self._rows, self._order = equations.tape.rows, equations.order
        self._estimate_scale()

    @classmethod
    def of(cls, model: KineticModel, changes: Mapping[str, float]) -> Self:
        """At the model's start, with `changes` to what some ids mean."""
        model.start.require_values(changes)
        return cls(model.equations, model.start.memory(changes))

    @property
    def variables(self) -> tuple[str, ...]:
        return self.layout.variables

    @property
    def time(self) -> float:
        """The time at which everything is evaluated."""
        return float(self.memory[self.equations.graph.time])

    @time.setter
    def time(self, time: float) -> None:
        self.memory[self.equations.graph.time] = time

    def refresh(self) -> None:
        """Follow a change to a stored number in `memory` that is not a variable."""
        kernels.run(self._rows, self.equations.tape.order, self.memory)
        self.coefficients[:] = self._coefficients()

    def terms(self, x: Vector) -> Vector:
        kernels.evaluate(self._rows, self._order, self.memory, self.slots, x, self.scale, self.outputs)
        terms = self.memory[self.outputs]
        if self.swamped is not None:
            terms[self.swamped] = self.in_more_digits(x, self.swamped)
        return terms

    def in_more_digits(self, x: Vector, chosen: Indices) -> Vector:
        """Some of the terms. One that has a value only as a limit keeps that."""
        from steadystate.model.kinetic.digits import in_more_digits

        nodes = self.outputs[chosen]
        kernels.evaluate(self._rows, self._order, self.memory, self.slots, x, self.scale, nodes)
        precise = in_more_digits(self.equations.tape, self.memory, nodes)
        return np.where(np.isfinite(precise), precise, self.memory[nodes])

    def measured(self, x: Vector) -> Matrix:
        """The terms, and what the check needs to know of them, as `kernels.checking` lays it out."""
        gradients, slopes, found = self.gradients, self.slopes(x), np.empty((4, len(self.outputs)))
        kernels.evaluate(self._rows, self._order, self.memory, self.slots, x, self.scale, self.outputs)
        measures = kernels.measure(self._rows, self.equations.tape.order, self.memory)
        measure_terms(self.memory, measures, self.outputs, gradients.output, gradients.leaf, slopes, x, found)
        return found

    def is_defined_at(self, x: Vector) -> bool:
        """Whether the terms are finite as they are written, with no limit taken."""
        self.memory[self.slots] = x
        kernels.run(self._rows, self._order, self.memory)
        return bool(np.isfinite(self.memory[self.outputs]).all())

    def terms_and_gross(self, x: Vector) -> tuple[Vector, Vector]:
        """The terms, and what each would be if nothing in it cancelled: its forward plus its reverse part."""
        terms = self.terms(x)
        return terms, kernels.gross(self._rows, self._order, self.memory)[self.outputs]

    def row_sums(self, weights: Any) -> Vector:
        """The sum of one weight for each of N's entries, row by row."""
        return np.bincount(self.entries[:, 0], weights, self.size).astype(float, copy=False)

    @property
    def moves(self) -> Mask:
        """The variables that some term changes."""
        return self.row_sums(np.abs(self.coefficients)) != 0

    @property
    def felt(self) -> Mask:
        """The variables that some term depends on."""
        return np.bincount(self.gradients.leaf, minlength=self.size) > 0

    def turnover(self, x: Vector) -> tuple[Vector, Vector]:
        """dx/dt, and for each variable what is produced plus what is consumed."""
        _, gross = self.terms_and_gross(x)
        return self.derivative(x), self.row_sums(np.abs(self.coefficients) * gross[self.entries[:, 1]])

    def derivative(self, x: Vector) -> Vector:
        if self.swamped is not None:
            return self.row_sums(self.coefficients * self.terms(x)[self.entries[:, 1]])
        rates = np.empty(self.size)
        kernels.derivative(*self.derivative_arguments, x, rates)
        return rates

    @property
    def derivative_arguments(self) -> tuple[Indices, Indices, Vector, Indices, Vector, Indices, Indices, Vector]:
        """What the kernel takes before x and its output, for a caller that calls it very often."""
        return (
            self._rows,
            self._order,
            self.memory,
            self.slots,
            self.scale,
            self.outputs,
            self.entries,
            self.coefficients,
        )

    def values_of(self, nodes: Indices, x: Vector) -> Vector:
        """Any nodes of the graph, at the state x."""
        kernels.evaluate(self._rows, self.equations.tape.order, self.memory, self.slots, x, self.scale, nodes)
        return self.memory[nodes]

    def values_along(self, nodes: Indices, states: Matrix) -> Matrix:
        """The same, with a row for each state."""
        order, found = self.equations.tape.order_for(nodes, self.slots), np.empty((len(states), len(nodes)))
        self.values_of(nodes, states[0])
        for row, x in zip(found, states, strict=True):
            kernels.evaluate(self._rows, order, self.memory, self.slots, x, self.scale, nodes)
            self.memory.take(nodes, out=row)
        return found

    def matrix(self, rows: Indices, columns: Indices, values: Vector, shape: tuple[int, int]) -> Any:
        """Dense for a small system and sparse for a large one. Entries in one place add up."""
        if self.size > LARGEST_DENSE:
            return sp.csr_array((values, (rows, columns)), shape=shape)
        return np.bincount(rows * shape[1] + columns, values, shape[0] * shape[1]).astype(float).reshape(shape)

    def stoichiometry(self) -> Any:
        """N."""
        return self.matrix(self.entries[:, 0], self.entries[:, 1], self.coefficients, (self.size, len(self.outputs)))

    @property
    def gradients(self) -> Gradients:
        """Of the terms, to the variables."""
        return self.layout.gradients

    def slopes(self, x: Vector) -> Vector:
        """The value of each entry of `gradients`."""
        return self.gradients(self.memory, self.slots, x, self.scale)

    @property
    def pattern(self) -> tuple[Indices, Indices]:
        """The row and the column of each entry of the Jacobian, column by column. The diagonal is always there."""
        places = self.layout.product[0]
        return places[:, 0], places[:, 1]

    def jacobian_entries(self, x: Vector) -> Vector:
        """In the order of `pattern`."""
        places, triples = self.layout.product
        values = np.empty(len(places))
        kernels.chain(triples, self.coefficients, self.slopes(x), values)
        return values

    def jacobian_diagonal(self, x: Vector) -> Vector:
        return self.jacobian_entries(x)[self.layout.diagonal]

    @property
    def jacobian_arguments(self) -> tuple[Indices, Indices, Vector, Indices, Indices, Indices]:
        """What a kernel needs, besides `derivative_arguments`, to work out the Jacobian and factorise it by itself."""
        gradients, (places, triples) = self.gradients, self.layout.product
        return gradients.starts, gradients.nodes, np.empty(len(gradients.leaf)), triples, places, self.layout.rank

    def fastest_time(self, x: Vector) -> float:
        """The shortest time in which something relaxes, or changes by its own size."""
        fastest = fastest_rate(self.jacobian_entries(x), self.layout.diagonal, self.derivative(x), x)
        return 1.0 / fastest if fastest > 0 else 1.0

    def jacobian(self, x: Vector) -> Any:
        return self.matrix(*self.pattern, self.jacobian_entries(x), (self.size, self.size))

    def pruned(self, absent: bool) -> "System":
        """Without the terms that a zero parameter switches off, so that the laws which that creates are seen.
        The present time counts as a parameter.

        With `absent`, also without the variables that start at zero and that nothing can make, the terms that need
        them, and the variables that are then left with no term.
        """
        equations, known = self.equations, self.layout.prunings
        # Only which constants are zero, positive or infinite can tell, so the answer is kept for the next solve.
        signs = np.sign(np.concatenate([self.memory[equations.constants], self.initial, self.coefficients]))
        key = (signs.tobytes(), absent)
        usual = math.isfinite(self.memory.sum()) and not equations.uses_time and self.kept.all()
        if not (usual and key in known):
            _, alive, moving = self._when_zero((self.initial == 0) & absent & ~equations.is_algebraic[self.kept])
            kept, live = self.kept.copy(), self.live.copy()
            kept[self.kept], live[self.live] = moving | (not absent), alive
            masks = None if alive.all() and (moving.all() or not absent) else (kept, live)
            if usual and len(known) < _MOST_PRUNINGS:
                known[key] = masks
        else:
            masks = known[key]
        if masks is None:
            return self
        memory = self.memory.copy()
        memory[self.slots] = self.initial
        return System(equations, memory, *masks)

    def siphon(self, candidates: Mask, varying: Mask | None = None) -> Mask:
        """The largest set of the candidates that stays at zero once all of it is there: only it can make itself.

        `varying` are the nodes that may change, if that is more than those that follow the state.
        """
        return self._when_zero(candidates, varying)[0]

    def downstream(self, chosen: Mask) -> Mask:
        """The chosen variables, and all that they can affect."""
        return _spread(*self.pattern, chosen)

    def upstream(self, chosen: Mask) -> Mask:
        """The chosen variables, and all that can affect them."""
        return _spread(*self.pattern[::-1], chosen)

    def part(self, chosen: Mask, x: Vector) -> "System":
        """The chosen variables from the state x on, with the terms that change them. The others stay as in x."""
        memory, kept, live = self.memory.copy(), self.kept.copy(), self.live.copy()
        memory[self.slots], kept[self.kept] = x, chosen
        live[self.live] = np.bincount(self.entries[:, 1], chosen[self.entries[:, 0]], len(self.outputs)) > 0
        part = System(self.equations, memory, kept, live)
        part.refresh()
        return part

    def _when_zero(self, empty: Mask, varying: Mask | None = None) -> tuple[Mask, Mask, Mask]:
        """The siphon among the `empty` variables, and the terms that still run and variables that move without it."""
        equations = self.equations
        order = equations.order if varying is None else equations.tape.order
        varying = equations.follows_state if varying is None else varying
        zero, recomputed = (self.memory == 0) & ~varying, order[varying[order]]
        if equations.uses_time and self.time * _FADED > 1:
            zero |= (np.abs(self.memory) < _FADED) & ~varying
        zero[equations.slots] = self.memory[equations.slots] == 0
        while True:
            zero[self.slots] = empty
            dependence.spread_zeros(self._rows, recomputed, self.memory, varying, zero)
            alive = ~zero[self.outputs]
            moving = self.row_sums(alive[self.entries[:, 1]] * np.abs(self.coefficients)) != 0
            if not (empty & moving).any():
                return empty, alive, moving
            empty = empty & ~moving

    def embedded(self, part: "System", x: Vector) -> Vector:
        """The state of this system, for a state x of a system that was pruned from it."""
        whole = self.initial.copy()
        whole[part.kept[self.kept]] = x
        return whole

    def symbols(self) -> Indices:
        """For each variable, the node of what its id means."""
        return self.layout.symbols

    def _coefficients(self) -> Vector:
        equations = self.equations
        values = self.memory[equations.entry_coefficients]
        if not math.isfinite(values.sum()):
            for node in np.unique(equations.entry_coefficients[~np.isfinite(values)]).tolist():
                compute_with_care(equations.tape.rows, self.memory, node)
            values = self.memory[equations.entry_coefficients]
        if equations.has_exponential_factors:
            errors = kernels.measure(equations.tape.rows, equations.tape.order, self.memory)[1]
            if (blurred := errors[equations.entry_coefficients] > _BLURRED * np.abs(values)).any():
                from steadystate.model.kinetic.digits import in_more_digits

                precise = in_more_digits(equations.tape, self.memory, equations.entry_coefficients[blurred])
                values[blurred] = np.where(np.abs(precise) > _FADED, precise, values[blurred])
        return (equations.entry_factors * values)[self.layout.used]

    def _estimate_scale(self) -> None:
        """A variable's initial size. One that starts at zero gets a small size, which errs on the safe side."""
        x, scale = self.initial, self.scale
        np.abs(x, out=scale)
        if not (scale.min(initial=1.0) > 0 and math.isfinite(scale.sum())):
            # The rates may need a size for what is zero, to take a limit.
            first_scale(x, x, np.zeros(self.size, np.int64), np.zeros(self.size), scale)
            gross = self.row_sums(np.abs(self.coefficients) * self.terms_and_gross(x)[1][self.entries[:, 1]])
            first_scale(x, self.jacobian_entries(x), self.layout.diagonal, gross, scale)


def _spread(targets: Indices, sources: Indices, chosen: Mask) -> Mask:
    reached, front = chosen.copy(), chosen
    while front.any():
        front = (np.bincount(targets, front[sources], len(chosen)) > 0) & ~reached
        reached |= front
    return reached
