"""Observables against libRoadRunner's, and a 100 × 100 sweep against single solves of the last release.

    python benchmarks/experiments.py observables --data DATA
    python benchmarks/experiments.py map

libRoadRunner integrates each curated model that settles until it has come to rest, and its assignment rules are read
there. An observable agrees if it is within 1e-4 of that value, plus 1e-8 of the largest that it had on the way.
"""

import math
import statistics
import sys
import time

import numpy as np
from support.collection import add_choice, chosen, expected, matches, path_of, text_of
from support.folders import parser_of
from support.isolation import Isolated, NoAnswerError, use_one_thread
from support.peers import roadrunner_of, roadrunner_state
from support.release import VERSION, Released

import steadystate

_SECONDS = 60
_DECADES = range(-3, 16)
_MAP = {"MAPKK": np.linspace(10, 100, 100), "MKP3": np.linspace(50, 200, 100)}
_SOLVES, _REPEATS = 100, 5


def our_observables(name):
    model = steadystate.load(path_of(name))
    if not model.observables:
        return None
    result = steadystate.solve(model)
    return matches(result.values | result.amounts, expected()[name]), result.observables


def their_observables(name, ids):
    """For each id its final value, and its largest size on the way. None if the known state is not reached."""
    runner = roadrunner_of(path_of(name), conserved=False)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-20
    runner.integrator.maximum_num_steps = 200_000
    runner.timeCourseSelections = ids
    courses, now, at_rest = [], 0.0, 0
    for decade in _DECADES:
        try:
            courses.append(np.array(runner.simulate(now, 10.0**decade, 20)))
        except RuntimeError:
            break
        now = 10.0**decade
        at_rest = at_rest + 1 if matches(roadrunner_state(runner), expected()[name]) else 0
        if at_rest > 2:
            break
    if not at_rest:
        return None
    course = np.vstack(courses)
    largest = np.where(np.isfinite(course), np.abs(course), 0.0).max(axis=0)
    return dict(zip(ids, zip(course[-1].tolist(), largest.tolist(), strict=True), strict=True))


def theirs_at_our_state(name, ids):
    """What libRoadRunner makes of the same formulas at the state that steadystate found."""
    model = steadystate.load(path_of(name))
    result, runner = steadystate.solve(model), roadrunner_of(path_of(name), conserved=False)
    ruled = set(runner.getAssignmentRuleIds())
    for id_, value in (result.values | result.amounts).items():
        if id_ not in ruled:
            runner[id_] = value
    return {id_: runner[id_] for id_ in ids}


def agrees(ours, theirs, largest):
    if not (math.isfinite(ours) and math.isfinite(theirs)):
        return ours == theirs or (math.isnan(ours) and math.isnan(theirs))
    return abs(ours - theirs) <= 1e-4 * abs(theirs) + 1e-8 * largest


def compare_observables(arguments):
    names = chosen([name for name, entry in expected().items() if "settles_to" in entry], arguments)
    models = agreeing_models = compared = agreeing = wrong = 0
    with Isolated() as process:
        for name in (name for name in names if "assignmentRule" in text_of(path_of(name))):
            try:
                found = process.call(_SECONDS, our_observables, name)[0]
                if found is None:
                    continue
                is_right, ours = found
                theirs = process.call(_SECONDS, their_observables, name, list(ours))[0] if is_right else None
                if theirs is None:
                    print(f"{name}: not compared, since {'libRoadRunner' if is_right else 'solve'} missed the state")
                    continue
                apart = [id_ for id_, value in ours.items() if not agrees(value, *theirs[id_])]
                there = process.call(_SECONDS, theirs_at_our_state, name, apart)[0] if apart else {}
            except NoAnswerError as error:
                print(f"{name}: not compared: {error}")
                continue
            models, agreeing_models = models + 1, agreeing_models + (not apart)
            compared, agreeing = compared + len(ours), agreeing + len(ours) - len(apart)
            for id_ in apart:
                wrong += math.isfinite(ours[id_]) and not agrees(ours[id_], there[id_], theirs[id_][1])
                print(
                    f"{name} {id_}: {ours[id_]:.6g}; libRoadRunner {theirs[id_][0]:.6g}, at our state {there[id_]:.6g}"
                )
    print(
        f"{agreeing:,} of {compared:,} observables agree, which is all of them in {agreeing_models} of {models} models."
    )
    print(f"Of the other {compared - agreeing}, {wrong} are numbers that libRoadRunner does not get at the same state.")
    return wrong


def sampled_points():
    rows = np.random.default_rng(0).choice(100 * 100, _SOLVES, replace=False)
    return {int(row): {"MAPKK": _MAP["MAPKK"][row // 100], "MKP3": _MAP["MKP3"][row % 100]} for row in rows}


def by_single_solves():
    model = steadystate.load("example:mapk")
    started = time.process_time()
    found = {row: steadystate.solve(model, set=point).values["Mpp"] for row, point in sampled_points().items()}
    return found, time.process_time() - started


def by_sweep():
    """From a model that was just loaded, so that preparing it is counted."""
    model = steadystate.load("example:mapk")
    started = time.process_time()
    frame = steadystate.sweep(model, over=_MAP, select=["Mpp"], threads=1)
    return frame["Mpp"].tolist(), time.process_time() - started


def time_map():
    with Isolated() as now, Released() as before:
        runs = [(now.call(900, by_sweep)[0], before.call(900, by_single_solves)[0]) for _ in range(_REPEATS + 1)]
    (swept, _), (solved, _) = runs[0]
    ours, theirs = (statistics.median(run[side][1] for run in runs[1:]) for side in (0, 1))
    wrong = sum(not math.isclose(swept[row], value, rel_tol=1e-6) for row, value in solved.items())
    print(f"A 100 × 100 map takes {ours:.3f} s on one core, and {_SOLVES} solves of {VERSION} take {theirs:.3f} s.")
    print(f"That is the time of {_SOLVES * ours / theirs:.0f} solves.")
    print(f"{sum(map(math.isfinite, swept)):,} cells have a value. Of the {_SOLVES} solved singly, {wrong} differ.")
    return wrong


def main():
    parser = parser_of(__doc__, release=True)
    parser.add_argument("part", choices=("observables", "map"))
    add_choice(parser)
    arguments = parser.parse_args()
    use_one_thread()
    return 1 if (time_map() if arguments.part == "map" else compare_observables(arguments)) else 0


if __name__ == "__main__":
    sys.exit(main())
