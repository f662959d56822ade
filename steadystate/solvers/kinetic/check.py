"""The check of a state, in the basis that `balance` describes."""

import math
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.model.kinetic.system import System
from steadystate.model.tableau import Tableau

UNDERFLOW = 1e-290
"""A rate below this has lost digits, and counts as zero."""


class Imbalances(NamedTuple):
    flows: Vector
    """Net over gross rate, for each row of E."""
    leaders: Indices
    """The term that leads each row."""
    totals: float
    """The worst error in a total."""

    @property
    def worst(self) -> float:
        return max(float(self.flows.max(initial=0.0)), self.totals)


def imbalances(system: System, flows: Tableau, laws: Tableau | None, reference: Vector, x: Vector) -> Imbalances:
    terms, gross = system.terms_and_gross(x)
    if not (np.isfinite(terms).all() and np.isfinite(x).all()):
        return Imbalances(np.full(len(terms), math.inf), np.arange(len(terms)), math.inf)
    flows.order_by(gross)
    ratios = _ratios(flows, flows.times(terms), gross)
    if laws is None:
        return Imbalances(ratios, flows.leaders, 0.0)
    laws.order_by(np.abs(x))
    errors = _ratios(laws, laws.times(x) - laws.times(reference), np.abs(x) + np.abs(reference))
    return Imbalances(ratios, flows.leaders, float(errors.max(initial=0.0)))


def _ratios(tableau: Tableau, net: Vector, sizes: Vector) -> Vector:
    rows = tableau.rows
    gross = np.bincount(rows.owners, np.abs(rows.values) * sizes[rows.columns], len(net))
    return np.abs(net) / np.maximum(gross, UNDERFLOW) * (gross > UNDERFLOW)
