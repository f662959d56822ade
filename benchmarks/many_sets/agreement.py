"""Whether the fast path says what `solve` says. A set that falls back has the answer of `solve` anyway."""

import itertools
from collections import Counter

import numpy as np
from support import collection

import steadystate
from many_sets.tables import constants_of, table_of

_RELATIVE, _OF_LARGEST = 1e-6, 1e-12
_FACTORS = (2.0, 10.0, 100.0)
_KNOCKED_OUT = 0.1
_SECONDS = 20


def _compare(name, model, ids, table, counts):
    solver = steadystate.prepare(model, ids)
    counts["sets"] += len(table)
    if not solver.has_fast_path:
        return
    found = solver.fast(table)
    for row in np.flatnonzero(found.sure | found.marginal):
        result = steadystate.solve(model, set=dict(zip(ids, table[row], strict=True)), time_limit=_SECONDS)
        verdicts = result.status, result.behaviour, result.stability
        theirs = np.array([result.values[id_] for id_ in solver.selected])
        same = np.isclose(found.values[row], theirs, _RELATIVE, _OF_LARGEST * np.nanmax(np.abs(theirs)), True)
        if verdicts != ("steady", "settles", "stable" if found.sure[row] else "marginal"):
            kind = f"solve says {', '.join(verdicts)}"
        else:
            kind = "the same" if same.all() else "other values"
        counts["fast"] += 1
        counts[kind] += 1
        if kind != "the same":
            print(f"  {name}, row {row}: {kind}", flush=True)


def _report(label, counts):
    sets, fast = counts.pop("sets"), counts.pop("fast", 0)
    print(f"{label}: {sets:,} sets, {fast:,} on the fast path: {dict(counts)}")
    return fast == counts["the same"]


def draws(arguments):
    counts, draws = Counter(), collection.draws()
    names = collection.chosen([draw["model"] for draw in draws], arguments)
    for name, group in itertools.groupby((draw for draw in draws if draw["model"] in names), lambda d: d["model"]):
        model = steadystate.load(collection.path_of(name))
        for draw in group:
            _compare(
                f"{name}, draw {draw['draw']}", model, list(draw["set"]), np.array([list(draw["set"].values())]), counts
            )
    return _report("draws.jsonl", counts)


def further_table(constants, count):
    """A third each within factors of 2, 10 and 100. In some sets, one of a few constants is zero."""
    table = np.vstack([table_of(constants, -(-count // 3), factor, seed) for seed, factor in enumerate(_FACTORS, 1)])
    generator = np.random.default_rng(0)
    rows = np.flatnonzero(generator.random(len(table)) < _KNOCKED_OUT)
    table[rows, generator.choice(generator.integers(len(constants), size=4), len(rows))] = 0.0
    return table


def further(arguments):
    """Of the models in draws.jsonl, which include oscillators and switches."""
    counts, names = Counter(), collection.chosen([draw["model"] for draw in collection.draws()], arguments)
    models = {name: steadystate.load(collection.path_of(name)) for name in names}
    constants = {name: found for name, model in models.items() if (found := constants_of(model))}
    for name, own in constants.items():
        _compare(name, models[name], list(own), further_table(own, -(-arguments.further // len(constants))), counts)
    return _report("further sets", counts)
