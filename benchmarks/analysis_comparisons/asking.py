"""Runs each peer on each model in a process of its own, and keeps the answers."""

import json

from support.collection import name_of
from support.isolation import Isolated, NoAnswerError

_CPU_SECONDS = 5


def peer_answers(paths, folder):
    """{model: {peer: answer}}. An answer that is in the folder is not asked for again."""
    from analysis_comparisons.peers import PEERS  # Before the worker is forked, so that each new one has them loaded.

    folder.mkdir(parents=True, exist_ok=True)
    answers = {}
    with Isolated() as process:
        for path in paths:
            kept = folder / f"{name_of(path)}.json"
            if not kept.exists():
                kept.write_text(json.dumps({peer: _ask(process, ask, path) for peer, ask in PEERS.items()}))
            answers[name_of(path)] = json.loads(kept.read_text())
    return answers


def _ask(process, ask, path):
    try:
        return process.call(_CPU_SECONDS, ask, path)[0]
    except NoAnswerError as error:
        return {"states": {}, "control": None, "failure": str(error)}
