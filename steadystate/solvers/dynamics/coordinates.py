"""Between a state x and the point y that an integrator moves. `kernels.logarithms` explains the difference."""

import numpy as np

from steadystate.arrays import Indices, Mask, Vector
from steadystate.kernels.logarithms import FLOOR, to_slopes, to_state
from steadystate.model.kinetic.system import System

_NO_BLOCKS = np.empty((0, 2), np.int64)
_SEED = 1e-30  # Of a variable's scale: where one starts that is zero, in a block that is not.
_SHARE_OF_A_LOGARITHM = 1e-3  # Of the relative tolerance. Without any, a depth of 1e10 could not be stored.


class Coordinates:
    def __init__(self, system: System, blocks: Indices | None = None, x: Vector | None = None) -> None:
        """A block of which nothing is there in the state x stays as it is: zero has no logarithm."""
        self._system, self.blocks, self.units = system, _NO_BLOCKS, system.scale
        self.logged: Mask = np.zeros(system.size, np.bool_)
        if blocks is not None and x is not None:
            self.logged = (blocks >= 0) & np.isin(blocks, blocks[x != 0])
            members = np.flatnonzero(self.logged)
            members = members[blocks[members].argsort(kind="stable")]
            self.blocks = np.column_stack([members, blocks[members]])
            self.units = np.where(x < 0, -system.scale, system.scale)
        self.plain = not len(self.blocks)

    def state(self, y: Vector) -> Vector:
        if self.plain:
            return y
        x = np.empty(len(y))
        to_state(self.blocks, self.units, y, x)
        return x

    def point(self, x: Vector, depths: Vector | None = None) -> Vector:
        """`depths` are those of an earlier point. They hold for whatever is still about as faint as the floor."""
        if self.plain:
            return x
        ratios = np.where(x == 0, _SEED, np.abs(x / self.units))
        deeper = 0.0 if depths is None else depths * (ratios < FLOOR / _SEED)
        return np.where(self.logged, np.log(ratios) + deeper, x)

    def depths(self, y: Vector) -> Vector:
        """How far each logarithm lies below that of its state."""
        return y - self.point(self.state(y))

    def rates(self, x: Vector, derivative: Vector) -> Vector:
        return derivative if self.plain else derivative / self.stretch(x)

    def stretch(self, x: Vector) -> Vector:
        """dx/dy"""
        return np.where(self.logged, x, 1.0)

    def jacobian_entries(self, y: Vector) -> Vector:
        """Of dy/dt to y, in the order of the system's pattern."""
        system, x = self._system, self.state(y)
        entries = system.jacobian_entries(x)
        if not self.plain:
            rates = self.rates(x, system.derivative(x))
            to_slopes(self.blocks, self.units, y, x, rates, system.layout.product[0], entries, np.empty((3, len(x))))
        return entries

    def tolerances(self, relative: float, absolute: Vector) -> tuple[Vector, Vector]:
        """For y: each variable's share of the relative tolerance, and its absolute one."""
        if self.plain:
            return np.ones(len(absolute)), absolute
        return np.where(self.logged, _SHARE_OF_A_LOGARITHM, 1.0), np.where(self.logged, relative, absolute)
