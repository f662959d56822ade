"""The time of a whole command, with nothing compiled yet and with the kernels cached, beside release 0.1.0.

    python benchmarks/first_run.py

Each figure is the least of the rounds, in which the two take turns. It is the processor time of the command and of all
its threads, which is also its wall time on an idle machine. Python's own bytecode is cached beforehand, as by pip.
"""

import os
import resource
import subprocess
import sys
import tempfile

from support.folders import ROOT, parser_of
from support.release import VERSION, release_folder

COMMANDS = {
    "rate laws": "solve example:mapk",
    "an oscillator": "solve example:repressilator",
    "a network": "solve example:textbook",
}
WARM_RUNS = 3


def seconds_of(tree, command, cache):
    def used():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": cache, "OPENBLAS_NUM_THREADS": "1"}
    before = used()
    run = subprocess.run(
        [sys.executable, "-m", "steadystate", *command.split()],
        cwd=cache,
        env=environment,
        capture_output=True,
        text=True,
    )
    if not run.stdout.startswith("status: steady"):
        raise SystemExit(f"{command}, in {tree}, found no steady state:\n{run.stdout}{run.stderr}")
    return used() - before


def first_and_later(tree, command):
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (seconds_of(tree, command, cache) for _ in range(1 + WARM_RUNS))
    return first, min(later)


def main():
    parser = parser_of(__doc__, release=True)
    parser.add_argument("--rounds", type=int, default=3, help="default 3")
    rounds = parser.parse_args().rounds
    trees = (ROOT, release_folder())
    for tree in trees:
        subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "steadystate"], capture_output=True)
    print(f"{'':15}{'':12}{'now':>8}{VERSION:>8}{'ratio':>8}")
    for name, command in COMMANDS.items():
        taken = [[first_and_later(tree, command) for tree in trees] for _ in range(rounds)]
        for which, run in enumerate(("first run", "later runs")):
            now, before = (min(each[tree][which] for each in taken) for tree in range(len(trees)))
            print(f"{name:15}{run:12}{now:6.2f} s{before:6.2f} s{now / before:8.2f}", flush=True)


if __name__ == "__main__":
    main()
