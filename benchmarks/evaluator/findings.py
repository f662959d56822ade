"""The questions that are put to a reported state."""

import math
from typing import NamedTuple

from mpmath import mp, mpf

from evaluator.equations import Equations
from evaluator.formulas import NEGLIGIBLE, TIME, VANISHING, ZERO, number
from evaluator.roots import MOST_DIGITS, Search
from evaluator.totals import worst_total

NEAR = 1e-6
"""Of each value to the root's, of each total to the initial one, and of the fluxes to a balance."""
_UNDERFLOWED = 1e-280  # A double below this stands for zero, or for the limit towards it.
_FLOOR = 1e-12  # Of its initial value, or for a zero of the largest. No relative box holds both a trace and zero.
_ASIDE = mpf(2) ** -70  # Far inside the box, and far above the rounding of the digits in use.
_ROUNDING = 1e-13  # Of a rate. SBML is commonly written with 15 digits.
_IN_RANGE = 1e6  # Times the largest initial value. Far beyond that, V − V·x/(K + x) would pass as rounding too.


class Finding(NamedTuple):
    unsteady: str
    """Why this is no steady state. Empty if it is one."""
    sense: str = ""
    """How it is steady. `relative`: a root is NEAR each value. `sliding`: it is held on a switch. `absolute`: a root is
    within the floor. `rounded`: there is a root if the constants' last digits are rounding."""
    totals: str = ""
    """A conserved total that is not the initial one."""
    fluxes_fault: str = ""
    """A reported flux that is not its law's, or a species around which the reported fluxes do not balance."""
    fluxes_noise: str = ""
    """A species around which they do not balance either, but only as the rounding of fluxes that are truly zero."""


def judge(text, values=None, changes=None, set_by_events=None, fluxes=None, strictly=False):
    """`values` are by id, as the file's formulas mean them. Time is taken to its limit, and events are left out.

    By default they are the file's initial ones. `strictly` allows only the relative sense.
    """
    with mp.workdps(MOST_DIGITS):
        equations = Equations(text, changes or {}, set_by_events or {})
        if values is None:
            values = {id_: float(equations.start[id_]) for id_ in [*equations.species, *equations.ruled]}
        values = {id_: value for id_, value in values.items() if id_ not in equations.definitions}
        for id_ in [*equations.ruled, *equations.rows.keys() & equations.species]:
            if not math.isfinite(values.get(id_, math.nan)):
                return Finding(f"{id_} has no finite value")
            if id_ in equations.compartments and values[id_] < _UNDERFLOWED:
                return Finding(f"the compartment {id_} has vanished")
        values = {id_: value for id_, value in values.items() if math.isfinite(value)}
        state = _as_limit(equations, values)
        if not _is_defined(equations, state):  # A removable 0/0 has its limit beside it. A pole has no root there.
            beside = {id_: number(value) * (1 + _ASIDE) or _ASIDE for id_, value in (changes or {}).items()}
            equations = Equations(text, beside, set_by_events or {})
            state = {id_: value * (1 + _ASIDE) for id_, value in _as_limit(equations, values).items()}
        has_algebra = any(id_ not in state for id_ in equations.rows)
        free = [id_ for id_ in state if id_ in equations.rows or has_algebra]
        box = {id_: NEAR * abs(state[id_]) for id_ in free if abs(state[id_]) > NEGLIGIBLE}
        search = Search(equations, state, box)
        unsteady, at_root = search.run()
        sense = "relative" if not unsteady else "" if strictly else _looser_sense(equations, state, free, search)
        error, name = worst_total(equations, state)
        return Finding(
            "" if sense else unsteady,
            sense,
            "" if error <= NEAR else f"the total that holds {name} is off by {error:.2g} of itself",
            *(_flux_faults(equations, state, fluxes, search.swings, at_root, sense) if fluxes and sense else ()),
        )


def values_of(text, amounts, changes):
    """From the amounts of species, and the values of the other variables."""
    equations = Equations(text, changes, {})
    scope = equations.at({id_: mpf(value) for id_, value in amounts.items() if id_ not in equations.volume_of})
    volumes = {id_: float(scope[place]) for id_, place in equations.volume_of.items()}
    return {id_: amount / volumes.get(id_, 1) for id_, amount in amounts.items()}


def undefined_at_start(text, changes):
    """A rate that has no finite value at the initial state, nor as the species that are absent there tend to zero."""
    with mp.workdps(MOST_DIGITS):
        equations = Equations(text, changes, {})
        state = {id_: equations.start[id_] or VANISHING for id_ in equations.rows if id_.isidentifier()}
        near = equations.at(state | {TIME: ZERO})
        for id_, term in equations.terms.items():
            if not (mp.isfinite(term(equations.start)) or abs(term(near)) < 1 / NEGLIGIBLE):
                return id_
    return ""


def _as_limit(equations, values):
    """What has underflowed goes on to vanish, in the same proportions. So do zeros, if a rate is 0/0 there."""
    state = {id_: number(value) * (VANISHING if abs(value) < _UNDERFLOWED else 1) for id_, value in values.items()}
    return state if _is_defined(equations, state) else {id_: value or VANISHING for id_, value in state.items()}


def _is_defined(equations, state):
    scope = equations.at(state)
    return all(mp.isfinite(term(scope)) for term in equations.terms.values())


def _looser_sense(equations, state, free, search):
    sides = {id_: NEAR * abs(state[id_]) for id_ in free}
    if (jumps := search.jumps(sides)) and not search.run(jumps).unmet:
        return "sliding"
    scale = max((abs(equations.start[id_]) for id_ in free), default=ZERO)
    largest = scale or max((abs(state[id_]) for id_ in free), default=ZERO)
    own = {id_: abs(equations.start[id_]) for id_ in free if abs(state[id_]) > NEGLIGIBLE}
    floors = {id_: _FLOOR * (own.get(id_) or largest) for id_ in free}
    box = {id_: sides[id_] + (0 if id_ in equations.compartments else floors[id_]) for id_ in free}
    cleared = state | {id_: state[id_] * VANISHING for id_ in free if abs(state[id_]) < box[id_]}
    for centre in (state, cleared):
        if not Search(equations, centre, {id_: size for id_, size in box.items() if size}).run().unmet:
            return "absolute"
    is_in_range = all(abs(state[id_]) <= _IN_RANGE * scale for id_ in free)
    return "rounded" if is_in_range and not search.run(search.scalings(_ROUNDING), -1).unmet else ""


def _flux_faults(equations, state, fluxes, swings, at_root, sense):
    scope, reported = equations.at(state), {id_: mpf(fluxes.get(id_, 0.0)) for id_ in equations.reactions}
    if sense == "relative":
        for id_, flux in reported.items():
            allowed = NEAR * abs(scope[id_]) + sum(abs(swing.get(id_, 0)) for swing in swings.values())
            if not abs(flux - scope[id_]) <= allowed + _UNDERFLOWED:
                return f"{id_} is given as {float(flux):.6g}, and its law gives {mp.nstr(scope[id_], 6)}", ""
    noise = ""
    for id_, row in equations.rows.items():
        flows = [weight(scope) * reported[term] for term, weight in row.items() if term in reported]
        net, gross = abs(mp.fsum(flows)), mp.fsum(flows, absolute=True)
        if not net <= NEAR * gross + _UNDERFLOWED:
            fault = f"the fluxes of {id_} leave {float(net):.3g} of {float(gross):.3g}"
            if any(abs(weight(scope) * at_root[term]) > NEAR * gross for term, weight in row.items()):
                return fault, noise
            noise = fault
    return "", noise
