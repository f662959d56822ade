"""Reading a genome-scale SBML file, beside cobra's reader.

python benchmarks/reading.py --data FOLDER
"""

import gc
import logging
import statistics
import time
from pathlib import Path

import cobra
from support.folders import data, parser_of

import steadystate


def reading_speedups(folder, repeats=2):
    """For each SBML file, cobra's processor time over ours: the best of `repeats` each, taken in turns."""
    logging.getLogger("cobra").setLevel(logging.CRITICAL)
    readers = (cobra.io.read_sbml_model, steadystate.load)
    for read in readers:
        read(str(Path(cobra.__file__).parent / "data" / "mini_cobra.xml"))  # Each imports what it needs.
    speedups = {}
    for path in sorted(Path(folder).glob("*.xml*")):
        rounds = [[_seconds(read, str(path)) for read in readers] for _ in range(repeats)]
        theirs, ours = map(min, zip(*rounds, strict=True))
        speedups[path.name] = theirs / ours
    return speedups


def _seconds(read, path):
    gc.collect()
    started = time.process_time()
    read(path)
    return time.process_time() - started


def main():
    parser_of(__doc__).parse_args()
    speedups = reading_speedups(data("networks"))
    for name, speedup in speedups.items():
        print(f"{name:24} {speedup:.2f}")
    mean = statistics.geometric_mean(speedups.values())
    print(f"geometric mean: {mean:.2f} times faster than cobra")


if __name__ == "__main__":
    main()
