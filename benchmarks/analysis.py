"""Control coefficients and other steady states of the curated models, against COPASI and libRoadRunner.

    python benchmarks/analysis.py [control | states] [NUMBER ...]

The peers' answers are kept in benchmarks/out/analysis/peers, so only the first run waits for them. The exit code is 1
if a target is missed.
"""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

from analysis_parts.asking import peer_answers
from analysis_parts.control import compare_control
from analysis_parts.states import compare_states

ROOT = Path(__file__).resolve().parents[1]
MODELS = ROOT.parent / "shared" / "biomodels"
OUT = ROOT / "benchmarks" / "out" / "analysis"
LEAST_AGREEING, LEAST_FOUND = 100, 0.9


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*", help="control or states for one comparison, and the numbers of some models")
    words = parser.parse_args().words
    numbers = [int(word) for word in words if word.isdigit()]
    names = [
        name for name in json.loads((MODELS / "expected.json").read_text()) if not numbers or int(name[5:]) in numbers
    ]
    answers = peer_answers([MODELS / f"{name}.xml.gz" for name in names], OUT / "peers")
    met = []
    for part, compare, judge in (("control", compare_control, _control_met), ("states", compare_states, _states_met)):
        if part in words or len(numbers) == len(words):
            rows = [
                {"model": name, **row} for name in names if (row := compare(MODELS / f"{name}.xml.gz", answers[name]))
            ]
            (OUT / f"{part}.json").write_text(json.dumps(rows, indent=1))
            met.append(judge(rows))
    return 0 if all(met) else 1


def _control_met(rows):
    agreeing = [row for row in rows if row["verdict"] == "agrees"]
    for row in rows:
        if row["verdict"] != "agrees":
            print(f"{row['model']}: {row['verdict']}. {row['detail']}")
    print(f"Control: {len(agreeing)} of {len(rows)} models agree with a peer to 1e-4 (target {LEAST_AGREEING}).")
    print("  ", dict(Counter(row["verdict"] for row in rows)))
    print("  ", dict(Counter(f"{peer}: {verdict}" for row in rows for peer, verdict in row["peers"].items())))
    print("  ", dict(Counter(f"{peer}: {sign}" for row in rows for peer, sign in row["signs"].items())))
    return len(agreeing) >= LEAST_AGREEING and not any(row["verdict"] == "unexplained" for row in rows)


def _states_met(rows):
    for row in rows:
        if not row["found"]:
            print(f"{row['model']}: missed the state of {row['missed']}. {row['message']}")
    found, seconds = sum(row["found"] for row in rows), sorted(row["seconds"] for row in rows)
    print(f"States: --all finds the peers' other states in {found} of {len(rows)} models (target {LEAST_FOUND:.0%}).")
    for kind, count in Counter(row["kind"] for row in rows).items():
        print(f"   {kind}: {sum(row['found'] for row in rows if row['kind'] == kind)} of {count}")
    if rows:
        print(f"   CPU seconds: median {seconds[len(rows) // 2]:.1f}, longest {seconds[-1]:.1f}")
    return found >= LEAST_FOUND * len(rows)


if __name__ == "__main__":
    sys.exit(main())
