"""A mass-action .net file integrated by SciPy's BDF. It shares no code with steadystate."""

import math
import re
from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.integrate import BDF
from scipy.sparse.linalg import splu
from support.collection import text_of

_STILL = 1e-6  # A hundredth of what a match allows.
_SWING = 1e-2  # Of the mean.
_FIRST_LOOK, _LAST_LOOK = 1e3, 1e12


class Network:
    """Reactions of one or two molecules, whose constants are products of numbers and parameters."""

    def __init__(self, path, changes):
        text, self._values = text_of(path), {}
        for _, name, formula in _block(text, "parameters"):
            self._values[name] = changes.get(name, self._value(formula))
        self.start = np.array([self._value(amount) for _, _, amount in _block(text, "species")])
        reactions, size = _block(text, "reactions"), len(self.start)
        sides = [[[int(k) - 1 for k in fields[side].split(",") if k != "0"] for fields in reactions] for side in (1, 2)]
        self._constants = np.array([self._value(fields[3]) for fields in reactions])
        self._first, self._second = np.array([side + [size] * (2 - len(side)) for side in sides[0]]).T
        entries = [(2 * made - 1, i, j) for made in (0, 1) for j, side in enumerate(sides[made]) for i in side]
        counts, *places = np.array(entries).T
        self._stoichiometry = sp.csr_array((counts.astype(float), places), shape=(size, len(reactions)))

    def rates(self, _, x):
        x = np.append(x, 1.0)
        return self._stoichiometry @ (self._constants * x[self._first] * x[self._second])

    def jacobian(self, _, x):
        x, count = np.append(x, 1.0), len(self._constants)
        slopes = np.append(self._constants * x[self._second], self._constants * x[self._first])
        places = np.tile(np.arange(count), 2), np.append(self._first, self._second)
        return sp.csc_matrix(self._stoichiometry @ sp.csr_array((slopes, places), shape=(count, len(x)))[:, :-1])

    def _value(self, formula):
        parts = re.findall(r"(/?)([^*/]+)", formula.replace("(", "").replace(")", ""))
        return math.prod(float(self._values.get(part, part)) ** (-1 if divides else 1) for divides, part in parts)


def _block(text, name):
    lines = text.partition(f"begin {name}")[2].partition(f"end {name}")[0].splitlines()
    return [fields for line in lines if (fields := line.partition("#")[0].split())]


def integrator(network, tolerance, as_shipped):
    """Unless it is to be as SciPy ships it, it gets the order of elimination that suits these networks."""
    solver = BDF(
        network.rates, 0.0, network.start, math.inf, rtol=tolerance, atol=1e-3 * tolerance, jac=network.jacobian
    )
    if not as_shipped:
        solver.lu = lambda matrix: splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return solver


def fate(path, changes, tolerance=1e-7, as_shipped=False):
    """`settles_to` and `scale` once nothing moves while the time doubles twice, or `period` once three pulses of the
    species that swings most are alike. Otherwise it has only `steps`."""
    network = Network(path, changes)
    solver, times, states, look = integrator(network, tolerance, as_shipped), [], [], _FIRST_LOOK
    while look < _LAST_LOOK and solver.step() is None:
        times.append(solver.t)
        states.append(solver.y)
        if solver.t < look:
            continue
        look, first = 1.5 * solver.t, max(0, np.searchsorted(times, solver.t / 4) - 1)
        late, scale = np.array(states[first:]), float(np.abs([network.start, solver.y]).max())
        allowed = _STILL * (np.abs(solver.y) + 1e-4 * scale)
        if (np.abs(late - solver.y) <= allowed).all():
            state = {f"S{k}": value for k, value in enumerate(solver.y.tolist(), 1)}
            return {"settles_to": state, "scale": scale, "steps": len(times)}
        if period := _period(np.array(times[first:]), late[:, (np.ptp(late, axis=0) / allowed).argmax()]):
            return {"period": period, "steps": len(times)}
    return {"steps": len(times)}


def _period(times, values):
    middle = (values.max() + values.min()) / 2
    rises = np.flatnonzero((values[:-1] < middle) & (values[1:] >= middle))[-4:]
    if len(rises) < 4 or np.ptp(values) < _SWING * middle:
        return None
    spans = np.diff([np.interp(middle, values[k : k + 2], times[k : k + 2]) for k in rises])
    heights = [np.ptp(values[start:end]) for start, end in pairwise(rises)]
    return float(spans[-1]) if np.ptp(spans) < 1e-2 * spans[-1] and np.ptp(heights) < 1e-2 * heights[-1] else None
