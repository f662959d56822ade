"""The check of a state, in the basis E that `balance` describes: each row's net rate, over a yardstick.

The yardstick is made of each term's own forward and reverse parts. A difference inside a term counts as such only as
far as the variables can move it, so a term's `parts` are at most |v| + Σ|x·∂v/∂x|. For kf·A − kr·B that is kf·A + kr·B,
and for 1 + U·(P − Q), where Q follows P closely, it is little more than the term itself, however large U is.

Floats are believed only as far as a running bound on their rounding errors allows. Where that swamps a row, as it does
when rates underflow, its terms are worked out again in more digits.
"""

import math
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.checking import ERROR, PARTS, STEEPNESS, VALUE, add_sizes, weigh_rows
from steadystate.model.kinetic.system import System
from steadystate.model.tableau import Tableau

UNDERFLOW = 1e-290
"""A variable is known no better than this, so a rate that such a change would balance is in balance."""
TRUSTED = 1e-11
"""Of a row's yardstick: the rounding error up to which floats decide. It is far below the default tolerance."""
_ROUNDING = 1e-14
_ROUNDING_OF_A_STATE = 4e-15
_PLAINLY = 100.0  # A net rate that is this many times its rounding error needs no more digits.


class Imbalances(NamedTuple):
    worst: float
    """Of the rows of E, and of the relative errors in the totals."""
    flows: Vector
    """For each row of E."""
    leaders: Indices
    """The term that leads each row."""
    terms: Matrix
    """As `kernels.checking` lays them out."""
    swamped: Indices | None = None
    """The terms that had to be worked out in more digits."""
    above_rounding: bool = True
    """Whether some row's net rate is more than the rounding of its terms, and of the state, can explain."""


def imbalances(system: System, flows: Tableau, laws: Tableau | None, reference: Vector, x: Vector) -> Imbalances:
    """`flows` is N in echelon form, and `laws` are its conservation laws, with the totals of `reference`."""
    terms, sizes = system.measured(x), np.abs(x)
    if not math.isfinite(terms[VALUE].sum() + sizes.sum()):
        return Imbalances(math.inf, np.full(terms.shape[1], math.inf), np.arange(terms.shape[1]), terms)
    if (
        sizes.min(initial=1.0, where=sizes > 0) < UNDERFLOW
    ):  # Such a trace stands for zero, and so does all that it drives.
        terms[:STEEPNESS, terms[PARTS] < math.sqrt(UNDERFLOW)] = 0.0
    flows.order_by(terms[PARTS])
    sums, net, doubtful = _sums(flows, terms), flows.times(terms[VALUE]), None
    ratios = np.empty(len(net))
    worst, beyond = weigh_rows(net, sums, UNDERFLOW, TRUSTED, _PLAINLY, ratios)
    if ratios.min(initial=0.0) < 0:
        doubtful = np.unique(flows.rows.columns[(ratios < 0)[flows.rows.owners]])
        precise = system.in_more_digits(x, doubtful)
        terms[PARTS, doubtful] = np.maximum(terms[PARTS, doubtful] - np.abs(terms[VALUE, doubtful]), 0.0) + np.abs(
            precise
        )
        terms[VALUE, doubtful], terms[ERROR, doubtful] = precise, _ROUNDING_OF_A_STATE * np.abs(precise)
        worst, beyond = weigh_rows(flows.times(terms[VALUE]), _sums(flows, terms), UNDERFLOW, 1.0, _PLAINLY, ratios)
    if laws is not None:
        laws.order_by(sizes)
        scale = _sums(laws, (sizes + np.abs(reference))[None, :])[0]
        excess = np.abs(laws.times(x) - laws.times(reference)) - 1e3 * UNDERFLOW
        worst = max(worst, float((excess / np.maximum(scale, UNDERFLOW)).max(initial=0.0)))
    return Imbalances(worst, ratios, flows.leaders, terms, doubtful, beyond > _ROUNDING_OF_A_STATE)


def steady_terms(flows: Tableau, found: Imbalances) -> Vector:
    """The terms of a steady state, such that they balance. `flows` must be as the check left it.

    A fast reaction's net rate is lost in the rounding of its two directions, so each leader is taken from the slower
    terms in its row. A net rate that is only such rounding is zero.
    """
    values, parts = found.terms[VALUE], found.terms[PARTS]
    shares = np.abs(values) / (parts + UNDERFLOW)
    terms = values * (shares >= _ROUNDING)
    terms[found.leaders] = 0.0
    others = flows.times(terms)
    if (blurred := shares[found.leaders] < TRUSTED).any():
        others[blurred & (np.abs(others) < _ROUNDING * _sums(flows, (parts * (terms != 0))[None, :])[0])] = 0.0
    terms[found.leaders] = -others
    return terms + 0.0


def _sums(tableau: Tableau, sizes: Matrix) -> Matrix:
    rows = tableau.rows
    sums = np.empty((len(sizes), len(rows.starts) - 1))
    add_sizes(rows.starts, rows.columns, rows.values, sizes, sums)
    return sums
