"""Many parameter sets of one model: speed beside libRoadRunner and AMICI, and agreement with `solve`.

    python benchmarks/prepare.py --data FOLDER [--part PART ...] [--sample N] [NUMBER ...]

Times are processor time on one thread, and include the sets that fall back to the full solver. Those can take a second
each, so `--doubtful N` times only the first N of a model's, and counts the others as the same. Rows of `tables` are
written to benchmarks/out/. Exits with 1 if the fast path and `solve` disagree.
"""

import sys
import warnings

from many_sets import agreement, beside_amici, beside_roadrunner
from support import collection
from support.folders import ROOT, parser_of
from support.isolation import use_one_thread
from support.warming import warm_up

import steadystate

PARTS = {
    "tables": beside_roadrunner.tables,
    "derivatives": beside_amici.derivatives,
    "threads": beside_roadrunner.threads,
    "draws": agreement.draws,
    "further": agreement.further,
}


def main():
    use_one_thread()
    parser = parser_of(__doc__)
    collection.add_choice(parser)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--sets", metavar="N", type=int, default=2000, help="in a table (default: 2,000)")
    parser.add_argument("--doubtful", metavar="N", type=int, help="time only so many sets that fall back")
    parser.add_argument("--draws", metavar="N", type=int, default=100, help="of each PEtab problem (default: 100)")
    parser.add_argument("--further", metavar="N", type=int, default=100_000, help="sets in all (default: 100,000)")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "The change to")  # Many a model has a constant that nothing uses.
    warm_up()
    solver = steadystate.prepare(ROOT / "models" / "mapk.xml", ["MAPKK"])
    solver.expect(10**6)
    sys.exit(False in [PARTS[name](arguments) for name in arguments.part])


if __name__ == "__main__":
    main()
