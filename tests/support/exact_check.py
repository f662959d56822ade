"""Judges a network's answer in exact fractions and 60 digits. It imports nothing from steadystate."""

from fractions import Fraction

import mpmath


def exact_imbalance(network, log_concentrations, totals=True):
    """The largest |ln(gain / loss)| over a basis of the balances, and of the totals, in which nothing large cancels."""
    with mpmath.workdps(60):
        x = [mpmath.mpf(log_concentrations[id_]) for id_ in network.species]
        F, R, n = _columns(network.F), _columns(network.R), len(network.reactions)
        rates = [
            mpmath.exp(mpmath.mpf(float(w)) + mpmath.fsum(_real(order) * x[i] for i, order in side.items()))
            for w, side in zip(network.log_rate_constants, F + R, strict=True)
        ]
        moving = [i for i, id_ in enumerate(network.species) if id_ not in network.fixed]
        changes = [{i: R[j].get(i, 0) - F[j].get(i, 0) for i in {*F[j], *R[j]} & set(moving)} for j in range(n)]
        balances = [{j: change[i] for j, change in enumerate(changes) if i in change} for i in moving]
        fastest_first = sorted(range(n), key=lambda j: -max(rates[j], rates[n + j]))
        gaps = [
            _gap([_real(c) * rates[j] for j, c in row.items()] + [-_real(c) * rates[n + j] for j, c in row.items()])
            for row in _echelon(balances, fastest_first).values()
        ]
        for law in _laws(changes, moving, x) if totals else []:
            volumes, initial = network.volumes, network.initial
            total = sum(c * Fraction(volumes[i]) * Fraction(initial[i]) for i, c in law.items())
            gaps.append(_gap([-_real(total)] + [_real(c) * volumes[i] * mpmath.exp(x[i]) for i, c in law.items()]))
        return float(max(gaps, default=0))


def _laws(changes, moving, x):
    hubs_last = sorted(moving, key=lambda i: sum(i in change for change in changes))
    reduced = _echelon(changes, hubs_last)
    laws = [
        {i: Fraction(1), **{leader: -row[i] for leader, row in reduced.items() if i in row}}
        for i in moving
        if i not in reduced
    ]
    return _echelon(laws, sorted(moving, key=lambda i: -x[i])).values()


def _echelon(rows, order):
    """Gauss-Jordan on dictionaries: each leading column with its row."""
    waiting, led = [{column: c for column, c in row.items() if c} for row in rows], {}
    for column in order:
        holders = [row for row in waiting if column in row]
        if not holders:
            continue
        chosen = min(holders, key=len)
        waiting = [row for row in waiting if row is not chosen]
        pivot = {other: c / chosen[column] for other, c in chosen.items()}
        for row in [*waiting, *led.values()]:
            if factor := row.get(column):
                for other, c in pivot.items():
                    row[other] = row.get(other, 0) - factor * c
                    if not row[other]:
                        del row[other]
        led[column] = pivot
    return led


def _gap(terms):
    gain, loss = mpmath.fsum(t for t in terms if t > 0), -mpmath.fsum(t for t in terms if t < 0)
    return abs(mpmath.log(gain / loss)) if gain and loss else mpmath.inf


def _columns(matrix):
    return [{i: Fraction(str(c)) for i, c in enumerate(column) if c} for column in matrix.toarray().T.tolist()]


def _real(fraction):
    return mpmath.mpf(fraction.numerator) / fraction.denominator
