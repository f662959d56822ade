"""Whether the verdicts are right: on changed models, on published ones, and on small ones whose fate is known.

    python benchmarks/verdicts.py --data FOLDER [--part PART ...] [--sample N] [NUMBER ...]

`families` solves draws of the models in benchmarks/families/, and needs no data. `fates` solves fates/,
`draws` draws.jsonl, `models` the curated models as they are, and `rcsn` the last two with method="rcsn". Every `steady`
goes to the evaluator, as does the same state moved a little, which it should refuse. Rows are written to
benchmarks/out/verdicts/. verdicts.json lists the references that were proved wrong. The exit code is 1 after a false
`steady`, a known state or fate that was missed, or an exception.
"""

import json
import sys

from support.collection import add_choice
from support.folders import out, parser_of
from support.isolation import Isolated, use_one_thread
from support.release import VERSION, Released
from verdict_checks import cases, report
from verdict_checks.running import rows_of

PARTS = {
    "families": cases.written,
    "fates": cases.fates,
    "draws": cases.changed,
    "models": cases.published,
    "rcsn": cases.by_rcsn,
}


def main():
    use_one_thread()
    parser = parser_of(__doc__, release=True)
    add_choice(parser)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--family", metavar="NAME", nargs="+", help="only these families")
    parser.add_argument("--draws", metavar="N", type=int, default=5, help="of each family (default: 5)")
    parser.add_argument("--seconds", type=float, default=15, help="processor time for each solve (default: 15)")
    parser.add_argument("--no-evaluator", action="store_true", help="only compare with the known states")
    parser.add_argument("--written", action="store_true", help="also judge the SBML that is saved at each state")
    parser.add_argument("--again", action="store_true", help="solve only what was listed last time; keep other rows")
    parser.add_argument("--report", action="store_true", help="solve nothing; report on the rows that are there")
    parser.add_argument("--of-release", action="store_true", help=f"judge release {VERSION}, not this tree")
    arguments, is_right = parser.parse_args(), True
    for part in arguments.part:
        path = out("verdicts", f"{part}-{VERSION}.jsonl" if arguments.of_release else f"{part}.jsonl")
        rows, wanted = {}, [] if arguments.report else PARTS[part](arguments)
        if arguments.again or arguments.report:
            if not path.exists():
                parser.error(f"there is no earlier run in {path}")
            rows = {row["case"]: row for row in map(json.loads, path.read_text().splitlines())}
            wanted = [case for case in wanted if case.name not in rows or report.complaints(rows[case.name])]
        print(f"\n## {part}")
        solving = Released() if arguments.of_release else Isolated()
        with solving, Isolated() as judging, open(path, "a" if rows else "w") as log:
            judge = None if arguments.no_evaluator else judging
            for row in rows_of(wanted, arguments.seconds, solving, judge, arguments.written):
                rows[row["case"]] = row
                print(json.dumps(row), file=log, flush=True)
        is_right &= report.show(list(rows.values()))
    return int(not is_right)


if __name__ == "__main__":
    sys.exit(main())
