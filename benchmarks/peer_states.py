"""The states that COPASI and libRoadRunner give for the curated models, at 15 s of processor time a model.

    python benchmarks/peer_states.py --data FOLDER [--sample N] [NUMBER ...]

It takes the models without events, time or delay. The answers are kept in benchmarks/out/peers/, and are not asked
for again. verdicts.py has steadystate's.
"""

import json
import tempfile
from collections import Counter
from pathlib import Path

from support import unrest
from support.collection import add_choice, chosen, expected, matches, path_of, text_of
from support.folders import out, parser_of
from support.isolation import Isolated, NoAnswerError
from support.peers import PEERS

SECONDS = 15
_JUDGE_SECONDS = 60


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
    names = chosen(expected(), parser.parse_args())
    with tempfile.TemporaryDirectory() as scratch:
        measure_peers(names, Path(scratch))


if __name__ == "__main__":
    main()
