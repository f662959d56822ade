"""Kinetic models of thousands of species.

    python benchmarks/large.py [PART ...] [--models NAME ...]

states    each file against its known state
draws     five draws of each model's constants, by up to a factor of 2, against an integration by SciPy or libRoadRunner
speed     fceri_gamma2 against SciPy's BDF and its loading against release 0.1.0; erbb_turnover against libRoadRunner
copies    time and memory for 1 to 10 linked copies of erbb_turnover
solvers   the integrator with each way to solve its linear systems

Times are processor times on one thread, with the kernels compiled. Each solve has a new process, whose peak memory is
given. The references of the draws take about half an hour, and are kept in the cache folder.
"""

import hashlib
import json
import resource
import sys
import time
from functools import cache as remembered
from functools import partial

import numpy as np
from large_models import linear_solvers, references
from large_models.copies import copied, suffix
from support.collection import matches, text_of
from support.folders import cache, data, out, parser_of
from support.isolation import Isolated, NoAnswerError, use_one_thread
from support.references import runner_with, settled_state
from support.release import Released

MODELS = ("multistate", "multisite2", "egfr_net", "erbb_turnover", "BCR", "fceri_gamma2")
DRAWS, FACTOR = 5, 2.0
COPIES, SHARED_SPECIES = (1, 2, 5, 10), "c22"
FOLLOWED_TO = {"egfr_net": 1e7, "erbb_turnover": 1e7, "BCR": 1e4, "fceri_gamma2": 1e7}
MOST_SECONDS = 1100


def files_of(name):
    """The .net file first."""
    return sorted(data("large").glob(f"{name}.*"))


@remembered
def expected():
    return json.loads(data("large", "expected.json").read_text())


def warm_up():
    """Loads the libraries and kernels, which every later process inherits."""
    import steadystate

    for name in ("multistate", "egfr_net", "erbb_turnover"):
        steadystate.solve(files_of(name)[0])


def solved(path, changes):
    import steadystate

    started = time.process_time()
    model = steadystate.load(path)
    loaded = time.process_time()
    result = steadystate.solve(model, set=changes)
    row = {key: getattr(result, key) for key in ("status", "behaviour", "stability", "period", "amounts")}
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return row | {"load": loaded - started, "solve": time.process_time() - loaded, "megabytes": megabytes}


def alone(function, *arguments, process=Isolated, first=None):
    """The answer and the seconds, in a new process."""
    with process() as fresh:
        if first:
            fresh.call(MOST_SECONDS, first)
        return fresh.call(MOST_SECONDS, function, *arguments)


def reference_of(path, changes):
    key = hashlib.sha256(json.dumps(changes, sort_keys=True).encode()).hexdigest()[:12]
    kept = cache("large", f"{path.name}.{key}.json")
    if not kept.exists():
        function = references.fate if ".net" in path.suffixes else partial(settled_state, tolerance=1e-8)
        try:
            kept.write_text(json.dumps(alone(function, path, changes)[0]))
        except NoAnswerError:
            return {}
    return json.loads(kept.read_text())


def judged(label, path, changes, reference):
    """Prints a row, and returns whether the answer is wrong."""
    try:
        row = alone(solved, path, changes)[0]
    except NoAnswerError as error:
        print(f"{label:28} WRONG: {error}", flush=True)
        return True
    if "settles_to" in reference:
        right = row["behaviour"] == "settles" and row["stability"] != "unknown" and matches(row["amounts"], reference)
    elif "period" in reference:
        right = row["behaviour"] == "oscillates" and abs(row["period"] / reference["period"] - 1) < 2e-2
    verdict = "no reference" if reference.keys() <= {"steps"} else "right" if right else "WRONG"
    figures = f"load {row['load']:5.2f} s, solve {row['solve']:6.2f} s, {row['megabytes']:4.0f} MB"
    print(f"{label:28} {row['behaviour']:11} {row['stability']:9} {figures}  {verdict}", flush=True)
    with out("large.jsonl").open("a") as rows:
        print(json.dumps(row | {"amounts": None, "case": label, "verdict": verdict}), file=rows)
    return verdict == "WRONG"


def states(names):
    known = {name: expected().get(name) or reference_of(files_of(name)[0], {}) for name in names}
    return sum(judged(path.name, path, {}, known[name]) for name in names for path in files_of(name))


def drawn(path, draw):
    """Every parameter that has a number of its own."""
    import steadystate

    model, generator = steadystate.load(path), np.random.default_rng(draw)
    given = {id_: value for id_, value in model.parameters.items() if id_ not in model.declared.initial_assignments}
    return {id_: value * FACTOR ** generator.uniform(-1, 1) for id_, value in given.items()}


def draws(names):
    wrong = 0
    for name, path in ((name, files_of(name)[0]) for name in names):
        for draw in range(DRAWS):
            changes = alone(drawn, path, draw)[0]
            wrong += judged(f"{name}, draw {draw}", path, changes, reference_of(path, changes))
    return wrong


def load(path):
    import steadystate

    steadystate.load(path)


def load_a_small_one():
    load(data("large", "egfr_net.xml.gz"))


def by_roadrunner(path):
    """At the tolerance of our own steps, and only as far as the state takes to match."""
    runner = runner_with(path, {}, 1e-6)
    loaded = time.process_time()
    runner.simulate(0, 1e6, 2)
    return time.process_time() - loaded, {id_: runner[id_] for id_ in runner.model.getFloatingSpeciesIds()}


def import_roadrunner():
    import roadrunner  # noqa: F401


def speed(names):
    wrong = 0
    if "fceri_gamma2" in names:
        net, sbml = files_of("fceri_gamma2")
        ours = alone(solved, net, {})[0]
        theirs, seconds = alone(references.fate, net, {}, 1e-6, True)
        before = alone(load, sbml, process=Released, first=load_a_small_one)[1]
        wrong += not matches(ours["amounts"], expected()["fceri_gamma2"])
        total = ours["load"] + ours["solve"]
        print(f"fceri_gamma2: file to answer {total:.1f} s, in {ours['megabytes']:.0f} MB")
        print(f"  SciPy's BDF {seconds:.1f} s, {theirs['steps']} steps: {seconds / total:.1f} times as long")
        print(
            f"  .net loads in {ours['load']:.2f} s; 0.1.0 on the SBML {before:.1f} s: {before / ours['load']:.1f} times"
        )
    if "erbb_turnover" in names:
        (path,) = files_of("erbb_turnover")
        ours = alone(solved, path, {})[0]
        (steps, state), seconds = alone(by_roadrunner, path, first=import_roadrunner)
        wrong += not matches(ours["amounts"], expected()["erbb_turnover"])
        total, agrees = ours["load"] + ours["solve"], matches(state, expected()["erbb_turnover"])
        print(f"erbb_turnover: file to answer {total:.1f} s, of which {ours['load']:.1f} s to load")
        print(
            f"  libRoadRunner {seconds:.1f} s, of which {steps:.1f} s to integrate: {seconds / total:.1f} times as long"
        )
        print(f"  its state {'matches' if agrees else 'does not match'}")
    return wrong


def copies(_):
    text, one, wrong = text_of(files_of("erbb_turnover")[0]), expected()["erbb_turnover"], 0
    for count in COPIES:
        path = cache("large", f"erbb_turnover_{count}.xml")
        path.write_text(copied(text, count, SHARED_SPECIES))
        state = {id_ + suffix(copy): value for id_, value in one["settles_to"].items() for copy in range(count)}
        wrong += judged(f"{count} x, {len(state)} species", path, {}, one | {"settles_to": state})
    return wrong


def followed(name, solver):
    import steadystate
    from steadystate.model.kinetic.system import System

    system = System.of(steadystate.load(files_of(name)[0]), {}).pruned(absent=True)
    started = time.process_time()
    return linear_solvers.follow(system, solver, FOLLOWED_TO[name]), time.process_time() - started


def solvers(names):
    print(f"{'':14}" + "".join(f"{solver:>22}" for solver in linear_solvers.SOLVERS))
    for name in (name for name in names if name in FOLLOWED_TO):
        cells = [alone(followed, name, solver)[0] for solver in linear_solvers.SOLVERS]
        print(f"{name:14}" + "".join(f"{seconds:9.2f} s {steps:4} steps" for steps, seconds in cells), flush=True)
    return 0


PARTS = {part.__name__: part for part in (states, draws, speed, copies, solvers)}


def main():
    parser = parser_of(__doc__, release=True)
    parser.add_argument("parts", metavar="PART", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--models", metavar="NAME", nargs="+", choices=MODELS, default=MODELS)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part '{unknown.pop()}'")
    use_one_thread()
    warm_up()
    out("large.jsonl").write_text("")
    sys.exit(1 if sum(PARTS[part](arguments.models) for part in arguments.parts or PARTS) else 0)


if __name__ == "__main__":
    main()
