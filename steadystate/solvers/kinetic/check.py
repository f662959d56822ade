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

from steadystate.arrays import Indices, Vector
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
    flows: Vector
    """For each row of E."""
    leaders: Indices
    """The term that leads each row."""
    totals: float
    """The worst relative error in a total."""
    terms: Vector
    parts: Vector
    swamped: Indices | None = None
    """The terms that had to be worked out in more digits."""
    above_rounding: bool = True
    """Whether some row's net rate is more than the rounding of its terms, and of the state, can explain."""

    @property
    def worst(self) -> float:
        return max(float(self.flows.max(initial=0.0)), self.totals)


def imbalances(system: System, flows: Tableau, laws: Tableau | None, reference: Vector, x: Vector) -> Imbalances:
    """`flows` is N in echelon form, and `laws` are its conservation laws, with the totals of `reference`."""
    terms, parts, errors, slopes = system.measured(x)
    if not math.isfinite(terms.sum() + x.sum()):
        return Imbalances(np.full(len(terms), math.inf), np.arange(len(terms)), math.inf, terms, parts)
    if ((np.abs(x) < UNDERFLOW) & (x != 0)).any():  # Such a trace stands for zero, and so does all that it drives.
        faint = parts < math.sqrt(UNDERFLOW)
        terms[faint] = parts[faint] = errors[faint] = 0.0
    flows.order_by(parts)
    yardstick, error, unresolved = _sums(flows, parts, errors, UNDERFLOW * slopes)
    net = flows.times(terms)
    swamped = ~(error <= np.maximum(TRUSTED * yardstick + unresolved, np.abs(net) / _PLAINLY))
    doubtful = None
    if swamped.any():
        doubtful = np.unique(flows.rows.columns[swamped[flows.rows.owners]])
        precise = system.in_more_digits(x, doubtful)
        parts[doubtful] = np.maximum(parts[doubtful] - np.abs(terms[doubtful]), 0.0) + np.abs(precise)
        terms[doubtful] = precise
        (yardstick,), net = _sums(flows, parts), flows.times(terms)
    leaders = flows.leaders
    above = bool((np.abs(net) > 4 * error + _ROUNDING_OF_A_STATE * yardstick + unresolved).any())
    ratios = _ratios(np.abs(net) - unresolved, yardstick)
    if laws is None:
        return Imbalances(ratios, leaders, 0.0, terms, parts, doubtful, above)
    laws.order_by(np.abs(x))
    (sizes,) = _sums(laws, np.abs(x) + np.abs(reference))
    totals = _ratios(np.abs(laws.times(x) - laws.times(reference)) - 1e3 * UNDERFLOW, sizes)
    return Imbalances(ratios, leaders, float(totals.max(initial=0.0)), terms, parts, doubtful, above)


def steady_terms(flows: Tableau, found: Imbalances) -> Vector:
    """The terms of a steady state, such that they balance. `flows` must be as the check left it.

    A fast reaction's net rate is lost in the rounding of its two directions, so each leader is taken from the slower
    terms in its row. A net rate that is only such rounding is zero.
    """
    terms = np.where(np.abs(found.terms) < _ROUNDING * found.parts, 0.0, found.terms)
    terms[found.leaders] = 0.0
    (sizes,), others = _sums(flows, found.parts * (terms != 0)), flows.times(terms)
    lost = (np.abs(others) < _ROUNDING * sizes) & (np.abs(found.terms) < TRUSTED * found.parts)[found.leaders]
    terms[found.leaders] = np.where(lost, 0.0, 0.0 - others)
    return terms


def _sums(tableau: Tableau, *sizes: Vector) -> list[Vector]:
    """|rows| times each vector."""
    rows = tableau.rows
    owners, weights, count = rows.owners, np.abs(rows.values), len(rows.starts) - 1
    return [np.bincount(owners, weights * size[rows.columns], count).astype(float, copy=False) for size in sizes]


def _ratios(excess: Vector, yardstick: Vector) -> Vector:
    return np.divide(excess, np.maximum(yardstick, excess), out=np.zeros(len(excess)), where=excess > 0)
