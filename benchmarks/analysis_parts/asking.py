"""Runs each peer on each model in a process of its own, and keeps the answers."""

import json
import os
import resource
import signal
from concurrent.futures import TimeoutError as OutOfTime

import pebble

_CPU_SECONDS, _WALL_SECONDS = 5, 120
_MEMORY = 4 * 2**30


def _confine():
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))


def peer_answers(paths, folder):
    """{model: {peer: answer}}. An answer that is in the folder is not asked for again."""
    folder.mkdir(parents=True, exist_ok=True)
    answers = {}
    with pebble.ProcessPool(1, max_tasks=100, initializer=_confine) as pool:
        for path in paths:
            name = path.name.split(".")[0]
            kept = folder / f"{name}.json"
            if not kept.exists():
                from analysis_parts.peers import PEERS  # Here, so that each new worker has them loaded.

                kept.write_text(json.dumps({peer: _ask(pool, ask, path) for peer, ask in PEERS.items()}))
            answers[name] = json.loads(kept.read_text())
    return answers


def _within_limit(ask, path):
    """The timer counts CPU time, so a busy machine costs a peer nothing. When it runs out, the process dies."""
    signal.setitimer(signal.ITIMER_PROF, _CPU_SECONDS)
    try:
        return ask(path)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def _ask(pool, ask, path):
    try:
        return pool.schedule(_within_limit, [ask, path], timeout=_WALL_SECONDS).result()
    except OutOfTime:
        failure = "out of time"
    except Exception as error:  # Whatever goes wrong in a peer is its answer.
        failure = repr(error)[:200]
    return {"states": {}, "control": None, "failure": failure}
