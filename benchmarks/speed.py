"""Speed, as ratios to peers taken side by side in one run, in processor time on one thread.

python benchmarks/speed.py --data FOLDER [--part files largest start compiling]
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from support.collection import expected, matches, path_of, text_of
from support.folders import ROOT, parser_of
from support.isolation import Isolated, NoAnswerError, use_one_thread
from support.peers import PEERS
from support.warming import DOSED

import steadystate

SMALL_MODEL = ROOT / "models" / "mapk.xml"
IMPORTS = ["-c", "import numpy, scipy.sparse.linalg, numba, libsbml"]
_PEER_SECONDS = 60


def by_steadystate(path):
    result = steadystate.solve(path)
    return result.values | result.amounts if result.status == "steady" else None


SOLVERS = {"steadystate": by_steadystate, **PEERS}


def _race(names, rounds):
    """For each model, the best time of each solver that gets it right. Each library has its own warm process."""
    times = {}
    with tempfile.TemporaryDirectory() as scratch, Isolated() as ours, Isolated() as runner, Isolated() as copasi:
        processes = {"steadystate": ours, "roadrunner": runner, "copasi": copasi}
        for name in names:
            plain, times[name] = Path(scratch) / f"{name}.xml", {}
            plain.write_text(text_of(path_of(name)), encoding="utf-8")
            for solver in ["steadystate", *expected()[name]["matched_by"]] * rounds:
                process = processes[solver.split("_")[0]]
                try:
                    if not process.is_warm:
                        process.call(_PEER_SECONDS, SOLVERS[solver], SMALL_MODEL)
                    state, seconds = process.call(_PEER_SECONDS, SOLVERS[solver], plain)
                except NoAnswerError:
                    continue
                if matches(state, expected()[name]):
                    times[name][solver] = min(seconds, times[name].get(solver, seconds))
    return times


def _fastest_peer(times):
    return min(seconds for solver, seconds in times.items() if solver != "steadystate")


def _libraries(solvers):
    return {solver.split("_")[0] for solver in solvers}


def files():
    """Against the faster peer on each model, in whichever of its two settings is right and faster."""
    names = [name for name, entry in expected().items() if len(_libraries(entry.get("matched_by", ()))) == 2]
    times = {name: found for name, found in _race(names, rounds=2).items() if len(_libraries(found)) == 3}
    ratios = {name: _fastest_peer(found) / found["steadystate"] for name, found in times.items()}
    mean, worst = statistics.geometric_mean(ratios.values()), min(ratios, key=ratios.get)
    ours = statistics.geometric_mean(found["steadystate"] for found in times.values())
    print(f"file to answer, {len(ratios)} models: {mean:.2f} times faster, {1e3 * ours:.1f} ms")
    print(f"  worst: {worst}, {ratios[worst]:.2f}; slower on {sum(r < 1 for r in ratios.values())}")


def largest():
    """The five with most variables among those that settle and that a peer gets right."""
    sizes = {name: len(entry["settles_to"]) for name, entry in expected().items() if entry.get("matched_by")}
    kinetic = (name for name in sorted(sizes, key=sizes.get, reverse=True) if _has_kinetics(name))
    ratios = []
    for name, found in _race([next(kinetic) for _ in range(5)], rounds=2).items():
        if "steadystate" not in found or len(found) < 2:
            print(f"  {name}: right only by {', '.join(found) or 'nobody'}")
            continue
        ratios.append(_fastest_peer(found) / found["steadystate"])
        print(f"  {name}, {sizes[name]} variables: {ratios[-1]:.2f}, {found['steadystate']:.2f} s")
    print(f"the largest models: {statistics.geometric_mean(ratios):.2f} times faster")


def _has_kinetics(name):
    return not isinstance(steadystate.load(path_of(name)), steadystate.Network)


def _process_seconds(arguments, **environment):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, *map(str, arguments)], check=True, capture_output=True, env=os.environ | environment
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def start():
    commands = [IMPORTS, ["-m", "steadystate", "solve", SMALL_MODEL], ["-m", "steadystate", "--help"]]
    rounds = [[_process_seconds(command) for command in commands] for _ in range(10)]
    imports, solve, help_ = (statistics.median(column) for column in zip(*rounds[1:], strict=True))
    print(f"whole process, as a multiple of the imports' {imports:.2f} s: solve {solve / imports:.2f}")
    print(f"  --help {help_ / imports:.2f}")


def compiling():
    seconds = {}
    for model in (SMALL_MODEL, "example:textbook", DOSED):
        with tempfile.TemporaryDirectory() as cache:
            seconds[Path(model).name] = _process_seconds(["-m", "steadystate", "solve", model], NUMBA_CACHE_DIR=cache)
    print("first run, seconds:", {name: round(value, 1) for name, value in seconds.items()})


PARTS = {part.__name__: part for part in (files, largest, start, compiling)}


def main():
    use_one_thread()
    parser = parser_of(__doc__)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    for name in parser.parse_args().part:
        PARTS[name]()


if __name__ == "__main__":
    main()
