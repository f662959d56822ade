"""Steps that leap a pole of a rate. No trajectory passes one, but a saturated rate looks the same on both sides."""

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.model.kinetic.system import System

_HALVINGS = 45
_SOARS = 1e3  # Beside a pole the rates grow by more than this. Beside a gap, as in sin(x)/x, they do not.
_TOUCHING = 1e-9  # Of each variable: a shorter step has not leapt a pole, but run into it.


class Poles:
    def __init__(self, system: System) -> None:
        self._system, self._nodes = system, system.equations.signed_denominators

    def steps_before(self, states: Matrix) -> int:
        """How many of the states come before the first that lies beyond a pole."""
        system, nodes = self._system, self._nodes
        if not len(nodes) or not (system.values_of(nodes, states[0]) * system.values_of(nodes, states[-1]) < 0).any():
            return len(states)
        values = system.values_along(nodes, states)
        for step, which in np.argwhere(values[:-1] * values[1:] < 0).tolist():
            before, after = states[step], states[step + 1]
            if nodes[which] not in self._nodes or np.allclose(before, after, _TOUCHING, 0.0):
                continue
            if self._soars(nodes[which : which + 1], before, after):
                return step + 1
            self._nodes = self._nodes[self._nodes != nodes[which]]
        return len(states)

    def _soars(self, node: Indices, before: Vector, after: Vector) -> bool:
        system = self._system
        usual = np.maximum(np.abs(system.terms(before)), np.abs(system.terms(after)))
        sign = np.sign(system.values_of(node, before)[0])
        for _ in range(_HALVINGS):
            middle = (before + after) / 2
            before, after = (middle, after) if sign * system.values_of(node, middle)[0] > 0 else (before, middle)
            if (np.abs(system.terms(middle)) > _SOARS * usual + np.where(usual, 0.0, np.inf)).any():
                return True
        return False
