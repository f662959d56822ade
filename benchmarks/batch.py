"""What running many jobs costs. Each part can be run alone, and with no flag all run.

    --ensemble   a row of an ensemble of example:mapk, beside release 0.1.0
    --overhead   what a job that runs alone costs beyond loading and solving
    --draws      1,000 and 10,000 of the paper's draws of example:textbook: the share steady, and the parent's memory
    --scaling    the curated models of the data folder with 1 worker, then 2; needs two idle cores

Each run is a whole command into an empty folder under benchmarks/out/batch. The exit code is 1 if rows that should be
the same differ.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from support.folders import ROOT, data, out, parser_of
from support.release import VERSION, release_folder

# The command itself, followed by its own processor time and peak memory, and the processor time of its workers.
MEASURED_COMMAND = """
import resource, sys, time
from steadystate.cli import main
code = main()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
workers = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.process_time(), peak, workers.ru_utime + workers.ru_stime)
sys.exit(code)
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    parent_seconds: float
    parent_megabytes: float
    worker_seconds: float
    folder: Path

    def rows(self):
        with open(self.folder / "results.jsonl") as stream:
            yield from map(json.loads, stream)

    def solving_seconds(self):
        return sum(sum(row["seconds"].values()) for row in self.rows())

    def processor_seconds(self):
        return self.parent_seconds + self.worker_seconds


def run(name, *arguments, tree=ROOT):
    folder = out("batch", name)
    shutil.rmtree(folder, ignore_errors=True)
    command = [sys.executable, "-c", MEASURED_COMMAND, *map(str, arguments), "-o", str(folder)]
    place = {"cwd": folder.parent, "env": os.environ | {"PYTHONPATH": str(tree)}}
    started = time.perf_counter()
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, **place).stdout
    return Run(time.perf_counter() - started, *map(float, printed.splitlines()[-1].split()), folder)


def ensemble(_):
    """In processor time, of the parent and its worker. The difference of two sizes leaves out the start."""
    a_row, runs = {}, {}
    for name, tree, few, many in (("now", ROOT, 1_000, 101_000), (VERSION, release_folder(), 100, 1_100)):
        _, small, large = runs[name] = [
            run(f"mapk-{name}-{count}", "ensemble", "example:mapk", "--draws", count, "-j", 1, tree=tree)
            for count in (1, few, many)
        ]
        a_row[name] = (large.processor_seconds() - small.processor_seconds()) / (many - few)
        start = small.processor_seconds() - few * a_row[name]
        print(
            f"{name}: {a_row[name] * 1e6:,.0f} µs a row with the summary and the report, after {start:.1f} s to start; "
            f"the parent's peak is {small.parent_megabytes:.0f} MB for {few:,} rows, "
            f"and {large.parent_megabytes:.0f} MB for {many:,}"
        )
    before = {row["draw"]: row for row in runs[VERSION][2].rows()}
    differing = [row["draw"] for row in runs["now"][1].rows() if not is_same_row(row, before[row["draw"]])]
    print(f"{a_row[VERSION] / a_row['now']:.0f} times as fast. Of 1,000 draws, these differ: {differing}")
    return not differing


def is_same_row(row, other):
    if any(row[key] != other[key] for key in ("parameters", "status", "behaviour", "stability")):
        return False
    return all(math.isclose(value, other["values"][id_], rel_tol=1e-6) for id_, value in row["values"].items())


def overhead(_):
    """With one worker. The difference of two sizes leaves out the start."""
    few, many = 100, 1100
    model = (ROOT / "models" / "enzyme.xml").read_bytes()
    for count in (few, many):
        for number in range(count):
            out("batch", f"copies-{count}", f"{number}.xml").write_bytes(model)
    commands = {
        "batch": lambda count: ("batch", out("batch", f"copies-{count}")),
        "ensemble": lambda count: ("ensemble", "example:textbook", "--draws", count),
    }
    for kind, command in commands.items():
        runs = [run(f"overhead-{kind}-{count}", *command(count), "-j", 1) for count in (few, many)]
        small, large = (each.seconds - each.solving_seconds() for each in runs)
        a_job = (large - small) / (many - few)
        parent = (runs[1].parent_seconds - runs[0].parent_seconds) / (many - few)
        print(f"{kind}: {a_job * 1e3:.2f} ms of wall time a job; the parent computes for {parent * 1e3:.2f} ms")
    return True


def draws(arguments):
    small, large = (
        run(f"draws-{count}", "ensemble", "example:textbook", "--draws", count, "-j", arguments.workers)
        for count in (1_000, 10_000)
    )
    steady = sum(row["status"] == "steady" for row in large.rows())
    print(f"{steady:,} of 10,000 draws are steady, in {large.processor_seconds():.0f} s of processor time")
    print(f"the parent's peak is {large.parent_megabytes:.0f} MB, and {small.parent_megabytes:.0f} MB for 1,000")
    return True


def scaling(arguments):
    models = data("biomodels")
    runs = [run(f"biomodels-{j}", "batch", models, "-j", j, "--time-limit", arguments.time_limit) for j in (1, 2)]
    answers = [{row["file"]: (row["status"], row["cause"], row["values"]) for row in each.rows()} for each in runs]
    for workers, each in enumerate(runs, 1):
        causes = Counter(row["cause"] or "steady" for row in each.rows())
        print(f"-j {workers}: {each.seconds:.1f} s, with {each.solving_seconds():.1f} s in jobs; {dict(causes)}")
    # Where the clock ended a job, its last point depends on the machine.
    timed = {file for answer in answers for file, (_, cause, _) in answer.items() if cause in ("time_limit", "hang")}
    differing = sorted(file for file in answers[0].keys() - timed if answers[0][file] != answers[1][file])
    print(f"2 workers are {runs[0].seconds / runs[1].seconds:.2f} times as fast as 1")
    print(f"{len(answers[0])} models; rows that differ, not counting time-outs: {differing}")
    return not differing


def main():
    parts = (ensemble, overhead, draws, scaling)
    parser = parser_of(__doc__, release=True)
    for part in parts:
        parser.add_argument(f"--{part.__name__}", action="store_true")
    parser.add_argument("--time-limit", type=float, default=15, help="seconds a model, for --scaling (default 15)")
    parser.add_argument("--workers", type=int, default=2, help="for --draws (default 2)")
    arguments = parser.parse_args()
    chosen = [part for part in parts if getattr(arguments, part.__name__)] or parts
    run("compiling", "batch", "example:enzyme")  # So that no measured run compiles the kernels.
    agreed = [part(arguments) for part in chosen]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
