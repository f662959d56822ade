"""What is solved, and what is known of each answer."""

import json
import math
from pathlib import Path
from typing import NamedTuple

from support import collection
from support.folders import data


class Case(NamedTuple):
    name: str
    path: Path
    changes: dict
    known: dict
    """With `settles_to` and `scale`, or with the keys of a result. Empty if nothing is known."""
    method: str = "auto"

    def miss(self, answer):
        """How the answer differs from what is known. Empty if it does not, and None if nothing is known."""
        if "settles_to" in self.known:
            return _missed_state(answer, self.known)
        return _missed_fate(answer, self.known) if "status" in self.known else None


def changed(arguments):
    draws = collection.draws()
    names = collection.chosen([draw["model"] for draw in draws], arguments)
    return [
        Case(f"{draw['model']}/{draw['draw']}", collection.path_of(draw["model"]), draw["set"], draw)
        for draw in draws
        if draw["model"] in names
    ]


def published(arguments):
    names = collection.chosen(collection.names(), arguments)
    return [Case(name, collection.path_of(name), {}, collection.expected().get(name, {})) for name in names]


def by_rcsn(arguments):
    """A root finder may end at any root, so only the evaluator has a say."""
    return [case._replace(known={}, method="rcsn") for case in published(arguments) + changed(arguments)]


def fates(_):
    known = json.loads(data("fates", "expected.json").read_text())
    return [Case(name, data("fates", f"{name}.xml"), entry.get("set", {}), entry) for name, entry in known.items()]


def _missed_state(answer, known):
    if answer["status"] != "steady":
        return "no steady state"
    state = answer["values"] | answer["amounts"]
    for id_, value in known["settles_to"].items():
        if not collection.matches(state, known | {"settles_to": {id_: value}}):
            return f"{id_} is {state.get(id_, math.nan):.6g}, not {value:.6g}"
    return ""


def _missed_fate(answer, known):
    for key in ("status", "behaviour", "stability"):
        if key in known and answer.get(key) != known[key]:
            return f"{key} is {answer.get(key)}, not {known[key]}"
    if unlisted := known.get("settled", {}).keys() - set(answer.get("settled") or ()):
        return f"{min(unlisted)} is not listed as settled"
    for key, listed in (("values", "values"), ("values", "settled"), ("observables", "observables")):
        for id_, value in known.get(listed, {}).items():
            got = (answer.get(key) or {}).get(id_, math.nan)
            if not math.isclose(got, value, rel_tol=1e-6, abs_tol=1e-200):
                return f"{id_} is {got:.8g}, not {value:.8g}"
    return ""
