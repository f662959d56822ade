"""`solve` beside release 0.1.0, in one run: on a loaded model with changed constants, and from file to answer.

    python benchmarks/solve_speed.py --data FOLDER [--part loaded files] [--sample N] [--sets N] [NUMBER ...]

`loaded` takes the curated models of 2 to 60 variables that libRoadRunner solves, and moves every constant by up to a
factor of 2. Each side has solved the model once before it is timed. `files` takes all that are known to settle, and
the better of three tries. The two sides take turns, in processor time on one thread. Means are geometric.
"""

import json
import random
import statistics
import time

from support.collection import add_choice, chosen, expected, path_of
from support.folders import out, parser_of
from support.isolation import Isolated, NoAnswerError, use_one_thread
from support.release import VERSION, Released
from support.warming import COMPILING_SECONDS, warm_up

import steadystate

_SECONDS = 60  # While this timer runs, the process's clock moves only in ticks, so the thread's is read.


def drawn_sets(path, count):
    """Of the constants that are not zero, and that no formula sets. None for a model without rate laws."""
    model, generator = steadystate.load(path), random.Random(path.name)
    if isinstance(model, steadystate.Network):
        return None
    declared = model.declared
    computed = {*declared.assignment_rules, *declared.rate_rules, *declared.initial_assignments}
    constants = {id_: value for id_, value in model.parameters.items() if value and id_ not in computed}
    return [{id_: value * 2 ** generator.uniform(-1, 1) for id_, value in constants.items()} for _ in range(count)]


def seconds_a_set(path, sets):
    model = steadystate.load(path)
    steadystate.solve(model, set=sets[0])
    started = time.thread_time()
    for changes in sets[1:]:
        steadystate.solve(model, set=changes)
    return (time.thread_time() - started) / (len(sets) - 1)


def seconds_from_file(path):
    started = time.thread_time()
    steadystate.solve(path)
    return time.thread_time() - started


def race(sides, rounds, function, *arguments):
    """Each side's best time. A side that gives no answer is left out."""
    best = {}
    for side, process in [*sides.items()] * rounds:
        try:
            if not process.is_warm:
                process.call(COMPILING_SECONDS, warm_up)
            seconds, _ = process.call(_SECONDS, function, *arguments)
            best[side] = min(seconds, best.get(side, seconds))
        except NoAnswerError as error:
            print(f"  {arguments[0].name}, {side}: {error}")
    return best


def loaded(sides, arguments):
    def is_wanted(entry):
        return 2 <= len(entry.get("settles_to", ())) <= 60 and "roadrunner" in entry["matched_by"]

    for name in chosen([name for name, entry in expected().items() if is_wanted(entry)], arguments):
        if sets := sides["before"].call(_SECONDS, drawn_sets, path_of(name), arguments.sets + 1)[0]:
            yield {"model": name} | race(sides, 2, seconds_a_set, path_of(name), sets)


def files(sides, arguments):
    for name in chosen([name for name, entry in expected().items() if "settles_to" in entry], arguments):
        yield {"model": name} | race(sides, 3, seconds_from_file, path_of(name))


def main():
    use_one_thread()
    parts = {"loaded": loaded, "files": files}
    parser = parser_of(__doc__, release=True)
    add_choice(parser)
    parser.add_argument("--part", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--sets", metavar="N", type=int, default=20, help="for each loaded model (default: 20)")
    arguments = parser.parse_args()
    with Isolated() as now, Released() as before:
        sides = {"now": now, "before": before}
        for process in sides.values():
            process.call(COMPILING_SECONDS, warm_up)
        for part in arguments.part:
            rows = list(parts[part](sides, arguments))
            out(f"{part}.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
            ratios = {row["model"]: row["before"] / row["now"] for row in rows if row.keys() >= sides.keys()}
            if not ratios:
                continue
            mean, each = statistics.geometric_mean(ratios.values()), [row["now"] for row in rows if "now" in row]
            print(f"{part}, {len(ratios)} of {len(rows)} models: {mean:.2f} times as fast as {VERSION}", end="")
            print(f", at {1e3 * statistics.geometric_mean(each):.2f} ms")
            print("  least:", ", ".join(f"{name} {ratios[name]:.2f}" for name in sorted(ratios, key=ratios.get)[:5]))


if __name__ == "__main__":
    main()
