"""Newton's method, confined to a small box around the reported state.

The box is the only tolerance. Inside it the rows must fall to zero in more digits than the model's sums span, so no
term, however slow, is lost beside another. A row that cannot be met inside the box is left alone, and stays unmet.
"""

from collections import defaultdict
from typing import NamedTuple

from mpmath import mp, mpf

from evaluator.echelon import Echelon
from evaluator.formulas import NEGLIGIBLE, ONE, VANISHING, ZERO

_SPARE_DIGITS = 20
_MOST_SPAN = 330  # The decades of the doubles below 1, which is all that a reported state can tell apart.
MOST_DIGITS = 2 * (_MOST_SPAN + 2 * _SPARE_DIGITS)
_ITERATIONS = 300  # Each doubles the digits, but at a double root it only halves the distance.
_RESIDUAL = object()


class Outcome(NamedTuple):
    unmet: str
    """A row that stays away from zero, and by how much. Empty at a root."""
    terms: dict
    """At the root."""


class Search:
    def __init__(self, equations, state, box):
        """Only the variables in `box` may move, each by as much as it says."""
        self._equations, self._state, self._box = equations, state, box
        scope = equations.at(state)
        scope.summands = []
        self._weights = {term: {} for term in equations.terms}
        for id_, row in equations.rows.items():
            for term, weight in row.items():
                self._weights[term][id_] = weight(scope)
        self._terms = {id_: term(scope) for id_, term in equations.terms.items()}
        self._users = {id_: [] for id_ in state}
        for id_, term in equations.terms.items():
            for variable in _read_by(term, equations, state):
                self._users[variable].append(id_)
        self.swings = {id_: self._change(state, self._terms, id_, size) for id_, size in box.items()}
        """By variable, how each term changes across the box."""
        swung = [change for swing in self.swings.values() for change in swing.values()]
        span = _decades_spanned([*scope.summands, *self._terms.values(), *swung])
        self._digits = _SPARE_DIGITS + min(span, _MOST_SPAN)

    def jumps(self, sides):
        """The changes in the terms that do not shrink with the step, as on the switch of a `piecewise`."""
        found = {}
        for id_, side in sides.items():
            for step in (side, -side) if self._state[id_] else (VANISHING,):
                near, far = (self._change(self._state, self._terms, id_, k * step) for k in (1, 2))
                if jump := {t: a for t, a in near.items() if abs(a) > NEGLIGIBLE and abs(far[t] - a) < abs(a) / 1000}:
                    found[id_, step > 0] = jump
        return found

    def scalings(self, by):
        """The changes in the terms if each reaction ran a little faster."""
        return {(id_, "scaled"): {id_: by * self._terms[id_]} for id_ in self._equations.reactions}

    def run(self, jumps=None, least_share=0):
        """A share of each of `jumps`, up to 1, may be added to the terms: on a switch, the time spent across it."""
        jumps = jumps or {}
        reach = dict.fromkeys(self._equations.rows, ZERO)
        for swing in [*self.swings.values(), *jumps.values()]:
            for id_, change in self._by_row(swing).items():
                reach[id_] += abs(change)
        moved, first, lengths = dict.fromkeys([*self._box, *jumps], ZERO), None, []
        with mp.workdps(2 * (self._digits + _SPARE_DIGITS)):
            for _ in range(_ITERATIONS):
                state = self._state | {id_: self._state[id_] + moved[id_] * size for id_, size in self._box.items()}
                scope = self._equations.at(state)
                terms = {id_: term(scope) for id_, term in self._equations.terms.items()}
                mixed = {t: v + sum(moved[k] * jump.get(t, 0) for k, jump in jumps.items()) for t, v in terms.items()}
                residual = self._by_row(mixed)
                first = first or residual
                allowed = mpf(10) ** -self._digits
                unmet = [id_ for id_, value in residual.items() if not abs(value) <= allowed * reach[id_] + NEGLIGIBLE]
                if not unmet:
                    break
                if not all(map(mp.isfinite, residual.values())):
                    return Outcome(f"the rate of {unmet[0]} is not finite", mixed)
                step = self._step(residual, self._slopes(state, terms) | jumps)
                length = max((abs(step.get(id_, 0)) for id_ in moved), default=0)
                lengths.append(length)
                if not length or (len(lengths) > 4 and length > lengths[-4] / 2):
                    break
                moved = {id_: value + step.get(id_, 0) for id_, value in moved.items()}
        if unmet:
            worst = max(unmet, key=lambda id_: abs(residual[id_]) / (reach[id_] + NEGLIGIBLE))
            rates = f"{mp.nstr(first[worst], 3)}, and at {mp.nstr(residual[worst], 3)} at the best state nearby"
            return Outcome(f"{worst} changes at {rates}", mixed)
        least = {id_: least_share if id_ in jumps else -1 for id_ in moved}
        outside = [id_ for id_, value in moved.items() if not least[id_] - 1e-9 <= value <= 1 + 1e-9]
        return Outcome(f"the nearest root is too far off in {outside[0]}" if outside else "", mixed)

    def _change(self, state, terms, id_, step):
        scope = self._equations.at(state | {id_: state[id_] + step})
        changes = {t: self._equations.terms[t](scope) - terms[t] for t in self._users[id_]}
        return {t: change if mp.isfinite(change) else ZERO for t, change in changes.items()}

    def _slopes(self, state, terms):
        """By differences, in half the digits. A slope far above the swing across the box is a jump, and is left out."""
        fraction, slopes = mpf(10) ** -(mp.dps // 2), {}
        for id_, size in self._box.items():
            changes, swing = self._change(state, terms, id_, fraction * size), self.swings[id_]
            slopes[id_] = {t: s for t, change in changes.items() if abs(s := change / fraction) <= 1000 * abs(swing[t])}
        return slopes

    def _by_row(self, terms):
        parts = defaultdict(list)
        for term, value in terms.items():
            for id_, weight in self._weights[term].items():
                parts[id_].append(weight * value)
        return {id_: mp.fsum(summands) for id_, summands in parts.items()}

    def _step(self, residual, slopes):
        rows = {id_: {} for id_ in residual}
        for column, changes in slopes.items():
            for id_, slope in self._by_row(changes).items():
                if abs(slope) > NEGLIGIBLE:
                    rows[id_][column] = slope
        echelon = Echelon(self._digits + _SPARE_DIGITS // 2)
        for id_ in sorted(rows, key=lambda id_: len(rows[id_])):
            row = echelon.reduced(rows[id_] | {_RESIDUAL: residual[id_]})
            sizes = {column: abs(value) for column, value in row.items() if column is not _RESIDUAL}
            if sizes and abs(row.get(_RESIDUAL, ZERO)) <= mp.fsum(sizes.values()):
                echelon.keep(row, max(sizes, key=sizes.get))
        return echelon.null_vector(_RESIDUAL)


def _decades_spanned(values):
    sizes = [mp.mag(value) for value in values if NEGLIGIBLE < abs(value) < ONE / NEGLIGIBLE]
    return int(0.302 * (max(sizes) - min(sizes))) if sizes else 0


class _Watched(dict):
    """A scope that holds only what has been asked of it."""

    summands = None

    def __init__(self, scope):
        self._scope = scope

    def __missing__(self, id_):
        scope = self._scope
        self[id_] = value = scope[id_] if id_ in scope else scope.definitions.get(id_, lambda _: scope[id_])(self)
        return value


def _read_by(term, equations, state):
    """The variables that a term reads at this state, also through rules."""
    term(watched := _Watched(equations.at(state)))
    return watched.keys() & state.keys()
