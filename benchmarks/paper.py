"""The three experiments of Aragón-Artacho, Mordukhovich and Pérez-Aros (2023), with tables and plots.

    python benchmarks/paper.py           a small part of each grid, measured afresh, in a minute or two
    python benchmarks/paper.py --full    the paper's grids, which take hours; run it again to resume

Every instance is seeded. Times are processor times on one thread. docs/benchmarks.md has the results.
"""

import os

# Read by the BLAS when NumPy is first imported.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import importlib.util
import itertools
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

from paper_experiments import quadratics, records, tables
from paper_experiments.records import Record
from support.folders import DATA, OUT, data, parser_of


def grid(**axes: Iterable) -> list[Record]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


class Study:
    """Measures what the options ask for, and reports on all that the output folder then holds."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.folder = options.out / ("full" if options.full else "quick")
        self.plots = (
            importlib.import_module("paper_experiments.plots") if importlib.util.find_spec("matplotlib") else None
        )

    def measure(self, name: str, measure: Callable[..., Record], cases: list[Record]) -> list[Record]:
        options, path = self.options, self.folder / f"{name}.jsonl"
        if not options.report:
            if not options.full:
                path.unlink(missing_ok=True)
            wanted = [case for case in cases if case.get("n", 0) <= options.largest and case["draw"] < options.draws]
            records.complete(path, measure, wanted)
        found = records.read(path)
        print(f"\n## {name}: {len(found)} of {len(cases)} instances\n")
        return found

    def plot(self, name: str, *data: object) -> None:
        if self.plots is not None:
            self.plots.save(getattr(self.plots, name)(*data), self.folder / f"paper-{name.replace('_', '-')}.png")


def experiment_1(study: Study) -> None:
    from paper_experiments import networks

    if not os.environ.get(DATA):
        print("Experiment 1 is skipped: it needs the networks of a data folder. Name one with --data.", file=sys.stderr)
        return
    folder = data("networks")
    files = networks.FILES if study.options.full else networks.FILES[::3]
    cases = grid(file=files, draw=range(5 if study.options.full else 1))
    if found := study.measure("networks", lambda file, draw: networks.compare(folder / file, draw), cases):
        print(tables.networks(found))
        study.plot("network_ratios", found)
    cases = grid(file=networks.PLOTTED, draw=[0])
    if found := study.measure("courses", lambda file, draw: networks.courses(folder / file, draw), cases):
        print(tables.courses(found))
        for figure in ("regularisation", "objectives", "steps"):
            study.plot(figure, found)


def experiment_2(study: Study) -> None:
    if study.options.full:
        cases = grid(n=[*range(100, 1000, 100), *range(1000, 4001, 250)], draw=range(10))
    else:
        cases = grid(n=[100, 200, 400, 800], draw=range(4))
    if found := study.measure("trust-region", quadratics.trust_region, cases):
        print(tables.trust_region(found))
        study.plot("trust_region", found)


def experiment_3(study: Study) -> None:
    full = study.options.full
    sizes, draws = ([2, 10, 25, 50, 100, 200, 500, 1000], range(100)) if full else ([2, 10, 50], range(10))
    cases = grid(n=sizes, tenths=range(1, 10), convex=[True, False], draw=draws)
    if found := study.measure("lattice", quadratics.lattice, cases):
        print(tables.lattice(found))
        study.plot("lattice", found)
    cases = grid(n=[50], tenths=[2], convex=[True], draw=draws, first_step=[1.0, 5.0, 50.0])
    if found := study.measure("first-step", quadratics.lattice, cases):
        print(tables.first_step(found))


def main() -> None:
    experiments = {1: experiment_1, 2: experiment_2, 3: experiment_3}
    parser = parser_of(__doc__)
    parser.add_argument("--full", action="store_true", help="the paper's grids, resuming from earlier runs")
    parser.add_argument("--experiment", type=int, choices=experiments, action="append", help="only this one")
    parser.add_argument("--largest", type=int, default=sys.maxsize, metavar="N", help="skip quadratics larger than N")
    parser.add_argument("--draws", type=int, default=sys.maxsize, metavar="N", help="at most N draws of each problem")
    parser.add_argument("--report", action="store_true", help="measure nothing; tabulate and plot what is there")
    parser.add_argument("--out", type=Path, default=OUT / "paper", metavar="DIR")
    study = Study(parser.parse_args())
    for number in study.options.experiment or experiments:
        experiments[number](study)
    plotted = "and plots" if study.plots else "(plots need: pip install '.[plot]')"
    print(f"\nRecords {plotted} are in {study.folder}", file=sys.stderr)


if __name__ == "__main__":
    main()
