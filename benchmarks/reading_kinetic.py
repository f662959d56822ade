"""Reading SBML with rate laws, beside the last release: processor time and peak memory.

python benchmarks/reading_kinetic.py --data FOLDER [--every N]
"""

import resource
from contextlib import suppress

from support.folders import data, parser_of
from support.isolation import Isolated
from support.release import VERSION, Released

_SECONDS = 300


def read(paths):
    """Returns the process's peak memory in MB."""
    import steadystate

    for path in paths:
        with suppress(steadystate.UnsupportedError):
            steadystate.load(path)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def measured(kind, paths):
    with kind() as process:
        process.call(_SECONDS, read, ["example:mapk"])
        return process.call(_SECONDS, read, paths)


def main():
    parser = parser_of(__doc__, release=True)
    parser.add_argument("--every", type=int, default=5, help="read every Nth curated model")
    every = parser.parse_args().every
    curated = sorted(data("biomodels").glob("*.xml*"))[::every]
    groups = {f"{len(curated)} curated models": curated} | {p.name: [p] for p in sorted(data("large").glob("*.xml*"))}
    print(f"{'':24} {'now':>16} {VERSION:>16}  times faster")
    for name, paths in groups.items():
        now, before = (measured(kind, paths) for kind in (Isolated, Released))
        cells = " ".join(f"{seconds:6.2f} s {memory:4.0f} MB" for memory, seconds in (now, before))
        print(f"{name:24} {cells}  {before[1] / now[1]:.1f}")


if __name__ == "__main__":
    main()
