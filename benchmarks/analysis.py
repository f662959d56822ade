"""Control coefficients and other steady states of the curated models, against COPASI and libRoadRunner.

    python benchmarks/analysis.py --data FOLDER [control | states] [NUMBER ...]

The peers' answers are kept in benchmarks/out/analysis/peers, so only the first run waits for them. The exit code is 1
if a disagreement on control is not explained.
"""

import json
import sys
from collections import Counter

from analysis_comparisons.asking import peer_answers
from analysis_comparisons.control import compare_control
from analysis_comparisons.states import compare_states
from support.collection import expected, path_of
from support.folders import out, parser_of


def main():
    parser = parser_of(__doc__)
    parser.add_argument("words", nargs="*", help="control or states for one comparison, and the numbers of some models")
    words = parser.parse_args().words
    numbers = [int(word) for word in words if word.isdigit()]
    names = [name for name in expected() if not numbers or int(name[5:]) in numbers]
    answers = peer_answers([path_of(name) for name in names], out("analysis", "peers"))
    unexplained = False
    for part, compare, report in (
        ("control", compare_control, _report_control),
        ("states", compare_states, _report_states),
    ):
        if part in words or len(numbers) == len(words):
            rows = [{"model": name, **row} for name in names if (row := compare(path_of(name), answers[name]))]
            out("analysis", f"{part}.json").write_text(json.dumps(rows, indent=1))
            report(rows)
            unexplained |= any(row.get("verdict") == "unexplained" for row in rows)
    return int(unexplained)


def _report_control(rows):
    agreeing = [row for row in rows if row["verdict"] == "agrees"]
    for row in rows:
        if row["verdict"] != "agrees":
            print(f"{row['model']}: {row['verdict']}. {row['detail']}")
    print(f"Control: {len(agreeing)} of {len(rows)} models agree with a peer to 1e-4.")
    print("  ", dict(Counter(row["verdict"] for row in rows)))
    print("  ", dict(Counter(f"{peer}: {verdict}" for row in rows for peer, verdict in row["peers"].items())))
    print("  ", dict(Counter(f"{peer}: {sign}" for row in rows for peer, sign in row["signs"].items())))


def _report_states(rows):
    for row in rows:
        if not row["found"]:
            print(f"{row['model']}: missed the state of {row['missed']}. {row['message']}")
    found, seconds = sum(row["found"] for row in rows), sorted(row["seconds"] for row in rows)
    print(f"States: --all finds the peers' other states in {found} of {len(rows)} models.")
    for kind, count in Counter(row["kind"] for row in rows).items():
        print(f"   {kind}: {sum(row['found'] for row in rows if row['kind'] == kind)} of {count}")
    if rows:
        print(f"   CPU seconds: median {seconds[len(rows) // 2]:.1f}, longest {seconds[-1]:.1f}")


if __name__ == "__main__":
    sys.exit(main())
