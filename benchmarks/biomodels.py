"""All 701 curated BioModels, beside libRoadRunner and COPASI, at 15 s of processor time a model.

    python benchmarks/biomodels.py --data FOLDER [--part ours peers timed] [--sample N] [NUMBER ...]

`ours` solves the models without events, time or delay, and has libRoadRunner judge each `steady`, both on the file
itself and on the file that `-o model.xml` writes. `peers` asks the peers, whose answers are kept in benchmarks/out/.
`timed` is timed_models.py. biomodels.json explains each known miss. The exit code is 1 after a crash, a state
that is not still, or a miss that is not explained.
"""

import json
import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import timed_models
from support import unrest
from support.collection import add_choice, chosen, expected, matches, path_of, text_of
from support.folders import data, out, parser_of
from support.isolation import Isolated, NoAnswerError
from support.peers import PEERS

import steadystate
from steadystate.io.sbml.writer import sbml_at_state

SECONDS = 15
_JUDGE_SECONDS = 60
_PARTS = ("ours", "peers", "timed")


def solved(path, written):
    started = time.process_time()
    try:
        result = steadystate.solve(path, progress=lambda _: time.process_time() - started > SECONDS - 1)
    except steadystate.Error as error:
        return {"status": "refused", "behaviour": "unknown", "message": str(error)}
    if result.drawn:
        return {"status": "no kinetics", "behaviour": "unknown", "message": result.message}
    if result.status == "steady":
        written.write_bytes(sbml_at_state(result.solution.kinetic))
    verdict = {"status": result.status, "behaviour": result.behaviour, "message": result.message}
    return verdict | {"state": result.values | result.amounts}


def our_rows(names, scratch):
    plain, written = scratch / "model.xml", scratch / "steady.xml"
    for name in ("toggle", "no_sink"):  # The kernels load, and the workers inherit them.
        steadystate.solve(data("cases", f"{name}.xml"))
    with Isolated() as ours, Isolated() as theirs:
        for name in names:
            try:
                row, seconds = ours.call(4 * SECONDS, solved, path_of(name), written)
            except NoAnswerError as error:
                row, seconds = {"status": "crashed", "behaviour": "unknown", "message": str(error)}, 0.0
            if row["status"] == "steady":
                plain.write_text(text_of(path_of(name)), encoding="utf-8")
                try:
                    row["unrest"], row["control"] = theirs.call(_JUDGE_SECONDS, unrest.unrest_at, plain, row["state"])[
                        0
                    ]
                    row["written"] = theirs.call(_JUDGE_SECONDS, unrest.unrest_at_start, written)[0]
                except NoAnswerError as error:
                    row["unjudged"] = str(error)
            yield {"model": name, "seconds": seconds} | row


def measure_ours(names, scratch):
    explained = json.loads(Path(__file__).with_suffix(".json").read_text())
    rows = []
    with open(out("biomodels.jsonl"), "w") as log:
        for row in our_rows(names, scratch):
            rows.append(row)
            print(json.dumps(row), file=log, flush=True)
    settling = [row for row in rows if "settles_to" in expected()[row["model"]]]
    others = [row for row in rows if "settles_to" not in expected()[row["model"]]]
    missed = [r for r in settling if not (r["status"] == "steady" and matches(r["state"], expected()[r["model"]]))]
    judged = [row for row in rows if "written" in row]
    false = [row for row in judged if not (row["unrest"] <= unrest.STILL and row["written"] <= unrest.STILL)]
    crashed = [row for row in rows if row["status"] == "crashed" or row["seconds"] > SECONDS]
    for title, listed in (("miss", missed), ("not still", false), ("crash or overrun", crashed)):
        for row in listed:
            print(f"{title}: {row['model']}: {explained.get(row['model'], 'NOT EXPLAINED. ' + row['message'])}")
    for row in rows:
        if "unjudged" in row:
            print(f"libRoadRunner cannot judge {row['model']}: {row['unjudged']}")
    found = sum(row["status"] == "steady" and row not in false for row in others)
    decided = sum(row["behaviour"] != "unknown" for row in others)
    print(f"settled states matched: {len(settling) - len(missed)} of {len(settling)}")
    print(f"the other {len(others)}: {found} steady, {decided} with a known behaviour")
    print("  " + ", ".join(f"{count} {kind}" for kind, count in Counter(row["behaviour"] for row in others).items()))
    print(f"not still by libRoadRunner: {len(false)} of {len(judged)}")
    print(f"  the same states moved by 1%: {sum(row['control'] > unrest.STILL for row in judged)} not still")
    seconds = [row["seconds"] for row in rows]
    print(
        f"crashes or overruns: {len(crashed)}; seconds median {statistics.median(seconds):.3f}, most {max(seconds):.1f}"
    )
    all_explained = all(row["model"] in explained for row in missed)
    return all_explained and not false and not crashed


def peer_answers(name, plain, process):
    kept = out("peers", f"{name}.json")
    if not kept.exists():
        plain.write_text(text_of(path_of(name)), encoding="utf-8")
        answers = {}
        for peer, solve in PEERS.items():
            if "settles_to" in expected()[name] or peer in ("roadrunner_presim", "copasi"):
                answers[peer] = _judged_answer(process, solve, plain, expected()[name])
        kept.write_text(json.dumps(answers))
    return json.loads(kept.read_text())


def _judged_answer(process, solve, plain, entry):
    """Whether the peer gives the settled state where one is known, and otherwise any state that stands still."""
    try:
        state, _ = process.call(SECONDS, solve, plain)
        if state is None or "settles_to" in entry:
            return matches(state, entry)
        # A peer's zeros are not exact, and the judge is strict about those.
        largest = max(map(abs, state.values()), default=0.0)
        snapped = {id_: value if abs(value) > 1e-12 * largest else 0.0 for id_, value in state.items()}
        return any(
            process.call(_JUDGE_SECONDS, unrest.unrest_at, plain, form)[0][0] <= 1e-3 for form in (state, snapped)
        )
    except NoAnswerError:
        return False


def measure_peers(names, scratch):
    with Isolated() as process:
        answers = {name: peer_answers(name, scratch / "model.xml", process) for name in names}
    for title, settles in (("settled states matched", True), ("steady states found in the others", False)):
        group = [found for name, found in answers.items() if ("settles_to" in expected()[name]) == settles]
        counts = Counter(peer for found in group for peer, right in found.items() if right)
        each = ", ".join(f"{peer} {count}" for peer, count in counts.items())
        print(f"peers, {title}, of {len(group)}: {each}; any {sum(any(found.values()) for found in group)}")


def main():
    parser = parser_of(__doc__)
    add_choice(parser)
    parser.add_argument("--part", nargs="+", choices=_PARTS, default=_PARTS)
    arguments = parser.parse_args()
    names, timed, met = chosen(expected(), arguments), timed_models.timed_models(arguments), True
    with tempfile.TemporaryDirectory() as scratch:
        if names and "ours" in arguments.part:
            met &= measure_ours(names, Path(scratch))
        if names and "peers" in arguments.part:
            measure_peers(names, Path(scratch))
    if timed and "timed" in arguments.part:
        met &= timed_models.measure(timed)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
