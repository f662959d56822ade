"""Whether a state has the conserved totals of the initial one."""

import random

from mpmath import mp, mpf

from evaluator.echelon import Echelon
from evaluator.formulas import NEGLIGIBLE, ONE, TIME

_DIGITS = 60
_MOST_SAMPLED = 60  # Sampling is cubic in the number of rate rules. Beyond this, each is taken to break every law.


def worst_total(equations, state):
    """The largest relative error in a conserved total, and the variable that names it.

    Each law is named for a variable that is in no other, and holds only smaller ones besides. So a small total is
    never judged as the difference of large ones.
    """
    with mp.workdps(2 * _DIGITS):
        end = equations.at(state)
        ids = [id_ for id_ in state if id_ in equations.rows or id_ in equations.species]
        if any(id_.startswith("algebraic rule") for id_ in equations.rows):
            ids = [id_ for id_ in ids if id_ in equations.rows]
        before, after = (
            {id_: scope[id_] if id_ in equations.ruled else equations.amount(scope, id_) for id_ in ids}
            for scope in (equations.start, end)
        )
        ids = [id_ for id_ in ids if id_ in equations.rows or before[id_] != end[id_]]  # Else it is held as it was.
        size = {id_: abs(before[id_]) + abs(after[id_]) for id_ in ids}
        echelon = Echelon(_DIGITS)
        for move in _moves(equations, state):
            if row := echelon.reduced({id_: value for id_, value in move.items() if id_ in size}):
                echelon.keep(row, min(row, key=size.get))
        errors = [(0.0, "")]
        for id_ in size.keys() - echelon.rows.keys():
            law = echelon.null_vector(id_)
            gross = mp.fsum(abs(weight) * size[other] for other, weight in law.items())
            drift = mp.fsum(weight * (after[other] - before[other]) for other, weight in law.items())
            errors.append((float(abs(drift) / (gross + NEGLIGIBLE)) if gross > 1e-280 else 0.0, id_))
        return max(errors)


def _moves(equations, state):
    """Directions that span all the ways in which the amounts can change."""
    yield from ({id_: ONE} for id_ in equations.assigned_by_events)
    for scope in (equations.start, equations.at(state)):  # A stoichiometry can change.
        columns = {id_: {} for id_ in equations.reactions}
        for id_, row in equations.rows.items():
            for term in row.keys() & columns.keys():
                columns[term][id_] = row[term](scope)
        yield from columns.values()
    ruled = equations.ruled
    if len(ruled) > _MOST_SAMPLED or equations.assigned_by_events:
        yield from ({id_: ONE} for id_ in ruled)
        return
    # However rate rules are spelled, their laws are what their values at enough states have in common.
    # A switch that no sample trips can feign a law, and so a false alarm.
    draw, sampled = random.Random(0), 0
    for k in range(4 * len(ruled) + 8 if ruled else 0):
        around = [equations.start[id_] if k % 2 else value for id_, value in state.items()]
        point = {id_: (value or ONE) * mpf(10 ** draw.uniform(-1, 1)) for id_, value in zip(state, around, strict=True)}
        scope = equations.at(point | {TIME: mpf(10 ** draw.uniform(-3, 6))})
        move = {id_: equations.terms[f"{id_}'"](scope) for id_ in ruled}
        if all(map(mp.isfinite, move.values())):
            sampled += 1
            yield from [move] if all(move.values()) else [move, *({id_: ONE} for id_ in ruled if not move[id_])]
    if sampled <= len(ruled):
        yield from ({id_: ONE} for id_ in ruled)
