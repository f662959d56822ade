"""Where the kernels and a model's generated routines find each other's numbers."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from steadystate.arrays import Indices
from steadystate.kernels.compiling import kernel

Table: TypeAlias = NDArray[np.int32]

# The first slots of a workspace. Routines read the first, and write the next six.
SHIFT = 0
"""1/γh, which the step's matrix has on its diagonal."""
ORIENTED, PACE, CLEARANCE, VALID, IMBALANCE, OBJECTIVE = range(1, 7)
"""Positive if no real mode outgrows the step and no pole is passed; a bound on the fastest decay; the relative distance
from the nearest switch; whether the fast path can take these numbers at all; an upper bound on what the check would
find; and ‖dx/dt‖²."""
OUTCOME, STEPS, FIRST_SHIFT, KEPT_SHIFT, LAST_CHANGE, LEAST_FACTOR, NEAREST, CALM, JITTER, CORRECTION, CHECKED = range(
    7, 18
)
FIRST_VARIABLE = 18

# Then each variable has a record of slots. Routines read the state from TRIAL.
TRIAL, CARRIED, RIGHT, SOLVED, X, ERROR, FLOOR, PEAK, START, LOWEST, DRIFT, SUNK, STAGES = range(13)
RECORD = STAGES + 6
PROBES = STAGES
"""At rest, two stages' slots hold dx/dt as rounding errors of random signs would change it."""

# What becomes of a set.
MOVING, AT_REST, BALANCED, SURE, UNDECIDED, IMPRECISE, SINGULAR, DOUBTFUL, MARGINAL = range(9)
"""UNDECIDED lacks only its eigenvalues, IMPRECISE may do better at a tighter tolerance, and SINGULAR with the laws that
its zeros create. MARGINAL is as certain as SURE, but absent species leave an eigenvalue of zero."""

# A model is one table of whole numbers. Row k of its `index` has the first row and the end of part k, and for a
# routine the address of its machine code, or zero.
BEGIN, DEFINED, LINEARISE, RATES, SUBSTITUTE, MEASURE, DIFFERENTIATE = range(7)
"""Routines, with a row (operation, target, a, b, c) for each instruction."""
NUMBERS, COLUMNS, OUTPUTS = range(7, 10)
"""(slot)"""
TERMS = 10
"""(slots of the value, the forward plus reverse parts, and the rounding error)"""
SLOPES, FLOWS, LAWS, JACOBIAN = range(11, 15)
TERMS_BY_COLUMN, START_BY_COLUMN, OUTPUTS_BY_STATE, OUTPUTS_BY_COLUMN = range(15, 19)
"""Sparse matrices, as (row, column, slot)."""
LEADERS = 19
"""(the term that leads a row of FLOWS), and after those (the variable that leads a row of LAWS)"""
BLOCKS = 20
"""Of the JACOBIAN: (first row, size, end of its entries, slot of the margin, slot of a typical rate)"""
SIZES = 21
PARTS = 22

VARIABLES, FOLLOWED, RANK, SLOTS, AFFINE = range(5)
"""The one row of SIZES. RANK counts the rows of FLOWS, and AFFINE says whether the rates are affine in the state."""


@kernel
def part(index: Indices, table: Table, which: int) -> Table:
    return table[index[which, 0] : index[which, 1]]


@kernel
def record(variable: int) -> int:
    return FIRST_VARIABLE + RECORD * variable
