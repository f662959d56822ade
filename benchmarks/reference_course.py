"""A second look at a known state: libRoadRunner's course, far longer and tighter than the one that gave it.

    python benchmarks/reference_course.py --data FOLDER NUMBER [--draw N] [--show ID ...]

It prints the variables that end furthest from the known state, at each power of ten in time, and the evaluator's word
on the known state. verdicts.json records what this showed for the references that are wrong.
"""

import evaluator
from support import collection, references
from support.folders import parser_of


def main():
    parser = parser_of(__doc__)
    parser.add_argument("number", metavar="NUMBER", type=int, help="of the model")
    parser.add_argument("--draw", metavar="N", type=int, help="its draw in draws.jsonl; by default it is as published")
    parser.add_argument("--show", metavar="ID", nargs="+", help="these variables")
    parser.add_argument("--tolerance", type=float, default=1e-12, help="relative (default: 1e-12)")
    parser.add_argument("--absolute", type=float, default=1e-40, help="tolerance (default: 1e-40)")
    arguments = parser.parse_args()
    name = f"BIOMD{arguments.number:010}"
    draws = [draw for draw in collection.draws() if (draw["model"], draw["draw"]) == (name, arguments.draw)]
    if arguments.draw is not None and not draws:
        parser.error(f"{name} has no draw {arguments.draw}")
    known, path = draws[0] if draws else collection.expected().get(name, {}), collection.path_of(name)
    runner = references.runner_with(path, known.get("set", {}), arguments.tolerance)
    runner.integrator.absolute_tolerance = arguments.absolute
    course, listed = list(references.decades(runner)), known.get("settles_to", {})
    end, floor = course[-1][1], 1e-4 * known.get("scale", 1)
    gaps = {id_: abs(end[id_] - listed.get(id_, 0)) / (abs(listed.get(id_, 0)) + floor) for id_ in listed or end}
    ids = arguments.show or sorted(gaps, key=gaps.get, reverse=True)[:4]
    print(f"{'time':>8}", *(f"{id_[:16]:>16}" for id_ in ids))
    for time, state in [*course, *([("known", listed)] if listed else [])]:
        print(f"{time:>8.5}", *(f"{state[id_]:16.9g}" for id_ in ids))
    if listed:
        text, changes = collection.text_of(path), known.get("set", {})
        finding = evaluator.judge(text, evaluator.values_of(text, listed, changes), changes)
        print("The known state:", finding.unsteady or finding.totals or "steady")


if __name__ == "__main__":
    main()
