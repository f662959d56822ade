"""A table, and one set a call, beside libRoadRunner's loop of reset, set and `steadyState()`."""

import json
import statistics
import time
from collections import Counter

import numpy as np
from support import collection
from support.folders import out
from support.isolation import Isolated, NoAnswerError
from support.peers import roadrunner_of

import steadystate
from many_sets.tables import table_of, timed_models

_PEER_SETS, _PEER_SECONDS, _ROUNDS = 500, 120, 3


def _seconds(job):
    started = time.thread_time()
    job()
    return time.thread_time() - started


def _best(job):
    return min(_seconds(job) for _ in range(_ROUNDS))


def by_roadrunner(name, ids, table):
    """Seconds a set, by its quickest way to set parameters. A set that it fails on counts with the time that took."""
    import libsbml

    document = libsbml.readSBMLFromString(collection.text_of(collection.path_of(name)))
    options = libsbml.ConversionProperties()
    options.addOption("promoteLocalParameters", True)
    document.convert(options)
    runner = roadrunner_of(libsbml.writeSBMLToString(document))
    model = runner.model
    places = np.array([model.getGlobalParameterIds().index(id_.replace(".", "_")) for id_ in ids], np.int32)

    failed = set()

    def loop():
        for k, row in enumerate(table):
            runner.reset()
            model.setGlobalParameterValues(places, row)
            try:
                runner.steadyState()
            except RuntimeError:
                failed.add(k)

    return {"roadrunner": _best(loop) / len(table), "roadrunner_fails": len(failed) / len(table)}


def by_steadystate(model, ids, table, most_doubtful):
    """Seconds a set. `first` is a new solver's first table, so it includes the making of machine code."""
    started = time.thread_time()
    solver = steadystate.prepare(model, ids)
    row = {"prepare": time.thread_time() - started, "doubtful": 1.0, "first": 0.0, "table": 0.0, "one": 0.0}
    doubtful = table
    if solver.has_fast_path:
        started = time.thread_time()
        found = solver.fast(table)
        first = time.thread_time() - started
        settled, doubtful = table[found.sure | found.marginal], table[~(found.sure | found.marginal)]
        solver.expect(10**6)
        wasted = _seconds(lambda: solver.fast(doubtful)) if len(doubtful) else 0.0
        whole = _best(lambda: solver.solve(settled, threads=1))
        singly = _best(lambda: [solver.solve(numbers) for numbers in settled[:_PEER_SETS]]) / min(
            len(settled) or 1, _PEER_SETS
        )
        row["doubtful"], row["first"] = len(doubtful) / len(table), max(first - wasted, 0.0) / len(table)
        row["table"], row["one"] = whole / len(table), singly * len(settled) / len(table)
    sample, full = doubtful[:most_doubtful], []
    each = _seconds(lambda: full.append(solver.solve(sample, threads=1))) / max(len(sample), 1)
    row["full"], row["fates"] = each * row["doubtful"], Counter(full[0].behaviour.tolist())
    return row


def tables(arguments):
    rows = []
    with Isolated() as peer, open(out("prepare", "tables.jsonl"), "w") as log:
        for name, model, constants in timed_models(arguments):
            table = table_of(constants, arguments.sets)
            try:
                theirs, _ = peer.call(_PEER_SECONDS, by_roadrunner, name, list(constants), table[:_PEER_SETS])
            except NoAnswerError as error:
                print(f"  {name} is left out, for libRoadRunner: {error}")
                continue
            ours = by_steadystate(model, list(constants), table, arguments.doubtful)
            rows.append({"model": name, "variables": len(model.equations.variables), **theirs, **ours})
            print(json.dumps(rows[-1]), file=log, flush=True)
    groups = {
        "models": rows,
        "of them for which libRoadRunner answers every set": [row for row in rows if not row["roadrunner_fails"]],
        "of them with no set in doubt": [row for row in rows if not row["doubtful"]],
    }
    for label, group in groups.items():
        if group:
            _report(label, group)
    for key, what in (("doubtful", "fell back"), ("roadrunner_fails", "libRoadRunner failed on")):
        print(f"sets that {what}: {statistics.mean(row[key] for row in rows):.1%}")


def _report(label, rows):
    def mean(numbers):
        return statistics.geometric_mean(numbers)

    theirs = mean(row["roadrunner"] for row in rows)
    preparing = mean(row["prepare"] for row in rows)
    print(f"{len(rows)} {label}: libRoadRunner {1e6 * theirs:.1f} µs a set; `prepare` {1e3 * preparing:.0f} ms")
    for key, work in (("table", "a table"), ("first", "a new solver's first table"), ("one", "one set a call")):
        ours = mean(row[key] + row["full"] for row in rows)
        print(f"  {work}: {1e6 * ours:.1f} µs a set, {theirs / ours:.2f} times faster")


def threads(arguments):
    """By the clock on the wall, so it needs two idle cores. Sets that fall back take one thread."""
    ratios = []
    for _, model, constants in timed_models(arguments):
        solver, table = steadystate.prepare(model, list(constants)), table_of(constants, 10 * arguments.sets)
        if solver.has_fast_path and solver.fast(table[:256]).sure.all() and solver.fast(table).sure.all():
            solver.expect(10**6)
            seconds = {1: [], 2: []}
            for count in [1, 2] * _ROUNDS:
                started = time.perf_counter()
                solver.solve(table, threads=count)
                seconds[count].append(time.perf_counter() - started)
            ratios.append(min(seconds[1]) / min(seconds[2]))
    print(f"two threads, {len(ratios)} models with no set in doubt: {statistics.geometric_mean(ratios):.2f} times one")
