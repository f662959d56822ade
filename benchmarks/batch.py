"""What running many jobs costs. Each part can be run alone:

    python benchmarks/batch.py --scaling    # ../shared/biomodels with 1 worker, then 2; needs two idle cores
    python benchmarks/batch.py --overhead   # the wall time that a job costs beyond its solve; likewise
    python benchmarks/batch.py --draws      # 1,000 and 10,000 draws of the textbook network: share steady, memory

With no flag it runs all three. The exit code is 1 if a target is missed. The runs' folders go to benchmarks/out/batch.
"""

import argparse
import contextlib
import json
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BIOMODELS = ROOT.parent / "shared" / "biomodels"
OUT = ROOT / "benchmarks" / "out" / "batch"

# The command itself, followed by its own processor time and peak memory, which leave out those of its workers.
MEASURED_COMMAND = """
import resource, sys, time
from steadystate.cli import main
code = main()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(time.process_time(), peak)
sys.exit(code)
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    parent_seconds: float
    parent_megabytes: float
    folder: Path

    def rows(self) -> Iterator[dict]:
        with open(self.folder / "results.jsonl") as stream:
            yield from map(json.loads, stream)

    def solving_seconds(self) -> float:
        return sum(sum(row["seconds"].values()) for row in self.rows())


def run(name: str, *arguments: object) -> Run:
    """One whole command, from a fresh interpreter into an empty folder."""
    folder = OUT / name
    with contextlib.suppress(FileNotFoundError):
        shutil.rmtree(folder)
    command = [sys.executable, "-c", MEASURED_COMMAND, *map(str, arguments), "-o", str(folder)]
    started = time.perf_counter()
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return Run(time.perf_counter() - started, *map(float, printed.splitlines()[-1].split()), folder)


def verdict(figure: str, met: bool) -> bool:
    print(f"{'met   ' if met else 'MISSED'} {figure}", flush=True)
    return met


def scaling(arguments: argparse.Namespace) -> bool:
    if not BIOMODELS.is_dir():
        sys.exit("--scaling needs the models in ../shared/biomodels.")
    runs = [run(f"biomodels-{j}", "batch", BIOMODELS, "-j", j, "--time-limit", arguments.time_limit) for j in (1, 2)]
    answers = [{row["file"]: (row["status"], row["cause"], row["values"]) for row in each.rows()} for each in runs]
    for workers, each in enumerate(runs, 1):
        causes = Counter(row["cause"] or "steady" for row in each.rows())
        print(f"-j {workers}: {each.seconds:.1f} s, with {each.solving_seconds():.1f} s in jobs; {dict(causes)}")
    # Where the clock ended a job, its last point depends on the machine.
    timed = {file for answer in answers for file, (_, cause, _) in answer.items() if cause in ("time_limit", "hang")}
    differing = sorted(file for file in answers[0].keys() - timed if answers[0][file] != answers[1][file])
    speed_up = runs[0].seconds / runs[1].seconds
    same = verdict(f"{len(answers[0])} models; rows that differ, not counting time-outs: {differing}", not differing)
    return verdict(f"2 workers are {speed_up:.2f} times as fast as 1 (target: 1.7)", speed_up >= 1.7) and same


def overhead(_: argparse.Namespace) -> bool:
    """Wall time outside loading and solving, with one worker. The difference of two sizes leaves out the start."""
    few, many = 100, 1100
    model = (ROOT / "models" / "enzyme.xml").read_bytes()
    for count in (few, many):
        (OUT / f"copies-{count}").mkdir(parents=True, exist_ok=True)
        for number in range(count):
            (OUT / f"copies-{count}" / f"{number}.xml").write_bytes(model)
    commands = {
        "batch": lambda count: ("batch", OUT / f"copies-{count}"),
        "ensemble": lambda count: ("ensemble", "example:textbook", "--draws", count),
    }
    met = []
    for kind, command in commands.items():
        runs = [run(f"overhead-{kind}-{count}", *command(count), "-j", 1) for count in (few, many)]
        small, large = (each.seconds - each.solving_seconds() for each in runs)
        a_job = (large - small) / (many - few)
        start = small - few * a_job
        parent = (runs[1].parent_seconds - runs[0].parent_seconds) / (many - few)
        print(f"{kind}: the parent computes for {parent * 1e3:.2f} ms a job")
        figure = f"{kind}: {a_job * 1e3:.2f} ms of overhead a job (target: under 5), after {start:.1f} s to start"
        met.append(verdict(figure, a_job < 5e-3))
    return all(met)


def draws(arguments: argparse.Namespace) -> bool:
    small, large = (
        run(f"draws-{count}", "ensemble", "example:textbook", "--draws", count, "-j", arguments.workers)
        for count in (1_000, 10_000)
    )
    steady = sum(row["status"] == "steady" for row in large.rows())
    ratio = large.parent_megabytes / small.parent_megabytes
    memory = f"{large.parent_megabytes:.1f} MB against {small.parent_megabytes:.1f} MB for 1,000"
    enough = verdict(f"{steady:,} of 10,000 draws steady (target: 9,990), in {large.seconds:.0f} s", steady >= 9_990)
    return verdict(f"the parent's peak is {memory}: {ratio:.2f} times (target: 1.2)", ratio <= 1.2) and enough


def main() -> int:
    parts = (scaling, overhead, draws)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for part in parts:
        parser.add_argument(f"--{part.__name__}", action="store_true")
    parser.add_argument("--time-limit", type=float, default=15, help="seconds a model, for --scaling (default 15)")
    parser.add_argument("--workers", type=int, default=2, help="for --draws (default 2)")
    arguments = parser.parse_args()
    chosen = [part for part in parts if getattr(arguments, part.__name__)] or parts
    run("compiling", "batch", "example:enzyme")  # So that no measured run compiles the kernels.
    met = [part(arguments) for part in chosen]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
